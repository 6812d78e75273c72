"""What a job works on: an index of the user's, or one that is made for the job and then removed."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, count, islice, zip_longest
from typing import Any

import numpy as np
import orjson

from cosieve_engine.compiled.jit import I64
from cosieve_engine.errors import InvalidRequest
from cosieve_engine.opening import open_engine
from cosieve_engine.progress import Progress
from cosieve_engine.search.engine import Engine
from cosieve_engine.search.filters import unknown_field
from cosieve_engine.search.options import validated
from cosieve_engine.storage.contents import all_ids, documents_at, ids_of, located
from cosieve_indexer.documents import NO_COLUMNS, Document, Provenance
from cosieve_indexer.linking.options import SOURCE_OPTIONS, CorpusOptions
from cosieve_indexer.linking.presets import preset_for
from cosieve_indexer.linking.sides import SHOWN_START, Side, engine_for
from cosieve_indexer.operations.scratch import ScratchFolder, build_for_a_job
from cosieve_indexer.options import BuildOptions
from cosieve_indexer.readers.records.paths import value_at
from cosieve_indexer.summary import Summary

_SAMPLE = 500


class Corpus:
    """Documents go by their numbers. Those of several sides follow one another."""

    def __init__(
        self, engine: Engine, sides: Sequence[Side] = (), folder: ScratchFolder | None = None
    ) -> None:
        self.engine, self.sides, self._folder = engine, sides, folder
        self.preset: str = engine.snapshot.manifest.settings.preset
        self.summaries = [side.journal.summary for side in sides]
        self.summaries = self.summaries or [Summary(documents=engine.snapshot.size)]
        self._ids = [id for side in sides for id in side.ids]
        self._titles = [title for side in sides for title in side.titles]

    def close(self) -> None:
        """The documents stay readable, as the files are mapped."""
        if self._folder:
            self._folder.remove()

    def ids(self, numbers: I64) -> list[Any]:
        if self.sides:
            return list(map(self._ids.__getitem__, numbers.tolist()))
        ids, labels = ids_of(self.engine.snapshot, numbers), self.engine.labels
        return [labels.get(id, id) for id in ids] if labels else ids

    def numbers_by_id(self) -> dict[str, int]:
        """By the ids as the index has them, which are texts."""
        return {id: number for number, id in enumerate(all_ids(self.engine.snapshot))}

    def titles(self, numbers: I64) -> list[str]:
        """The start of its text stands for a document that has none."""
        snapshot, titles = self.engine.snapshot, list[str]()
        if self.sides:
            titles = list(map(self._titles.__getitem__, numbers.tolist()))
        else:
            for shard, number in zip(
                *(a.tolist() for a in located(snapshot, numbers)), strict=True
            ):
                own = snapshot.shards[shard]
                titles.append(
                    own.titles.text(number) or snapshot.text_start(own, number, SHOWN_START)[0]
                )
        return [" ".join(title.split()) for title in titles]

    def field(self, name: str, option: str, may_be_searched: bool = False) -> str:
        """The index's name for a field that the user has named, in whatever case."""
        stored = self.engine.snapshot.catalog.names
        outer = [own.partition(".")[0] for own in stored] if may_be_searched else []
        known = [*stored, *outer, *(["id", "title", "text"] if may_be_searched else [])]
        found = [name] if name in known else [n for n in known if n.casefold() == name.casefold()]
        role = next(filter(None, (side.role_of(name) for side in self.sides)), None)
        if found or (role and may_be_searched) or not self.engine.snapshot.size:
            return next(iter(found), role or name)
        if role:
            raise InvalidRequest(option, f"the column {name} is the {role}, and so no field")
        raise unknown_field(option, name, dict.fromkeys(known) or ["none"])

    def values(self, numbers: I64, fields: dict[str, str]) -> list[dict[str, Any]]:
        """`fields` has the index's name for each of the user's."""
        if not fields:
            return [{} for _ in numbers]
        distinct, places = np.unique(numbers, return_inverse=True)
        found = [
            {name: value_at(document, own) for name, own in fields.items()}
            for document in documents_at(self.engine.snapshot, distinct)
        ]
        return [found[place] for place in places]


def corpus_of(
    source: Any,
    options: CorpusOptions,
    progress: Progress,
    named: Sequence[str] = (),
    is_searched: bool = False,
) -> Corpus:
    """`named` are the columns that other options need as fields."""
    if engine := engine_for(source, options.cluster):
        for name in sorted(options.model_fields_set & {*SOURCE_OPTIONS, "embeddings", "model"}):
            raise InvalidRequest(name, "applies to sources, and an index has settled it already")
        return Corpus(engine)
    side = Side(source, options.reading(named), progress)
    return scratch_corpus([side], options, progress, _with_unique_ids, is_searched)


def scratch_corpus(
    sides: Sequence[Side],
    options: CorpusOptions,
    progress: Progress,
    stored: Callable[[list[Iterator[Document]]], Iterator[Document]],
    is_searched: bool = False,
) -> Corpus:
    """`stored` gives what to index, from the documents of each side."""
    building = validated(BuildOptions, options.building() | {"preset": options.preset or "text"})
    streams = [side.documents() for side in sides]
    samples = [list(islice(stream, _SAMPLE)) for stream in streams]
    if not options.preset:
        chosen = {preset_for(sample, building.language) for sample in samples if sample}
        building = building.model_copy(update={"preset": min(chosen, default="text")})

    # A cluster's workers must see the folder, and they share the working directory at the most.
    folder = ScratchFolder(is_shared=options.cluster not in (None, "local"))
    try:
        documents = stored(list(map(chain, samples, streams)))
        warnings = build_for_a_job(documents, folder.path, building, is_searched, progress)
        sides[0].journal.summary.warnings += warnings
        corpus = Corpus(open_engine(folder.path, options.cluster), sides, folder)
    except BaseException:
        folder.remove()
        raise
    if not options.cluster:
        corpus.close()  # Now, so that not even a killed process leaves it behind.
    return corpus


def _with_unique_ids(sides: list[Iterator[Document]]) -> Iterator[Document]:
    """A repeated id is no error here, as rows that were exported twice are what users look for."""
    seen = set[str]()
    for number, document in enumerate(chain(*sides)):
        if document.id in seen:
            document = document._replace(id=f"{document.id}\x1f{number}")
        seen.add(document.id)
        yield document


class _Unstored(Document):
    """Of a job that never reads it back, except to tell whether two are the same."""

    __slots__ = ()

    def line(self) -> bytes:
        text = f"{self.title} {self.text}"
        if len(text) > SHOWN_START or not text.isprintable():
            raw = text.strip().encode(errors="replace")
            text = hashlib.sha256(raw).hexdigest() if raw else ""
        return b'{"id":"","title":"","text":%b}\n' % orjson.dumps(text)


def unstored(
    sides: list[Iterator[Document]], fields: Sequence[Callable[[Document], Any] | None] = ()
) -> Iterator[Document]:
    """With numbers for ids. They have only the fields that their side's function gives."""
    ids, rest = map(str, count()), ("", NO_COLUMNS, Provenance())
    for documents, take in zip_longest(sides, fields):
        for own in documents:
            parts = next(ids), own.title, own.text, take(own) if take else {}
            yield tuple.__new__(_Unstored, parts + rest)  # The constructor takes twice as long.
