"""The review of the index that is being served."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from anyio import from_thread

from cosieve_app.generations import LiveIndex
from cosieve_app.suggesting import Found, Suggester, index_digest
from cosieve_engine.compiled.jit import Mask
from cosieve_engine.storage.snapshot import Snapshot
from cosieve_linking.review.deck import Pile
from cosieve_linking.review.names import digest_of
from cosieve_linking.reviewed import has_a_made_up_id
from cosieve_sources.verdict_file import Answer, StoredVerdicts, VerdictFile


class IndexDesk:
    def __init__(self, live: LiveIndex, suggester: Suggester) -> None:
        self._live, self._suggester = live, suggester
        self.file: VerdictFile = StoredVerdicts(live.current.snapshot.absolute_folder)
        self._presence: tuple[object, Mask] | None = None

    def keyed(self, answers: Sequence[Answer], may_be_absent: bool) -> list[Answer]:
        snapshot = self._latest()

        def key_of(id: str, may_lack: bool) -> str:
            if may_lack and not snapshot.has(id):
                return ""
            snapshot.locate(id, "verdicts")  # This refuses an id that no document has.
            return digest_of(snapshot.document(id)) if has_a_made_up_id(id) else ""

        return [
            Answer(a, b, verdict, *(key_of(id, may_be_absent or not verdict) for id in (a, b)))
            for a, b, verdict, *_ in answers
        ]

    def view(
        self, pile: Pile, seen: Collection[tuple[str, str]], unstored: Sequence[Answer]
    ) -> dict[str, Any]:
        """While the pairs of a new generation are being found, the last one's serve."""
        snapshot = self._latest()
        state, found = self._suggester.found(snapshot)
        about = {"index": index_digest(snapshot), "ready": bool(found)}
        if not found:
            return about | {"stage": state["stage"], "progress": state["progress"]}
        deck, answers = found.deck, [*self.file.answers(), *unstored]

        def describe(row: int) -> dict[str, Any]:
            id = deck.names.ids[row]
            return snapshot.document(id) if snapshot.has(id) else {"id": id}

        return (
            about
            | deck.dealt(answers, pile, seen, describe, self._are_present(found, snapshot))
            | {"are_records": deck.judge.evidence.may_rule_out, "is_renewing": not state["ready"]}
            | {"waiting": max(snapshot.backlog.changes - found.changes, 0) * state["ready"]}
        )

    def suggested(self, limit: int, with_settled: bool) -> dict[str, Any]:
        """The answer of `GET /duplicates`."""
        snapshot, answers = self._latest(), [] if with_settled else self.file.answers()
        state, found = self._suggester.found(snapshot, needs_the_deck=bool(answers))
        pairs = [p for p in state["pairs"] if all(snapshot.has(p[end]) for end in "ab")]
        if pairs and answers and found:
            standing = found.deck.standing(answers, self._are_present(found, snapshot))
            are_settled = standing.are_settled([(p["a"], p["b"], p["copies"]) for p in pairs])
            pairs = [
                pair for pair, is_settled in zip(pairs, are_settled, strict=True) if not is_settled
            ]
        about = {"generation": snapshot.manifest.generation, "index": index_digest(snapshot)}
        return about | state | {"pairs": pairs[:limit]}

    def _latest(self) -> Snapshot:
        return from_thread.run(self._live.latest).snapshot

    def _are_present(self, found: Found, snapshot: Snapshot) -> Mask:
        """A write may have removed a document since its pairs were found."""
        moment = found.name, snapshot.manifest.generation, snapshot.backlog.changes
        known, ids = self._presence, found.deck.names.ids
        if not known or known[0] != moment:
            are_present, rows = np.ones(len(ids), np.bool_), found.deck.rows_at_stake
            are_present[rows] = [snapshot.has(ids[row]) for row in rows.tolist()]
            known = self._presence = moment, are_present
        return known[1]
