"""Every error's status and body, in one place."""

import json
import logging
from collections.abc import Mapping
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.routing import Match, Mount

from cosieve import CosieveError, DocumentNotFound, InvalidRequest, ModelError, Unavailable
from cosieve_app.preconditions import PreconditionFailed
from cosieve_engine.errors import BacklogFull, DiskFull
from cosieve_engine.options import first_problem

_log = logging.getLogger("cosieve")


def problem(
    status: int,
    code: str,
    detail: str,
    field: str | None = None,
    headers: Mapping[str, str] | None = None,
) -> Response:
    body = json.dumps({"code": code, "detail": detail, "field": field})
    return Response(body, status, headers, "application/json")


def overloaded(detail: str) -> Response:
    return problem(503, "unavailable", detail, headers={"Retry-After": "1"})


async def _respond(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        error = _invalid(error)
    if isinstance(error, HTTPException) and error.status_code == 400:  # Python's parser gave up.
        error = InvalidRequest("body", "not valid JSON, or nested too deeply")
    if isinstance(error, DocumentNotFound):
        return problem(404, "document_not_found", str(error), error.field)
    if isinstance(error, InvalidRequest):
        return problem(422, "invalid_request", str(error), error.field)
    if isinstance(error, PreconditionFailed):
        return problem(412, "precondition_failed", str(error))
    if isinstance(error, BacklogFull):
        return problem(429, "backlog_full", str(error), headers={"Retry-After": "5"})
    if isinstance(error, DiskFull):
        _log.error("a write failed: %s", error)
        return problem(507, "disk_full", "the index's disk is full; nothing was written")
    if isinstance(error, Unavailable | ModelError):
        return overloaded(str(error))
    if isinstance(error, HTTPException):
        code = HTTPStatus(error.status_code).phrase.lower().replace(" ", "_")
        headers = {"Allow": _allowed(request)} if error.status_code == 405 else error.headers
        return problem(error.status_code, code, error.detail, headers=headers)
    if isinstance(error, CosieveError) and request.app.state.tells_why:
        return problem(500, "internal_error", str(error))
    _log.error("a request failed: %s", error)
    return problem(500, "internal_error", "the request failed; the service's log says why")


def _allowed(request: Request) -> str:
    """The methods of all routes of the path. The router names only those of the first."""

    def takes(method: str) -> bool:
        scope = {"type": "http", "method": method, "path": request.scope["route_path"]}
        return any(
            route.matches(scope)[0] == Match.FULL
            for route in request.app.routes
            if method == "GET" or not isinstance(route, Mount)  # It matches any, but serves files.
        )

    reading = ["GET", "HEAD"] if takes("GET") else []
    return ", ".join([*reading, *filter(takes, ("POST", "PUT", "PATCH", "DELETE"))])


def _invalid(error: RequestValidationError) -> InvalidRequest:
    first = error.errors()[0]
    if first["type"] == "json_invalid":
        return InvalidRequest("body", f"not valid JSON: {first['ctx']['error']}")
    if first["loc"] == ("body",) and first["type"] != "value_error":
        return InvalidRequest("body", "must be a JSON object")
    place = first["loc"][1:]
    is_ours = isinstance(first.get("ctx", {}).get("error"), InvalidRequest)
    if (len(place) > 2 or (len(place) == 2 and is_ours)) and place[0] == "searches":
        return first_problem([{**first, "loc": place[2:]}]).in_batch(place[1])
    return first_problem([{**first, "loc": place}])


def handle_errors(app: FastAPI, tells_why: bool = False) -> None:
    """With `tells_why`, whoever asks is the operator, and may learn of paths and files."""
    app.state.tells_why = tells_why
    for kind in (RequestValidationError, CosieveError, HTTPException, Exception):
        app.add_exception_handler(kind, _respond)
