"""Find the files that a path, a folder or a pattern stands for, in a fixed order."""

import fnmatch
import glob
import os
import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path, PurePath

from cosieve_engine.descriptors import descriptor_of
from cosieve_engine.errors import InputError
from cosieve_engine.storage.layout import SET_ASIDE_NAME, is_index
from cosieve_sources.files.locks import is_part_of_a_database
from cosieve_sources.journal import Journal
from cosieve_sources.stamps import SourceRecord, key_of, mounts_above, stamp_of

STANDARD_INPUT = Path("-")
STANDARD_INPUT_NAME = "(standard input)"

EXCLUDED = "matches --exclude"

_OF_A_TOOL = {
    "@eadir", "#recycle", "#snapshot", "@recycle", "@recently-snapshot", "$recycle.bin", "recycler",
    "system volume information", "lost+found", "node_modules", "bower_components", "__pycache__",
    "site-packages", "network trash folder", "temporary items",
}  # fmt: skip
_OF_A_DATASET = re.compile(
    r"_(SUCCESS|(common_)?metadata|temporary|delta_log|(committed|started)_\d+)"
)
_BEIR_COMPANION = re.compile(r"qrels|queries\.jsonl(\.\w+)?")
_REUTERS_COMPANION = re.compile(r"README\.txt|lewis\.dtd|[\w-]+\.lc\.txt|cat-descriptions\w+\.txt")


def printable_path(path: Path) -> str:
    """A name that is not UTF-8 keeps its bytes as escapes, so that two such never collide."""
    raw = path.as_posix().encode(errors="surrogateescape")
    return STANDARD_INPUT_NAME if path == STANDARD_INPUT else raw.decode(errors="backslashreplace")


def reason_to_skip(name: str, siblings: Collection[str]) -> str | None:
    """Why an entry of a folder or of an archive is not for indexing, if it is not."""
    if ("cur" in siblings and "new" in siblings) or ("cur" in siblings and "tmp" in siblings):
        if name == "tmp" or name.startswith(("dovecot", "courier", "maildir", "subscriptions")):
            return "a mail server's working file"
        if re.fullmatch(r"\.[A-Z].*", name) and name != ".DS_Store":  # A Maildir's other folders.
            return None
    if SET_ASIDE_NAME.fullmatch(name):
        return "documents that a build set aside; name the file to read it"
    if name.casefold() in _OF_A_TOOL:
        return f"{name}, which belongs to a system or a tool; name it to read it"
    if _OF_A_DATASET.fullmatch(name):
        return "a dataset's own bookkeeping"
    if name.startswith((".", "~$")) or name in ("__MACOSX", "Thumbs.db", "desktop.ini"):
        return "hidden"
    if _BEIR_COMPANION.fullmatch(name) and any(n.startswith("corpus.jsonl") for n in siblings):
        return "queries and judgments of a BEIR collection"
    if _REUTERS_COMPANION.fullmatch(name) and any(n.startswith("reut2-") for n in siblings):
        return "notes on the Reuters collection"
    return None


def is_excluded(path: PurePath, patterns: Sequence[str]) -> bool:
    """A pattern may match any run of the path's parts, such as its name or a folder on the way."""
    parts = path.parts if patterns else ()
    runs = ["/".join(parts[a:b]) for b in range(1, len(parts) + 1) for a in range(b)]
    plain = [pattern.removeprefix("./").removeprefix("**/").rstrip("/") for pattern in patterns]
    return any(fnmatch.filter(runs, pattern.replace("/**/", "/*")) for pattern in plain)


class MissingSource(InputError):
    pass


def is_pipe(path: Path) -> bool:
    is_special = path.exists() and not (path.is_file() or path.is_dir())
    return is_special or descriptor_of(path) is not None


class Walk:
    """Gives each file once, however many links or patterns lead to it."""

    def __init__(self, index: Path | None, journal: Journal, exclude: Sequence[str]) -> None:
        self._exclude = exclude
        self._index, self._journal = index and index.resolve(), journal
        self._seen: set[str] = set()

    def files(self, given: Path, base: Path = Path()) -> list[tuple[Path, bool]]:
        """Each file as seen from `base`, and whether it was named rather than found."""
        if given == STANDARD_INPUT:
            return [(given, True)]
        if os.path.lexists(base / given):
            files = list(self._visit(base / given, is_named=True))
        elif matches := sorted(glob.glob(str(given), root_dir=base, recursive=True)):  # noqa: PTH207
            wanted = (match for match in matches if self._is_meant(Path(match), given))
            files = [file for match in wanted for file in self._visit(base / match, is_named=False)]
        else:
            problem = "matches no file" if re.search(r"[*?[]", str(given)) else "does not exist"
            raise MissingSource(f"{base / given} {problem}")
        if base != Path() and not given.is_absolute():
            files = [(path.relative_to(base), is_named) for path, is_named in files]
        if self._journal.sources and not is_pipe(base / given):
            paths = [path for path, _ in files]
            stamps = {key_of(printable_path(path)): stamp_of(base / path) for path in paths}
            folder = "" if given.is_absolute() else str(base.absolute())
            record = SourceRecord(str(given), folder, stamps, mounts_above(paths, base))
            self._journal.sources.records.append(record)
        return files

    def _is_meant(self, match: Path, pattern: Path) -> bool:
        """A pattern reaches node_modules, Office's ~$ files and their like only by naming them."""
        found = [p for p in match.parts if p.casefold() in _OF_A_TOOL and p not in pattern.parts]
        found += [match.name] if match.name[:1] != pattern.name[:1] else []
        reason = reason_to_skip(found[0], ()) if found else None
        if reason := reason or (EXCLUDED if is_excluded(match, self._exclude) else None):
            self._journal.skip(reason)
        return not reason

    def _visit(self, start: Path, is_named: bool) -> Iterator[tuple[Path, bool]]:
        waiting = [start]
        links: list[Path] = []
        while waiting or links:  # Links come last, so that a file keeps its own path as its id.
            path = waiting.pop() if waiting else links.pop(0)
            real = os.path.realpath(path)
            try:
                if reason := self._reason_to_skip(path, real, is_named and path is start):
                    self._journal.skip(reason)
                elif path.is_dir():
                    entries = list(self._entries(path, start))
                    links += [entry for entry in entries if entry.is_symlink()]
                    waiting += [entry for entry in reversed(entries) if not entry.is_symlink()]
                else:
                    yield path, is_named and path is start
            except OSError as error:
                self._journal.bad(f"{path}: {error.strerror}")
            self._seen.add(real)

    def _entries(self, folder: Path, start: Path) -> Iterator[Path]:
        names = sorted(entry.name for entry in folder.iterdir())
        siblings = set(names)
        for name in names:
            if self._exclude and self._is_excluded_within(start, folder / name):
                self._journal.skip(EXCLUDED)
            elif reason := reason_to_skip(name, siblings):
                self._journal.skip(reason)
            else:
                yield folder / name

    def _is_excluded_within(self, start: Path, path: Path) -> bool:
        """A pattern may begin with the source's own name, but never leaves out the whole source."""
        top, inner = PurePath(start.absolute().name), path.relative_to(start)
        return any(
            is_excluded(inner if is_excluded(top, [pattern]) else top / inner, [pattern])
            for pattern in self._exclude
        )

    def _reason_to_skip(self, path: Path, real: str, is_named: bool) -> str | None:
        if real in self._seen:
            return "reached twice"
        is_ours = path.suffix == ".cosieve" or (path.is_dir() and is_index(path))
        if is_ours or self._index in (Path(real), Path(real).parent):
            return "an index"
        if not path.exists():
            return "broken link"
        if is_part_of_a_database(path):
            return "a database's working file"
        return None if is_named or path.is_dir() or path.is_file() else "not a regular file"
