"""What the general model knows of a pair. Each feature means the same in any table."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F32, I64, Bytes, Mask
from cosieve_engine.parallel import Result, in_parallel
from cosieve_linking.comparing import alignment
from cosieve_linking.comparing.alignment import (
    ABSENT,
    FULL,
    LEAST_FOUND,
    LETTERS,
    MOST_FOUND,
    OTHER_NUMBERS,
    Alignment,
    Scratch,
)
from cosieve_linking.comparing.records import Records

Features = dict[str, F32]

# How far two values agree. It is UNKNOWN if either is blank.
EQUAL, CLOSE, PARTLY, OTHER, UNKNOWN = range(5)
_PAIRS_TOGETHER = 1 << 14


class Compared(NamedTuple):
    features: Features
    fields: Bytes
    """As in `Alignment`."""

    def levels(self) -> Bytes:
        """At [pair, field]."""
        least, most, letters = (self.fields[:, :, n] for n in (LEAST_FOUND, MOST_FOUND, LETTERS))
        tests = [least == ABSENT, least >= 245, (most >= 225) | (letters >= 200)]
        tests.append((most >= 125) | (letters >= 160))
        return np.select(tests, [UNKNOWN, EQUAL, CLOSE, PARTLY], OTHER).astype(np.uint8)

    def are_siblings(self, places: list[int]) -> Mask:
        """Whether, in one of these fields, the two have codes that are alike and yet other ones."""
        most, letters = (self.fields[:, places, n] for n in (MOST_FOUND, LETTERS))
        return np.asarray(((most < 245) & (letters >= 150)).any(axis=1))

    def are_near(self) -> Mask:
        """Whether no field has more than a few letters wrong. A blank is not wrong."""
        least, letters, numbers = (
            self.fields[:, :, n] for n in (LEAST_FOUND, LETTERS, OTHER_NUMBERS)
        )
        is_near = (least >= 245) | ((letters >= 200) & (numbers == 0))
        return np.asarray(is_near.all(axis=1) & (least != ABSENT).any(axis=1))


def in_pieces(
    records: Records, a: I64, b: I64, work: Callable[[slice, Compared], Result], threads: int | None
) -> Iterator[Result]:
    """`work` gets each piece of the pairs, so that their features need not be held all at once."""
    spare: list[Scratch] = []

    def one(start: int) -> Result:
        span = slice(start, start + _PAIRS_TOGETHER)
        try:
            scratch = spare.pop()
        except IndexError:
            scratch = alignment.make_scratch(records.lexicon)
        found = _compared(records, a[span], b[span], scratch)
        spare.append(scratch)
        return work(span, found)

    return in_parallel(one, range(0, max(len(a), 1), _PAIRS_TOGETHER), threads)


def levels_of(records: Records, a: I64, b: I64, threads: int | None) -> Bytes:
    return np.vstack(list(in_pieces(records, a, b, lambda _, found: found.levels(), threads)))


def _compared(records: Records, a: I64, b: I64, scratch: Scratch) -> Compared:
    fields = records.fields
    found = Alignment(
        np.full((len(a), len(fields), 4), ABSENT, np.uint8), np.zeros((len(a), 2, 8), np.float32)
    )
    are_long = np.array([field.is_long for field in fields], np.uint8)
    alignment.align(records.values, records.lexicon, are_long, a.copy(), b.copy(), scratch, found)
    features = _of_words(found.records) | _of_fields(records, found.fields)
    gaps = np.zeros(len(a), np.float32)
    for place in (place for place, field in enumerate(fields) if field.column.is_amount):
        one, other = (records.amounts[records.values.of[some, place]] for some in (a, b))
        gap = np.abs(one - other).clip(max=2) - 0.35  # So that a blank lies in between.
        is_filled = found.fields[:, place, 0] != ABSENT
        gaps = np.where(is_filled & ((gap > gaps) | (gaps == 0)), gap, gaps)
    return Compared(features | {"amount_gap": gaps}, found.fields)


def _of_words(sums: F32) -> Features:
    ones, others = np.ascontiguousarray(sums.transpose(1, 2, 0))
    least, most = np.minimum(ones, others), np.maximum(ones, others)
    shares = [side[alignment.FOUND] / (side[alignment.ALL] + 1e-6) for side in (ones, others)]
    return {
        "found": np.log1p(least[alignment.FOUND]),
        "evidence": np.log1p(least[alignment.EVIDENCE]),
        "share_of_less_found": np.minimum(*shares),
        "share_of_more_found": np.maximum(*shares),
        "both_lack": np.log1p(least[alignment.LACKING]),
        "one_lacks": np.log1p(most[alignment.LACKING]),
        "rarest_found_word": least[alignment.FOUND_WORD],
        "rarest_found_code": most[alignment.FOUND_CODE],
        "both_lack_a_word": least[alignment.LACKING_WORD],
        "both_lack_a_code": least[alignment.LACKING_CODE],
    }


def _of_fields(records: Records, measures: Bytes) -> Features:
    fields, telling = records.fields, records.telling
    by_measure = np.ascontiguousarray(measures.transpose(2, 1, 0))
    is_filled = by_measure[0] != ABSENT
    least, most, letters, numbers = by_measure * is_filled / np.float32(FULL)
    is_wordy = np.array([field.column.is_wordy for field in fields])
    is_long = np.array([field.is_long for field in fields])
    is_exact = np.array([field.is_exact for field in fields])
    names, exact = telling * (is_wordy & ~is_long), (0.4 + 0.6 * telling) * is_exact
    # The main field of a pair is the title, or else the best that both records have.
    rank = telling + 2 * is_wordy * ~is_long + 2 * np.array([field.is_title for field in fields])
    main = (rank[:, None] * is_filled).argmax(axis=0), np.arange(len(measures))
    agreement = np.maximum((least + most) / 2, 2 * letters - 1)
    is_other, is_near = is_filled & (most < 0.9), letters >= 0.79
    weights = names + exact
    apart = (1 - np.maximum(most, 2 * letters - 1)) * is_filled
    return {
        "main_less_found": least[main],
        "main_more_found": most[main],
        "main_letters": letters[main],
        "main_numbers_differ": numbers[main],
        "agreement": (weights @ agreement + 0.05) / (weights @ is_filled + 0.1),
        "names_agree": np.log1p(names @ agreement**2),
        "names_differ": np.log1p(names @ apart),
        "worst_name": (names[:, None] * apart).max(axis=0),
        "codes_agree": np.log1p(exact @ (is_filled & ~is_other)),
        "codes_slip": np.log1p(exact @ (is_other & is_near)),
        "codes_differ": np.log1p(exact @ (is_other & ~is_near)),
        "long_texts_agree": (is_long @ (most - 0.5 * is_filled)).clip(-0.5, 0.5),
    }
