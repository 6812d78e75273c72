"""A job's records as arrays of numbered values and words, which kernels can compare."""

import math
import sys
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cosieve_engine.compiled.jit import F32, I32, I64, U32, U64, Bytes
from cosieve_engine.compiled.strings import starts_of
from cosieve_linking.columns.cells import Cells
from cosieve_linking.columns.kinds import Column
from cosieve_linking.columns.roles import Role, role_of
from cosieve_linking.columns.short_forms import LEGAL_FORMS
from cosieve_linking.comparing.pairing import Pairing
from cosieve_linking.comparing.words import amount_in, reader_for, spelled_out

if TYPE_CHECKING:
    from scipy.sparse import csr_array

BLANK = -1
MOST_FIELDS = 32
MOST_WORDS = 100
"""Of one value."""
LONGEST_WORD = 40
WORD, NUMBER, CODE = range(3)

_UNSEEN_ROWS = 100  # In a table of four rows, a word that two of them share is still rare.
_WORDS_OF_A_NAME = 20


class Field(NamedTuple):
    """A column, or the columns of two lists that are compared with each other."""

    pairing: Pairing
    column: Column
    is_title: bool = False

    @property
    def is_exact(self) -> bool:
        """A code, a date or a number, but not an amount."""
        return not (self.column.is_wordy or self.column.is_amount)

    @property
    def role(self) -> Role:
        return role_of(self.pairing.name)

    @property
    def is_prose(self) -> bool:
        return self.column.words > 12

    @property
    def is_long(self) -> bool:
        return self.column.words > _WORDS_OF_A_NAME and not self.is_title

    def value_in(self, cells: Cells, side: int = 0) -> str:
        names = self.pairing.right if side else self.pairing.left
        if len(names) == 1:
            return cells.get(names[0], "")
        return " ".join(cells[name] for name in names if name in cells)


class Lexicon(NamedTuple):
    """Word w is `letters[starts[w] : starts[w + 1]]`. Its weight, up to 1, says how rare it is."""

    letters: U32
    starts: I64
    kinds: Bytes
    letter_bits: U64
    weights: F32


class Values(NamedTuple):
    """Record r has value `of[r, f]` in field f. Value v is `words[starts[v] : starts[v + 1]]`."""

    of: I32
    starts: I64
    words: I32


class Records:
    """The exact copies among the rows of one side are one record."""

    def __init__(
        self,
        fields: Sequence[Field],
        cells_of: Callable[[int], Cells],
        rows: I64,
        first_right: int | None,
        wording_of: Callable[[int], Hashable],
    ) -> None:
        """The rows from `first_right` on are the second list. Exact copies have one wording."""
        self.fields, self.has_two_sides = list(fields), first_right is not None
        first_right = sys.maxsize if first_right is None else first_right
        encoder = _Encoder()
        of_rows = encoder.encode(fields, cells_of, rows, first_right)
        firsts, self.record_of = np.unique(
            _first_copies(of_rows, rows, first_right, wording_of), return_inverse=True
        )
        """For each of `rows`. The records are in the order of their first rows."""
        self.size, self.first_rows = len(firsts), rows[firsts]
        self.lefts = int(np.count_nonzero(self.first_rows < first_right))
        self.values = Values(of_rows[firsts], starts_of(encoder.lengths()), encoder.words())
        self.spellings, self.amounts = list(encoder.vocabulary), encoder.amounts()
        self.lexicon = _lexicon(self.spellings, self._rows_with_each_word(), self.size)
        self.telling = np.array([_telling(values) for values in self.values.of.T], np.float32)
        """How well each field tells records apart, from 0 to 1."""

    def words_by_value(self) -> "csr_array":
        from scipy.sparse import csr_array

        _, starts, words = self.values
        shape = len(starts) - 1, len(self.spellings)
        return csr_array((np.ones(len(words), np.float32), words.copy(), starts.copy()), shape)

    def values_by_record(self, weights: F32, span: slice = slice(None)) -> "csr_array":
        """With a weight for each value."""
        from scipy.sparse import csr_array

        of = self.values.of[span]
        values, starts = of[of != BLANK], starts_of((of != BLANK).sum(axis=1))
        return csr_array((weights[values], values, starts), (len(of), len(weights)))

    def _rows_with_each_word(self) -> I64:
        words = self.words_by_value()
        by_record = self.values_by_record(np.ones(words.shape[0], np.float32)) @ words
        return np.bincount(by_record.indices, minlength=words.shape[1])


class _Encoder:
    def __init__(self) -> None:
        self.vocabulary: dict[str, int] = defaultdict(count().__next__)
        self._lengths, self._words = [np.zeros(0, np.int64)], [np.zeros(0, np.int32)]
        self._amounts = [np.zeros(0, np.float32)]

    def encode(
        self, fields: Sequence[Field], cells_of: Callable[[int], Cells], rows: I64, first_right: int
    ) -> I32:
        """Each row's values. A distinct text is worked on only once."""
        texts: list[dict[str, int]] = [defaultdict(count(1).__next__, {"": 0}) for _ in fields]
        numbers = np.empty((len(rows), len(fields)), np.int32)
        for start in range(0, len(rows), 4096):
            some = [(cells_of(row), row >= first_right) for row in rows[start:][:4096].tolist()]
            for place, (field, known) in enumerate(zip(fields, texts, strict=True)):
                value_in = field.value_in
                numbers[start:][:4096, place] = [known[value_in(*row)[:2000]] for row in some]
        respelled = {old: new for known in texts for old, new in spelled_out(list(known)).items()}
        for place, field in enumerate(fields):
            numbers[:, place] = self._add(field, list(texts[place]), respelled)[numbers[:, place]]
            texts[place].clear()
        return numbers

    def _add(self, field: Field, texts: list[str], respelled: dict[str, str]) -> I32:
        plain = list(map(reader_for(field.column.kind, texts), texts))
        if respelled:
            plain = [" ".join([respelled.get(w, w) for w in words.split()]) for words in plain]
        known = defaultdict(count(sum(map(len, self._lengths))).__next__, {"": BLANK})
        numbers = np.fromiter(map(known.__getitem__, plain), np.int32, len(plain))
        values = [words.split(" ") for words in list(known)[1:]]
        # In a long value a word counts once, or garbled texts would all agree in their debris.
        values = [v if len(v) < 8 else list(dict.fromkeys(v))[:MOST_WORDS] for v in values]
        words = (self.vocabulary[word[:LONGEST_WORD]] for value in values for word in value)
        self._lengths.append(np.fromiter(map(len, values), np.int64, len(values)))
        self._words.append(np.fromiter(words, np.int32))
        is_amount = field.column.is_amount
        self._amounts.append(_logarithms(values) if is_amount else np.zeros(len(values), "f4"))
        return numbers

    def lengths(self) -> I64:
        return np.concatenate(self._lengths)

    def words(self) -> I32:
        return np.concatenate(self._words)

    def amounts(self) -> F32:
        """For each value, and one more for BLANK."""
        return np.concatenate([*self._amounts, [0]], dtype=np.float32)


def _first_copies(
    values: I32, rows: I64, first_right: int, wording_of: Callable[[int], Hashable]
) -> I64:
    """For each row, the position of its first copy. Only rows with the same words are read."""
    keys = np.ascontiguousarray(np.column_stack([values, rows >= first_right]), np.int32)
    _, classes, sizes = np.unique(
        keys.view(f"V{4 * keys.shape[1]}").ravel(), return_inverse=True, return_counts=True
    )
    firsts, seen = np.arange(len(rows)), dict[Hashable, int]()
    for place in np.flatnonzero(sizes[classes] > 1).tolist():
        if wording := wording_of(int(rows[place])):  # A blank row is a copy of no other.
            firsts[place] = seen.setdefault((classes[place], wording), place)
    return firsts


def _logarithms(values: list[list[str]]) -> F32:
    """So that the difference of two amounts stands for their ratio."""
    amounts = [amount_in(".".join(words[:2])) for words in values]
    return np.log(np.add(amounts, 0.01), dtype=np.float32)


def _lexicon(words: list[str], rows_with: I64, size: int) -> Lexicon:
    lengths = np.fromiter(map(len, words), np.int64, len(words))
    letters = np.frombuffer(bytearray("".join(words).encode("utf-32-le")), np.uint32)
    starts, is_digit = starts_of(lengths), (letters >= ord(".")) & (letters <= ord("9"))
    digits = np.ediff1d(starts_of(is_digit.view(np.uint8))[starts])
    kinds = np.select([digits == 0, digits == lengths], [WORD, NUMBER], CODE).astype(np.uint8)
    bits = np.uint64(1) << (letters % 64).astype(np.uint64)
    letter_bits = np.bitwise_or.reduceat(bits, starts[:-1]) if words else bits
    rarity = np.log((size + _UNSEEN_ROWS) / rows_with.clip(2)) / math.log(
        size / 2 + _UNSEEN_ROWS / 2
    )
    # However rare it is here, a short word can be shared by chance.
    most = np.where(letters[starts[:-1]] > 0x2E80, 0.8, 0.25 + 0.15 * lengths)
    is_legal = np.fromiter(map(LEGAL_FORMS.__contains__, words), np.bool_, len(words))
    weights = np.minimum(rarity, np.where(is_legal, 0.2, most)).clip(0.02, 1)
    return Lexicon(letters, starts, kinds, letter_bits, weights.astype(np.float32))


def _telling(values: I32) -> float:
    """The bits that it takes for two records to agree, as a share of all that it can take."""
    counts = np.unique(values[values != BLANK], return_counts=True)[1].astype(np.float64)
    filled = counts.sum()
    chance = (counts @ (counts - 1) + 1) / (filled * (filled - 1) + 3)
    return min(-math.log(chance) / math.log(filled + 3), 1.0)
