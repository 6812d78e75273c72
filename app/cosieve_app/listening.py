"""Take a port, or say in one line why that failed."""

import socket

from cosieve import CosieveError


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        reason = (error.strerror or str(error)).partition(" (while")[0]
        raise CosieveError(f"cannot listen on {host}:{port}: {reason}") from None
