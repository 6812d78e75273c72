"""The OpenAPI schema, with examples that work on the index being served."""

from copy import deepcopy
from typing import Any

from fastapi import FastAPI, Request, Response
from starlette.concurrency import run_in_threadpool

from cosieve import Index
from cosieve_app.access import Access, is_write
from cosieve_app.documents import EXAMPLE, EXAMPLE_ID
from cosieve_app.examples import examples
from cosieve_app.middleware import WITHOUT_DATA
from cosieve_app.responses import as_json, service_of
from cosieve_app.settings import Settings

_SUMMARIES = {
    "text": "A first search",
    "like": "Documents like one of these",
    "details": "With a filter and counts",
    "paper": "The paper's method and its k-out-of-l ranking",
    "batch": "Two searches",
}


def add_schema(app: FastAPI, settings: Settings, access: Access) -> None:
    @app.get("/openapi.json", include_in_schema=False)
    async def schema(request: Request) -> Response:
        described = deepcopy(app.openapi())
        if settings.api_key or settings.write_key:
            _describe_keys(described, settings)
        if prefix := request.scope["root_path"]:
            described["servers"] = [{"url": prefix}]
        if access.may_search(dict(request.scope["headers"])):  # The examples quote documents.
            index = await service_of(request).live.latest_index()
            await run_in_threadpool(_add_examples, described["paths"], index)
        return as_json(described)


def _describe_keys(schema: dict[str, Any], settings: Settings) -> None:
    """The key is checked before routing, so FastAPI does not know of it."""
    schema["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    for path, operations in schema["paths"].items():
        for method, operation in operations.items() if path not in WITHOUT_DATA else ():
            if settings.api_key or is_write(method.upper(), path):
                operation["security"] = [{"key": []}]


def _add_examples(paths: dict[str, Any], index: Index) -> None:
    found = examples(index)
    id, text = (found[0].id, found[0].text) if found else (None, "")
    searches = _searches(index, id, text)
    bodies = {
        ("/search", "post"): searches,
        ("/search/batch", "post"): {"batch": {"searches": list(searches.values())[:2]}},
    }
    spelled = {field.name.casefold(): field.name for field in index.info().fields}
    written = {
        spelled.get(name, name) if name == "status" else name: v for name, v in EXAMPLE.items()
    }
    for path, operations in paths.items():
        for method, operation in operations.items():
            if method in ("put", "patch"):
                operation["requestBody"]["content"]["application/json"]["schema"]["examples"] = [
                    written
                ]
            values = {"q": text, "id": id if method == "get" else EXAMPLE_ID}
            for parameter in operation.get("parameters", ()):
                if values.get(parameter["name"]) is not None:
                    parameter["example"] = values[parameter["name"]]
            if by_name := bodies.get((path, method)):
                operation["requestBody"]["content"]["application/json"]["examples"] = {
                    name: {"summary": _SUMMARIES[name], "value": value}
                    for name, value in by_name.items()
                }


def _searches(index: Index, id: str | None, text: str) -> dict[str, dict[str, Any]]:
    first: dict[str, Any] = {"query": text}
    info = index.info()
    if info.weighting == "given" and id is not None:
        first = {"like": id}
    searches = {"text": first | {"k": 5}}
    if id is not None:
        searches["like"] = {"like": id}
        stored, details = index.document(id), {"snippets": True, "count": True}
        names = (field.name for field in info.fields if field.values and field.name in stored)
        name = next((n for n in names if stored[n] and isinstance(stored[n], str)), None)
        narrowed = {"filter": {name: stored[name]}, "facets": [name]} if name else {}
        searches["details"] = first | details | narrowed
    paper = {"method": "sampled", "samples": 56, "ranking": "k_of_l"}
    return searches | {"paper": first | paper}
