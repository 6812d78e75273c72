"""A digest of all that goes into a compiled kernel.

Numba notices an edit to a kernel's own file only. But it also compiles in the functions that the
kernel calls, and the arrays and constants that any of them reads, from whatever module.
"""

import hashlib
import inspect
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def fingerprint(dispatcher: Any) -> str:
    digest = hashlib.sha256()
    for part in _parts(dispatcher, set()):
        digest.update(part + b"\0")
    return digest.hexdigest()


def _parts(value: Any, seen: set[int]) -> Iterator[bytes]:
    if isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape}".encode() + value.tobytes()
    elif isinstance(value, tuple):
        for item in value:
            yield from _parts(item, seen)
    elif value is None or isinstance(value, int | float | str | bytes | np.generic):
        yield repr(value).encode()
    elif id(value) not in seen:
        seen.add(id(value))
        yield from _parts(_contents(value), seen)


def _contents(value: Any) -> tuple[Any, ...]:
    if isinstance(value, ModuleType):
        return (value.__name__,)
    if hasattr(value, "py_func"):
        return repr(sorted(value.targetoptions.items())), value.py_func
    if hasattr(value, "_defn"):  # An intrinsic, which runs Python to emit its instructions.
        return (_source(inspect.getfile(value._defn)),)
    if isinstance(value, FunctionType):
        read = _read(value.__globals__, list(_names(value.__code__)))
        cells = (cell.cell_contents for cell in value.__closure__ or ())
        return value.__code__, value.__defaults__, *value.__annotations__.values(), *read, *cells
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, value.co_consts
    if hasattr(value, "_fields"):  # A NamedTuple's fields are compiled in by position.
        return value._fields, *getattr(value, "__annotations__", {}).values()
    return (value.__name__,) if isinstance(value, type) else ()


def _read(namespace: dict[str, Any], names: list[str]) -> Iterator[Any]:
    """What these names stand for, also as `module.name` in one of our modules."""
    for value in map(namespace.get, names):
        yield value
        if isinstance(value, ModuleType) and value.__name__.startswith("cosieve"):
            yield from map(vars(value).get, names)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


@cache
def _source(path: str) -> bytes:
    return Path(path).read_bytes()
