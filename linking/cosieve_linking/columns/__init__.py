"""A row as its columns: their values, their kinds, and which of them a job compares."""
