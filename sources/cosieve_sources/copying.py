"""Write an input again without some of its documents."""

import shutil
from itertools import compress
from pathlib import Path
from typing import IO

from cosieve_engine.compiled.jit import Mask
from cosieve_engine.errors import CosieveError, InputError, InvalidRequest
from cosieve_engine.output import filling, is_new_or_empty
from cosieve_engine.syncing import sync_file
from cosieve_engine.tables import Table
from cosieve_engine.tables.files import compressed, compressing, format_of, json_line, write_table
from cosieve_sources.decoding.source import Selection
from cosieve_sources.files.locks import Opener
from cosieve_sources.files.reader import FileReader
from cosieve_sources.formats import copier_of
from cosieve_sources.inputs import Input
from cosieve_sources.journal import Journal, reason_for
from cosieve_sources.stamps import OpenedFile

_AS_A_TABLE = "give -o a name that ends in .csv, .xlsx, .parquet or .jsonl"


def kept_table(given: Input, is_kept: Mask) -> Table:
    names = list(dict.fromkeys(name for record in given.records() for name in record))
    return Table(names, (list(map(row.get, names)) for row in compress(given.records(), is_kept)))


def copy_without(given: Input, is_kept: Mask, output: Path) -> None:
    """In the input's own format, unless the suffix of `output` names another."""
    given.check_unchanged()
    wanted, paths = format_of(output), given.paths or []
    if file := _file_to_copy(given, output):
        with compressing(output) as copy:
            _copy(given, file, Selection(given.places, is_kept.tolist()), copy)
            file.check_unchanged()
    elif wanted == "jsonl":
        with compressing(output) as copy:
            for record in compress(given.records(), is_kept):
                copy.write(json_line(record).encode())
    elif wanted:
        write_table(output, kept_table(given, is_kept), may_cut=False)
    elif len(paths) == 1 and (given.base / paths[0]).is_dir():
        _copy_folder(given, paths[0], is_kept.tolist(), output)
    else:
        raise InvalidRequest("output", f"this source has no format to write again; {_AS_A_TABLE}")


def _file_to_copy(given: Input, output: Path) -> OpenedFile | None:
    """The input's only file, if the output is to have its format and that can be written."""
    if len(given.files) != 1 or [given.files[0][0].given] != given.paths:
        return None
    file, wanted = given.files[0][0], format_of(output)
    format = given.journal.formats.get(file.name)
    has_lines = wanted == "json" and format == "jsonl" and file.given.suffix == output.suffix
    return file if copier_of(format) and (wanted in (None, format) or has_lines) else None


def _copy(given: Input, file: OpenedFile, selection: Selection, output: IO[bytes]) -> None:
    if not (copier := copier_of(given.journal.formats.get(file.name))):
        raise InvalidRequest("output", f"{file.name} cannot be written again; {_AS_A_TABLE}")
    reader = FileReader(given.options, Journal(skip_bad=True), lambda size: None)
    try:
        with reader.unpacked(file) as source:
            copier(source, selection, output)
    except (CosieveError, MemoryError, BrokenPipeError):
        raise
    except Exception as error:
        file.check_unchanged()
        reason = reason_for(error)
        raise InputError(f"{file.name} cannot be copied: {reason}; {_AS_A_TABLE}") from None


def _copy_folder(given: Input, folder: Path, stays: list[bool], output: Path) -> None:
    """A file whose documents are all dropped is left out. One that has none is copied as it is."""
    is_inside = output.resolve().is_relative_to((given.base / folder).resolve())
    if is_inside or not is_new_or_empty(output):
        raise InvalidRequest("output", f"{output} must be a new folder, outside the source")
    ends, opener = [*(start for _, start in given.files), len(stays)][1:], Opener()
    with filling(output) as staged:
        for (file, start), end in zip(given.files, ends, strict=True):
            selection = Selection(given.places[start:end], stays[start:end])
            if selection.stays and not any(selection.stays):
                continue
            target = staged / file.given.relative_to(folder)
            target.parent.mkdir(parents=True, exist_ok=True)
            with target.open("xb") as copy:
                if all(selection.stays):
                    with opener.open(file.path) as original:
                        shutil.copyfileobj(original, copy)
                else:
                    with compressed(target, copy) as packed:
                        _copy(given, file, selection, packed)
                copy.flush()
                sync_file(copy.fileno())
        given.check_unchanged()
