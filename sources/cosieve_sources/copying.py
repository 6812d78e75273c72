"""Write an input again without some of its documents."""

import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, compress
from pathlib import Path
from typing import IO, Any

from cosieve_engine.compiled.jit import Mask
from cosieve_engine.errors import CosieveError, InputError, InvalidRequest
from cosieve_engine.output import filling, is_new_or_empty
from cosieve_engine.syncing import sync_file
from cosieve_engine.tables import Table
from cosieve_engine.tables.files import (
    compressed,
    compressing,
    format_of,
    json_line,
    suffixes_of,
    write_csv,
    write_table,
)
from cosieve_sources.decoding.source import Copier, Merging, Selection
from cosieve_sources.documents import Place
from cosieve_sources.files.locks import Opener
from cosieve_sources.files.reader import FileReader
from cosieve_sources.formats import copier_of, joiner_of, merger_of
from cosieve_sources.inputs import Input
from cosieve_sources.journal import Journal, reason_for
from cosieve_sources.records.blanks import is_blank
from cosieve_sources.records.repeats import spread
from cosieve_sources.stamps import OpenedFile

_AS_A_TABLE = "give -o a name that ends in .csv, .xlsx, .parquet or .jsonl"
_DELIMITERS = {"csv": ",", "tsv": "\t"}


Donors = Mapping[int, Sequence[int]]
"""For a document that stays, those from which its blanks are filled, the first that has a value."""


def kept_table(
    given: Input, is_kept: Mask, donors: Donors, may_repeat_names: bool = False
) -> Table:
    names = {key: name for record in given.records() for key, name, _ in spread(record)}
    header = list(names.values() if may_repeat_names else names)
    return Table(header, (list(map(row.get, names)) for row in _kept_rows(given, is_kept, donors)))


def _kept_rows(given: Input, is_kept: Mask, donors: Donors) -> Iterator[dict[str, Any]]:
    def rows() -> Iterator[tuple[int, dict[str, Any]]]:
        return enumerate({key: cell for key, _, cell in spread(one)} for one in given.records())

    wanted = set(chain.from_iterable(donors.values()))
    gone = {number: row for number, row in rows() if number in wanted} if wanted else {}
    for number, row in compress(rows(), is_kept):
        for donor in donors.get(number, ()):
            row |= {
                n: v for n, v in gone[donor].items() if is_blank(row.get(n)) and not is_blank(v)
            }
        yield row


def makes_a_folder(paths: list[Path], output: Path) -> bool:
    is_one_folder = len(paths) == 1 and paths[0].is_dir()
    are_several = len(paths) > 1 or any(not path.exists() and path != Path("-") for path in paths)
    return not format_of(output) and (is_one_folder or (are_several and not output.suffix))


def copy_without(given: Input, is_kept: Mask, donors: Donors, output: Path) -> None:
    """In the input's own format, unless the suffix of `output` names another.

    Whatever else the copy changes is added to the warnings of the input's summary.
    """
    given.check_unchanged()
    wanted, every_part = format_of(output), list(_parts(given, is_kept))
    parts = [(file, part) for file, part in every_part if len(part.stays)] or every_part[:1]
    formats = {given.journal.formats.get(file.name) for file, _ in parts}
    format = next(iter(formats)) if len(formats) == 1 else None
    copier = _copier(format, [file for file, _ in parts], wanted)
    is_folder = makes_a_folder([given.base / path for path in given.paths or ()], output)
    merger = merger_of(format) if donors and copier and not is_folder else None
    if donors and not merger:
        if not wanted:
            raise InvalidRequest("merge", f"blanks cannot be filled in this format; {_AS_A_TABLE}")
        if copier:
            warning = f"to fill its blanks, {output} was written as a plain table of the values"
            given.journal.summary.warnings.append(warning)
        copier = None
    if is_folder:
        _copy_folder(given, every_part, output)
    elif copier:
        places = {given.places[n]: [given.places[m] for m in some] for n, some in donors.items()}
        changes = {"suffix": _suffix(output), "merging": merger and Merging(merger, places, {})}
        with compressing(output) as copy, Path(os.devnull).open("wb") as nowhere:
            for target in [nowhere] * bool(merger) + [copy]:
                for file, selection in parts:
                    _copy(given, file, copier, selection._replace(**changes), target)  # type: ignore[arg-type]
            given.check_unchanged()
    elif wanted == "jsonl":
        with compressing(output) as copy:
            for row in _kept_rows(given, is_kept, donors):
                copy.write(json_line(row).encode())
    elif wanted in _DELIMITERS and len(parts) > 1 and formats <= set(_DELIMITERS):
        with compressing(output) as copy:  # These cells stood in such a file, so they stay as is.
            write_csv(
                kept_table(given, is_kept, donors, True),
                copy,
                _DELIMITERS[wanted],
                is_guarded=False,
            )
    elif wanted:
        table = kept_table(given, is_kept, donors, wanted in ("xlsx", *_DELIMITERS))
        write_table(output, table, may_cut=False)
    else:
        problem = "these sources do not make one file" if parts[1:] else "this source has no format"
        other = ", or one without a suffix for a folder" * bool(parts[1:])
        raise InvalidRequest("output", f"{problem} to write again; {_AS_A_TABLE}{other}")


def _suffix(path: Path) -> str:
    return suffixes_of(path)[0].lower()


def _parts(given: Input, stays: Mask) -> Iterator[tuple[OpenedFile, Selection]]:
    ends = [*(start for _, start in given.files), len(stays)][1:]
    for (file, start), end in zip(given.files, ends, strict=True):
        yield file, Selection(partial(_place, given, start), stays[start:end], _suffix(file.given))


def _place(given: Input, first: int, number: int) -> Place:
    return given.places[first + number]


def _copier(format: str | None, files: list[OpenedFile], wanted: str | None) -> Copier | None:
    """If the files' format can be written, and the output is to have it too."""
    has_lines = wanted == "json" and format == "jsonl" and _suffix(files[0].given) == ".json"
    if wanted not in (None, format) and not has_lines:
        return None
    return joiner_of(format) if files[1:] else copier_of(format)


def _copy(
    given: Input, file: OpenedFile, copier: Copier, selection: Selection, output: IO[bytes]
) -> None:
    journal, told = Journal(skip_bad=True), given.journal.summary.warnings
    try:
        with FileReader(given.options, journal, lambda size: None).unpacked(file) as source:
            copier(source, selection, output)
    except (CosieveError, MemoryError, BrokenPipeError):
        raise
    except Exception as error:
        file.check_unchanged()
        reason = reason_for(error)
        raise InputError(f"{file.name} cannot be copied: {reason}; {_AS_A_TABLE}") from None
    told += [warning for warning in journal.summary.warnings if warning not in told]


def _copy_folder(given: Input, parts: list[tuple[OpenedFile, Selection]], output: Path) -> None:
    """A file whose documents are all dropped is left out. One that has none is copied as it is."""
    folders = [path for path in (given.base / p for p in given.paths or ()) if path.is_dir()]
    is_inside = any(output.resolve().is_relative_to(folder.resolve()) for folder in folders)
    if is_inside or not is_new_or_empty(output):
        raise InvalidRequest("output", f"{output} must be a new folder, outside the source")
    places = [Path(os.path.normpath(given.base / file.given)) for file, _ in parts]  # Links stay.
    root = os.path.commonpath([*map(os.path.normpath, folders), *(path.parent for path in places)])
    opener = Opener()
    with filling(output) as staged:
        for (file, selection), place in zip(parts, places, strict=True):
            if len(selection.stays) and not selection.stays.any():
                continue
            target = staged / place.relative_to(root)
            target.parent.mkdir(parents=True, exist_ok=True)
            with target.open("xb") as copy:
                if selection.stays.all():
                    with opener.open(file.path) as original:
                        shutil.copyfileobj(original, copy)
                elif copier := copier_of(given.journal.formats.get(file.name)):
                    with compressed(target, copy) as packed:
                        _copy(given, file, copier, selection, packed)
                else:
                    problem = f"{file.name} cannot be written again"
                    raise InvalidRequest("output", f"{problem}; {_AS_A_TABLE}")
                copy.flush()
                sync_file(copy.fileno())
        given.check_unchanged()
