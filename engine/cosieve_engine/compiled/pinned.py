"""Hand a kernel many arrays at the cost of one number.

Numba unpacks every array of every argument on every call, which for a shard takes longer than a
short search does. So values are unpacked once, into memory of their own, and a kernel gets its
address. There it reads them by index, as it would a list.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

import numba
import numpy as np
from numba import types
from numba.extending import NativeValue, models, register_model, typeof_impl, unbox

from cosieve_engine.compiled.jit import brief_kernel, direct

Value = TypeVar("Value")

_kinds: dict[type, tuple[Any, Callable[..., None]]] = {}


class Pinned(int, Generic[Value]):
    """Only for a kernel that is called `direct`. Values of one class must have the same types."""

    values: Sequence[Value]
    _memory: Any

    def __new__(cls, *values: Value) -> Self:
        kind = type(values[0])
        if kind not in _kinds:
            _kinds[kind] = _Pointer(numba.typeof(values[0])), direct(_store)
        pointer, store = _kinds[kind]
        memory = np.empty(len(values) * pointer.words, np.int64)
        pinned = super().__new__(cls, memory.ctypes.data)
        pinned.values, pinned._memory = values, memory  # Both must live as long as the address.
        for number, value in enumerate(values):
            store(pinned, number, value)
        return pinned

    if TYPE_CHECKING:

        def __getitem__(self, number: int) -> Value: ...


class _Pointer(types.CPointer):  # type: ignore[misc]
    def __init__(self, item: Any) -> None:
        super().__init__(item)
        self.words = _words(item)


@register_model(_Pointer)
class _PointerModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, pointer: _Pointer) -> None:
        value = manager.lookup(pointer.dtype).get_value_type()
        super().__init__(manager, pointer, value.as_pointer())


def _words(kind: Any) -> int:
    """Room enough for a value, in words of eight bytes."""
    if isinstance(kind, types.BaseTuple):
        return sum(map(_words, kind))
    # An array has five numbers, and a length and a stride for each axis.
    return 5 + 2 * int(kind.ndim) if isinstance(kind, types.Array) else 1


@brief_kernel
def _store(pointer: Any, number: int, value: Any) -> None:
    pointer[number] = value


def _address(pointer: Any, pinned: Any, context: Any) -> Any:
    address = context.pyapi.long_as_voidptr(pinned)
    return NativeValue(context.builder.bitcast(address, context.context.get_value_type(pointer)))


typeof_impl.register(Pinned)(lambda pinned, context: _kinds[type(pinned.values[0])][0])
unbox(_Pointer)(_address)
