"""Put the service together."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI
from starlette.concurrency import run_in_threadpool
from starlette.middleware.cors import CORSMiddleware

from cosieve_app import documents, reviewing
from cosieve_app.access import Access
from cosieve_app.generations import LiveIndex
from cosieve_app.index_desk import IndexDesk
from cosieve_app.metrics import Metrics
from cosieve_app.middleware import Guard, Observe
from cosieve_app.pages import add_pages
from cosieve_app.problems import handle_errors
from cosieve_app.proxying import Proxying
from cosieve_app.reference import add_schema
from cosieve_app.routes import router
from cosieve_app.service import Service
from cosieve_app.settings import Settings
from cosieve_app.shared import SharedFolder
from cosieve_app.suggesting import Suggester


def create_app(
    settings: Settings, verified: str = "", on_failure: Callable[[Exception], None] | None = None
) -> FastAPI:
    """`verified` is the checksum of a generation whose files the caller has just checked."""
    metrics, shared = Metrics(), SharedFolder()
    access = Access(settings, shared)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        try:
            live = await run_in_threadpool(LiveIndex, settings.index, settings.cluster, verified)
        except Exception as error:
            if on_failure:
                on_failure(error)
            raise
        service = app.state.service = Service(settings, metrics, live)
        app.state.desk = IndexDesk(live, Suggester(settings, shared))
        with live.following(service.writer.release_old_generation):
            yield

    app = FastAPI(
        title="Cosieve",
        summary="Given a text, find the documents that match it.",
        version=version("cosieve"),
        lifespan=lifespan,
        openapi_url=None,
        docs_url=None,
        redoc_url=None,
    )
    app.state.access = access
    handle_errors(app)
    app.include_router(router)
    for routes in (documents, reviewing):
        app.include_router(routes.reading)
        if settings.writable:
            app.include_router(routes.writing)
    add_pages(app, {"/": "index.html", "/docs": "docs.html"})
    app.add_middleware(Guard, settings=settings, access=access)
    if settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"],
            allow_headers=["Authorization", "If-Match", "If-None-Match"],
            expose_headers=["Retry-After", "ETag"],
        )
    app.add_middleware(Observe, settings=settings, metrics=metrics)
    app.add_middleware(Proxying, settings=settings)
    add_schema(app, settings, access)
    return app
