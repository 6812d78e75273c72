"""The jobs that go from sources to their duplicates or matches, with no index to keep."""
