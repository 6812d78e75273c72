"""What happened while reading. Nothing is left out without an entry here."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

from cosieve_engine.errors import InputError
from cosieve_sources.documents import Place
from cosieve_sources.runs import RunTaker
from cosieve_sources.stamps import OpenedFile, Sources

_MOST_ALIKE = 5


class Report(Protocol):
    """The part of a caller's summary that reading fills in."""

    documents: int
    sources: int
    files: int
    skipped: dict[str, int]
    bad: list[str]
    columns: list[str]
    warnings: list[str]


@dataclass
class _OwnReport:
    """This takes the entries when the caller has no summary."""

    documents: int = 0
    sources: int = 0
    files: int = 0
    skipped: dict[str, int] = field(default_factory=dict)
    bad: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class UsedIds:
    """Reads the ids only if a source without a name asks."""

    def __init__(self, read: Callable[[], Iterable[str]], is_recording: bool = False) -> None:
        self.is_recording = is_recording
        self._read = read
        self.made: dict[str, tuple[str, int | None]] = {}
        """Each id that was made up, with what was asked for: a prefix and a number, or a name."""

    def numbered(self, prefix: str, number: int) -> str:
        """The `number`-th id after the highest that has this prefix."""
        id = f"{prefix}{self._last_numbers.get(prefix, 0) + number}"
        if self.is_recording:
            self.made[id] = prefix, number
        return id

    def free(self, name: str) -> str:
        """The name itself if no document has it, or else the name with a number."""
        id = name
        if name in self._ids:
            id = self.numbered(f"{name}:", 1 if f"{name}:" in self._last_numbers else 2)
        self.made[id] = name, None
        return id

    def again(self, name: str, number: int | None) -> str:
        """Make an id anew that another `UsedIds` has recorded in `made`."""
        return self.free(name) if number is None else self.numbered(name, number)

    @cached_property
    def _ids(self) -> set[str]:
        return set(self._read())

    @cached_property
    def _last_numbers(self) -> dict[str, int]:
        last: dict[str, int] = {}
        for id in self._ids:
            name, colon, number = id.rpartition(":")
            if number.isascii() and number.isdigit() and len(number) <= 30:
                last[name + colon] = max(last.get(name + colon, 0), int(number))
        return last


class Journal:
    def __init__(self, summary: Report | None = None, skip_bad: bool = False) -> None:
        self.summary: Report = summary or _OwnReport()
        self.used_ids = UsedIds(list)
        """Those of the index that is added to, which a made-up id must avoid."""
        self.sources: Sources | None = None
        """If set, it gets a record of each source, and each document gets its file's name."""
        self.formats: dict[str, str] = {}
        """The format of each file that was read, by the file's name."""
        self.encodings: dict[str, str] = {}
        self.converted: set[str] = set()
        """The files whose text so far is not byte for byte what they hold."""
        self.run_taker: RunTaker | None = None
        self.on_record: Callable[[dict[str, Any]], None] | None = None
        """Gets each record with all its columns, just before the document that it becomes."""
        self.on_attachment: Callable[[bytes], None] | None = None
        """Gets the content of each attachment, just before the mail that it belongs to."""
        self.on_open: Callable[[OpenedFile], None] | None = None
        """Gets each file on disk, just before the first document that it holds."""
        self._skip_bad = skip_bad
        self._warned: dict[str, int] = {}

    def skip(self, reason: str, count: int = 1) -> None:
        self.summary.skipped[reason] = self.summary.skipped.get(reason, 0) + count

    def attachment(self, content: Callable[[], bytes]) -> None:
        """It is left out, and not even decoded, unless somebody asks for attachments."""
        if self.on_attachment:
            self.on_attachment(content())
        else:
            self.skip("an e-mail attachment")

    def bad(self, problem: str | InputError, ends_file: bool = False) -> None:
        """A broken record or file, with its place. Raises unless those are to be skipped."""
        if not self._skip_bad:
            hint = (
                "; --skip-bad goes on with the other files"
                if ends_file and self.summary.files > 1
                else ""
            )
            raise InputError(f"{problem}{hint}") from None
        self.skip("a file that could not be read to its end" if ends_file else "broken")
        self.summary.bad.append(
            f"{problem}; the rest of the file was not read" if ends_file else str(problem)
        )

    def repeated_id(
        self, id: str, place: Place | str, earlier: Place | str, file: str = ""
    ) -> None:
        """`file` is the one of the build's sources that holds the repeat."""
        self.bad(f"{place}: the id {id!r} was already used at {earlier}")
        if self.sources and file:  # The repeat counts as soon as the earlier record has gone.
            self.sources.read_again(file)

    def chose(self, columns: str) -> None:
        if columns not in self.summary.columns:
            self.summary.columns.append(columns)

    def warn(self, place: Place | str, message: str) -> None:
        """The same message is given for a few places, and then counted."""
        count = self._warned[message] = self._warned.get(message, 0) + 1
        if count <= _MOST_ALIKE:
            self.summary.warnings.append(f"{place}: {message}")

    def guessed(self, name: str, encoding: str) -> None:
        self.warn(name, f"not UTF-8, so read as {encoding}; --encoding names another")

    def close(self) -> None:
        for message, count in self._warned.items():
            if count > _MOST_ALIKE:
                self.summary.warnings.append(f"in {count - _MOST_ALIKE:,} more places: {message}")


def reason_for(error: Exception) -> str:
    """What a library's error says, fit for one of our messages."""
    return (getattr(error, "strerror", None) or str(error) or type(error).__name__)[:300]
