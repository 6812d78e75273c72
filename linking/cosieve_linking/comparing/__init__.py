"""Measure how two records agree, column by column. Nothing here decides."""
