"""`cosieve dedupe`"""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

import cosieve
from cosieve_cli.flags import Json, Sources, with_flags
from cosieve_cli.sheets import INTERNAL, Known, Shown, row_lines, show_join, show_reading
from cosieve_cli.terminal import counted, print_json, progress_bar, show
from cosieve_linking.options import DedupeOptions

if TYPE_CHECKING:
    from cosieve_linking.jobs.dedupe.result import Drop, InConflict, Threshold

_SHOWN_PASSAGES = 2


@with_flags(DedupeOptions, skip=INTERNAL)
def dedupe(
    sources: Sources,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help="Where the kept rows go.")
    ],
    dropped: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The list of dropped rows. Default: beside the output."),
    ] = None,
    against: Annotated[
        list[Path] | None,
        typer.Option(metavar="OTHER", help="Drop only the rows that this other source has too."),
    ] = None,
    known: Known = None,
    json: Json = False,
    **options: Any,
) -> None:
    """Write a source again without the rows that are surely copies."""
    from cosieve_linking.jobs.dedupe import dropped_path
    from cosieve_linking.joins.suggestions import NEAR_COPY

    if output == Path("-"):
        raise typer.BadParameter("dedupe writes two files, so it needs a name", param_hint="-o")
    chosen, dropped = DedupeOptions.of(options), dropped or dropped_path(output)
    with progress_bar() as progress:
        result = cosieve.dedupe(
            sources,
            output,
            dropped=dropped,
            against=against or None,
            known=known,
            progress=progress,
            **options,
        )
        thresholds = result.thresholds if json else []
        if chosen.threshold and not json:
            # In a large source, the lower thresholds would take longer than the job itself.
            is_large = result.join == "draws" or chosen.certain
            thresholds = list(result._thresholds(chosen.threshold if is_large else 0))
    sides = [_named(sources), _named(against)] if against and result.summaries[1:] else []
    show_reading(result.summaries, result.preset, "preset" not in options, sides)
    show_join(result.join)
    if json:
        rule = next((n for n in ("threshold", "exact", "contained") if getattr(chosen, n)), "sure")
        counts = {
            "kept": len(result),
            "dropped": len(result.dropped),
            "rule": rule,
            "join": result.join,
            "to_check": result.to_check,
        }
        files = {"output": str(output), "dropped_file": str(dropped), "preset": result.preset}
        lists = {
            "threshold": None if chosen.contained else chosen.threshold or NEAR_COPY,
            "thresholds": _as_json(thresholds),
            "look_alikes": _as_json(result.look_alikes),
            "dropped_in_conflict": _as_json(result.dropped_in_conflict),
        }
        print_json(counts | files | lists | {"read": asdict(result.summaries[0])})
        return
    show(f"Kept {counted(len(result), 'row')} in {output}")
    show(f"Dropped {len(result.dropped):,}, listed in {dropped}")
    if against and not chosen.contained:
        show("Whole rows were compared; --contained also finds a text inside a longer one")
    for drop in result.dropped[:_SHOWN_PASSAGES] if chosen.contained else ():
        show()
        _show_example(drop)
        show(f"  {cast(Any, drop).passage[:300]!r}")
    if result.to_check:
        show(f"{result.to_check:,} of those kept may be duplicates; cosieve duplicates lists them")
    for difference, rows, example, flag in result.look_alikes:
        verbs, them = (
            ("looks alike but differs", "it") if rows == 1 else ("look alike but differ", "them")
        )
        show()
        show(f"{rows:,} more {verbs} in {difference}; {flag} would drop {them}")
        _show_example(example)
    if chosen.threshold:
        _show_conflicts(result.dropped_in_conflict)
        _show_thresholds(thresholds, chosen.threshold)


def _named(paths: list[Path]) -> Path:
    return Path(f"{paths[0]}{' and more' * bool(paths[1:])}")


def _as_json(rows: "Sequence[Threshold | InConflict]") -> list[dict[str, Any]]:
    return [row._asdict() | {"example": row.example and row.example._asdict()} for row in rows]


def _show_example(example: "Drop") -> None:
    _show_pair(example, "  ")
    show(f"  {example.why}", 2)


def _show_pair(example: "Drop", start: str) -> None:
    dropped = Shown(start, example.dropped, example.dropped_title)
    for lines in row_lines(dropped, Shown(" " * len(start), example.kept, example.kept_title)):
        print(*lines, sep="\n")


def _show_conflicts(kinds: "list[InConflict]") -> None:
    total = sum(kind.rows for kind in kinds)
    advice = ", and would stay without --threshold" * bool(total)
    show(f"{total:,} of them had a conflict{advice}")
    for difference, rows, example, _ in kinds:
        show()
        show(f"{rows:,} went that differ{'s' * (rows == 1)} in {difference}")
        _show_example(example)


def _show_thresholds(thresholds: "list[Threshold]", chosen: float) -> None:
    show()
    show("threshold  drops  the least alike of them, and the row that it goes for")
    for threshold, count, example in thresholds:
        start = f"{'>' if threshold == chosen else ' '}{threshold:8g}  {count:5,}"
        if example:
            _show_pair(example, f"{start}  ")
        else:
            show(start)
