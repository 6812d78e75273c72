"""What a filter may look like."""

import datetime
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import (
    ConfigDict,
    Field,
    StrictBool,
    StrictInt,
    StrictStr,
    ValidationError,
    WrapValidator,
    with_config,
)
from typing_extensions import TypedDict

from cosieve_engine.errors import InvalidRequest

Weight = Annotated[float, Field(allow_inf_nan=False)]
Value = StrictBool | StrictInt | Weight | StrictStr
Bound = StrictInt | Weight | StrictStr

_DEEPEST = 8
_MOST_CONDITIONS = 1000

Condition = TypedDict(
    "Condition",
    {
        "gt": Bound,
        "gte": Bound,
        "lt": Bound,
        "lte": Bound,
        "not": Value | list[Value],
        "exists": StrictBool,
    },
    total=False,
)
with_config(ConfigDict(extra="forbid"))(Condition)


def is_alternatives(name: str, condition: Any) -> bool:
    """A field may itself be called $or, and then has plain values."""
    return name == "$or" and type(condition) is list and all(type(c) is dict for c in condition)


def _checked(given: Any, validate: Callable[[Any], Any]) -> Any:
    count = 0

    def one(filter: Any, place: str, depth: int) -> Any:
        nonlocal count
        try:
            checked = validate(_plain(filter, depth=3))
        except ValidationError as error:
            name = "".join(f".{name}" for name in error.errors()[0]["loc"][:1])[:200]
            forms = "a value, a list of values, or an object with gt, gte, lt, lte, not or exists"
            forms = "a list of filters" if name == ".$or" else forms
            raise InvalidRequest(
                place + name, f"must be {forms if name else 'an object of fields'}"
            ) from None
        count += len(checked) + 1
        if depth > _DEEPEST or count > _MOST_CONDITIONS:
            raise InvalidRequest(
                "filter", f"may have {_MOST_CONDITIONS:,} conditions, in {_DEEPEST} levels of $or"
            )
        for name, condition in checked.items():
            if is_alternatives(name, condition):
                checked[name] = [
                    one(f, f"{place}.$or.{n}", depth + 1) for n, f in enumerate(condition)
                ]
            elif type(condition) is list and dict in map(type, condition):
                raise InvalidRequest(f"{place}.{name}"[:200], "must be a list of plain values")
        return checked

    return one(given, "filter", 0)


def _plain(value: Any, depth: int) -> Any:
    """So that a filter from Python may hold dates, tuples and NumPy's numbers."""
    if isinstance(value, datetime.date):
        return value.isoformat()
    if depth and isinstance(value, dict):
        return {name: _plain(item, depth - 1) for name, item in value.items()}
    if depth and isinstance(value, list | tuple | set | frozenset):
        return [_plain(item, depth - 1) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


Filter = Annotated[
    dict[str, Value | list[Value] | Condition | list[dict[str, Any]]], WrapValidator(_checked)
]
