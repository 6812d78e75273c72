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
