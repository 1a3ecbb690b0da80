"""Refusing what cannot fit, before it is allocated."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from ballcover.model.errors import InputError

CGROUPS, OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def memory_bytes() -> float:
    """The machine's memory, or its container's if that is less."""
    limits = [float(psutil.virtual_memory().total)]
    for path in _container_limit_files():
        with suppress(OSError, ValueError):  # absent, or "max"
            limits.append(float(path.read_text()))
    return min(limits)


def _container_limit_files() -> Iterator[Path]:
    """psutil sees only the machine. A limit may be set on this process's group or any above it."""
    try:
        lines = OWN_GROUPS.read_text().splitlines()
    except OSError:  # not Linux
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)
        relative = Path(group.lstrip("/"))
        for folder in (relative, *relative.parents):
            if not controllers:
                yield CGROUPS / folder / "memory.max"
            elif "memory" in controllers.split(","):
                yield CGROUPS / "memory" / folder / "memory.limit_in_bytes"


def require_memory(needed: float, what: str, instead: str) -> None:
    """Raise unless `needed` bytes fit in half of the memory."""
    if needed > memory_bytes() / 2:
        raise InputError(
            f"{what} needs {needed / 1e9:,.1f} GB, more than half of this machine's "
            f"{memory_bytes() / 1e9:,.1f} GB. {instead}"
        )
