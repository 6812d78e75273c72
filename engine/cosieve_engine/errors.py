"""The errors that Cosieve raises on purpose. Each message is one line, fit to show a user."""

import errno


class CosieveError(Exception):
    """The base of every error below."""


class InvalidRequest(CosieveError, ValueError):
    """An option is unknown, out of range, or contradicts another. `field` names it."""

    def __init__(self, field: str, reason: str) -> None:
        super().__init__(field, reason)
        self.field = field
        self.reason = reason

    def in_batch(self, position: int) -> "InvalidRequest":
        return type(self)(f"searches.{position}.{self.field}", self.reason)

    def __str__(self) -> str:
        return f"{self.field}: {self.reason}"


class DocumentNotFound(InvalidRequest, LookupError):
    """The index holds no document with this id."""


class InputError(CosieveError, ValueError):
    """A source cannot be read. The message gives the file and, where there is one, the line."""


class StorageError(CosieveError):
    """A folder cannot be opened or written as an index."""


class DamagedIndex(StorageError):
    """A file of an index is missing, or is not what the manifest says."""


class DiskFull(StorageError):
    """The disk had no room for a write. Nothing was changed."""


def failed_write(error: OSError, message: str) -> StorageError:
    """With the system's reason after the message."""
    kind = DiskFull if error.errno in (errno.ENOSPC, errno.EDQUOT) else StorageError
    return kind(f"{message}: {error.strerror or error}")


class ModelError(CosieveError):
    """A sentence model cannot be found or run, or is not the one that an index was built with."""


class Unavailable(CosieveError):
    """The work cannot be done just now: the service is overloaded, or a cluster is out of reach."""


class BacklogFull(Unavailable):
    """So many changes are waiting that a quick write is refused until a merge."""
