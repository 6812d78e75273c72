"""Measure or tune an index: its topics, its accuracy, its relevance and its weights."""
