"""A shortcut for the step `technical`, which gives the same tokens for the usual words of ASCII.

It looks at 64 bytes at once, with a bit for each. A loop over bytes is several times slower,
because the processor cannot foresee where it ends. Bit i stands for byte i, so `bits << 1` marks
the bytes that follow, and `bits >> 1` those that come before.
"""

from cosieve_engine.analysis.chunks import SPACE
from cosieve_engine.compiled.instructions import (
    BLOCK,
    block_at_least,
    block_equal,
    copy_block,
    lowest_bit,
)
from cosieve_engine.compiled.jit import Bytes, inline, signed, unsigned

_LONGEST = BLOCK - 4
_A, _Z, _CAPITAL_A, _CAPITAL_Z, _ZERO, _NINE, _DOT, _UNDERSCORE, _V = b"azAZ09._v"
_APOSTROPHE, _PLUS, _HASH = b"'+#"


@inline
def ascii_words(text: Bytes, start: int, stop: int, out: Bytes, size: int) -> tuple[int, int]:
    """Of the words that start from `start`, which is one, up to `stop` or an unusual word.

    Returns where to go on, and the new size of `out`.
    """
    if start + 2 * BLOCK > len(text):
        return start, size
    small, capitals = _between(text, start, _A, _Z), _between(text, start, _CAPITAL_A, _CAPITAL_Z)
    digits, beyond = _between(text, start, _ZERO, _NINE), signed(block_at_least(text, start, 128))
    dots, lines = block_equal(text, start, _DOT), block_equal(text, start, _UNDERSCORE)
    letters = small | capitals | digits | beyond
    inside = letters | (dots | lines) & letters << 1 & letters >> 1
    starts, ends = inside & ~(inside << 1), ~inside & inside << 1 | 1 << _LONGEST
    signs = (
        block_equal(text, start, _APOSTROPHE)
        | block_equal(text, start, _PLUS)
        | block_equal(text, start, _HASH)
    )
    unusual = beyond | signs | (dots | lines) & lines >> 1 | 1 << _LONGEST
    unusual |= dots & (starts << 1 | starts << 2 & digits << 1)  # As in U.S. and in Jira's h3.
    dots &= inside
    # Parts that may begin a version, which `technical` keeps together.
    numbers = digits | (block_equal(text, start, _V) | capitals) & digits >> 1
    numbers &= dots << 1 | starts
    # Where a name parts into words, as in snake_case, toString and XMLSchema.
    breaks = lines | capitals & (small << 1 | small >> 1 & small >> 2) & ~(dots << 1 | starts)
    limit = min(stop - start, _LONGEST)
    starts &= (1 << limit) - 1
    while starts:
        first, end = _lowest(starts), _lowest(ends)
        word = (1 << end) - (1 << first)
        if unusual & (word | 1 << end):
            break
        if (dots | breaks) & word:
            if dots & word and numbers & word:
                break
            size = _parts(text, start, first, dots & word | 1 << end, breaks, lines, out, size)
        if dots & word or not breaks & word:
            size = _put(text, start + first, end - first, out, size)
        starts, ends = starts & starts - 1, ends & ends - 1
    return start + _lowest(starts | 1 << limit), size


@inline
def _parts(
    text: Bytes, start: int, first: int, ends: int, breaks: int, lines: int, out: Bytes, size: int
) -> int:
    """Each part between dots, after the words that underscores or capitals set apart in it."""
    while ends:
        end, ends, word = _lowest(ends), ends & ends - 1, first
        inner = breaks & (1 << end) - (1 << first)
        inner |= (inner != 0) << end
        while inner:
            last, inner = _lowest(inner), inner & inner - 1
            longer = _put(text, start + word, last - word, out, size)
            size, word = longer if last - word > 1 else size, last + (lines >> last & 1)
        size, first = _put(text, start + first, end - first, out, size), end + 1
    return size


@inline
def _put(text: Bytes, start: int, length: int, out: Bytes, size: int) -> int:
    copy_block(text, start, out, size, True)
    out[unsigned(size + length)] = SPACE
    return size + length + 1


@inline
def _between(text: Bytes, start: int, lowest: int, highest: int) -> int:
    return signed(block_at_least(text, start, lowest) & ~block_at_least(text, start, highest + 1))


@inline
def _lowest(bits: int) -> int:
    return lowest_bit(unsigned(bits))
