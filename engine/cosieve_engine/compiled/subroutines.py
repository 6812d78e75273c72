"""Compile a function that only kernels call, and stop before its machine code.

A kernel gets its own copy of all that it calls, from their LLVM code. Numba would still make
machine code for each of those alone, which nothing ever runs.
"""

from copy import copy
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class SubroutineCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        super().__init__(typing, target, _ForLinking(target.codegen(), "subroutine"), *others)


class _ForLinking(JITCodeLibrary):  # type: ignore[misc]
    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """Numba's `set_env` would write into the machine code."""
        codegen = copy(self._codegen)
        codegen.set_env = lambda *_: None
        return codegen
