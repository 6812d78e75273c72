"""The text that stands for an id which Python gave in another type."""

from typing import Any


def id_as_text(id: Any) -> str:
    """A workbook or a data frame cannot tell 7 from 7.0, so both are "7"."""
    return str(int(id) if isinstance(id, float) and id.is_integer() else id)
