"""The online half of Cosieve: the HTTP service.

Its public interface is `cosieve serve` and the routes. Everything in this package is internal.
"""

__all__: list[str] = []
