"""Tell which of a record's columns are its id, its title and its text."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from cosieve_engine.errors import InputError
from cosieve_sources.documents import Origin, Place
from cosieve_sources.options import ReadOptions
from cosieve_sources.records.guessing import Sample, are_numbered_issues, completed, guessed_id
from cosieve_sources.records.paths import has_path, nested_paths, value_at

# Tiers of names, without case, spaces or punctuation. The first tier with a match decides.
_IDS = [
    "id",
    "docid documentid docno pid",
    "issuekey ticketid articleid recordid",
    "issueid uuid guid uid pmid key",
]
_TITLES = ["title", "subject headline heading", "summary", "name"]
_TEXTS = [
    "text",
    "body content contents description abstract fulltext pagecontent",
    "message document passage article comment review summary details query question",
]


class NoTextColumn(InputError):
    pass


def _simple(name: str) -> str:
    return (name if name.isalnum() else re.sub(r"[\W_]", "", name)).casefold()


def _matches(names: Collection[str], tiers: list[str]) -> list[str]:
    simple_names = [(name, _simple(name)) for name in names]
    for tier in tiers:
        known = tier.split()
        if found := [name for name, simple in simple_names if simple in known]:
            # `id` is meant where `_id` or `ID` stands beside it.
            return [name for name in found if name == tier] or found
    return []


def familiar(names: Sequence[str], options: ReadOptions) -> int:
    """How much a row looks like a header: the number of names in it that we know or were given."""
    given = [options.id_field or "", options.title_field or "", *options.text_field]
    known = {*" ".join(_IDS + _TITLES + _TEXTS).split(), *map(_simple, given)} - {""}
    return len(known.intersection(_simple(name) for name in names if len(name) < 200))


def choose(
    names: Sequence[str],
    options: ReadOptions,
    place: Place,
    needs_all: bool,
    sample: Sample = (),
    may_guess: bool = True,
) -> Origin:
    """With `needs_all`, a column that was asked for must be there. `texts` may come out empty.

    Where the names leave a role open, the records of `sample` decide.
    """
    nested = list(dict.fromkeys(path for record in sample for path in nested_paths(record)))
    options = options.for_columns([*names, *nested])

    def listed() -> str:
        return f"the columns are {', '.join(name[:60] for name in [*names, *nested][:100])}"

    def given(name: str | None, flag: str) -> list[str]:
        if name is None:
            return []
        if name in names or ("." in name and any(has_path(record, name) for record in sample)):
            return [name]
        found = [column for column in (*names, *nested) if column.casefold() == name.casefold()]
        if not found and needs_all:
            raise InputError(f"{place}: there is no column {name} for {flag}; {listed()}")
        return found[:1]

    rivals: list[str] = []

    def guess(tiers: list[str], flag: str, taken: list[str]) -> list[str]:
        found = _matches([name for name in names if name not in taken], tiers)
        if len(found) > 1 and not (options.settles_rivals or options.format == "xml"):
            both = " and ".join(found)
            raise InputError(f"{place}: {both} both fit; choose with {flag} ({listed()})")
        rivals.extend(found[1:])
        return found

    if options.update:  # The other roles depend on the document that each record changes.
        ids = given(options.id_field, "--id-field") or guess(_IDS, "--id-field", [])
        if not ids:
            raise InputError(f"{place}: --update needs ids; choose with --id-field ({listed()})")
        return Origin(ids[0])
    ids, titles = given(options.id_field, "--id-field"), given(options.title_field, "--title-field")
    texts = [found for name in options.text_field for found in given(name, "--text-field")]
    texts = texts if options.text_field else guess(_TEXTS, "--text-field", ids + titles)
    if options.takes_issue_numbers and are_numbered_issues(sample):
        ids = ["number"]
    elif not options.id_field:
        ids = guess(_IDS, "--id-field", texts)[:1]
    titles = titles if options.title_field else guess(_TITLES, "--title-field", ids + texts)[:1]
    is_guess = bool(
        rivals or (texts and not options.text_field and not _matches(texts, _TEXTS[:2]))
    )
    known = Origin(next(iter(ids), None), next(iter(titles), None), tuple(texts), is_guess)
    others = [name for name in names if name not in ids + titles + texts]
    if not texts and needs_all and len(others) == 1 and not (titles or nested):
        return Origin(known.id, None, tuple(others), is_guess=True)
    if sample and may_guess and not options.text_field and not (titles and texts):
        kept = {name.casefold() for name in options.kept_as_fields}
        free = [
            n
            for n in (*others, *([] if texts and options.format != "xml" else nested))
            if n.casefold() not in kept
        ]
        known = completed(known, free, sample, options.guesses_ids and not options.id_field)
    if sample and options.seeks_an_id and not (known.id or options.id_field):
        known = known._replace(id=guessed_id(others, (known.title, *known.texts), sample))
    if nested and not (known.id or options.id_field) and known.texts:
        known = known._replace(id=_id_beside(known.texts[0], nested, sample))
    may_lack_text = may_guess and (known.title or not options.needs_text)
    if not known.texts and needs_all and others and not may_lack_text:
        advice = f"choose the text with --text-field{options.other_advice}"
        raise NoTextColumn(f"{place}: {advice}; {listed()}")
    return known


def _id_beside(text: str, nested: list[str], sample: Sample) -> str | None:
    """For a record in an envelope: the id of the object that holds the text."""
    for path in nested:
        outer, _, name = path.rpartition(".")
        if text.startswith(f"{outer}.") and _matches([name], _IDS):
            ids = [repr(value_at(record, path)) for record in sample[1:] or sample]
            if len(set(ids)) == len(ids):
                return path
    return None


def names_a_text(header: Sequence[Any], options: ReadOptions) -> bool:
    names = [cell for cell in header if isinstance(cell, str)]
    return bool(options.text_field or _matches(names, _TEXTS))


def id_position(header: Sequence[Any], options: ReadOptions) -> int | None:
    names = [str(cell).strip() for cell in header]
    given = [name for name in names if name.casefold() == (options.id_field or "\0").casefold()]
    return next(map(names.index, given or _matches(names, _IDS)), None)


def named_roles(names: Sequence[str]) -> tuple[bool, list[str]]:
    """Whether one of the names means an id or a title, and those that mean a text."""
    return bool(_matches(names, _IDS + _TITLES)), _matches(names, _TEXTS)


def is_plain(names: Sequence[str]) -> bool:
    """Whether the names alone say which column is the text."""
    return bool(_matches(names, _TEXTS[:2]))


def usual_roles(names: Sequence[str]) -> tuple[list[str], list[str]]:
    """Those of the names that plainly mean a title, and those that plainly mean a text."""
    return _matches(names, _TITLES[:3]), _matches(names, _TEXTS[:2])
