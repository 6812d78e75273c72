"""An index that changes: its waiting changes as one more shard in memory, and their follower."""
