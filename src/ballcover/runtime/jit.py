"""How kernels are compiled: cached, free of the GIL, and announced when it takes time."""

import hashlib
import logging
import pickle
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

from ballcover.runtime.linking import SubkernelCompiler
from ballcover.runtime.setup_clock import setup_clock

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile `function` on first use. Threads run it side by side; arithmetic stays IEEE."""
    return _cached(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that may not allocate or return arrays, so its arrays need no reference counts."""
    return _cached(function, _nrt=False)


def _cached(function: Function, **options: Any) -> Function:
    dispatcher: Any = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    try:
        dispatcher._cache = _Cache(function)
    except RuntimeError:
        logging.getLogger("ballcover").debug("No cache folder is writable; kernels are not kept.")
    return cast(Function, dispatcher)


def subkernel(function: Function) -> Function:
    """A step that only kernels call. It may not allocate, so its arrays need no reference counts,
    and it compiles in a fraction of a kernel's time."""
    return register_jitable(_nrt=False, pipeline_class=SubkernelCompiler, **_OPTIONS)(function)


def unordered(function: Function) -> Function:
    """A subkernel whose sums may be taken in any order, so that they can use SIMD."""
    options = {"fastmath": {"reassoc"}, **_OPTIONS}
    return register_jitable(_nrt=False, pipeline_class=SubkernelCompiler, **options)(function)


def inlined(function: Function) -> Function:
    """A short subkernel of an inner loop. LLVM inlines none that takes a tuple of arrays."""
    return register_jitable(
        _nrt=False, pipeline_class=SubkernelCompiler, forceinline=True, **_OPTIONS
    )(function)


class _Cache(FunctionCache):
    """Numba's own cache notices a change only in the file that defines a kernel. This one also
    notices the files of the kernels that it calls, and the constants that they read."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        parts = b"".join(_ingredients(self._py_func, set()))
        return *super()._index_key(sig, codegen), hashlib.sha256(parts).hexdigest()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with setup_clock:
            try:
                return super().load_overload(sig, target_context)
            except (ImportError, AttributeError):  # it names a type of another release
                self.flush()
                return None


def _ingredients(value: Any, seen: set[Any]) -> Iterator[bytes]:
    """The bytes on which the machine code for `value` depends."""
    value = getattr(value, "py_func", value)
    if isinstance(value, int | float | np.generic | np.ndarray):
        yield pickle.dumps(np.asarray(value).tolist())
    elif isinstance(value, type) and issubclass(value, tuple):
        yield repr(getattr(value, "_fields", ())).encode()
    elif isinstance(value, FunctionType) and value not in seen:
        seen.add(value)
        yield _file_digest(value.__code__.co_filename)
        names = sorted(set(_names(value.__code__)))
        for used in (value.__globals__.get(name) for name in names):
            is_ours = isinstance(used, ModuleType) and used.__name__.startswith("ballcover.")
            for member in [getattr(used, name, None) for name in names] if is_ours else [used]:
                yield from _ingredients(member, seen)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


@cache
def _file_digest(path: str) -> bytes:
    try:
        return hashlib.sha256(Path(path).read_bytes()).digest()
    except OSError:  # inside an archive, where Numba's own stamp covers every file
        return b""


class _CompileWatch(event.Listener):
    """Says once that kernels are compiling, and keeps that time off the limits."""

    def __init__(self) -> None:
        self._has_spoken = False

    def on_start(self, started: event.Event) -> None:
        if not _is_ours(started):
            return
        setup_clock.__enter__()
        if not self._has_spoken:
            self._has_spoken = True
            logging.getLogger("ballcover").warning(
                "ballcover is compiling its kernels. Later runs reuse them."
            )

    def on_end(self, ended: event.Event) -> None:
        if _is_ours(ended):
            setup_clock.__exit__()


def _is_ours(compilation: event.Event) -> bool:
    return str(compilation.data["dispatcher"].py_func.__module__).startswith("ballcover.")


event.register("numba:compile", _CompileWatch())
