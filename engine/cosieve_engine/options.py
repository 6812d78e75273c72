"""The small models that every floor composes its options from, and how all are validated."""

from collections.abc import Mapping
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ByteSize, ConfigDict, Field, ValidationError, field_validator

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.parallel import cores

CLUSTER_HELP = "Work on a Dask cluster: its scheduler's address, or local to start one here."
_SMALLEST_MEMORY = 500 * 10**6
_MEMORY_OF_THE_PROGRAM = 350 * 10**6

Model = TypeVar("Model", bound=BaseModel)


class Options(BaseModel):
    """A composed model lists the options of its last base first, and its own last."""

    model_config = ConfigDict(extra="forbid", defer_build=True)

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """Raises `InvalidRequest`, where the constructor would raise an error of pydantic's."""
        return validated(cls, values)


class ThreadOptions(Options):
    threads: int | None = Field(None, ge=1, le=1024, description="Default: one for each core.")

    @property
    def workers(self) -> int:
        return self.threads or cores()


class MemoryOptions(Options):
    memory: ByteSize = Field(
        ByteSize(1500 * 10**6), description="Memory to keep within, such as 800MB. Default: 1.5GB."
    )

    @field_validator("memory")
    @classmethod
    def _check_memory(cls, memory: ByteSize) -> ByteSize:
        if memory < _SMALLEST_MEMORY:
            raise ValueError("must be at least 500MB, half of which Python and Numba take")
        return memory

    @property
    def working_memory(self) -> int:
        """The bytes left once the interpreter and the compiler have theirs."""
        return self.memory - _MEMORY_OF_THE_PROGRAM


class ResourceOptions(ThreadOptions, MemoryOptions):
    """What a piece of work may use of this machine. Neither option changes its result."""


class ClusterOptions(Options):
    cluster: str | None = Field(None, description=CLUSTER_HELP)


def validated(model: type[Model], values: Mapping[str, Any]) -> Model:
    try:
        return model(**values)
    except ValidationError as error:
        raise first_problem(error.errors()) from None


def first_problem(problems: Any) -> InvalidRequest:
    """The first of pydantic's findings, as an error that names the field."""
    problem = problems[0]
    cause = problem.get("ctx", {}).get("error")
    if isinstance(cause, InvalidRequest):
        return cause
    # A location also names the branch of a union that failed, which means nothing to a user.
    names = [str(part) for part in problem["loc"] if not _is_type_name(str(part))]
    reason = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "extra_forbidden":
        names, reason = [str(part) for part in problem["loc"]], "there is no such option"
    return InvalidRequest(".".join(names)[:200] or "request", reason[0].lower() + reason[1:])


def _is_type_name(part: str) -> bool:
    return "[" in part or part in ("str", "int", "float", "bool", "constrained-int")
