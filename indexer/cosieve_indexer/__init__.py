"""The offline half of Cosieve: from files or documents to an index.

The names in `__all__` are public. Everything else is internal and may change.
"""

from cosieve_indexer.building import add, build, merge, remove, sync
from cosieve_indexer.summary import Summary, SyncSummary

__all__ = ["Summary", "SyncSummary", "add", "build", "merge", "remove", "sync"]
