"""Write the results of many queries as JSON Lines, CSV or a TREC run."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator
from itertools import tee
from typing import Any, Literal
from urllib.parse import quote

from cosieve import SearchResult
from cosieve_cli.terminal import printable
from cosieve_engine.tables.files import csv_cell

RunFormat = Literal["jsonl", "csv", "trec"]
Answers = Iterable[tuple[str, SearchResult]]


def run_lines(
    answers: Answers, format: RunFormat, fields: list[str], snippets: bool
) -> Iterator[str]:
    if format == "csv":
        answers, are_judged = _with_a_look_ahead(answers)
        more = [*fields, *["snippet"] * snippets, *["confidence"] * are_judged]
        yield _csv_line(["query", "rank", "id", "score", "title", *more])
    for name, result in answers:
        if format == "jsonl":
            yield json.dumps({"id": name} | result.to_dict()) + "\n"
            continue
        for position, hit in enumerate(result.hits, 1):
            if format == "trec":
                rank = hit.rank or position
                yield f"{_token(name)} Q0 {_token(hit.id)} {rank} {hit.score!r} cosieve\n"
                continue
            stored = hit.fields or {}
            extra = [stored if field == "*" else stored.get(field) for field in fields]
            passage = [hit.snippet.text if hit.snippet else ""] * snippets
            cells = [name, hit.rank, hit.id, hit.score, hit.title, *extra, *passage]
            yield _csv_line([*cells, *[hit.confidence] * are_judged])


def _with_a_look_ahead(answers: Answers) -> tuple[Answers, bool]:
    """The same answers, and whether the first hit among them has a confidence."""
    answers, ahead = tee(answers)
    first = next((hit for _, result in ahead for hit in result.hits), None)
    return answers, bool(first and first.confidence is not None)


def _token(text: str) -> str:
    """A run's columns are split at white space."""
    return printable(re.sub(r"\s", lambda space: quote(space[0]), text))


def _csv_line(values: list[Any]) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(map(csv_cell, values))
    return line.getvalue()
