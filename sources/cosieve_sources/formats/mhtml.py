"""A web page that a browser has saved in one file, in the form of a message."""

from collections.abc import Iterator

from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document
from cosieve_sources.formats import eml


def read(source: Source) -> Iterator[Document]:
    for page in eml.read(source):
        page.fields.pop("from", None)  # Which only names the browser.
        yield page
