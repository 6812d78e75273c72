"""From records, whatever format they came in, to documents."""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, islice
from types import NoneType
from typing import Any, NamedTuple, cast

from cosieve_engine.errors import InputError
from cosieve_sources import limits
from cosieve_sources.decoding.html import as_plain_text
from cosieve_sources.documents import Document, Origin, Place, is_storable
from cosieve_sources.journal import Journal
from cosieve_sources.options import ReadOptions
from cosieve_sources.records.columns import choose, is_plain
from cosieve_sources.records.paths import nested_paths, remove_path, value_at
from cosieve_sources.records.repeats import Repeated
from cosieve_sources.records.values import TypedNumber, as_text, plain
from cosieve_sources.runs import Run

_RESERVED = ("id", "title", "text")
_SAMPLE = 100
_ABSENT = object()


class Records:
    """The records of one source. One without an id gets `make_id` of its number, from 1."""

    def __init__(
        self, make_id: Callable[[int], str], options: ReadOptions, journal: Journal
    ) -> None:
        self._make_id, self._options, self._journal = make_id, options, journal
        self._choices: dict[tuple[str, ...], Origin] = {}
        self._has_text = False
        self._sample: list[dict[str, Any]] = []
        self._guess: Origin | None = None
        """Once made, it holds for all records that do not name their text."""
        self._read_ahead: list[Any] | None = None
        self._repeats: dict[str, Repeated] = {}
        self.number = 0

    def continue_after(self, records: int) -> None:
        self.number, self._has_text = records, records > 0

    def next_id(self) -> str:
        return self._make_id(self.number + 1)

    def usual_columns(self) -> Origin | None:
        """Those of the first record, if its document simply has three of its values."""
        first = next(iter(self._choices.values()), None)
        is_simple = first and len(first.texts) == 1 and not self._options.update
        return first if first and is_simple and not _holds_html(first) else None

    def columns_of(self, record: Mapping[str, Any]) -> Origin | None:
        """If one with the same names has been read."""
        return self._choices.get(tuple(record))

    def broken(self, problem: str | InputError) -> None:
        """A broken record takes its number, so that mending it does not renumber the others."""
        if self._read_ahead is not None:
            self._read_ahead.append(_Broken(problem))
            return
        self.number += 1
        self._journal.bad(problem)

    def objects(self, placed: Iterable[tuple[Place, Any]]) -> Iterator[Document]:
        """Records whose keys may differ, each with its place."""
        first, placed = self.ahead(placed, 1)
        if first and isinstance(first[0][1], Mapping):
            is_asked = self._options.text_field or self._options.title_field
            is_numbered = self._options.takes_issue_numbers and "number" in first[0][1]
            if is_asked or is_numbered or not is_plain(list(map(str, first[0][1]))):
                first, placed = self.ahead(placed, _SAMPLE)
                self._sample = _plain_records(record for _, record in first)
        for place, record in placed:
            if type(record) is Run:
                self.number += record.size
                yield cast(Document, record)  # Only a caller that has asked for runs gets any.
            else:
                yield from self.object(record, place)

    def object(self, record: Any, place: Place) -> Iterator[Document]:
        try:
            if not isinstance(record, Mapping):
                raise ValueError(f"expected an object with a text, not {type(record).__name__}")
            given, record = (
                record,
                {
                    str(name): value if type(value) is str else plain(value)
                    for name, value in record.items()
                },
            )
            columns = self._choices.get(tuple(record)) or self._choose(record, place)
            if columns.texts and record.get(columns.texts[0], "") is None:
                filled = [name for name, value in record.items() if value is not None]
                texts = choose(filled, self._options, place, needs_all=False).texts
                if texts:
                    del record[columns.texts[0]]
                    columns = columns._replace(
                        texts=tuple(dict.fromkeys(texts + columns.texts[1:]))
                    )
            if type(given.get(columns.id)) is TypedNumber:
                record[columns.id or ""] = given[columns.id].text
            document = self._document(record, columns, place)
        except ValueError as error:
            self.broken(error if isinstance(error, InputError) else f"{place}: {error}")
        else:
            yield document

    def table(
        self,
        header: Sequence[Any] | None,
        rows: Iterable[tuple[Place, Sequence[Any]]],
        place: Place,
        may_guess: bool = True,
    ) -> Iterator[Document]:
        """Rows with their places. A name that the header repeats gives a list.

        A table without a header is taken for ids and texts.
        """
        names = [str("" if cell is None else cell).strip() for cell in header or ("id", "text")]
        named = list(dict.fromkeys(name for name in names if name))
        repeated = {name for name in named if names.count(name) > 1}
        first, rows = self.ahead(rows, _SAMPLE)
        sample = _plain_records(dict(zip(names, row, strict=False)) for _, row in first)
        columns = choose(
            named, self._options, place, bool(first) or not may_guess, sample, may_guess
        )
        columns = columns._replace(is_table=True, is_guess=columns.is_guess or header is None)
        if not self._options.update:
            self._journal.chose(str(columns))
        for row_place, row in rows:
            record: dict[str, Any] = {name: [] for name in repeated}
            try:
                for position, cell in enumerate(map(plain, row)):
                    name = names[position] if position < len(names) else ""
                    if name and name not in repeated:
                        record[name] = cell
                    elif name and cell not in (None, ""):
                        record[name].append(cell)
                    elif cell not in (None, ""):
                        record[f"column {position + 1}"] = cell
                if self._journal.on_record:
                    record = dict.fromkeys(named) | record
                    self._repeats = _repeats(repeated, names, row) if repeated else {}
                document = self._document(record, columns, row_place)
            except ValueError as error:
                self.broken(f"{row_place}: {error}")
            else:
                yield document

    def ahead(
        self, placed: Iterable[tuple[Place, Any]], count: int
    ) -> tuple[list[tuple[Place, Any]], Iterator[tuple[Place, Any]]]:
        """The first items, and all of them. What goes wrong meanwhile is reported in its turn."""
        rest, events, outer = iter(placed), list[Any](), self._read_ahead
        self._read_ahead = events
        try:
            for place, item in islice(rest, count):
                # A copy, as a caller's generator may fill one dict again and again.
                events.append((place, dict(item) if isinstance(item, Mapping) else item))
        except Exception as error:
            if not events:
                raise
            events.append(error)
        finally:
            self._read_ahead = outer

        def again() -> Iterator[tuple[Place, Any]]:
            for event in events:
                if isinstance(event, Exception):
                    raise event
                if isinstance(event, _Broken):
                    self.broken(event.problem)
                else:
                    yield event

        return [event for event in events if type(event) is tuple], chain(again(), rest)

    def _choose(self, record: dict[str, Any], place: Place) -> Origin:
        """The columns for id, title and text, for a record with keys that no earlier one had."""
        names, options, sample = list(record), self._options, [record, *self._sample]
        columns = choose(names, options, place, False, sample, may_guess=False)
        if options.update:
            return columns
        has_prose = not columns.texts and _has_prose(record, taken=columns[:2])
        is_asked = options.id_field or options.title_field or options.text_field
        is_unknown = not columns.texts and (has_prose or not (columns.id or columns.title))
        is_unknown |= not (columns.texts or columns.title) and bool(self._sample)
        if self._guess and (not columns.texts or set(columns.texts) & {*self._guess[:2]}):
            # An earlier guess holds for the whole source.
            columns = self._guess._replace(id=columns.id or self._guess.id)
        elif not self._has_text and (is_asked or is_unknown):
            # No record has had a text yet, so follow the flags, or guess from the sample.
            every = dict.fromkeys(name for record in sample for name in record)
            try:
                columns = choose(names, options, place, True, sample)
            except InputError:  # The first record may lack a key that the others have.
                columns = choose(list(every), options, place, True, sample)
            self._guess = columns if columns.is_guess and not is_plain(columns.texts) else None
        elif columns.texts:  # The names settle the text. The sample may still show a title.
            if self._sample or not columns.title:
                columns = choose(names, options, place, False, self._sample or [record])
        elif has_prose:
            self._journal.warn(
                place, "a record lacks the text column; its other keys are not searched"
            )
        self._has_text |= bool(columns.texts)
        if columns.texts or not self._has_text:
            self._journal.chose(str(columns))
        if len(self._choices) < 1024:
            self._choices[tuple(names)] = columns
        return columns

    def _document(self, record: dict[str, Any], columns: Origin, place: Place) -> Document:
        given_id = _value(record, columns.id) if columns.id else None
        if isinstance(given_id, float) and given_id.is_integer():
            given_id = int(given_id)  # A workbook or a data frame cannot tell 7 from 7.0.
        document_id = as_text(given_id, "id")
        document_id = "" if document_id.isspace() else document_id
        if self._options.update:
            if not document_id:
                raise ValueError("--update needs the id of the document to change")
            _check_id(document_id)
            self.number += 1
            remove_path(record, columns.id or "")
            return Document(document_id, "", "", record, place, columns)
        document_id = document_id or self.next_id()
        _check_id(document_id)
        title = as_text(_value(record, columns.title), "title") if columns.title else ""
        text = "\n\n".join(
            filter(None, [as_text(_value(record, n), "text") for n in columns.texts])
        )
        if _holds_html(columns):
            text = as_plain_text(text, str(place))
        if not (title or text):
            values = [_value(record, name) for name in (columns.title, *columns.texts) if name]
            columns = columns._replace(
                is_blank=columns.is_table or set(map(type, values)) <= {NoneType}
            )
        if self._journal.on_record:
            self._journal.on_record(record | self._repeats)
        for name in filter(None, (columns.id, columns.title, *columns.texts)):
            if record.pop(name, _ABSENT) is _ABSENT:
                remove_path(record, name)
        rename_reserved(record)
        self.number += 1
        return Document(document_id, title, text, record, place, columns)


class _Broken(NamedTuple):
    problem: str | InputError


def _holds_html(columns: Origin) -> bool:
    return columns.is_guess and "html" in "".join(columns.texts).casefold()


def _repeats(repeated: set[str], names: list[str], row: Sequence[Any]) -> dict[str, Repeated]:
    cells = dict(enumerate(map(plain, row)))
    return {
        name: Repeated({n: cells.get(n) for n, other in enumerate(names) if other == name})
        for name in repeated
    }


def _value(record: dict[str, Any], name: str) -> Any:
    return record[name] if name in record else value_at(record, name)


def _has_prose(record: dict[str, Any], taken: Container[str | None]) -> bool:
    """Whether a value outside the `taken` columns has more than three words."""
    unused = (value_at(record, n) for n in (*record, *nested_paths(record)) if n not in taken)
    return any(isinstance(value, str) and len(value.split(None, 3)) > 3 for value in unused)


def _plain_records(records: Iterable[Any]) -> list[dict[str, Any]]:
    sound = []
    for record in records:
        with suppress(ValueError):
            sound += [plain(record)] if isinstance(record, Mapping) else []
    return sound


def _check_id(id: str) -> None:
    if len(id) > limits.LONGEST_ID or not is_storable(id):
        raise ValueError(
            f"an id has at most {limits.LONGEST_ID} characters, and no NUL or lone surrogate"
        )


def rename_reserved(fields: dict[str, Any]) -> None:
    """Where another column took the role of id, title or text, the name goes with the role."""
    for name in _RESERVED:
        if name in fields:
            other = name
            while other in fields:
                other = f"original_{other}"
            fields[other] = fields.pop(name)
