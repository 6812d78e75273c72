"""Take a request as a proxy or a load balancer sends it."""

from contextlib import suppress
from ipaddress import ip_address, ip_network
from urllib.parse import urlsplit

from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cosieve_app.settings import PREFIX, Settings

_ROUTES = {"", "search", "documents", "duplicates", "index", "metrics", "healthz", "readyz"}
_ROUTES |= {"docs", "openapi.json", "static", "verdicts", "review"}


class Proxying:
    """Afterwards `route_path` in the scope is the path without the prefix."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._prefix = app, settings.root_path
        self._proxies = list(map(ip_network, settings.trusted_proxy))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        # A copy, so that the server still knows a HEAD request and leaves the body out.
        scope, prefix = {**scope, "verb": scope["method"]}, self._prefix
        if scope["method"] == "HEAD":
            scope["method"] = "GET"
        if self._proxies and self._is_trusted(scope):
            prefix = _take_forwarded(scope, prefix)
        path = scope["path"]
        if prefix and path == prefix and path[1:] not in _ROUTES:
            query = scope["query_string"].decode("latin-1")
            return await RedirectResponse(f"{prefix}/{query and '?'}{query}")(scope, receive, send)
        # Some proxies cut the prefix off, and others leave it on.
        if (
            prefix
            and path.startswith(f"{prefix}/")
            and path[len(prefix) :].split("/")[1] in _ROUTES
        ):
            path = path[len(prefix) :]
        path = "/documents" if path == "/documents/" and scope["query_string"] else path
        scope.update(route_path=path, root_path=prefix, path=prefix + path)

        async def without_our_host(message: Message) -> None:
            if message.get("status") == 307:  # We may not know the name that the client used.
                message["headers"] = [
                    (name, _as_path(value) if name == b"location" else value)
                    for name, value in message["headers"]
                ]
            await send(message)

        return await self._app(scope, receive, without_our_host)

    def _is_trusted(self, scope: Scope) -> bool:
        with suppress(ValueError, TypeError):
            address = ip_address(scope["client"][0])
            address = getattr(address, "ipv4_mapped", None) or address
            return any(address in network for network in self._proxies)
        return False


def _take_forwarded(scope: Scope, prefix: str) -> str:
    """The last value of each header is the one that the trusted proxy wrote."""
    headers = dict(scope["headers"])
    host, scheme, stated = (
        headers.get(b"x-forwarded-" + name, b"").rpartition(b",")[2].strip()
        for name in (b"host", b"proto", b"prefix")
    )
    if host:
        scope["headers"] = list((headers | {b"host": host}).items())
    if scheme in (b"http", b"https"):
        scope["scheme"] = scheme.decode()
    forwarded = stated.decode("latin-1").rstrip("/")
    return prefix or (forwarded if PREFIX.fullmatch(forwarded) else "")


def _as_path(location: bytes) -> bytes:
    parts = urlsplit(location.decode("latin-1"))
    return f"/{parts.path.lstrip('/')}{parts.query and '?'}{parts.query}".encode("latin-1")
