"""One module for each format, with the interface that `decoding/source.py` describes."""

from importlib import import_module

from cosieve_sources.decoding.source import Copier, Merger, Reader


def reader_of(format: str) -> Reader:
    read: Reader = import_module(f"{__name__}.{format}").read
    return read


def copier_of(format: str | None) -> Copier | None:
    """None for a format that cannot be written back."""
    return getattr(import_module(f"{__name__}.{format}"), "copy", None) if format else None


def merger_of(format: str | None) -> Merger | None:
    """None for a format in which the blanks of a record cannot be filled."""
    return getattr(import_module(f"{__name__}.{format}"), "merger", None) if format else None


def joiner_of(format: str | None) -> Copier | None:
    """None for a format of which several files cannot simply follow each other."""
    return getattr(import_module(f"{__name__}.{format}"), "join", None) if format else None
