"""What a result holds only on request: stored fields, snippets and the explanation."""

from typing import Any

import orjson

from cosieve_engine.search.batch import Batch
from cosieve_engine.search.explaining import explain
from cosieve_engine.search.results import SearchResult
from cosieve_engine.search.sampled import seed_of
from cosieve_engine.search.snippets import snippets
from cosieve_engine.storage.fields import LEFT_OUT
from cosieve_engine.storage.shard import Shard


def add_details(
    batch: Batch, query: int, result: SearchResult, hits: slice, short_fields: list[str]
) -> None:
    """`hits` is where the result's stand in `Answers`."""
    options, work = batch.manner.options, batch.space.work
    if options.fields is not None:
        _add_fields(batch, result, hits, short_fields, options.fields)
    if options.snippets:
        titles = [hit.title for hit in result.hits]
        found = snippets(batch, batch.vector(query), documents_of(batch, hits), titles)
        for hit, snippet in zip(result.hits, found, strict=True):
            hit.snippet = snippet
    if options.explain:
        explain(batch, query, result, work.answers.rows[hits], documents_of(batch, hits))
    if options.estimates:
        result.seed = seed_of(options, batch.vector(query))
        errors = () if options.rescore else work.found.errors[work.answers.rows[hits]].tolist()
        for hit, error in zip(result.hits, errors, strict=False):
            hit.standard_error = error


def documents_of(batch: Batch, hits: slice) -> list[tuple[Shard, int]]:
    work = batch.space.work
    shards = map(batch.snapshot.shards.__getitem__, work.answers.shards[hits].tolist())
    return list(zip(shards, work.found.documents[work.answers.rows[hits]].tolist(), strict=True))


def _add_fields(
    batch: Batch, result: SearchResult, hits: slice, short_fields: list[str], names: list[str]
) -> None:
    """The stored document is unpacked only where its short fields do not tell."""
    documents, has_paths = None, "." in "".join(names)
    lines = short_fields if batch.manner.ask.gives_fields else [""] * len(result.hits)
    parsed = orjson.loads(f"[{','.join([line or 'null' for line in lines])}]")
    for place, (hit, fields) in enumerate(zip(result.hits, parsed, strict=True)):
        if fields is None or (LEFT_OUT in fields and _overlap(fields[LEFT_OUT], names)):
            documents = documents or documents_of(batch, hits)
            hit.fields = _chosen(batch.snapshot.document_at(*documents[place]), names)
        elif has_paths:
            hit.fields = _chosen(fields, names)
        else:
            hit.fields = chosen = {}
            for name in names:  # A comprehension would take twice as long.
                if name in fields:
                    chosen[name] = fields[name]


def _overlap(left_out: list[str], names: list[str]) -> bool:
    return any(name in left_out or name.partition(".")[0] in left_out for name in names)


def _chosen(document: dict[str, Any], names: list[str]) -> dict[str, Any]:
    if "*" in names:
        return document
    found = {name: document[name] if name in document else _inner(document, name) for name in names}
    return {name: value for name, value in found.items() if name in document or value is not None}


def _inner(value: Any, path: str) -> Any:
    if isinstance(value, list):
        return [_inner(item, path) for item in value]
    if not isinstance(value, dict) or path in value:
        return value[path] if isinstance(value, dict) else None
    outer, _, rest = path.partition(".")
    return _inner(value.get(outer), rest)
