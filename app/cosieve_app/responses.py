"""What all routes share."""

import json
from typing import Any

import orjson
from fastapi import Request, Response
from starlette.convertors import PathConvertor, register_url_convertor

from cosieve_app.schemas import Problem
from cosieve_app.service import Service

PROBLEMS: dict[int | str, dict[str, Any]] = {"4XX": {"model": Problem}, "5XX": {"model": Problem}}


class _AnyText(PathConvertor):
    regex = "(?s:.*)"  # An id may hold slashes, and even line breaks.


register_url_convertor("text", _AnyText())


def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


def as_json(content: Any) -> Response:
    try:
        return Response(orjson.dumps(content), media_type="application/json")
    except TypeError:  # A stored field has half a surrogate pair, or a very long integer.
        return Response(json.dumps(content, default=str), media_type="application/json")
