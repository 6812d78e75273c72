"""`dedupe --contained`: drop the rows that hold a passage of a row of the other source."""

import math
from collections.abc import Iterator
from typing import cast

import numpy as np

from cosieve_engine.compiled.strings import Strings
from cosieve_engine.parallel import in_parallel
from cosieve_engine.tables import Table
from cosieve_indexer.pipeline.counting import titles_and_texts
from cosieve_linking.columns.cells import Cells, items_of, spoken
from cosieve_linking.columns.rows import Needs
from cosieve_linking.containing.wanted import FEW_WORDS, MOST_ROWS, Spans, Wanted
from cosieve_linking.jobs.dedupe.result import Account, Drop, Drops
from cosieve_linking.judge.judgment import Decided
from cosieve_linking.loading import laid_out
from cosieve_linking.options import DedupeOptions
from cosieve_sources.documents import Document
from cosieve_sources.inputs import Input
from cosieve_sources.records.guessing import word_count
from cosieve_sources.runs import Run


class Passage(Drop):
    """The dropped row holds this `passage` of the kept one, this `share` of its letters."""

    passage: str
    share: float


class Passages(Drops):
    def _table(self) -> Table:
        names = ["dropped", "kept", "share", "passage", *Drop._fields[3:], "why"]
        return Table(names, ([getattr(drop, name) for name in names] for drop in self))


def without_contained(source: Input, other: Input, options: DedupeOptions) -> tuple[str, Account]:
    """Also the preset by which the source's columns were chosen."""
    wanted = Wanted(_wordy_cells(other), options.run_length)

    def search(texts: Strings) -> tuple[Spans, int]:
        return wanted.found_in(texts), texts.size

    preset, stream = _texts_of(source, options)
    found, size = [np.zeros((4, 0), np.int64)], 0
    for some, count in in_parallel(search, titles_and_texts(stream), options.threads):
        found.append(np.stack(some._replace(holders=(size + some.holders) // 2)))
        size += count
    spans = Spans(*np.hstack(found))
    counting, common = wanted.longest(spans)
    if len(common):
        source.journal.summary.warnings.append(
            f"{len(common):,} rows stay that share only passages which more than {MOST_ROWS} rows "
            f"hold, such as {wanted.described(spans, common[0])[1][:200]!r}"
        )
    drops: dict[int, Passage] = {}
    for number in counting.tolist():
        row, (kept, passage, share) = int(spans.holders[number]), wanted.described(spans, number)
        titles = " ".join(source.titles[row].split()), " ".join(other.titles[kept].split())
        places = str(source.places[row]), str(other.places[kept])
        drop = drops[row] = Passage(source.ids[row], other.ids[kept], math.nan, *titles, *places)
        drop.passage, drop.share = passage, share
        why = f"it holds {int(100 * share)}% of the other row word for word"
        drop.judged(Decided(1.0, "same", why))
    if short := [
        one for one in drops.values() if word_count(one.passage) <= FEW_WORDS < options.run_length
    ]:
        source.journal.summary.warnings.append(
            f"{len(short):,} rows went for only a few words, such as {short[0].passage!r}"
        )
    return preset, Account(dict(drops), listing=Passages)


def _texts_of(source: Input, options: DedupeOptions) -> tuple[str, Iterator[Document | Run]]:
    """A passage may stand in any column of text, and not only in the main ones."""
    rows, [stream] = laid_out([source], [options.compare], (), "dedupe", Needs(runs=True))
    layout = rows.layouts[0]
    texts = {name for name, column in layout.columns.items() if column.kind == "text"}
    if layout.is_as_read and texts <= {layout.title, *layout.texts}:
        return rows.preset, stream
    source.journal.run_taker = None  # A run has only the title and the text.
    documents = enumerate(cast(Iterator[Document], stream))
    whole = (one._replace(title="", text="\n".join(rows[n].values())) for n, one in documents)
    return rows.preset, whole


def _wordy_cells(other: Input) -> list[Cells]:
    """Each turn of a chat and each item of a list is a value of its own."""
    rows, [stream] = laid_out([other], [()], (), "dedupe")
    layout, found = rows.layouts[0], []
    for number, _ in enumerate(stream):
        cells = {n: v for n, v in rows[number].items() if layout.column(n).is_wordy} or rows[number]
        items = ((name, item) for name, cell in cells.items() for item in items_of(spoken(cell)))
        found.append({f"{name} {n}": item for n, (name, item) in enumerate(items)})
    return found
