"""Find the words of one record in another, in compiled code.

A word is found in full, as a run of words written together, or in part (see `likeness`). It counts
in its own field, and nearly as much in another, where a model number or a swapped name may stand.
"""

from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import (
    F32,
    I32,
    I64,
    U32,
    U64,
    Bytes,
    inline,
    kernel,
    subroutine,
    view,
)
from cosieve_linking.comparing.likeness import common_letters, likeness, spelling, stands_at
from cosieve_linking.comparing.records import (
    CODE,
    MOST_WORDS,
    NUMBER,
    WORD,
    Lexicon,
    Values,
)

# What is measured of each field, from 0 to FULL. All are ABSENT unless both records have a value.
LEAST_FOUND, MOST_FOUND, LETTERS, OTHER_NUMBERS = range(4)
FULL, ABSENT = 250, 255
# What is measured of each of the two records, in the weights of its words.
ALL, FOUND, LACKING, EVIDENCE, FOUND_WORD, FOUND_CODE, LACKING_WORD, LACKING_CODE = range(8)

_ELSEWHERE = 0.85
_MOST_TRIALS = 1200


class Alignment(NamedTuple):
    fields: Bytes
    """At [pair, field, measure]."""
    records: F32
    """At [pair, side, measure]."""


class Scratch(NamedTuple):
    """All but `places` have a row for each side. `owners` and `places` are zero between pairs."""

    owners: U32
    """For each word, a bit for each field that has it."""
    credits: F32
    letters: U32
    places: U64


def make_scratch(lexicon: Lexicon) -> Scratch:
    return Scratch(
        np.zeros((2, len(lexicon.weights)), np.uint32),
        np.zeros((2, MOST_WORDS), np.float32),
        np.zeros((2, 64), np.uint32),
        np.zeros(256, np.uint64),
    )


@view
def _words(values: Values, record: int, field: int) -> I32:
    value = values.of[record, field]
    return values.words[values.starts[max(value, 0)] : values.starts[value + 1]]  # None if BLANK.


@subroutine
def _find_runs(lexicon: Lexicon, words: I32, credits: F32, others: I32, theirs: F32) -> None:
    """A word that the other side writes as several, such as kx200."""
    for place in range(len(words)):
        whole = spelling(lexicon, words[place])
        for start in range(len(others) - 1 if credits[place] < 1 else 0):
            end, size = start, 0
            while end < len(others) and stands_at(spelling(lexicon, others[end]), whole, size):
                end, size = end + 1, size + len(spelling(lexicon, others[end]))
            if size == len(whole) and end > start + 1 and lexicon.kinds[words[place]] != NUMBER:
                credits[place] = 1
                for part in range(start, end):
                    theirs[part] = 1
                break


@subroutine
def _find_parts(lexicon: Lexicon, ones: I32, others: I32, scratch: Scratch) -> None:
    own, theirs, trials = scratch.credits[0], scratch.credits[1], 0
    for i in range(len(ones)):
        for j in range(len(others) if own[i] < 1 and trials < _MOST_TRIALS else 0):
            if theirs[j] < 1:
                credit, trials = likeness(lexicon, ones[i], others[j], scratch.places), trials + 1
                own[i], theirs[j] = max(own[i], credit), max(theirs[j], credit)


@subroutine
def _elsewhere(
    values: Values, lexicon: Lexicon, word: int, record: int, owners: U32, places: U64
) -> float:
    """The credit for a word in any field of `record`."""
    length, best = len(spelling(lexicon, word)), 0.0
    if owners[word]:
        return _ELSEWHERE if length > (3 if lexicon.kinds[word] == NUMBER else 1) else 0.0
    if lexicon.kinds[word] != WORD and length >= 5:
        for field in range(values.of.shape[1]):
            for other in _words(values, record, field):
                if lexicon.kinds[other] != WORD and len(spelling(lexicon, other)) >= 5:
                    best = max(best, likeness(lexicon, word, other, places))
    return _ELSEWHERE * best


@subroutine
def _letters(lexicon: Lexicon, words: I32, out: U32) -> int:
    size = 0
    for word in words:
        for letter in spelling(lexicon, word):
            if size == len(out):
                return size
            out[size], size = letter, size + 1
    return size


@subroutine
def _add_up(
    lexicon: Lexicon, words: I32, credits: F32, owners: U32, field: int, role: int, out: F32
) -> tuple[float, bool]:
    """The share of a value that was found, and whether a number in it was not.

    `role` is 0 if the other record has no value, 1 for a long text, and otherwise 2.
    """
    total, found, evidence, lacks_a_number = 1e-9, 0.0, 0.0, False
    for place, word in enumerate(words):
        weight, credit, kind = lexicon.weights[word], credits[place], lexicon.kinds[word]
        total, found = total + weight, found + weight * credit
        lacks_a_number |= kind != WORD and credit < 0.5
        if owners[word] & ((1 << field) - 1):  # An earlier field has counted it.
            continue
        evidence += weight * credit
        out[ALL] += weight
        out[LACKING] += weight * (1 - credit) * (role == 2)
        length = len(spelling(lexicon, word))
        if kind == WORD:
            out[FOUND_WORD] = max(out[FOUND_WORD], weight * credit)
            out[LACKING_WORD] = max(out[LACKING_WORD], weight * (1 - credit) * (role == 2))
        elif length >= (4 if kind == CODE else 5):
            out[FOUND_CODE] = max(out[FOUND_CODE], weight * credit * min(length, 7) / 7)
            out[LACKING_CODE] = max(out[LACKING_CODE], weight * (1 - credit) * (role == 2))
    out[FOUND] += evidence
    out[EVIDENCE] += min(evidence, 1.2)
    return found / total, lacks_a_number


@subroutine
def _align_field(
    values: Values, lexicon: Lexicon, a: int, b: int, field: int, is_long: int, scratch: Scratch
) -> None:
    """Leaves the credit for each word in `scratch`."""
    ones, others, credits = _words(values, a, field), _words(values, b, field), scratch.credits
    for side in range(2):
        for place, word in enumerate(others if side else ones):
            credits[side, place] = (scratch.owners[1 - side, word] >> field) & 1
    if values.of[a, field] == values.of[b, field]:
        return
    if not is_long:  # There the words that are found in full say enough.
        _find_runs(lexicon, ones, credits[0], others, credits[1])
        _find_runs(lexicon, others, credits[1], ones, credits[0])
        _find_parts(lexicon, ones, others, scratch)
    for side in range(2):
        owners, record = scratch.owners[1 - side], a if side else b
        for place, word in enumerate(others if side else ones):
            if credits[side, place] < 0.5:
                credit = _elsewhere(values, lexicon, word, record, owners, scratch.places)
                credits[side, place] = max(credits[side, place], credit)


@inline
def _mark(values: Values, record: int, owners: U32, is_set: bool) -> None:
    for field in range(values.of.shape[1]):
        for word in _words(values, record, field):
            owners[word] = owners[word] | (1 << field) if is_set else 0


@kernel
def align(
    values: Values,
    lexicon: Lexicon,
    are_long: Bytes,
    a: I64,
    b: I64,
    scratch: Scratch,
    out: Alignment,
) -> None:
    """`out.records` must be zero, and `out.fields` ABSENT."""
    for pair in range(len(a)):
        _mark(values, a[pair], scratch.owners[0], True)
        _mark(values, b[pair], scratch.owners[1], True)
        for field in range(values.of.shape[1]):
            ones, others = _words(values, a[pair], field), _words(values, b[pair], field)
            _align_field(values, lexicon, a[pair], b[pair], field, are_long[field], scratch)
            role = 2 - are_long[field] if len(ones) and len(others) else 0
            credits, owners, sums = scratch.credits, scratch.owners, out.records[pair]
            one, lacks = _add_up(lexicon, ones, credits[0], owners[0], field, role, sums[0])
            other, also = _add_up(lexicon, others, credits[1], owners[1], field, role, sums[1])
            if not role:
                continue
            measures, share = out.fields[pair, field], 1.0
            if values.of[a[pair], field] != values.of[b[pair], field]:
                first = scratch.letters[0, : _letters(lexicon, ones, scratch.letters[0])]
                second = scratch.letters[1, : _letters(lexicon, others, scratch.letters[1])]
                common = common_letters(first, second, scratch.places)
                share = min(2 * common / (len(first) + len(second)), 0.99)
            measures[LEAST_FOUND] = FULL * min(one, other) + 0.5
            measures[MOST_FOUND] = FULL * max(one, other) + 0.5
            measures[LETTERS] = FULL * share
            measures[OTHER_NUMBERS] = FULL if lacks and also else FULL // 2 if lacks or also else 0
        _mark(values, a[pair], scratch.owners[0], False)
        _mark(values, b[pair], scratch.owners[1], False)
