"""How long work reports its progress."""

from collections.abc import Callable

Progress = Callable[[str, int, int | None], None]
"""Called with a stage's name, the work done in it, and its whole work where that is known."""


def no_progress(stage: str, done: int, total: int | None) -> None:
    """Ignore progress. This is the default."""
