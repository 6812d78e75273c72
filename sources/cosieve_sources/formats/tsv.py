"""Tab-separated values."""

from collections.abc import Iterator
from functools import partial

from cosieve_sources.decoding.lines import copy_lines
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document
from cosieve_sources.formats import csv


def read(source: Source) -> Iterator[Document]:
    return csv.read(source, prefers_tabs=True)  # Tabs win a tie, but a name can be wrong.


copy, merger = copy_lines, partial(csv.merger, prefers_tabs=True)
