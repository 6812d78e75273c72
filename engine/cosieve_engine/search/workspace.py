"""What one search at a time may write to."""

from cosieve_engine.search.kernels.buffers import Spending, make_buffers, make_spending
from cosieve_engine.storage.snapshot import Snapshot


def sizes_needed(snapshot: Snapshot) -> tuple[int, int]:
    """The slots and terms of a workspace. Snapshots that need the same can share theirs."""
    slots = max(1 << (32 - shard.columns.weight_bits) for shard in snapshot.shards)
    return slots, snapshot.vocabulary.capacity


class Workspace:
    def __init__(self, snapshot: Snapshot) -> None:
        self.buffers = make_buffers(*sizes_needed(snapshot))
        self._spending = make_spending(1024)

    def spending(self, terms: int) -> Spending:
        if terms > len(self._spending.starts):
            self._spending = make_spending(2 * terms)
        return self._spending
