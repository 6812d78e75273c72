"""The rows that are exact copies, or that have one title and text."""

from collections import Counter
from functools import cached_property

import numpy as np

from cosieve_engine.compiled.jit import I64
from cosieve_engine.compiled.lookup import are_repeated
from cosieve_linking.columns.rows import ComparedRows
from cosieve_linking.joins.conditions import values_of
from cosieve_linking.joins.keys import first_equals
from cosieve_linking.joins.nearest_search import Rules


class Twins:
    """Among rows with text, in their order. Only those that share an outline are read."""

    def __init__(self, rows: ComparedRows, with_text: I64, rules: Rules) -> None:
        self._rows, self._with_text, self._rules = rows, with_text, rules

    @cached_property
    def copies(self) -> dict[int, int]:
        """Each exact copy, with the first of its kind."""
        firsts, copies = dict[object, int](), dict[int, int]()
        for row, (digest, _) in self._read.items():
            first = firsts.setdefault((digest, *values_of(self._rules, row)), row)
            if first != row:
                copies[row] = first
        return copies

    @cached_property
    def originals(self) -> I64:
        return self._with_text[~np.isin(self._with_text, list(self.copies))]

    @cached_property
    def mains(self) -> I64:
        """As `ComparedRows.main`, but 0 where no other row can have the same."""
        mains = np.zeros(len(self._rows), np.int64)
        mains[list(self._read)] = [main for _, main in self._read.values()]
        return mains

    @cached_property
    def filings(self) -> Counter[int]:
        """How many originals have each main."""
        mains = self.mains[self.originals]
        return Counter(mains[mains != 0].tolist())

    def with_one_main(self) -> I64:
        """Each original beside the first that has its title and text, whatever else differs."""
        rows = self.originals[self.mains[self.originals] != 0]
        pairs = np.stack([rows, rows[first_equals(self.mains[rows])]])
        return np.asarray(pairs[:, pairs[0] != pairs[1]])

    @cached_property
    def _read(self) -> dict[int, tuple[bytes, int]]:
        rows, hashes = self._rows, self._rows.outlines.hashes[self._with_text]
        suspects = self._with_text[are_repeated(hashes)].tolist()
        return {row: (rows.digest(row), rows.main(row)) for row in suspects}
