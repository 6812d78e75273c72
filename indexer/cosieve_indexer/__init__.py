"""From documents to an index, and every change to one.

The names in `__all__` are public. Everything else is internal and may change.
"""

from cosieve_indexer.building import add, backup, build, merge, remove, sync
from cosieve_indexer.summary import Summary, SyncSummary

__all__ = ["Summary", "SyncSummary", "add", "backup", "build", "merge", "remove", "sync"]
