"""Printing. Users' text goes through `printable`, and is never read as markup."""

import json
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from cosieve_cli.screen import wrapped
from cosieve_engine.progress import Progress, no_progress

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_WIDEST_CELL = 38  # A longer one pushes the rest of its own row aside.


def printable(text: str) -> str:
    """One line, in which nothing moves the cursor, colours the screen or turns the text round."""
    text = re.sub(r"[\t\r\n]+", " ", text)
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def show(line: str = "", indent: int | None = None) -> None:
    print(*wrapped(printable(line), indent), sep="\n")


def note(line: str) -> None:
    """What a command says about its work, apart from the result."""
    print(*wrapped(printable(line)), sep="\n", file=sys.stderr)


def warn(message: str) -> None:
    complain(message, "warning")


def complain(message: str, label: str = "cosieve") -> None:
    """In a log it stays on one line."""
    line = printable(f"{label}: {message}")
    print(*wrapped(line) if sys.stderr.isatty() else [line], sep="\n", file=sys.stderr)


def print_json(value: Any) -> None:
    print(json.dumps(value))


def print_table(rows: Iterable[Sequence[str]]) -> None:
    """The first column is flush left, and the others flush right."""
    cells = [list(map(printable, row)) for row in rows]
    widths = [min(max(map(len, column)), _WIDEST_CELL) for column in zip(*cells, strict=True)]
    for first, *rest in cells:
        show("  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip())


def write_lines(lines: Iterable[str], output: Path | None) -> None:
    """As UTF-8 whatever the locale, to a file that appears only once it is whole."""
    from cosieve_engine.output import replacing

    with replacing(output) if output else nullcontext(sys.stdout.buffer) as file:
        for line in lines:
            file.write(line.encode(errors="backslashreplace"))
        file.flush()


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def megabytes(size: int) -> str:
    return f"{size / 1e6:,.1f} MB" if size >= 100_000 else f"{size / 1e3:,.1f} kB"


@contextmanager
def progress_bar(prints: bool = False) -> Iterator[Progress]:
    """A bar on standard error, if that is a terminal and what the work `prints` goes elsewhere."""
    if not sys.stderr.isatty() or (prints and sys.stdout.isatty()):
        yield no_progress
        return
    from rich import progress
    from rich.console import Console
    from rich.text import Text

    class TimeLeft(progress.TimeRemainingColumn):
        def render(self, task: progress.Task) -> Text:
            is_known = task.time_remaining is not None and not task.finished
            return Text.assemble(super().render(task), " left") if is_known else Text()

    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description:<12}"),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        TimeLeft(),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        stages = {"Starting": bar.add_task("Starting", total=None)}

        def update(stage: str, done: int, total: int | None) -> None:
            if stage not in stages:
                bar.remove_task(stages.popitem()[1])
                stages[stage] = bar.add_task(stage, total=total)
            bar.update(stages[stage], completed=done, total=total)

        yield update
