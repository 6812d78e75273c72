"""The routes that read and write single documents."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Body, Query, Request, Response
from pydantic import BaseModel, Field, WithJsonSchema
from starlette.concurrency import run_in_threadpool

from cosieve_app.limits import MOST_WRITTEN
from cosieve_app.preconditions import Preconditions, etag_of
from cosieve_app.responses import PROBLEMS, as_json, service_of
from cosieve_app.schemas import Document, RequestBody
from cosieve_indexer.operations import requests
from cosieve_indexer.operations.live import Plan
from cosieve_sources import documents

reading, writing = APIRouter(responses=PROBLEMS), APIRouter(responses=PROBLEMS)

EXAMPLE_ID = "cosieve-example"  # So that trying a write never touches a real document.
_PARTS = {name: {"type": ["string", "null"]} for name in ("title", "text")}
EXAMPLE = {"title": "Login fails", "text": "The form hangs after a reset.", "status": "open"}
# The indexer checks a document, since its errors can name the document's id.
Fields = Annotated[
    dict[str, Any],
    WithJsonSchema({"type": "object", "properties": _PARTS, "examples": [EXAMPLE]}),
    Body(),
]
_WithId = Annotated[
    Any,
    WithJsonSchema(
        {"type": "object", "properties": {"id": {"type": "string"}} | _PARTS, "required": ["id"]}
    ),
]
Id = Annotated[str, Query(description="The id, for where a proxy would alter it in the path.")]


class Documents(RequestBody):
    documents: list[_WithId] = Field(
        max_length=MOST_WRITTEN, examples=[[{"id": EXAMPLE_ID, **EXAMPLE}]]
    )


class Written(BaseModel):
    """The write is on disk, and the next search sees it."""

    added: int = Field(description="The documents that it brought, replacements included.")
    replaced: list[str] = Field(description="The ids that were there already.")
    removed: int
    documents: int = Field(description="In the index afterwards. Passages count each.")
    waiting_changes: int = Field(description="Changes that wait for a merge.")


async def _write(request: Request, plan: Plan, bodies: Sequence[Any] = ()) -> Response:
    summary, edit = await service_of(request).write(
        Preconditions.of(request).guarding(plan), bodies
    )
    response = as_json({name: getattr(summary, name) for name in Written.model_fields})
    if request.method in ("PUT", "PATCH"):
        response.headers["ETag"] = etag_of(edit.documents[0])
    return response


@reading.get("/documents/{id:text}", response_model=Document)
async def document(request: Request, id: str) -> Response:
    """A stored document, with its ETag. Percent-encode the id."""
    index = await service_of(request).live.latest_index()

    def answer() -> Response:
        stored, preconditions = index.document(id), Preconditions.of(request)
        etag = etag_of(documents.Document.stored(id, dict(stored), ""))
        preconditions.check_match(id, etag)
        response = Response(status_code=304) if preconditions.is_known(etag) else as_json(stored)
        response.headers["ETag"] = etag
        return response

    return await run_in_threadpool(answer)


@reading.get("/documents", response_model=Document)
async def document_by_parameter(request: Request, id: Id) -> Response:
    """The same, with the id as a parameter."""
    return await document(request, id)


@writing.put("/documents/{id:text}", response_model=Written)
async def put_document(request: Request, id: str, fields: Fields) -> Response:
    """Add a document, or replace the whole of one. If-Match and If-None-Match guard any write."""
    return await _write(request, partial(requests.put, id, fields), [fields])


@writing.patch("/documents/{id:text}", response_model=Written)
async def patch_document(request: Request, id: str, fields: Fields) -> Response:
    """Change only the fields given. `null` clears a field."""
    return await _write(request, partial(requests.patch, id, fields), [fields])


@writing.delete("/documents/{id:text}", response_model=Written)
async def delete_document(request: Request, id: str) -> Response:
    """Remove a document."""
    return await _write(request, partial(requests.delete, id))


@writing.post("/documents", response_model=Written)
async def post_documents(request: Request, body: Documents) -> Response:
    """Add or replace many documents. If one is wrong, none is written."""
    return await _write(request, partial(requests.post, body.documents), body.documents)


@writing.put("/documents", response_model=Written)
async def put_by_parameter(request: Request, id: Id, fields: Fields) -> Response:
    """As `PUT /documents/{id}`."""
    return await put_document(request, id, fields)


@writing.patch("/documents", response_model=Written)
async def patch_by_parameter(request: Request, id: Id, fields: Fields) -> Response:
    """As `PATCH /documents/{id}`."""
    return await patch_document(request, id, fields)


@writing.delete("/documents", response_model=Written)
async def delete_by_parameter(request: Request, id: Id) -> Response:
    """As `DELETE /documents/{id}`."""
    return await delete_document(request, id)
