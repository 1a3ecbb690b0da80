"""How kernels are compiled: cached, free of the GIL, and announced when it takes time.

Numba's cache notices a change only in the file that defines a kernel. Keep a kernel and the
kernels that it calls in one file.
"""

import logging
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use. Threads run it side by side; arithmetic stays IEEE."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no cache folder is writable
        return cast(Function, numba.njit(**options)(function))


def subkernel(function: Function) -> Function:
    """A step that only kernels call. It may not allocate, so its arrays need no reference counts,
    and it compiles in a fraction of a kernel's time."""
    return register_jitable(error_model="numpy", _nrt=False)(function)


class _CompileWatch(event.Listener):
    """Says once that kernels are compiling, and adds up how long that takes."""

    def __init__(self) -> None:
        self._finished = 0.0
        self._began = 0.0
        self._depth = 0  # Numba's global compiler lock guards this

    def seconds(self) -> float:
        return self._finished + (time.monotonic() - self._began if self._depth else 0.0)

    def on_start(self, started: event.Event) -> None:
        if not _is_ours(started):
            return
        if not self._depth:
            if not self._began:
                logging.getLogger("ballcover").warning(
                    "ballcover is compiling its kernels. Later runs reuse them."
                )
            self._began = time.monotonic()
        self._depth += 1

    def on_end(self, ended: event.Event) -> None:
        if _is_ours(ended):
            self._depth -= 1
            if not self._depth:
                self._finished += time.monotonic() - self._began


def _is_ours(compilation: event.Event) -> bool:
    return str(compilation.data["dispatcher"].py_func.__module__).startswith("ballcover.")


_watch = _CompileWatch()
event.register("numba:compile", _watch)


def compile_seconds() -> float:
    """Time that this process has spent compiling kernels. Time limits leave it out."""
    return _watch.seconds()
