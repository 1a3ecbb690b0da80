"""Lazy calls whose keys no setting of Dask can make collide."""

from __future__ import annotations

import uuid
from collections.abc import Callable
from typing import Any

import dask
from dask.delayed import Delayed


def unique_key(name: str) -> str:
    return f"ballcover-{name}-{uuid.uuid4().hex}"


def lazy_call(name: str, function: Callable[..., Any], *arguments: Any) -> Delayed:
    """Under `delayed_pure`, Dask would take two calls of the same name for one."""
    key = unique_key(name)
    return dask.delayed(function, name=key)(*arguments, dask_key_name=key)
