"""A web page that a browser has saved in one file, in the form of a message."""

from collections.abc import Iterator

from cosieve_indexer.documents import Document
from cosieve_indexer.readers.decoding.source import Source
from cosieve_indexer.readers.formats import eml


def read(source: Source) -> Iterator[Document]:
    for page in eml.read(source):
        page.fields.pop("from", None)  # Which only names the browser.
        yield page
