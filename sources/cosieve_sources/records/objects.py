"""Documents from Python: texts, dicts, and the tables of pandas, Polars, Arrow and Dask.

Those libraries are told by their methods, so that none of them has to be imported.
"""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from itertools import count, groupby
from typing import Any, NamedTuple

import numpy as np

from cosieve_engine.errors import InputError
from cosieve_engine.missing import is_missing
from cosieve_sources.documents import Document, Place
from cosieve_sources.journal import Journal
from cosieve_sources.options import ReadOptions
from cosieve_sources.records.arrow import python_values
from cosieve_sources.records.assembly import Records
from cosieve_sources.records.columns import familiar
from cosieve_sources.records.values import shortest

_NARROW_FLOATS = {"float32": "f4", "float[pyarrow]": "f4", "float16": "f2"}


class Frame(NamedTuple):
    names: list[Any]
    rows: Iterable[Sequence[Any]]


def is_pandas_frame(value: Any) -> bool:
    return hasattr(value, "itertuples") and hasattr(value, "columns")


def as_frame(value: Any, options: ReadOptions) -> Frame | None:
    """The value as a table, if it is one. The row labels of pandas are left out."""
    if is_pandas_frame(value):
        columns = (as_items(column) for _, column in value.items())
        return Frame(list(value.columns), zip(*columns, strict=True))
    if hasattr(value, "collect_schema") and hasattr(value, "lazy"):
        frame = value.lazy().collect()
        return Frame(frame.columns, zip(*map(as_items, frame.get_columns()), strict=True))
    if hasattr(value, "column_names") and hasattr(value, "to_pylist"):
        starts = range(0, len(value), 1024)
        batches = (list(map(python_values, value.slice(n, 1024).columns)) for n in starts)
        return Frame(value.column_names, (r for some in batches for r in zip(*some, strict=True)))
    return _from_mapping(value, options) if isinstance(value, Mapping) and value else None


def _from_mapping(given: Mapping[Any, Any], options: ReadOptions) -> Frame | None:
    """Columns, or ids with their texts. Any other dict is one document."""
    values = list(given.values())
    if all(isinstance(v, Sized) and not isinstance(v, str | bytes | Mapping) for v in values):
        if len(set(map(len, values))) > 1:
            sizes = ", ".join(f"{name} has {len(column):,}" for name, column in given.items())
            raise InputError(f"the columns differ in length: {sizes[:500]}")
        return Frame(list(given), zip(*map(as_items, values), strict=True))
    if familiar(list(map(str, given)), options) and len(given) < 100:
        return None
    if all(isinstance(value, str) or is_missing(value) for value in values):
        return Frame(["id", "text"], given.items())
    if all(isinstance(value, Mapping) for value in values):
        names = list(dict.fromkeys(name for record in values for name in record if name != "id"))
        return Frame(
            ["id", *names], ([id, *map(record.get, names)] for id, record in given.items())
        )
    return None


def as_items(value: Any) -> Any:
    """Arrow's own items are wrappers, and a narrow float would gain digits as Python's."""
    if hasattr(value, "to_pylist"):
        return python_values(value) if hasattr(value, "type") else value.to_pylist()
    kind = getattr(value, "dtype", "")
    kind = getattr(getattr(kind, "categories", None), "dtype", kind)
    if narrow := _NARROW_FLOATS.get(str(kind).lower()):
        return shortest(np.array([None if is_missing(item) else item for item in value], narrow))
    return value


def computed(source: Any) -> Any:
    """A collection of Dask's as the table or the list that it stands for."""
    if not (hasattr(source, "__dask_graph__") and hasattr(source, "compute")):
        return source
    whole = source.compute()
    # Each partition numbers its rows from 0.
    if hasattr(whole, "iloc") and whole.index.names == [None] and not whole.index.is_unique:
        return whole.reset_index(drop=True)
    return whole


def with_labels_as_column(frame: Any) -> Any:
    """Row labels that have a name, or are texts, may be the ids."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        return frame.reset_index()
    if len(frame) and frame.index.names == [None] and isinstance(frame.index[0], str):
        return frame.reset_index(names="key" if "key" not in frame.columns else None)
    return frame


def looks_like_a_path(text: str) -> bool:
    return "." in text[-9:] and os.path.isfile(text)  # noqa: PTH113


def from_frame(frame: Frame, records: Records) -> Iterator[Document]:
    placed = ((Place(row=number), row) for number, row in enumerate(frame.rows, 1))
    return records.table(frame.names, placed, Place("the data frame"))


def from_objects(items: Iterable[Any], records: Records, journal: Journal) -> Iterator[Document]:
    for are_texts, some in groupby(items, lambda item: isinstance(item, str) or is_missing(item)):
        if not are_texts:
            places = (Place(record=number) for number in count(records.number + 1))
            yield from records.objects((next(places), item) for item in some)
            continue
        for item in some:
            place, text = Place(record=records.number + 1), item if isinstance(item, str) else ""
            if records.number == 0 and looks_like_a_path(text):
                advice = "to read that file, pass a pathlib.Path"
                journal.warn(place, f"a string in a list is a text; {advice}")
            document = Document(records.next_id(), "", str(text), {}, place)
            records.number += 1
            yield document
