"""Give a command a flag for each field of an options model, so that none is declared twice."""

import inspect
import json
from collections.abc import Callable, Collection
from functools import wraps
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from cosieve_engine.options import CLUSTER_HELP

Command = Callable[..., None]
_MOST_CHOICES = 5  # That fit beside a flag.

IndexFolder = Annotated[Path, typer.Argument(metavar="INDEX", help="The folder of an index.")]
IndexOrSource = Annotated[
    Path, typer.Argument(metavar="INDEX|SOURCE", help="An index, or a file or folder to read.")
]
Sources = Annotated[
    list[Path],
    typer.Argument(metavar="SOURCE", help="Files, folders, patterns, or - for standard input."),
]
Output = Annotated[
    Path | None, typer.Option("-o", "--output", metavar="FILE", help="Default: standard output.")
]
Cluster = Annotated[str | None, typer.Option(metavar="ADDRESS", help=CLUSTER_HELP)]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def with_flags(
    model: type[BaseModel], skip: Collection[str] = (), only: Collection[str] = ()
) -> Callable[[Command], Command]:
    """The command's `**options` receive the flags that were given, for the model to validate."""
    wanted = [name for name in only or model.model_fields if name not in skip]
    fields = {name: model.model_fields[name] for name in wanted}

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_given(**arguments: Any) -> None:
            absent = [name for name in fields if arguments[name] in (None, [], ())]
            command(**{name: value for name, value in arguments.items() if name not in absent})

        declared = [
            p for p in inspect.signature(command).parameters.values() if p.kind != p.VAR_KEYWORD
        ]
        parameters = declared + [_parameter(name, field) for name, field in fields.items()]
        with_given.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_given.__annotations__ = {p.name: p.annotation for p in parameters}
        return with_given

    return decorate


def _parameter(name: str, field: FieldInfo) -> inspect.Parameter:
    is_union = get_origin(field.annotation) in (Union, UnionType)
    members = get_args(field.annotation) if is_union else (field.annotation,)
    members = tuple(get_args(m)[0] if get_origin(m) is Annotated else m for m in members)
    origins = [get_origin(member) or member for member in members]
    kind: Any = str
    metavar, help = "TEXT", _help(field)
    if Literal in origins:
        choices = get_args(members[origins.index(Literal)])
        metavar = "|".join(choices) if len(choices) <= _MOST_CHOICES else "NAME"
        help += "" if len(choices) <= _MOST_CHOICES else f" One of {', '.join(choices)}."
    elif Path in origins:
        metavar = "FILE"
    elif dict in origins:
        metavar = "JSON"
    elif list in origins:
        kind, help = list[str], f"{help} Repeat the flag for several."
    elif bool in origins:
        kind = bool
    elif int in origins or float in origins:
        metavar = "NUMBER"
    flag = f"--{name.replace('_', '-')}"
    if kind is bool and "Default" in help:  # It may be on by default, so it can be turned off.
        flag += f"/--no-{flag[2:]}"
    option = typer.Option(
        *([f"-{name}", flag] if len(name) == 1 else [flag]),
        help=help,
        metavar=None if kind is bool else metavar,
        callback=_parse_json if dict in origins else None,
        show_default=False,
    )
    annotation = Annotated[kind | None, option]
    default = inspect.Parameter.empty if field.is_required() else None
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def _help(field: FieldInfo) -> str:
    text = field.description or ""
    has_plain_default = type(field.default) in (str, int, float) and "Default" not in text
    return f"{text} Default: {field.default}." if has_plain_default else text


def _parse_json(text: str | None) -> Any:
    try:
        return None if text is None else json.loads(text)
    except (ValueError, RecursionError) as error:
        raise typer.BadParameter(f"not valid JSON: {error}") from None
