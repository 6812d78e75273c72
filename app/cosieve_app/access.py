"""Who may search, and who may write."""

import hmac
import logging
import re
from fnmatch import fnmatchcase

from pydantic import SecretStr
from starlette.responses import Response

from cosieve_app.problems import problem
from cosieve_app.settings import Settings, host_name, is_loopback
from cosieve_app.shared import SharedFolder

Headers = dict[bytes, bytes]

_ADDRESS = re.compile(r"\d{1,3}(\.\d{1,3}){3}|.*:.*")


def is_write(method: str, path: str) -> bool:
    is_document = path == "/documents" or path.startswith("/documents/")
    return (is_document or path == "/verdicts") and method in ("PUT", "PATCH", "DELETE", "POST")


class Access:
    def __init__(self, settings: Settings, shared: SharedFolder) -> None:
        self._settings, self._shared = settings, shared
        self._host_patterns = ["localhost", "*.localhost", settings.host, *settings.allowed_host]
        self._is_strict = bool(settings.allowed_host or settings.writable)
        self._may_warn = is_loopback(settings.host)
        self._key, self._write_key = _raw(settings.api_key), _raw(settings.write_key)

    def refusal_of_a_name(self, headers: Headers) -> Response | None:
        """A hostile page can make its own name lead here, and then read the answers as its own.

        It cannot do that with an address, so those are always fine.
        """
        if not (self._is_strict or self._may_warn):
            return None
        name = host_name(headers.get(b"host", b"localhost").decode("latin-1"))
        if _ADDRESS.fullmatch(name) or any(
            fnmatchcase(name, pattern) for pattern in self._host_patterns
        ):
            return None
        if self._is_strict:
            return problem(403, "forbidden", "this host name is not allowed; see --allowed-host")
        self._may_warn = False
        if self._shared.is_first_to("warn-of-a-name"):
            logging.getLogger("cosieve").warning(
                "a request came for the host %r. If that is your proxy's name, give it as "
                "--allowed-host. Until then, a hostile page could read this index",
                name[:200],
            )
        return None

    def may_search(self, headers: Headers) -> bool:
        return self.refusal("GET", "/search", headers) is None

    def refusal(self, method: str, path: str, headers: Headers) -> Response | None:
        scheme, _, token = headers.get(b"authorization", b"").partition(b" ")
        token = token.strip() if scheme.lower() == b"bearer" else b""
        may_search, may_write = (
            bool(key) and hmac.compare_digest(token, key) for key in (self._key, self._write_key)
        )
        if self._key and not (may_search or may_write):
            return _unauthorized(
                "write key" if self._write_key and is_write(method, path) else "API key"
            )
        if not is_write(method, path):
            return None
        if not self._settings.writable:
            detail = "this service is read-only; start it with `cosieve serve --writable`"
            return problem(405, "read_only", detail, headers={"Allow": "GET, HEAD"})
        if self._write_key and not may_write:
            detail = "this key only searches; a write needs the write key"
            return problem(403, "forbidden", detail) if may_search else _unauthorized("write key")
        return self._refusal_of_a_page(headers)

    def _refusal_of_a_page(self, headers: Headers) -> Response | None:
        """A browser sends a form to any address, and says in these headers whose page it was."""
        host, origin = (headers.get(name, b"").decode("latin-1") for name in (b"host", b"origin"))
        site = headers.get(b"sec-fetch-site")
        is_same_origin = (
            site in (b"same-origin", b"none") if site else origin.partition("://")[2] == host
        )
        is_invited = origin in self._settings.cors_origins or (
            self._write_key and "*" in self._settings.cors_origins
        )
        if (origin or site) and not (is_same_origin or is_invited):
            return problem(
                403, "forbidden", "a page of another site may not write; see --cors-origins"
            )
        # A hostile page can make its own name lead to this machine, and so pass for our own page.
        name = host_name(host)
        if not (self._write_key or is_loopback(name) or name in self._settings.allowed_host):
            detail = (
                "without --write-key, a write must be addressed to localhost or an allowed host"
            )
            return problem(403, "forbidden", detail)
        return None


def _raw(key: SecretStr | None) -> bytes:
    return key.get_secret_value().encode() if key else b""


def _unauthorized(key: str) -> Response:
    detail = f"send the {key} as `Authorization: Bearer KEY`"
    return problem(401, "unauthorized", detail, headers={"WWW-Authenticate": "Bearer"})
