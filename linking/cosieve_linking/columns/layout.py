"""Which columns of an input are compared, and which of them make a row's vector."""

import re
from collections.abc import Sequence
from functools import lru_cache
from hashlib import blake2b
from itertools import chain
from typing import Any

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.storage.passages import is_passage
from cosieve_linking.columns.cells import Cells, flattened, spoken
from cosieve_linking.columns.kinds import Column, columns_in, is_a_term, numbers_a_thing
from cosieve_linking.presets import preset_for
from cosieve_sources.documents import NO_COLUMNS, Document, Origin
from cosieve_sources.options import GuessingOptions
from cosieve_sources.records.guessing import words_in
from cosieve_sources.records.paths import nested_paths

Whole = tuple[Document, dict[str, Any]]
"""A document, with the record that it was made from."""

_BACKGROUND = frozenset(["context", "passage", "system", "tools"])
_BY_PLACE = re.compile(r"(?s)(?:.*:)?\d+")
_OF_A_REFERENCE = frozenset(
    ["abstract", "authors", "journal", "booktitle", "venue", "doi", "isbn", "volume", "pages"]
)
_OF_A_PRODUCT = frozenset(["price", "brand", "manufacturer", "sku", "ean", "gtin", "upc", "mpn"])
_OF_A_TICKET = frozenset(["status", "priority", "assignee", "reporter", "resolution", "severity"])
_WORDS_OF_A_RECORD = 20  # In its title and its text.
_SHARE_WITHOUT_PROSE = 0.1


class Layout:
    """The compared columns are `compare`, or those that the column flags name, or all but the id.

    Its `title` and `texts` are the main ones among them. In prose they alone make the vector, so
    that a ticket's status does not bring it closer to another. In a record, all columns do.
    """

    def __init__(
        self,
        sample: Sequence[Whole],
        options: GuessingOptions,
        compare: Sequence[str] = (),
        settled: Sequence[str] = (),
        like: "Layout | None" = None,
    ) -> None:
        """Other options rule on the `settled` columns. It adopts the names that `like` has."""
        self._first: Origin = like._first if like else _origin(sample[0][0] if sample else None)
        self._spellings: dict[str, str] = like._spellings if like else {}
        self._renamings: dict[Origin, dict[str, str | None]] = {}
        self.follows_flags = bool(options.title_field or options.text_field) and not compare
        self._is_id_named = bool(options.id_field)
        self._left_out = {name.casefold() for name in settled}
        if sample and is_passage(sample[0][0].id, sample[0][1]):
            self._left_out |= {"document", "start", "end", "page"}
        self._chosen = _checked(compare, sample) if sample and not like else list(compare)
        self.columns = columns_in([self.cells(*whole) for whole in sample])
        self.id, self._ids = self._first.id, {self._first.id}
        self.is_numbered = _are_numbered([document for document, _ in sample])
        """Whether the ids may merely count the rows, and so mean others once the source changes."""
        if not (compare or self.follows_flags):
            self._leave_out_ids()
        self.title, self.texts = self._main_columns()
        self.is_as_read = (self.title, self.texts) == _roles(self._first)
        """Whether its main columns are the title and the text that reading chose."""
        self._mains = {self.title, *self.texts}
        self._added = lru_cache(1024)(self._added_among)
        self.is_prose = self.are_amounts_searched = True
        documents = [self.searched(document, self.cells(document, r)) for document, r in sample]
        self.has_titles = any(document.title for document in documents)
        self.has_texts = any(document.text for document in documents)
        self.is_prose = not sample or preset_for(documents, options.language) == "text"
        # As prose, a row that has only other columns would be like no row at all.
        bare = (own for own, d in zip(sample, documents, strict=True) if not (d.title or d.text))
        self.is_prose &= sum(map(self._has_own_words, bare)) <= _SHARE_WITHOUT_PROSE * len(sample)
        self.holds_records = not self.is_prose or self.has_telling_columns()
        """Whether a row describes a thing, as a reference with an abstract does, but no ticket."""

    @property
    def filing_columns(self) -> set[str]:
        """In prose, those that say when a text was filed and what became of it."""
        columns = self.columns.values() if self.is_prose else ()
        dates = {c.name for c in columns if c.kind == "date" and not is_a_term(c.name)}
        return dates | {column.name for column in columns if column.is_about_filing}

    def column(self, name: str) -> Column:
        return self.columns.get(name) or Column(name)

    def cells(self, document: Document, record: dict[str, Any]) -> Cells:
        if self.follows_flags:
            title, texts = _roles(self._first)
            return dict(
                flattened({title or "title": document.title, _joined(texts): document.text})
            )
        if document.origin is self._first is NO_COLUMNS and len(record) == 2 and not self._chosen:
            return {name: text for name, text in record.items() if text and not text.isspace()}
        origin = _origin(document)
        renaming = self._renamings.setdefault(origin, {})
        cells, values = {}, flattened(record)
        if len(origin.texts) == 1 and type(record.get(origin.texts[0])) is dict and document.text:
            values = chain([(origin.texts[0], document.text)], values)  # An object wraps the text.
        for name, value in values:
            if name not in renaming:
                renaming[name] = self._renamed(name, origin, record)
            if renamed := renaming[name]:
                cells[renamed] = value
        return cells

    def main_values(self, cells: Cells) -> list[str]:
        """The title and the text that reading chose, if they are the main ones."""
        if self.follows_flags:
            return [cells.get(self.title or "title", ""), cells.get(_joined(self.texts), "")]
        return [cells.get(name or "", "") for name in (self.title, *self.texts) if self.is_as_read]

    def takes_as_read(self, origin: Origin) -> bool:
        """Whether a row of this origin is prose, with the main columns that its document has."""
        is_plain = self.is_as_read and self.is_prose and not self.holds_records
        return is_plain and _roles(origin) == (self.title, self.texts)

    def key(self, record: dict[str, Any]) -> int:
        """A digest of all that a row holds, whichever columns are compared. It has 48 bits."""
        values = (text[:2000] for name, text in flattened(record) if name not in self._ids)
        joined = "\x1f".join(sorted(values)).encode(errors="replace")
        return int.from_bytes(blake2b(joined, digest_size=6).digest())

    def searched(self, document: Document, cells: Cells) -> Document:
        """With the title and the text from which its vector is counted."""
        if self.follows_flags or (self.is_as_read and cells.keys() <= self._mains):
            return document
        others = [] if self.is_prose else self._added(tuple(cells), self.are_amounts_searched)
        if self.is_as_read and not others:
            return document
        title, texts = _roles(self._first)
        parts = [document.text] if self.texts == texts else self._inside(self.texts, cells)
        text = "\n\n".join(filter(None, [*parts, *self._inside(others, cells)]))
        return document._replace(title=document.title if self.title == title else "", text=text)

    def label(self, document: Document, cells: Cells) -> str:
        """What a result shows of the row."""
        shown = document.title or (document.text if self.is_prose or self.follows_flags else "")
        if self.follows_flags or (self.is_as_read and (shown or not self.holds_records)):
            return shown
        mains = self._inside([self.title or "", *self.texts], cells) if self.is_prose else []
        wordy = [name for name in cells if self.column(name).is_wordy]
        return ", ".join(mains or self._inside(wordy or list(cells), cells))

    def describe_in(self, lines: list[str]) -> None:
        """Reading has said which are the title and the text, which may no longer matter."""
        others = [name for name in self.columns if name not in (self.title, *self.texts)]
        if self.follows_flags or (self.is_as_read and not others):
            return
        if self.is_as_read and self.is_prose:
            lines.append(f"also compared = {_listed(others)} (--compare chooses others)")
            return
        lines[:] = [line for line in lines if line not in map(str, self._renamings)]
        advice = "" if self._chosen or len(self.columns) < 2 else " (--compare chooses others)"
        compared = f"compared = {_listed(list(self.columns))}{advice}"
        lines.append(f"id = {self.id}, {compared}" if self.id else compared)

    def _has_own_words(self, whole: Whole) -> bool:
        columns = map(self.column, self.cells(*whole))
        return any(column.is_wordy and not column.is_about_filing for column in columns)

    def _renamed(self, name: str, origin: Origin, record: dict[str, Any]) -> str | None:
        """None if it is not compared. A later file's title and text get the first file's names."""
        (title, texts), (own_title, own_texts) = _roles(self._first), _roles(origin)
        if name == own_title and title and title not in record:
            name = title
        elif (name,) == own_texts and len(texts) == 1 and texts[0] not in record:
            name = texts[0]
        if self._chosen:
            is_compared = any(_is_within(name, chosen) for chosen in self._chosen)
        else:
            is_id = _is_within(name, origin.id or "\0")
            is_id &= self._is_id_named or not numbers_a_thing(name)
            is_compared = not is_id and name.casefold() not in self._left_out
        return self._spellings.setdefault(name.casefold(), name) if is_compared else None

    def _leave_out_ids(self) -> None:
        """Reading looks for an id under few names. Row numbers may stand beside one."""
        main = {self._first.title, *self._first.texts}
        for column in list(self.columns.values()):
            is_free = column.name not in main and len(self.columns) > 1
            is_free &= not numbers_a_thing(column.name)
            if is_free and (column.counts_rows or (column.is_id and not self.id)):
                self._left_out.add(column.name.casefold())
                self._ids.add(column.name)
                self.id = self.id if column.counts_rows else column.name
                del self.columns[column.name]
        self._renamings.clear()

    def _main_columns(self) -> tuple[str | None, tuple[str, ...]]:
        """Reading's choice, without a column that many rows share, such as Mr. or a prompt."""
        title, texts = _roles(self._first)
        if self.follows_flags:
            return title, texts
        if self._chosen:
            title = title if title and any(_is_within(title, n) for n in self._chosen) else None
            return title, tuple(name for name in self.columns if name != title)
        wordy = [column for column in self.columns.values() if column.is_wordy]
        least = max((column.variety for column in wordy), default=0) / 2

        def is_shared(name: str) -> bool:
            return self.column(name).variety < least or bool(words_in(name) & _BACKGROUND)

        if title and is_shared(title) and self.column(title).words < 2:
            title = None
        has_own_text = not texts or not all(map(is_shared, texts))
        others = [
            column.name
            for column in wordy
            if column.kind == "text" or not has_own_text
            if column.name != title and not is_shared(column.name)
            if not any(_is_within(column.name, text) for text in texts)
        ]
        is_chosen_by_name = texts and not self._first.is_guess and not any(map(is_shared, texts))
        if is_chosen_by_name or not others:
            return title, texts
        return title, (*(text for text in texts if not is_shared(text)), *others)

    def has_telling_columns(self) -> bool:
        """Whether the columns are those of records, however long the text."""
        others = [column for column in self.columns.values() if column.name not in self._mains]
        hints = {word for column in self.columns.values() for word in words_in(column.name)}
        if any(len(hints & names) >= 2 for names in (_OF_A_REFERENCE, _OF_A_PRODUCT)):
            return True
        words = sum(self.column(name).words for name in filter(None, self._mains))
        telling = [c for c in others if not c.is_about_filing and c.variety >= 0.05]
        return words <= _WORDS_OF_A_RECORD and len(telling) >= 2 and not hints & _OF_A_TICKET

    def _added_among(self, names: tuple[str, ...], with_amounts: bool) -> list[str]:
        """Those that a record's vector has beside its main columns."""
        return [
            column.name
            for column in map(self.column, names)
            if not any(_is_within(column.name, main) for main in filter(None, self._mains))
            if column.kind != "text" or not words_in(column.name) & _BACKGROUND
            if column.name != self.id
            if not column.is_about_filing and (with_amounts or not column.is_amount)
        ]

    def _inside(self, names: Sequence[str], cells: Cells) -> list[str]:
        return [spoken(cells[name]) for name in names if name in cells]


def _origin(document: Document | None) -> Origin:
    return (document and document.origin) or NO_COLUMNS


def _are_numbered(sample: Sequence[Document]) -> bool:
    ids = [document.id for document in sample]
    if not ids or not _origin(sample[0]).id:
        return all(map(_BY_PLACE.fullmatch, ids))
    return any(ids == [str(first + n) for n in range(len(ids))] for first in (0, 1))


def _roles(origin: Origin) -> tuple[str | None, tuple[str, ...]]:
    return ("title", ("text",)) if origin == NO_COLUMNS else (origin.title, origin.texts)


def _joined(texts: tuple[str, ...]) -> str:
    return " + ".join(texts) or "text"


def _is_within(name: str, outer: str) -> bool:
    return f"{name}.".casefold().startswith(f"{outer}.".casefold())


def _checked(compare: Sequence[str], sample: Sequence[Whole]) -> list[str]:
    """`a,b` names two columns, unless one has that very name."""
    if not compare:
        return []
    known = dict.fromkeys(n for _, record in sample for n in (*record, *nested_paths(record)))
    folded = set(map(str.casefold, known))
    split = ([name] if name.casefold() in folded else name.split(",") for name in compare)
    names = [name.strip() for some in split for name in some]
    for name in names:
        if name.casefold() not in folded:
            listed = ", ".join(column[:60] for column in list(known)[:100])
            where = sample[0][0].place.file or "the source"
            raise InvalidRequest("compare", f"{where} has no column {name!r}; it has {listed}")
    return names


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - 12:,} more" if len(names) > 12 else ""
    return (", ".join(name[:60] for name in names[:12]) or "(none)") + more
