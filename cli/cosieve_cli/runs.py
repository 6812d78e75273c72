"""Write the results of many queries as JSON Lines, CSV or a TREC run."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator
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
        yield _csv_line(["query", "rank", "id", "score", "title", *fields, *["snippet"] * snippets])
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
            yield _csv_line([name, hit.rank, hit.id, hit.score, hit.title, *extra, *passage])


def _token(text: str) -> str:
    """A run's columns are split at white space."""
    return printable(re.sub(r"\s", lambda space: quote(space[0]), text))


def _csv_line(values: list[Any]) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(map(csv_cell, values))
    return line.getvalue()
