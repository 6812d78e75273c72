"""Write a source again without some of its documents."""

import shutil
from collections import defaultdict
from collections.abc import Callable
from itertools import compress
from pathlib import Path

from cosieve_engine.compiled.jit import Mask
from cosieve_engine.errors import CosieveError, InputError, InvalidRequest
from cosieve_engine.output import replacing
from cosieve_engine.tables import Table
from cosieve_engine.tables.files import compressing, format_of, json_line, write_table
from cosieve_indexer.linking.copying import lines, structures
from cosieve_indexer.linking.copying.job import Copy
from cosieve_indexer.linking.sides import Side
from cosieve_indexer.readers.files.paths import Walk, printable_path
from cosieve_indexer.readers.journal import Journal, reason_for
from cosieve_indexer.readers.sources import names_in_place
from cosieve_indexer.summary import Summary

_WRITERS: dict[str, Callable[[Copy], None]] = {
    "csv": lines.copy_rows,
    "tsv": lines.copy_rows,
    "jsonl": lines.copy_lines,
    "lines": lines.copy_lines,
    **dict.fromkeys(("mbox", "smart", "ris", "medline", "endnote"), lines.copy_runs),
    "json": structures.copy_json,
    "xlsx": structures.copy_xlsx,
    "parquet": structures.copy_parquet,
    "sqlite": structures.copy_sqlite,
}
_AS_A_TABLE = "give -o a name that ends in .csv, .xlsx, .parquet or .jsonl"


def kept_table(side: Side, is_kept: Mask) -> Table:
    names = list(dict.fromkeys(name for record in side.records() for name in record))
    return Table(names, (list(map(own.get, names)) for own in compress(side.records(), is_kept)))


def copy_without(side: Side, is_kept: Mask, output: Path) -> None:
    walk, wanted = Walk(None, Journal(Summary(), True), side.options.exclude), format_of(output)
    files = [file for path in side.paths or () for file, _ in walk.files(path)]
    formats = [side.journal.formats.get(printable_path(file)) for file in files]
    is_one = len(files) == 1 and files == side.paths and formats[0] in _WRITERS
    is_json = wanted == "json" and formats == ["jsonl"] and files[0].suffix == output.suffix
    if is_one and (wanted in (None, formats[0]) or is_json):
        _copy(files[0], side, list(zip(side.places, is_kept.tolist(), strict=True)), output)
    elif wanted == "jsonl":
        with compressing(output) as file:
            for record in compress(side.records(), is_kept):
                file.write(json_line(record).encode())
    elif wanted:
        write_table(output, kept_table(side, is_kept), may_cut=False)
    elif side.paths and len(side.paths) == 1 and side.paths[0].is_dir():
        _copy_folder(side.paths[0], files, side, is_kept, output)
    else:
        raise InvalidRequest("output", f"this source has no format to write again; {_AS_A_TABLE}")


def _copy(file: Path, side: Side, rows: list[tuple[str, bool]], output: Path) -> None:
    name = printable_path(file)
    try:
        _WRITERS[side.journal.formats[name]](Copy(file, name, side, rows, output))
    except (CosieveError, MemoryError, BrokenPipeError):
        raise
    except Exception as error:
        raise InputError(f"{name} cannot be copied: {reason_for(error)}; {_AS_A_TABLE}") from None


def _copy_folder(folder: Path, files: list[Path], side: Side, is_kept: Mask, output: Path) -> None:
    if output.resolve().is_relative_to(folder.resolve()) or (
        output.exists() and (not output.is_dir() or any(output.iterdir()))
    ):
        raise InvalidRequest("output", f"{output} must be a new folder, outside the source")
    by_name = {printable_path(file): file for file in files}
    rows: defaultdict[str, list[tuple[str, bool]]] = defaultdict(list)
    for place, keep in zip(side.places, is_kept.tolist(), strict=True):
        rows[next(name for name in names_in_place(place) if name in by_name)].append((place, keep))
    partly = {name for name, own in rows.items() if len({keep for _, keep in own}) == 2}
    for name in partly:
        if side.journal.formats.get(name) not in _WRITERS:
            raise InvalidRequest("output", f"{name} cannot be written again; {_AS_A_TABLE}")
    for name, file in by_name.items():
        if rows[name] and not any(keep for _, keep in rows[name]):
            continue
        target = output / file.relative_to(folder)
        target.parent.mkdir(parents=True, exist_ok=True)
        if name in partly:
            _copy(file, side, rows[name], target)
        else:
            with file.open("rb") as original, replacing(target) as copy:
                shutil.copyfileobj(original, copy)
