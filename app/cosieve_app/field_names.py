"""Keep writes from giving an index so many different fields that nobody can list them."""

from collections.abc import Callable, Sequence
from typing import Any

from cosieve import InvalidRequest
from cosieve_app.limits import MOST_FIELD_NAMES
from cosieve_engine.storage.snapshot import Snapshot

_NO_FIELDS = {"id", "title", "text"}
_ADVICE = "put such names into a list, as values"


class FieldNames:
    def __init__(self) -> None:
        self._known: set[str] = set()

    def admit(self, documents: Sequence[Any], latest: Callable[[], Snapshot]) -> None:
        """Only a write that brings a new name pays for a look at the index."""
        names = _names_in(documents)
        if names <= self._known:
            return
        snapshot = latest()
        with snapshot:
            stored = set(snapshot.catalog.names)
        if not names <= stored and len(names | stored) > MOST_FIELD_NAMES:
            raise InvalidRequest(
                min(names - stored)[:200],
                f"would be a new field, and writes may give an index at most {MOST_FIELD_NAMES:,}; "
                + _ADVICE,
            )
        self._known = stored


def _names_in(documents: Sequence[Any]) -> set[str]:
    """As the index names them: `outer.inner` for a key inside an object."""
    names = set[str]()
    waiting: list[tuple[str, Any]] = [("", body) for body in documents if type(body) is dict]
    while waiting:
        name, value = waiting.pop()
        if type(value) is list:
            waiting += [(name, item) for item in value if type(item) in (dict, list)]
            if not (value and all(type(item) is dict for item in value)):
                names.add(name)
            continue
        for key, inner in value.items():
            path = f"{name}.{key}" if name else key
            if type(inner) in (dict, list):
                waiting.append((path, inner))
            else:
                names.add(path)
        if len(names) > MOST_FIELD_NAMES + len(_NO_FIELDS):
            break
    names -= _NO_FIELDS
    if len(names) > MOST_FIELD_NAMES:
        raise InvalidRequest("body", f"may have at most {MOST_FIELD_NAMES:,} fields; {_ADVICE}")
    return names
