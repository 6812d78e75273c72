"""`cosieve review`: the page on one job, for a browser on this machine."""

import threading
import time
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import uvicorn
from fastapi import FastAPI, HTTPException, Response
from fastapi.responses import FileResponse
from starlette.background import BackgroundTask

from cosieve_app import reviewing
from cosieve_app.access import Access
from cosieve_app.listening import listen
from cosieve_app.middleware import Guard
from cosieve_app.pages import add_pages
from cosieve_app.problems import handle_errors
from cosieve_app.proxying import Proxying
from cosieve_app.settings import Settings
from cosieve_app.shared import SharedFolder
from cosieve_engine.progress import Progress
from cosieve_engine.scratch import ScratchFolder
from cosieve_linking.review.deck import Pile
from cosieve_sources.verdict_file import Answer, VerdictFile

if TYPE_CHECKING:
    from cosieve_linking.review.session import Session


class SessionDesk:
    """The page is served at once, and shows the progress until the session has begun."""

    def __init__(self, file: VerdictFile, title: str) -> None:
        self.file, self._title, self._begun = file, title, threading.Event()
        self._stage: dict[str, Any] = {"stage": "Starting", "progress": None}
        self._session: Session | None = None

    def progress(self, stage: str, done: int, total: int | None) -> None:
        self._stage = {"stage": stage, "progress": done / total if total else None}

    def begin(self, session: "Session | None") -> None:
        """None if it has failed."""
        self._session = session
        self._begun.set()

    @property
    def session(self) -> "Session":
        self._begun.wait()
        if not self._session:
            raise HTTPException(503, "the review has ended; the terminal says why")
        return self._session

    def keyed(self, answers: Sequence[Answer], may_be_absent: bool) -> list[Answer]:
        return [self.session.keyed(answer, may_be_absent) for answer in answers]

    def view(
        self, pile: Pile, seen: Collection[tuple[str, str]], unstored: Sequence[Answer]
    ) -> dict[str, Any]:
        about = {"title": self._title, "file": self.file.path.name, "ready": self._begun.is_set()}
        if not about["ready"]:
            return about | self._stage
        session = self.session
        kind = {"are_records": session.are_records, "paired": session.paired_columns()}
        about["is_empty"] = not all(summary.documents for summary in session.corpus.summaries)
        return about | kind | session.dealt(pile, seen) | {"downloads": session.downloads}


def review(
    desk: SessionDesk,
    port: int,
    on_listening: Callable[[str], None],
    start: Callable[[Progress], "Session"],
) -> None:
    """Serve until interrupted. The work is done on this thread, so that Ctrl-C stops it too."""
    listener = listen("127.0.0.1", port)
    config = uvicorn.Config(
        _app(desk), log_level="error", proxy_headers=False, ws="none", timeout_graceful_shutdown=2
    )
    server, session = uvicorn.Server(config), None
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    try:
        on_listening(f"http://127.0.0.1:{listener.getsockname()[1]}/")
        desk.begin(session := start(desk.progress))
        while thread.is_alive():
            time.sleep(0.2)  # After Ctrl-C during a `join`, Python takes the thread for ended.
    finally:
        desk.begin(session)
        server.should_exit = True
        thread.join(5)


def _app(desk: SessionDesk) -> FastAPI:
    # The guards of a writable service without keys. The environment's settings do not apply.
    settings = Settings.model_construct(index=Path(), writable=True)
    app = FastAPI(openapi_url=None, docs_url=None, redoc_url=None)
    app.state.desk, app.state.access = desk, Access(settings, SharedFolder())
    handle_errors(app, tells_why=True)
    app.include_router(reviewing.reading)
    app.include_router(reviewing.writing)
    one_at_a_time = threading.Lock()

    @app.get("/healthz")
    def alive() -> dict[str, str]:
        return {"status": "ok"}

    @app.get("/readyz")
    def ready() -> dict[str, str]:
        _ = desk.session  # This waits for it.
        return {"status": "ready"}

    @app.post("/download/{kind}")
    def download(kind: str) -> Response:
        if kind not in desk.session.downloads:
            raise HTTPException(404, f"the downloads are {', '.join(desk.session.downloads)}")
        folder = ScratchFolder()
        with one_at_a_time:
            path = desk.session.save(kind, folder.path)
        # The task holds on to the folder, which goes as soon as nothing refers to it.
        cleaning = BackgroundTask(lambda: folder.remove())
        return FileResponse(path, filename=path.name, background=cleaning)

    add_pages(app, {"/": "review.html"})
    app.add_middleware(Guard, settings=settings, access=app.state.access)
    app.add_middleware(Proxying, settings=settings)
    return app
