"""The decorators that compile hot loops, and the array types that the loops take."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numpy.typing import NDArray

from cosieve_engine.compiled.cache import enable_caching
from cosieve_engine.compiled.subroutines import SubroutineCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

Bytes = NDArray[np.uint8]
I8 = NDArray[np.int8]
U16 = NDArray[np.uint16]
I32 = NDArray[np.int32]
U32 = NDArray[np.uint32]
U64 = NDArray[np.uint64]
I64 = NDArray[np.int64]
F32 = NDArray[np.float32]
F64 = NDArray[np.float64]
Mask = NDArray[np.bool_]

# An unsigned index spares Numba's test for a negative one, which shows in the hottest loops.
unsigned = cast(Callable[[Any], int], np.uint64)
signed = cast(Callable[[Any], int], np.int64)


def kernel(function: Function) -> Function:
    """Compile a function that is called from Python. It releases the GIL and is cached on disk.

    Kernels allocate nothing: the caller hands them their buffers. That lets us turn Numba's
    reference counts off, which otherwise cost an atomic operation for every array passed.
    """
    return _cached(function, nogil=True)


def brief_kernel(function: Function) -> Function:
    """A kernel of microseconds. It keeps the GIL, since winning it back would take longer."""
    return _cached(function, nogil=False)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _compile(function, no_cpython_wrapper=True, pipeline_class=SubroutineCompiler)


def inline(function: Function) -> Function:
    """Compile a small function into the loops that call it."""
    return _compile(
        function, no_cpython_wrapper=True, pipeline_class=SubroutineCompiler, forceinline=True
    )


def view(function: Function) -> Function:
    """For a function that returns part of an array, which Numba allows only once it is inlined."""
    return _compile(function, inline="always")


def direct(compiled: Function) -> Function:
    """Call a kernel as compiled for its first arguments, without looking at their types again.

    For tuples of many arrays, that look takes longer than a short query does. Every later call
    must pass the same types, in contiguous arrays.
    """
    entry: Any = None

    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is None:
            entry = cast(Any, compiled).compile(tuple(map(numba.typeof, arguments)))
        return entry(*arguments)

    return cast(Function, call)


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """A read-only view. To Numba a writable array is another type, to be compiled for again."""
    same = array.view()
    same.flags.writeable = False
    return same


def _cached(function: Function, nogil: bool) -> Function:
    compiled = _compile(function, nogil=nogil)
    enable_caching(compiled)
    return compiled


def _compile(function: Function, **options: object) -> Function:
    compiler = numba.njit(error_model="numpy", no_cfunc_wrapper=True, _nrt=False, **options)
    if not numba.config.DISABLE_JIT:
        return cast(Function, compiler(function))
    # Kernels use instructions that Python lacks, so the switch holds only for the user's own code.
    compiled = _with_jit(compiler)(function)
    compiled.compile = _with_jit(compiled.compile)
    return cast(Function, compiled)


def _with_jit(step: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def run(argument: Any) -> Any:
        with global_compiler_lock:
            was_disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0
            try:
                return step(argument)
            finally:
                numba.config.DISABLE_JIT = was_disabled

    return run
