"""The kernel cache notices a change in any file or constant that a kernel uses."""

import importlib
import pickle
import sys
from pathlib import Path

import numba
import pytest

from ballcover.runtime.jit import _file_digest

CALLEE = """
from ballcover.runtime.jit import subkernel
from cached_constant import STEP

@subkernel
def inner(value):
    return value {operator} STEP
"""
CALLER = """
from ballcover.runtime.jit import lean_kernel
from cached_callee import inner

@lean_kernel
def outer(value):
    return inner(value)
"""
MODULES = ("cached_constant", "cached_callee", "cached_caller")


@pytest.fixture
def outer(tmp_path, monkeypatch):
    """Writes the callee and its constant, and imports the unchanged caller afresh."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "cached_caller.py").write_text(CALLER)

    def forget():
        for name in MODULES:
            sys.modules.pop(name, None)

    def imported(operator, step):
        forget()
        _file_digest.cache_clear()
        (tmp_path / "cached_constant.py").write_text(f"STEP = {step}\n")
        (tmp_path / "cached_callee.py").write_text(CALLEE.format(operator=operator))
        importlib.invalidate_caches()
        return importlib.import_module("cached_caller").outer

    yield imported
    forget()


def test_the_cache_is_used_until_a_callee_or_a_constant_changes(outer):
    assert outer("+", 3)(10) == 13
    again = outer("+", 3)
    assert again(10) == 13
    assert sum(again.stats.cache_hits.values()) == 1
    assert outer("*", 3)(10) == 30
    assert outer("*", 4)(10) == 40


def test_a_cache_that_names_a_type_which_is_gone_is_renewed(outer):
    assert outer("+", 3)(10) == 13
    (index,) = Path(outer("+", 3).stats.cache_path).glob("cached_caller.*.nbi")
    index.write_bytes(pickle.dumps(numba.__version__) + b"cmoved_away\nType\n.")
    assert outer("+", 3)(10) == 13
