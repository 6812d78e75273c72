"""Rule most look-alikes out by their sizes and terms, since to read two rows takes far longer.

Two texts surely conflict if one is longer than slips and a doubled word explain. So they do if each
has a word that is no slip for any word of the other. One side is not enough, as a title or a link
that only one has is harmless. In doubt, a word counts as a slip.
"""

import numpy as np

from cosieve_engine.compiled.jit import I64, U32, Bytes, Mask, inline, kernel, signed, subroutine
from cosieve_engine.compiled.strings import Strings, pack_texts
from cosieve_engine.storage.rows import SparseRows, first_at_least
from cosieve_linking.columns.outlines import Outlines
from cosieve_linking.joins.cosines import with_rows
from cosieve_linking.vectors import Vectors

MAYBE_NONE, A_WORD, A_NUMBER = range(3)
_DOUBLED_WORD = 24  # Letters.
_NINE = ord("9")


def differ_in_size(outlines: Outlines, ones: I64, others: I64) -> Mask:
    fewest = np.maximum(outlines.fewest[ones], outlines.fewest[others])
    most = np.minimum(outlines.most[ones], outlines.most[others]).astype(np.int64)
    return np.asarray(fewest > most + most // 50 + _DOUBLED_WORD)


def sure_conflicts(
    vectors: Vectors, ones: I64, others: I64, known: Bytes, threads: int | None
) -> Bytes:
    """MAYBE_NONE, A_WORD or A_NUMBER for each pair. `known` is not 0 for a known conflict."""
    found, stopped = known.copy(), pack_texts(vectors.stop_words)

    def look_at(span: slice, one: SparseRows, other: SparseRows) -> None:
        _compare(one, other, vectors.terms, stopped, found[span])

    with_rows(vectors, ones, others, look_at, None, threads)
    return found


@kernel
def _compare(
    ones: SparseRows, others: SparseRows, terms: Strings, stop_words: Strings, found: Bytes
) -> None:
    for pair in range(len(found)):
        one = ones.terms[ones.starts[pair] : ones.starts[pair + 1]]
        other = others.terms[others.starts[pair] : others.starts[pair + 1]]
        if found[pair] or (
            _has_one(one, other, terms, stop_words) and _has_one(other, one, terms, stop_words)
        ):
            found[pair] = A_NUMBER if _differ_in_a_number(one, other, terms) else A_WORD


@inline
def _differ_in_a_number(one: U32, other: U32, terms: Strings) -> bool:
    i = j = 0
    while i < len(one) or j < len(other):
        here = signed(one[i]) if i < len(one) else len(terms.starts)
        there = signed(other[j]) if j < len(other) else len(terms.starts)
        if here != there and terms.data[terms.starts[min(here, there)]] <= _NINE:
            return True
        i, j = i + (here <= there), j + (there <= here)
    return False


@subroutine
def _has_one(own: U32, theirs: U32, terms: Strings, stop_words: Strings) -> bool:
    for term in own:
        place = first_at_least(theirs, 0, len(theirs), term)
        is_explained = place < len(theirs) and theirs[place] == term
        word = terms.data[terms.starts[term] : terms.starts[term + 1]]
        for byte in word[: 0 if is_explained else len(word)]:
            is_explained |= byte > 127  # One such letter is several bytes.
        for other in theirs[: 0 if is_explained else len(theirs)]:
            stem = terms.data[terms.starts[other] : terms.starts[other + 1]]
            is_explained = (
                is_explained or _may_be_one_word(word, stem) or _may_be_joined(word, stem)
            )
        for n in range(0 if is_explained else len(stop_words.starts) - 1):
            stopped = stop_words.data[stop_words.starts[n] : stop_words.starts[n + 1]]
            is_as_long = -3 <= len(word) - len(stopped) <= 1
            is_explained = is_explained or (is_as_long and _may_be_one_word(word, stopped))
        if not is_explained:
            return True
    return False


@inline
def _may_be_one_word(one: Bytes, other: Bytes) -> bool:
    """They are stems: as far as the shorter goes, one letter may be wrong, lost or swapped."""
    at, shorter = 0, min(len(one), len(other))
    while at < shorter and one[at] == other[at]:
        at += 1
    more = max(len(one), len(other)) - shorter
    if one[0] <= _NINE:  # A number has no slips, but a unit may stand close to it.
        return at == shorter and more > 0 and (one[at] if len(one) > at else other[at]) > _NINE
    if shorter < 3 or more > shorter:  # A slip would explain too much here.
        return at == shorter and more <= 2 * shorter
    if at + 1 >= shorter or _go_on_alike(one, other, at + 1, at + 1):
        return True
    is_swap = one[at] == other[at + 1] and one[at + 1] == other[at]
    if is_swap and _go_on_alike(one, other, at + 2, at + 2):
        return True
    return _go_on_alike(one, other, at + 1, at) or _go_on_alike(one, other, at, at + 1)


@inline
def _may_be_joined(one: Bytes, other: Bytes) -> bool:
    """One ends with the other, as if a space or a hyphen were lost. Stems may differ a little."""
    shift = abs(len(one) - len(other))
    if min(len(one), len(other)) < 4 or not shift:
        return False
    is_first = len(one) > len(other)
    is_found = False
    for start in range(max(shift - 1, 1), shift + 2):
        here, there = start * is_first, start * (not is_first)
        is_found |= one[here] == other[there] and _go_on_alike(one, other, here, there)
    return is_found


@inline
def _go_on_alike(one: Bytes, other: Bytes, here: int, there: int) -> bool:
    """A stem's last letter may be the stemmer's own, so it counts only in a short word."""
    rest = min(len(one) - here, len(other) - there)
    is_alike = True
    for offset in range(rest - (min(len(one), len(other)) > 4)):
        is_alike &= one[here + offset] == other[there + offset]
    return is_alike
