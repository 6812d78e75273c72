"""The routes for searching and for watching the service."""

from dataclasses import fields
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST
from starlette.concurrency import run_in_threadpool

from cosieve import Index, InvalidRequest, SearchResult
from cosieve_app.examples import examples
from cosieve_app.metrics import Served
from cosieve_app.recall import Recall, Sums
from cosieve_app.responses import PROBLEMS, as_json, service_of
from cosieve_app.schemas import (
    AuditReport,
    BatchBody,
    BatchResult,
    IndexReport,
    SearchBody,
    SearchParameters,
    Status,
    Suggested,
)
from cosieve_app.service import Service
from cosieve_app.suggesting import MOST_PAIRS

_PROBLEMS_IN_JSON: dict[int | str, dict[str, Any]] = {
    status: {"content": {"application/json": {"schema": {"$ref": "#/components/schemas/Problem"}}}}
    for status in PROBLEMS
}
_LOGGED_CHARACTERS = 200
router = APIRouter(responses=PROBLEMS)


async def _search(request: Request, options: SearchBody | SearchParameters) -> Response:
    service, facts = service_of(request), request.scope["log"]
    if service.settings.log_queries:
        facts["query"] = str(
            options.query or " ".join(options.liked) or options.terms or options.document
        )[:_LOGGED_CHARACTERS]
    result = await service.search(options)
    facts["method"], facts["hits"] = result.method, len(result.hits)
    return as_json(result.to_dict())


@router.post("/search", response_model=SearchResult)
async def search(request: Request, options: SearchBody) -> Response:
    """Find the documents that best match a text, a record, other documents, or weighted terms."""
    return await _search(request, options)


@router.get("/search", response_model=SearchResult)
async def search_by_url(
    request: Request, options: Annotated[SearchParameters, Query()]
) -> Response:
    """The same as `POST /search`, for short queries."""
    for name in request.query_params:
        if name not in ("like", "fields", "facets") and len(request.query_params.getlist(name)) > 1:
            raise InvalidRequest(name, "is given more than once")
    return await _search(request, options)


@router.post("/search/batch", response_model=BatchResult)
async def search_batch(request: Request, batch: BatchBody) -> Response:
    """Many searches, on all cores and on one generation. If one is wrong, none is answered."""
    service = service_of(request)
    results = await service.search_batch(list(batch.searches), request.is_disconnected)
    request.scope["log"]["searches"] = len(results)
    return await run_in_threadpool(lambda: as_json({"results": [r.to_dict() for r in results]}))


@router.get("/duplicates", response_model=Suggested)
async def duplicates(
    request: Request,
    limit: Annotated[int, Query(ge=1, le=MOST_PAIRS)] = MOST_PAIRS,
    settled: Annotated[bool, Query(description="Also give those that verdicts settle.")] = False,
) -> Response:
    """The likeliest duplicates. The first call starts the search for them; ask until `ready`."""
    desk = request.app.state.desk
    return await service_of(request).lanes.usual.run(
        lambda: as_json(desk.suggested(limit, settled))
    )


@router.get("/index")
async def index_info(request: Request) -> IndexReport:
    """The index's counts, settings, sizes and fields, and the recall of live traffic."""
    service = service_of(request)
    return await run_in_threadpool(_report, service, await service.live.latest_index())


def _report(service: Service, index: Index) -> IndexReport:
    audited = service.metrics.audited()
    total = Sums(*map(sum, zip(Sums(0, 0, 0), *audited.values(), strict=True)))
    audit = AuditReport(
        **dict(Recall.of(total)),
        share=service.settings.audit_share,
        methods={method: Recall.of(sums) for method, sums in audited.items()},
    )
    info = index.info()
    facts = {field.name: getattr(info, field.name) for field in fields(info)}
    return IndexReport(**facts, audit=audit, examples=examples(index))


@router.get("/metrics", response_class=PlainTextResponse, responses=_PROBLEMS_IN_JSON)
def metrics(request: Request) -> Response:
    """Metrics for Prometheus, over all workers."""
    service = service_of(request)
    snapshot = service.live.current.snapshot
    served = Served(snapshot.manifest.generation, snapshot.size, snapshot.backlog.changes)
    return Response(service.metrics.exposition(served), media_type=CONTENT_TYPE_LATEST)


@router.get("/healthz")
async def alive() -> Status:
    """The process is alive."""
    return Status(status="ok")


@router.get("/readyz")
async def ready(request: Request) -> Status:
    """The index is open, checked and warm. Until then the service takes no connections."""
    engine = service_of(request).live.current
    if not engine.is_local:
        await run_in_threadpool(engine.check_ready)
    return Status(status="ready")
