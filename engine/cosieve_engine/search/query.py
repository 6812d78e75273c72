"""What is searched for: packed for the kernel that makes its vector, and helped where that asks."""

import struct
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cosieve_engine.analysis.analyzer import Analyzer
from cosieve_engine.compiled.jit import F64, U32
from cosieve_engine.search.kernels.arguments import DOCUMENT, LIKE, TERMS, TEXT
from cosieve_engine.search.kernels.vectors import EXTRA_SIZE_AT, QUERY_HEAD
from cosieve_engine.search.kernels.weighing import IN_TITLE
from cosieve_engine.search.word_terms import WordTerms
from cosieve_engine.storage.snapshot import Snapshot

_SHORT_QUERY = 100  # Characters. In a longer query, the other words make up for a slip.
_CORRECTION = "{!r} is not in the index; searched for {!r} instead"
_pack_head = struct.Struct("<4q").pack


class Vector(NamedTuple):
    """The vector b, with its terms in order."""

    terms: U32
    weights: F64


@dataclass(slots=True)
class Query:
    form: int
    packed: bytes
    title: str = ""
    text: str = ""
    ids: Sequence[str] = ()
    """The documents that are left out of the hits."""
    given: Any = None
    """The dict of `terms`, or of `document`."""
    position: int | None = None
    """In a batch, for errors."""
    warnings: Sequence[str] = ()
    corrected: Collection[str] = ()
    """The words that were taken for slips."""


def taken_from(values: dict[str, Any], snapshot: Snapshot) -> Query | None:
    """Take the query out of a request. None unless it is plainly valid, and of the usual types."""
    pop, analyzer = values.pop, snapshot.analyzer
    text, title, like = pop("query", None), pop("title", None), pop("like", None)
    terms, document = pop("terms", None), pop("document", None)
    try:
        if like is terms is document is None:
            is_text = isinstance(title if text is None else text, str)
            is_text &= title is None or isinstance(title, str)
            return _of_text(TEXT, title or "", text or "", (), analyzer) if is_text else None
        if text is not None or title is not None:
            return None
        if terms is document is None and (isinstance(like, str) or (type(like) is list and like)):
            ids = [like] if isinstance(like, str) else list(dict.fromkeys(like))
            if snapshot.has_passages:
                ids = list({row: 0 for id in ids for row in snapshot.passages_of(id) or [id]})
            return Query(LIKE, _packed(_joined(ids), b"", b""), ids=ids)
        if like is document is None and type(terms) is dict:
            names = "\0".join([*terms, ""]).encode(errors="surrogatepass")
            weights = struct.pack(f"<{len(terms)}d", *terms.values())
            return Query(TERMS, _packed(b"", names, weights), given=terms)
        if like is terms is None and type(document) is dict:
            return _of_document(document, snapshot)
    except (TypeError, ValueError, OverflowError, struct.error):
        pass
    return None


def _of_document(document: dict[str, Any], snapshot: Snapshot) -> Query | None:
    id, title, text = parts = list(map(document.get, ("id", "title", "text")))
    if not all(isinstance(part, str | None) for part in parts):
        return None
    own = (snapshot.passages_of(id) or [id]) if id else ()
    query = _of_text(DOCUMENT, title or "", text or "", own, snapshot.analyzer)
    query.given = document
    return query


def _of_text(form: int, title: str, text: str, ids: Sequence[str], analyzer: Analyzer) -> Query:
    first = analyzer.cleaned(title).encode(errors="replace") if title else b""
    second = analyzer.cleaned(text).encode(errors="replace")
    return Query(form, _packed(_joined(ids) if ids else b"", first, second), title, text, ids)


def _joined(names: Collection[str]) -> bytes:
    """No stored name has a NUL or a lone surrogate, so one that does must match nothing."""
    joined = "\0".join(names)
    if joined.count("\0") >= len(names) > 0:
        joined = "\0".join(name.replace("\0", "\ud800") for name in names)
    return f"{joined}\0".encode(errors="surrogatepass") if names else b""


def _packed(ids: bytes, first: bytes, second: bytes) -> bytes:
    return b"".join((_pack_head(len(ids), len(first), len(second), -1), ids, first, second))


def complete_terms(query: Query, snapshot: Snapshot) -> None:
    """The kernel knows only the generation's terms, and those of waiting changes are found here."""
    vocabulary, names = snapshot.vocabulary, list(query.given)
    numbers, weights = vocabulary.find(names), query.packed[len(query.packed) - 8 * len(names) :]
    query.packed = _packed(b"", _joined(names), weights)  # In case a name holds a NUL.
    _add_extra(query, numbers[(numbers < 0) | (numbers >= vocabulary.stored_size)].tolist())
    if len(unknown := np.flatnonzero(numbers < 0)):
        examples = ", ".join(repr(names[i][:40]) for i in unknown[:5])
        query.warnings = [f"{len(unknown)} of the terms are not in the index, such as {examples}"]


def complete_text(
    query: Query, in_title: list[bytes], in_text: list[bytes], words: WordTerms, may_correct: bool
) -> None:
    """Give the query the terms of the chunks that the index does not know as they are."""
    chunks, corrected = in_title + in_text, dict[str, str]()
    if query.form == DOCUMENT:
        found = words.once_stored(chunks)
    elif may_correct and len(query.title) + len(query.text) <= _SHORT_QUERY:
        found = words.with_corrections(chunks, corrected)
    else:
        found = words.of_chunks(chunks)
    marks = [IN_TITLE] * len(in_title) + [0] * len(in_text)
    _add_extra(
        query, [t << 32 | mark for some, mark in zip(found, marks, strict=True) for t in some]
    )
    if corrected:
        query.corrected = corrected
        query.warnings = [_CORRECTION.format(*pair) for pair in corrected.items()]


def _add_extra(query: Query, numbers: list[int]) -> None:
    size, extra = struct.pack("<q", 8 * len(numbers)), struct.pack(f"<{len(numbers)}q", *numbers)
    query.packed = b"".join((query.packed[:EXTRA_SIZE_AT], size, query.packed[QUERY_HEAD:], extra))


def why_empty(query: Query, analyzer: Analyzer) -> list[str]:
    """The warning for a query whose vector has no term, if it has none yet that says so."""
    if query.form == LIKE:
        return ["the document has no searchable words"]
    if query.form == TERMS:
        return [] if query.warnings else ["no term has a weight other than zero"]
    words = analyzer.split(f"{query.title}\n{query.text}")
    if not words:
        return ["the query has no words"]
    if analyzer.stop_words.issuperset(words):
        return ["the query has only stop words"]
    return ["none of the query's words is in the index"]
