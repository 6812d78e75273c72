"""Arrow's values as Python's, without gaining digits or failing on nanoseconds."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

from cosieve_sources.records.values import shortest


def python_values(array: Any) -> list[Any]:
    import pyarrow
    from pyarrow import types

    kind = array.type
    if isinstance(array, pyarrow.ChunkedArray):
        return [value for chunk in array.chunks for value in python_values(chunk)]
    if types.is_dictionary(kind):
        return python_values(array.dictionary_decode())
    if types.is_float32(kind) or types.is_float16(kind):
        return _with_nulls(array, shortest(array.to_numpy(zero_copy_only=False)))
    if getattr(kind, "unit", None) == "ns":
        return _nanoseconds(array, pyarrow)
    if types.is_struct(kind) and kind.num_fields:
        rows = zip(*map(python_values, array.flatten()), strict=True)
        return _with_nulls(array, (dict(zip(kind.names, row, strict=True)) for row in rows))
    if types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        items, lengths = iter(python_values(array.flatten())), array.value_lengths().to_pylist()
        return _with_nulls(array, (list(islice(items, length or 0)) for length in lengths))
    return list(array.to_pylist())


def _with_nulls(array: Any, values: Iterable[Any]) -> list[Any]:
    nulls = array.is_null().to_pylist()
    return [None if is_null else value for value, is_null in zip(values, nulls, strict=True)]


def _nanoseconds(array: Any, pyarrow: Any) -> list[Any]:
    kind, counts = array.type, array.view(pyarrow.int64()).to_pylist()
    coarse = pyarrow.time64("us") if pyarrow.types.is_time(kind) else pyarrow.duration("us")
    coarse = pyarrow.timestamp("us", kind.tz) if pyarrow.types.is_timestamp(kind) else coarse
    moments = pyarrow.array([count and count // 1000 for count in counts], pyarrow.int64()).view(
        coarse
    )

    def whole(moment: Any, count: int | None) -> Any:
        if not (count and count % 1000 and hasattr(moment, "isoformat")):
            return moment
        text = moment.isoformat(timespec="microseconds")
        end = text.index(".") + 7
        return f"{text[:end]}{count % 1000:03}{text[end:]}"

    return list(map(whole, moments.to_pylist(), counts))
