"""Show a function's options as its keywords, to `help()` and to a notebook's completion."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar, get_args

from pydantic import BaseModel

Function = TypeVar("Function", bound=Callable[..., Any])


def with_keywords(*models: type[BaseModel]) -> Callable[[Function], Function]:
    """The function takes `**options: Unpack[...]`, which names those of the models' fields that
    it offers. It is not wrapped."""
    declared = {name: field for model in models for name, field in model.model_fields.items()}

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        [keywords] = get_args(signature.parameters["options"].annotation)
        fields = {name: declared[name] for name in keywords.__annotations__}
        explicit = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
        kind = inspect.Parameter.KEYWORD_ONLY
        more = [inspect.Parameter(n, kind, default=field.default) for n, field in fields.items()]
        function.__signature__ = signature.replace(parameters=explicit + more)  # type: ignore[attr-defined]
        lines = (f"{n}: {field.description}" for n, field in fields.items())
        listed = "\n".join(textwrap.fill(line, 88, subsequent_indent="    ") for line in lines)
        function.__doc__ = (
            f"{inspect.getdoc(function)}\n\nOptions:\n{textwrap.indent(listed, '    ')}"
        )
        return function

    return decorate
