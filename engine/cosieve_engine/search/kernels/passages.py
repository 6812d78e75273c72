"""Find a query's words in some texts."""

from cosieve_engine.analysis.chunks import HIGH_BITS, MASKS, SPACE, chunk_key, find_chunks
from cosieve_engine.analysis.grams import words_and_grams
from cosieve_engine.analysis.known_chunks import UNKNOWN, look_up
from cosieve_engine.analysis.technical import technical_tokens
from cosieve_engine.analysis.tokenizers import TECHNICAL
from cosieve_engine.compiled.instructions import BLOCK, block_at_least, load_word, lowest_bit
from cosieve_engine.compiled.jit import (
    F64,
    I64,
    U32,
    Bytes,
    brief_kernel,
    direct,
    inline,
    subroutine,
    unsigned,
)
from cosieve_engine.compiled.pinned import Pinned
from cosieve_engine.search.kernels.arguments import Corpus
from cosieve_engine.search.kernels.lines import characters_before
from cosieve_engine.storage.rows import Rows, count_of, first_at_least

START, END, TERM = range(3)
"""A match is a row of these. TERM is a position among the query's terms, or NOT_KNOWN."""
NOT_KNOWN = -1
PLACES = 1 << 10

_DOT, _UNDERSCORE, _PLUS, _HASH = b"._+#"


@direct
@brief_kernel
def find_matches(
    corpora: Pinned[Corpus],
    text: Bytes,
    before: I64,
    terms: U32,
    trusts_ascii: bool,
    scratch: Bytes,
    room: I64,
    out: I64,
) -> tuple[int, int]:
    """Each word that gives one of the query's terms, or that is not known. Returns both counts.

    `text` and `before` come from `take_texts`, and the matches' offsets count characters. If it
    `trusts_ascii`, an unknown word of ASCII is passed over. `room` has PLACES, a place for each
    byte and two for each token.
    """
    places, borders = room[:PLACES], room[PLACES : PLACES + len(text)]
    keys, owners = room[PLACES + len(text) :], room[len(room) - len(out) :]
    count = _find_keys(corpora[0].tokenizer, text, scratch, borders, keys, owners)
    look_up(corpora[0].known, keys[:count])
    for place in range(PLACES):
        places[place] = 0
    for place, term in enumerate(terms):  # By its low bits, the last of the terms that have them.
        places[term % PLACES] = place + 1
    places[UNKNOWN % PLACES] = len(terms) + 1
    likely = 0
    for i in range(unsigned(count)):  # Without a branch, which the processor could not foresee.
        key = keys[i]
        keys[unsigned(likely)] = owners[i] << 32 | key
        likely += places[unsigned(key & (PLACES - 1))] != 0
    found = unknown = 0
    for key in keys[:likely]:
        word, term = unsigned(2 * (key >> 32)), key & 0xFFFFFFFF
        start, end, place = borders[word], borders[word + unsigned(1)], places[term % PLACES] - 1
        size = end - start
        start, end = characters_before(text, before, start), characters_before(text, before, end)
        if term == UNKNOWN:
            if trusts_ascii and size == end - start:
                continue
            place, unknown = NOT_KNOWN, unknown + 1
        elif place == len(terms) or terms[unsigned(place)] != term:
            place = first_at_least(terms, 0, place, term)
            if place == len(terms) or terms[place] != term:
                continue
        out[found, START], out[found, END], out[found, TERM], found = start, end, place, found + 1
    return found, unknown


@subroutine
def _find_keys(
    tokenizer: int, text: Bytes, scratch: Bytes, borders: I64, keys: I64, owners: I64
) -> int:
    """Note the words' borders, and each token's key and word. Returns the number of tokens."""
    folded, tokens, count = scratch[: len(text)], scratch[len(text) :], 0
    for position in range(unsigned(len(text))):
        folded[position] = text[position]
    words = find_chunks(folded, False, borders)
    words = _join_chunks(text, words, borders) if tokenizer else words
    for word in range(words):
        start, end = borders[unsigned(2 * word)], borders[unsigned(2 * word + 1)]
        if not tokenizer or (tokenizer == TECHNICAL and _is_plain(text, folded, start, end)):
            keys[unsigned(count)], owners[unsigned(count)] = chunk_key(folded, start, end), word
            count += 1
            continue
        if tokenizer == TECHNICAL:
            size = technical_tokens(text, start, end, tokens, 0)
        else:
            stop = borders[2 * word + 2] if word + 1 < words else len(text)
            size = words_and_grams(text[start:stop], tokens, 0)
        first = 0
        for block in range(0, size, BLOCK):
            spaces = ~block_at_least(tokens, block, SPACE + 1)
            while spaces and block + lowest_bit(spaces) < size:
                last = block + lowest_bit(spaces)
                keys[unsigned(count)], owners[unsigned(count)] = (
                    chunk_key(tokens, first, last),
                    word,
                )
                count, first, spaces = count + 1, last + 1, spaces & spaces - unsigned(1)
    return count


@inline
def _is_plain(text: Bytes, folded: Bytes, start: int, end: int) -> bool:
    """A short word of ASCII without a sign or an inner capital is its own only token."""
    first = min(end - start, 8)
    of_head, of_tail = MASKS[unsigned(first)], MASKS[unsigned(min(end - start - first, 8))]
    head, tail = load_word(text, start, of_head), load_word(text, start + 8, of_tail)
    odd = (head ^ load_word(folded, start, of_head)) & -0x100
    odd |= tail ^ load_word(folded, start + 8, of_tail)
    may_be_a_heading = (end - start == 2) & (text[unsigned(end)] == _DOT)  # As in "h3."
    return not (odd | (head | tail) & HIGH_BITS | may_be_a_heading | (end - start > 16))


@inline
def _join_chunks(text: Bytes, chunks: int, borders: I64) -> int:
    """For a tokenizer, a word has the signs that join or end its parts in code."""
    count, word_start, word_end = 0, 0, -2
    for i in range(chunks):
        start, end = borders[unsigned(2 * i)], borders[unsigned(2 * i + 1)]
        after, between = text[unsigned(end)], text[unsigned(max(word_end, 0))]
        if after == _HASH or (after == _PLUS and text[end + 1] == _PLUS):
            end += 1 + (after == _PLUS)
        is_new = (start - word_end != 1) | (between != _DOT) & (between != _UNDERSCORE)
        count, word_start, word_end = count + is_new, start if is_new else word_start, end
        borders[unsigned(2 * count - 2)], borders[unsigned(2 * count - 1)] = word_start, word_end
    return count


@direct
@brief_kernel
def heaviest_shared(rows: Rows, document: int, terms: U32, weights: F64) -> float:
    """The sum of the three largest weights among the query's terms that the document has."""
    one = two = three = 0.0
    for i, term in enumerate(terms):
        weight = abs(weights[i])
        if weight > three and count_of(rows, document, term):
            one, two, three = max(one, weight), max(two, min(one, weight)), min(two, weight)
    return one + two + three
