"""`cosieve search`"""

from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cosieve import InputError, InvalidRequest, SearchResult
from cosieve_cli.flags import Cluster, IndexFolder, Json, Output, with_flags
from cosieve_cli.runs import RunFormat, run_lines
from cosieve_cli.terminal import print_json, progress_bar, warn, write_lines
from cosieve_cli.views import show_result
from cosieve_engine.options import validated
from cosieve_engine.search.options import SearchOptions
from cosieve_engine.storage.passages import PASSAGE_FIELDS

if TYPE_CHECKING:
    from cosieve_engine.search.engine import Engine

_BY_SUFFIX: dict[str, RunFormat] = {".csv": "csv", ".trec": "trec", ".run": "trec"}


@with_flags(SearchOptions, skip=["query"])
def search(
    index: IndexFolder,
    text: Annotated[str | None, typer.Argument(metavar="TEXT", help="The text to match.")] = None,
    file: Annotated[
        Path | None,
        typer.Option(
            "--file", metavar="PATH", help="Match this document, in any format; - for stdin."
        ),
    ] = None,
    queries: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Run every query of this file, on all cores."),
    ] = None,
    format: Annotated[
        RunFormat | None,
        typer.Option(help="For --queries. Default: by the output's name, or jsonl."),
    ] = None,
    cluster: Cluster = None,
    output: Output = None,
    json: Json = False,
    **options: Any,
) -> None:
    """Find the documents that match a text, a file or other documents."""
    from cosieve.index import Index, engine_of
    from cosieve_sources.overwriting import files_in, refuse_overwriting

    forms = {"TEXT": text, "--file": file, "--queries": queries}
    forms |= {f"--{name}": options.get(name) for name in ("like", "terms", "document")}
    given = [name for name, value in forms.items() if value is not None]
    if len(given) != 1 and (given or "title" not in options):
        raise InvalidRequest("query", f"give exactly one of {', '.join(forms)}")
    if queries is None and (format or output):
        raise InvalidRequest("format" if format else "output", "applies only to --queries")
    opened = Index.open(index, cluster=cluster)
    are_passages = engine_of(opened).snapshot.has_passages
    if queries is not None:
        format = format or _BY_SUFFIX.get(output.suffix.lower() if output else "", "jsonl")
        try:
            refuse_overwriting(output, files_in([queries]))
        except InvalidRequest:
            raise InvalidRequest("output", "is the file of queries, which would be lost") from None
        if options.get("explain") and format != "jsonl":
            raise InvalidRequest("explain", "needs --format jsonl")
        answers = _answers(engine_of(opened), queries, options, prints=output is None)
        fields = options.get("fields", list(PASSAGE_FIELDS) * are_passages)
        snippets = options.get("snippets", False)
        write_lines(run_lines(answers, format, fields, snippets), output)
        return
    if file is not None:
        from cosieve_sources.reading import read_query

        document, warnings = read_query(file, engine_of(opened).snapshot.manifest.settings.preset)
        text, options = document.pop("query"), document | options
        for warning in warnings:
            warn(warning)
    if are_passages and not json:  # Only its text tells one passage from the next.
        options = {"snippets": True, **options}
        options["fields"] = [*options.get("fields", ()), "page", "heading"]
    result = opened.search(text, **options)
    if json:
        print_json(result.to_dict())
    else:
        show_result(result, are_passages)


def _answers(
    engine: "Engine", path: Path, shared: dict[str, Any], prints: bool
) -> Iterator[tuple[str, SearchResult]]:
    from cosieve_indexer.operations.asking import as_stored
    from cosieve_sources.queries import NamedQuery, read_queries

    validated(SearchOptions, shared | {"query": ""})  # A wrong flag is no fault of the file.
    waiting: deque[NamedQuery] = deque()
    places: dict[str, str] = {}

    def requests() -> Iterator[SearchOptions]:
        for query in read_queries(path):
            if (first := places.setdefault(query.id, query.place)) != query.place:
                raise InputError(f"{query.place}: the id {query.id!r} was already used at {first}")
            waiting.append(query)
            try:
                search = shared | query.options
                if search.get("document") is not None:
                    search["document"] = as_stored(search["document"], engine.snapshot.generation)
                yield validated(SearchOptions, search)
            except InvalidRequest as error:
                raise InputError(f"{query.place}: {error}") from None

    done = 0
    with progress_bar(prints) as progress:
        try:
            for result in engine.stream(requests(), None):
                done += 1
                progress("Searching", done, None)
                yield waiting.popleft().id, result
        except InvalidRequest as error:
            _, position, field = error.field.split(".", 2)
            raise InputError(
                f"{waiting[int(position) - done].place}: {field}: {error.reason}"
            ) from None
