"""Decide whether two rows are the same. docs/architecture.md follows a pair through the steps."""
