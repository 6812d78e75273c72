"""Decide whether two rows are the same. docs/deciding.md follows a pair through the steps."""
