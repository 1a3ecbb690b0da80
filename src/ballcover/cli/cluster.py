"""The Dask cluster that `--scheduler` or `--workers` asks for."""

from __future__ import annotations

from argparse import Namespace
from contextlib import AbstractContextManager, nullcontext
from typing import Any


def joined(args: Namespace, *, needed: bool = False) -> AbstractContextManager[Any]:
    """A client, or None if no flag asks for one. A `needed` one has a worker per core."""
    if not needed and args.scheduler is None and args.workers is None:
        return nullcontext()
    from ballcover.distributed import connect

    return connect(args.scheduler, args.workers)
