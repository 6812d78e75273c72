"""One run of `cosieve review`: its job, its file of verdicts and its results."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cosieve_engine.errors import CosieveError, DocumentNotFound, InvalidRequest
from cosieve_engine.memory import rare_collections
from cosieve_engine.output import check_writable
from cosieve_engine.progress import Progress, no_progress
from cosieve_engine.storage.layout import is_index
from cosieve_engine.tables.files import suffixes_of
from cosieve_linking.jobs import duplicates, match
from cosieve_linking.jobs.dedupe import deduplicate
from cosieve_linking.judge.records import RecordEvidence
from cosieve_linking.options import DedupeOptions, DuplicatesOptions, MatchOptions, ReviewOptions
from cosieve_linking.review.deck import Deck, Pile
from cosieve_linking.review.names import Names
from cosieve_sources.overwriting import files_in, refuse_overwriting
from cosieve_sources.verdict_file import Answer, StoredVerdicts, VerdictFile


def verdict_file(sources: Sequence[Path], given: Path | None) -> VerdictFile:
    """By default an index's own, or a new one beside the source. It is checked before the work."""
    for source in (source for source in sources if not (source.is_file() or source.is_dir())):
        raise CosieveError(f"{source}: no such file or folder")
    if not given and len(sources) == 1 and is_index(sources[0]):
        return StoredVerdicts(sources[0].absolute())
    first = sources[0].resolve() if sources[0].name in ("", "..") else sources[0]
    path = given or first.with_name(f"{'-'.join(map(_stem, sources))}.verdicts.csv")
    refuse_overwriting(path, files_in(sources, ()), "verdicts")
    check_writable(path)
    return VerdictFile(path.absolute(), len(sources) == 2)


def _stem(path: Path) -> str:
    name = path.resolve().name
    return (
        name
        if path.is_dir() and not is_index(path)
        else Path(name.removesuffix(suffixes_of(path)[1])).stem
    )


class Session:
    @rare_collections()
    def __init__(
        self, sources: Sequence[Path], options: ReviewOptions, file: VerdictFile, progress: Progress
    ) -> None:
        self._sources, self._flags, self._file = (
            sources,
            options.model_dump(exclude_unset=True),
            file,
        )
        self._job: match.MatchJob | duplicates.DuplicatesJob
        if len(sources) == 2:
            of_two = MatchOptions.of(self._flags)
            self.corpus = match.read_lists(sources[0], sources[1], of_two, progress)
            self._job = match.MatchJob(self.corpus, of_two, progress)
        else:
            of_one = DuplicatesOptions.of(self._flags | {"all_rows": True})
            self.corpus = duplicates.read_table(sources[0], of_one, True, progress)
            self._job = duplicates.DuplicatesJob(self.corpus, of_one, progress)
        self._deck = Deck(self._job.judge, Names(self.corpus))
        self.are_records = self._job.judge.evidence.may_rule_out
        self.downloads = ["matches"] if len(sources) == 2 else ["groups", "clean", "dropped"]
        if unnamed := np.count_nonzero(~self._deck.names.can_be_named):
            self.corpus.summaries[0].warnings.append(
                f"{unnamed:,} rows are not shown, as a verdict could not tell them from an "
                "earlier row with their id"
            )
        progress("Preparing the first pair", 0, None)
        self.dealt("check", ())

    def dealt(self, pile: Pile, seen: Collection[tuple[str, str]]) -> dict[str, Any]:
        return self._deck.dealt(self._file.answers(), pile, seen, self._described)

    def paired_columns(self) -> list[Any]:
        """For two lists of records, the names in each that are compared with each other."""
        evidence = self._job.judge.evidence
        if len(self._sources) == 1 or not isinstance(evidence, RecordEvidence):
            return []
        return [field.pairing[:2] for field in evidence.records.fields if field.pairing.by]

    def keyed(self, answer: Answer, may_be_absent: bool) -> Answer:
        """With the keys of rows whose ids are mere numbers."""
        names, keys = self._deck.names, []
        for side, id in enumerate(answer[:2]):
            row = names.row_of(side, id)
            if row is None and answer.verdict and not may_be_absent:
                raise DocumentNotFound("verdicts", f"no row has the id {id[:200]!r}")
            keys.append("" if row is None else names.keys.get(row, ""))
        return Answer(*answer[:3], *keys)

    def save(self, kind: str, folder: Path) -> Path:
        """One of the `downloads`, as the command would write it from the same verdicts."""
        verdicts, source = self._deck.names.settled(self._file.answers())[0], self._sources[0]
        stem = "-".join(map(_stem, self._sources))
        if isinstance(self._job, match.MatchJob):
            self._job.matches(verdicts).save(path := folder / f"{stem}.matches.xlsx")
            return path
        suffix = "".join(suffixes_of(source)) if source.is_file() else ".jsonl"
        table = ".xlsx" if suffix == ".xlsx" else ".csv"
        if kind == "groups":
            rows = self._job.all_rows(self._job.judge.judgment(verdicts))
            rows.save(path := folder / f"{stem}.groups{table}")
            return path
        a, b = map(self.corpus.text_ids, verdicts.pairs[:2])
        known = list(zip(a, b, verdicts.are_same.tolist(), strict=True))
        options = DedupeOptions.of(self._flags)
        result = deduplicate(source, None, None, None, options, known, no_progress)
        if kind == "dropped":
            result.dropped.save(path := folder / f"{stem}.dropped{table}")
            return path
        try:
            result.save(path := folder / f"{stem}.clean{suffix}")
        except InvalidRequest:  # The source's format cannot be written.
            result.save(path := folder / f"{stem}.clean.xlsx")
        return path

    def _described(self, row: int) -> dict[str, Any]:
        """A record with its source's columns, or a text with its title and fields."""
        if not self.are_records or not self.corpus.inputs:
            return self.corpus.rows.whole(row)[0]
        layouts = self.corpus.rows.layouts
        id = layouts[0 if row < len(self.corpus.inputs[0].ids) else -1].id
        [record] = self.corpus.whole_rows(np.array([row]))
        return {name: value for name, value in record.items() if name != id}
