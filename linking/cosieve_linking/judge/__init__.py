"""Whether two rows that look alike are the same."""
