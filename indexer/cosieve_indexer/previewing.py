"""Read sources as a build would, and say what was found, without building."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cosieve_engine.compiled.strings import pack
from cosieve_engine.progress import Progress
from cosieve_engine.storage.fields import NULLS, field_keys, value_in
from cosieve_engine.storage.readings import Column
from cosieve_engine.storage.texts import parse_line
from cosieve_engine.storage.values import as_number, as_time
from cosieve_indexer.summary import Summary
from cosieve_sources.documents import Place
from cosieve_sources.journal import Journal
from cosieve_sources.options import ReadOptions
from cosieve_sources.reading import read

_MOST_VALUES = 2000
_MOST_FIELDS = 500
_NAME_OF_A_TIME = re.compile(r"(?i)date|time|creat|updat|modif|open|clos|resolv|publish|_at$|^ts$")


@dataclass
class Preview:
    files: list[dict[str, Any]]
    """The `name`, `format` and `encoding` of each."""
    fields: list[dict[str, Any]]
    """The `name`, `type` and an `example` of each, and a `note` where the reading is in doubt."""
    first: list[dict[str, Any]]
    without_text: int
    summary: Summary


def preview(sources: list[Path], options: ReadOptions, shown: int, progress: Progress) -> Preview:
    """It goes on past broken records, to list them all."""
    summary = Summary()
    journal, first, blank = Journal(summary, skip_bad=True), list[dict[str, Any]](), 0
    places, values = dict[str, Place](), defaultdict[str, dict[bytes, None]](dict)
    for document in read(
        sources, options.model_copy(update={"skip_bad": True}), journal, None, progress
    ):
        if document.id in places:
            journal.repeated_id(document.id, document.place, places[document.id])
            continue
        places[document.id] = document.place
        blank += not (document.title.strip() or document.text.strip())
        first += [parse_line(document.line())] if len(first) < shown else []
        for key in field_keys(document.fields):
            name, _, value = key.decode().partition("\0")
            if name in values or len(values) < _MOST_FIELDS:
                seen = values[value if name == NULLS else name]
                if name != NULLS and value and len(seen) < _MOST_VALUES:
                    seen[key] = None
    journal.close()
    summary.documents = len(places)
    files = [
        {"name": name, "format": format, "encoding": journal.encodings.get(name)}
        for name, format in journal.formats.items()
    ]
    fields = [_described(name, list(keys)) for name, keys in values.items()]
    return Preview(files, fields, first, blank, summary)


def _described(name: str, keys: list[bytes]) -> dict[str, Any]:
    texts = [value_in(key.decode()) for key in keys]
    if not texts:
        return {"name": name, "type": "empty", "example": "", "note": ""}
    stored = (np.array(list(map(parse, texts))) for parse in (as_number, as_time))
    column, note = Column(pack(keys), name, *stored), ""
    kind = column.kind(np.arange(len(keys)))
    if kind == "number" and _NAME_OF_A_TIME.search(name) and not math.isnan(column.times[0]):
        note = "a range of dates reads it as dates"
    elif kind == "number" and column.style.doubt:
        reading = column.style.as_number(column.style.doubt)
        note = f"{column.style.doubt} can be read two ways, and is taken for {reading:g}"
    elif doubt := column.date_of_unknown_order:
        note = f"{doubt} can be read with the day or the month first, so it is no date"
    return {"name": name, "type": kind, "example": texts[0], "note": note}
