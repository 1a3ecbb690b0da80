"""Compiling a subkernel only as far as its callers need.

Numba optimises each function together with all that it calls, and makes machine code of it, so a
chain of calls is compiled once per link. A subkernel's own machine code never runs. Skipping it
rests on Numba's internals, so it is done only in the versions that it was tested with.
"""

from typing import Any

import numba
from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

NEWEST_TESTED_NUMBA = (0, 68)


class _LinkOnlyLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        whole: Any = self._final_module
        self._finalized = True
        self._get_module_for_linking()  # keeps a copy for the callers
        self._finalized = False
        # Numba stores each function's environment in a global, so those must still be loaded.
        kept = (str(each) for each in whole.global_variables if "NumbaEnv" in each.name)
        self._final_module = binding.parse_assembly("\n".join(kept))
        self._final_module.name = whole.name


class _LinkOnlyCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


SubkernelCompiler = (
    _LinkOnlyCompiler if numba.version_info.short <= NEWEST_TESTED_NUMBA else Compiler
)
