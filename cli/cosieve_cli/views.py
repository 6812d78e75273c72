"""How results and summaries look on a terminal."""

import os
import sys
from dataclasses import asdict
from itertools import chain, pairwise
from json import dumps
from pathlib import Path
from typing import Any

from cosieve import Hit, SearchResult
from cosieve_cli.screen import columns_of, wrapped
from cosieve_cli.screen import width as screen_width
from cosieve_cli.terminal import counted, megabytes, print_json, print_table, printable, show, warn
from cosieve_indexer import Summary

# How the lines of `Summary.columns` begin that describe both lists of a `match`.
_OF_BOTH = "paired by", "in one list only", "verdicts ="
_WIDEST_ID = 32
_TERMS_OF_A_HIT = 8
_TERMS_OF_A_QUERY = 25


def _styled(text: str, code: int) -> str:
    return (
        f"\x1b[{code}m{text}\x1b[0m" if sys.stdout.isatty() and not os.getenv("NO_COLOR") else text
    )


def _print(styled: str) -> None:
    """Its parts are printable already."""
    print(*wrapped(styled, 5), sep="\n")


def show_result(result: SearchResult, are_passages: bool = False) -> None:
    ids = [printable(hit.id) for hit in result.hits]
    width = min(max(map(len, ids), default=0), _WIDEST_ID)
    starts = []
    for hit, id in zip(result.hits, ids, strict=True):
        rank = "  -" if hit.rank is None else f"{hit.rank:3}"
        error = "" if hit.standard_error is None else f" ± {hit.standard_error:.4f}"
        error += "" if hit.confidence is None else f"  confidence {hit.confidence:.2f}"
        starts.append(f"{rank}  {hit.score:.4f}{error}  {_styled(id.ljust(width), 36)}")
    titles = [_styled(printable(hit.title), 1) if hit.title else "" for hit in result.hits]
    lines = [f"{start}  {title}".rstrip() for start, title in zip(starts, titles, strict=True)]
    are_below = max(map(columns_of, lines), default=0) > screen_width()
    for hit, line, start, title in zip(result.hits, lines, starts, titles, strict=True):
        for part in (start.rstrip(), f"     {title}") if are_below and title else [line]:
            _print(part)
        if are_passages and hit.fields:
            _show_place({name: hit.fields.pop(name, None) for name in ("page", "heading")})
        _show_details(hit)
    for name, counts in (result.facets or {}).items():
        values = ", ".join(f"{value or '(blank)'} {count:,}" for value, count in counts.items())
        show(f"{name}: {values}")
    if result.total is not None:
        _print(f"{counted(result.total, 'match', 'matches')} in all")
    _show_explanation(result)
    for warning in result.warnings:
        warn(warning)
    certainty = "certain" if result.exact else "approximate"
    seed = "" if result.seed is None else f", seed {result.seed}"
    footer = (
        f"{counted(len(result.hits), 'hit')} by {result.method} ({certainty}{seed}); "
        f"read {result.entries_read:,} of {counted(result.entries_total, 'entry', 'entries')}"
    )
    _print(_styled(footer, 2))


def _show_place(place: dict[str, Any]) -> None:
    page = place["page"] is not None and f"page {place['page']}"
    if shown := ", ".join(map(str, filter(None, [page, place["heading"]]))):
        _print(f"     {_styled(printable(shown), 32)}")


def _show_details(hit: Hit) -> None:
    if hit.snippet and hit.snippet.text:
        borders = [0, *chain.from_iterable(hit.snippet.matches), None]
        pieces = [printable(hit.snippet.text[start:end]) for start, end in pairwise(borders)]
        _print("     " + "".join(_styled(p, 33) if n % 2 else p for n, p in enumerate(pieces)))
    for name, value in (hit.fields or {}).items():
        shown = value if isinstance(value, str) else dumps(value, ensure_ascii=False)
        _print(f"     {printable(name)}: {printable(shown)}")
    if hit.signals:
        blend = " + ".join(f"{printable(name)} {part:.4f}" for name, part in hit.signals.items())
        _print(_styled(f"     = {blend}", 2))
    if hit.contributions:
        parts = [f"{printable(term)} {part:.4f}" for term, part in hit.contributions.items()]
        more = f" + {len(parts) - _TERMS_OF_A_HIT} more" if len(parts) > _TERMS_OF_A_HIT else ""
        whole = "" if hit.similarity is None else f"similarity {hit.similarity:.4f} "
        _print(_styled(f"     {whole}= {' + '.join(parts[:_TERMS_OF_A_HIT])}{more}", 2))


def _show_explanation(result: SearchResult) -> None:
    if not (explanation := result.explain):
        return
    rows = [["term", "weight", "column norm", "probability", "entries read", "of"]]
    for term in explanation.terms[:_TERMS_OF_A_QUERY]:
        figures = (f"{figure:.4f}" for figure in (term.weight, term.column_norm, term.probability))
        rows.append([term.term, *figures, f"{term.entries_read:,}", f"{term.entries_total:,}"])
    show()
    print_table(rows)
    if len(explanation.terms) > _TERMS_OF_A_QUERY:
        show(f"and {len(explanation.terms) - _TERMS_OF_A_QUERY:,} more, which --json shows")
    for reason in dict.fromkeys(dropped.reason for dropped in explanation.dropped):
        words = [dropped.word for dropped in explanation.dropped if dropped.reason == reason]
        show(f"dropped ({reason}): {', '.join(words)}")


def reading_lines(summary: Summary, name: str = "", both: str = "") -> list[str]:
    """The columns that were taken, and what was left out. `name` is that of one side of two."""
    owners = (both if line.startswith(_OF_BOTH) else name for line in summary.columns)
    return [
        *(
            f"  columns: {f'{owner}: ' * bool(name)}{line}"
            for owner, line in zip(owners, summary.columns, strict=True)
        ),
        *(
            f"  skipped {count:,}{f' in {name}' * bool(name)}: {reason}"
            for reason, count in summary.skipped.items()
        ),
        *(f"    {problem}" for problem in summary.bad),
    ]


def changed(summary: Summary) -> str:
    return counted(summary.added + summary.removed, "document")


def held(summary: Summary) -> str:
    return counted(summary.documents, "passage" if summary.passage_size else "document")


def show_summary(summary: Summary, path: Path, json: bool, done: str, hint: str = "") -> None:
    """`done` begins the first line, as in "Added 3 documents"."""
    if json:
        print_json(asdict(summary))
        return
    files = f" from {counted(summary.files, 'file')}" if summary.files else ""
    show(f"{done}{files} in {summary.seconds:.1f} s")
    if replaced := summary.replaced:
        more = f" and {len(replaced) - 10:,} more" if len(replaced) > 10 else ""
        show(f"  replaced {len(replaced):,}: {', '.join(replaced[:10])}{more}")
    show(
        f"  {path!s}: {held(summary)}, "
        f"{counted(summary.terms, 'term')}, {counted(summary.entries, 'entry', 'entries')}, "
        f"{megabytes(summary.bytes)}"
    )
    if summary.waiting_changes:
        show(f"  {counted(summary.waiting_changes, 'change')} waiting for `cosieve merge`")
    for line in reading_lines(summary):
        show(line)
    if hint:
        show(f"  {hint}")
    for warning in summary.warnings:
        warn(warning)
