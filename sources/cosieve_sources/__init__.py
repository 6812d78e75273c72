"""From files and Python objects to documents, and back. Everything here is internal."""

__all__: list[str] = []
