"""Documents with their rows and fields: those of an index, or those that a job has counted."""

from collections.abc import Sequence
from functools import cached_property

from cosieve_engine.storage.catalog import Catalog
from cosieve_engine.storage.shard import Run


class Collection:
    """Read within `with collection:`, so that damage is reported as such."""

    shards: Sequence[Run]
    size: int
    """How many documents are live."""
    scheme: int

    @cached_property
    def catalog(self) -> Catalog:
        return Catalog(self.shards)

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        pass


class Addition(Collection):
    """Some documents that were added to others, and whose fields are read as those others' are.

    To read a field raises `ReadDifferently` where only all of them together can tell how.
    """

    def __init__(self, added: Run, others: Collection) -> None:
        self.shards, self.size, self.scheme = [added], added.size, others.scheme
        self.catalog = Catalog(self.shards, others.catalog)
