"""The routes of the review, which the service and `cosieve review` share."""

from collections.abc import Collection, Sequence
from typing import Annotated, Any, Literal, Protocol

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field, model_validator
from starlette.concurrency import run_in_threadpool

from cosieve_app.limits import MOST_WRITTEN
from cosieve_app.responses import PROBLEMS, as_json
from cosieve_app.schemas import RequestBody
from cosieve_linking.review.deck import Pile
from cosieve_sources.verdict_file import Answer, VerdictFile

reading, writing = APIRouter(responses=PROBLEMS), APIRouter(responses=PROBLEMS)

_Id = Annotated[str, Field(min_length=1, max_length=10_000, coerce_numbers_to_str=True)]


class Desk(Protocol):
    """What is being reviewed. Its methods may take long, so they run in threads."""

    file: VerdictFile

    def keyed(self, answers: Sequence[Answer], may_be_absent: bool) -> list[Answer]:
        """With the keys of rows whose ids are mere numbers."""

    def view(
        self, pile: Pile, seen: Collection[tuple[str, str]], unstored: Sequence[Answer]
    ) -> dict[str, Any]: ...


class Verdict(RequestBody):
    a: _Id
    b: _Id
    verdict: Literal["same", "different"] | None = Field(description="null withdraws one.")

    @model_validator(mode="before")
    @classmethod
    def _by_sides(cls, given: Any) -> Any:
        names = {"left": "a", "right": "b"}
        return {names.get(n, n): v for n, v in given.items()} if type(given) is dict else given

    def as_answer(self) -> Answer:
        return Answer(self.a, self.b, self.verdict)


class Verdicts(RequestBody):
    verdicts: list[Verdict] = Field(max_length=MOST_WRITTEN, fail_fast=True, examples=[[]])


class _Wanted(BaseModel):
    pile: Pile = "check"
    seen: list[tuple[_Id, _Id]] = Field([], max_length=MOST_WRITTEN, fail_fast=True)
    verdicts: list[Verdict] = Field([], max_length=MOST_WRITTEN, fail_fast=True)
    """Those that only the browser has."""


def _listed(desk: Desk) -> Response:
    answers = desk.file.answers()
    return as_json({"verdicts": [{"a": a, "b": b, "verdict": v} for a, b, v, *_ in answers]})


@reading.get("/verdicts", response_model=Verdicts)
async def verdicts(request: Request) -> Response:
    """The reviewers' verdicts on pairs, oldest first."""
    return await run_in_threadpool(_listed, request.app.state.desk)


@writing.post("/verdicts", response_model=Verdicts)
async def post_verdicts(
    request: Request,
    body: Verdicts,
    absent: Annotated[bool, Query(description="Also take ids that no document has.")] = False,
    replace: Annotated[bool, Query(description="If false, a pair keeps its verdict.")] = True,
) -> Response:
    """Give or withdraw verdicts. They are on disk when all verdicts come back as the answer."""
    desk: Desk = request.app.state.desk

    def record() -> Response:
        answers = [verdict.as_answer() for verdict in body.verdicts]
        desk.file.record(desk.keyed(answers, absent), replace)
        return _listed(desk)

    return await run_in_threadpool(record)


@reading.post("/review", include_in_schema=False)
async def review(request: Request, wanted: _Wanted) -> Response:
    """For the page alone: the sizes of the piles, and the next pairs of one."""
    state, unstored = request.app.state, [verdict.as_answer() for verdict in wanted.verdicts]
    view = await run_in_threadpool(state.desk.view, wanted.pile, wanted.seen, unstored)
    refusal = state.access.refusal("POST", "/verdicts", dict(request.scope["headers"]))
    keeper = "server" if not refusal else "browser" if refusal.status_code == 405 else "key"
    return as_json(view | {"keeper": keeper})
