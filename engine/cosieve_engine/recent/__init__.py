"""The waiting changes, as one more shard that is kept in memory."""
