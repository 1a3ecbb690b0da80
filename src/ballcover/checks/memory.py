"""Refusing what cannot fit, before it is allocated."""

import os
from pathlib import Path

from ballcover.errors import InputError


def memory_bytes() -> float:
    """The machine's memory, or its container's if that is less."""
    try:
        total = float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf
        return float("inf")
    try:
        return min(total, float(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return total


def require_memory(needed: float, what: str, instead: str) -> None:
    """Raise unless `needed` bytes fit in half of the memory."""
    if needed > memory_bytes() / 2:
        raise InputError(
            f"{what} needs {needed / 1e9:,.1f} GB, more than half of this machine's "
            f"{memory_bytes() / 1e9:,.1f} GB. {instead}"
        )
