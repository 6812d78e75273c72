"""What every request passes through: it is observed, and then guarded."""

import asyncio
import time

from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cosieve_app.access import Access, Headers
from cosieve_app.logs import log
from cosieve_app.metrics import Metrics
from cosieve_app.problems import overloaded, problem
from cosieve_app.settings import Settings

_PROBES = ("/healthz", "/readyz")
WITHOUT_DATA = (*_PROBES, "/", "/docs", "/openapi.json")
_WITH_BODY = ("POST", "PUT", "PATCH")
_BODY_SECONDS = 30


class Observe:
    """Counts and logs requests by their route, which never holds an id or a query."""

    def __init__(self, app: ASGIApp, settings: Settings, metrics: Metrics) -> None:
        self._app, self._metrics, self._is_logged = app, metrics, settings.log_level == "info"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started, status = time.perf_counter(), 500
        facts = scope["log"] = {}

        async def noting_status(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            await self._app(scope, receive, noting_status)
        finally:
            seconds = time.perf_counter() - started
            route = getattr(scope.get("route"), "path_format", "other")
            self._metrics.count_request(route, status, seconds)
            if self._is_logged and route not in _PROBES:
                entry = {"verb": scope["verb"], "route": route, "status": status}
                log().write("info", "request", entry | {"ms": round(seconds * 1000, 2)} | facts)


class Guard:
    """Asks for the key, sheds load and bounds the body, before any of it is parsed."""

    def __init__(self, app: ASGIApp, settings: Settings, access: Access) -> None:
        self._app, self._largest, self._room = app, settings.max_body, settings.max_pending
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["route_path"] in _PROBES:
            return await self._app(scope, receive, send)
        path, headers = scope["route_path"], dict(scope["headers"])
        if refusal := self._access.refusal_of_a_name(headers):
            return await refusal(scope, receive, send)
        if path in WITHOUT_DATA or path.startswith("/static/"):
            return await self._app(scope, receive, send)
        if refusal := self._refusal(scope["method"], path, headers):
            return await refusal(scope, receive, send)
        self._room -= 1
        try:
            body = await self._body(receive) if scope["method"] in _WITH_BODY else b""
            if isinstance(body, Response):
                return await body(scope, receive, send)

            unread = [{"type": "http.request", "body": body}]

            async def replay() -> Message:
                return unread.pop() if unread else await receive()

            # Every body is JSON, even where curl has called it a form.
            scope["headers"] = list((headers | {b"content-type": b"application/json"}).items())
            await self._app(scope, replay, send)
        finally:
            self._room += 1

    def _refusal(self, method: str, path: str, headers: Headers) -> Response | None:
        if refusal := self._access.refusal(method, path, headers):
            return refusal
        if int(headers.get(b"content-length", 0)) > self._largest:
            return self._too_large()
        return (
            overloaded("the service is overloaded")
            if self._room <= 0 and path != "/metrics"
            else None
        )

    async def _body(self, receive: Receive) -> bytes | Response:
        body = bytearray()
        try:
            async with asyncio.timeout(_BODY_SECONDS):
                while True:
                    message = await receive()
                    body += message.get("body", b"")
                    if len(body) > self._largest:
                        return self._too_large()
                    if not message.get("more_body"):
                        return bytes(body)
        except TimeoutError:
            return problem(408, "request_timeout", f"the body took over {_BODY_SECONDS} seconds")

    def _too_large(self) -> Response:
        return problem(413, "too_large", f"a body has at most {self._largest:,} bytes", "body")
