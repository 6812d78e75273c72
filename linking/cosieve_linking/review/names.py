"""From the ids in a reviewer's answers to rows, whichever of them are still there."""

from collections.abc import Iterable, Mapping, Sequence
from hashlib import blake2b
from typing import Any

import numpy as np

from cosieve_linking.corpus import Corpus
from cosieve_linking.joins.keys import first_equals
from cosieve_linking.judge.verdicts import Verdicts
from cosieve_linking.reviewed import has_a_made_up_id
from cosieve_sources.verdict_file import Answer


def digest_of(document: Mapping[str, Any]) -> str:
    text = f"{document['title']}\n{document['text']}".encode(errors="replace")
    return f"t{blake2b(text, digest_size=6).hexdigest()}"


class Names:
    """It needs no corpus once it is made, so it can go to another process."""

    def __init__(self, corpus: Corpus) -> None:
        rows = np.arange(corpus.size)
        self.ids, self.keys = corpus.text_ids(rows), dict[int, str]()
        sides = corpus.sides
        if corpus.inputs:
            for side, layout in zip(sides, corpus.rows.layouts, strict=True):
                if layout.is_numbered:
                    self.keys.update(zip(side.tolist(), corpus.keys(side), strict=True))
        else:
            some = rows[list(map(has_a_made_up_id, self.ids))]
            digests = map(digest_of, corpus.documents(some))
            self.keys.update(zip(some.tolist(), digests, strict=True))
        self._by_id = [{self.ids[row]: row for row in side[::-1].tolist()} for side in sides]
        self._by_key = [dict[str, list[int]]() for _ in sides]
        for row, key in self.keys.items():
            self._by_key[row >= len(sides[0])].setdefault(key, []).append(row)
        self.can_be_named = np.zeros(corpus.size, np.bool_)
        """Of several rows with one id, only the first can."""
        self.can_be_named[[row for by_id in self._by_id for row in by_id.values()]] = True

    def row_of(self, side: int, id: str, key: str = "", other: int | None = None) -> int | None:
        side = min(side, len(self._by_id) - 1)
        row = self._by_id[side].get(id)
        if not key or (row is not None and row != other and self.keys.get(row, key) == key):
            return row
        return next((n for n in self._by_key[side].get(key, ()) if n != other), None)

    def settled(self, answers: Sequence[Answer]) -> tuple[Verdicts, set[int]]:
        """The verdicts, and the rows that have one against a row that is gone.

        If x is y and y is z, then x is z, even when y is gone.
        """
        size, absent, said = len(self.ids), dict[object, int](), dict[tuple[int, int], bool]()
        for answer in answers:
            a = self.row_of(0, answer.a, answer.key_of_a)
            b = self.row_of(1, answer.b, answer.key_of_b, a)
            names = (
                (0, answer.key_of_a or answer.a),
                (len(self._by_id) - 1, answer.key_of_b or answer.b),
            )
            low, high = sorted(
                absent.setdefault(name, size + len(absent)) if row is None else row
                for row, name in zip((a, b), names, strict=True)
            )
            if low != high:
                said[low, high] = answer.verdict == "same"
        bereft = {low for low, high in said if low < size <= high}
        if absent and len(self._by_id) == 1:
            said = dict(_through(Verdicts(size + len(absent), said), said, size))
        return Verdicts(size, {pair: v for pair, v in said.items() if pair[1] < size}), bereft


def _through(
    verdicts: Verdicts, said: dict[tuple[int, int], bool], size: int
) -> Iterable[tuple[tuple[int, int], bool]]:
    """Each row that is gone gives its verdicts to the first row that was the same."""
    firsts = first_equals(verdicts.groups)
    for pair, is_same in said.items():
        low, high = sorted(row if row < size else int(firsts[row]) for row in pair)
        if low != high and ((low, high) == pair or (low, high) not in said):
            yield (low, high), is_same
