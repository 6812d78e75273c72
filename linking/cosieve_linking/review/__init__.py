"""What a reviewer is shown, one pair at a time, and what becomes of the answers."""
