"""The `ballcover` command. Each command is imported when chosen, so that `--help` is instant."""

from __future__ import annotations

import atexit
import gc
import io
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from ballcover.cli import status
from ballcover.cli.parser import build_parser
from ballcover.cli.terminal import Notices, tell
from ballcover.model.errors import (
    BallcoverError,
    InfeasibleError,
    NoCoverFoundError,
    VerificationError,
)

ALLOCATIONS_PER_COLLECTION = 100_000

_VERDICTS = {
    InfeasibleError: "infeasible",
    NoCoverFoundError: "stopped",
    VerificationError: "not verified",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command in `argv`, and return its exit status."""
    if argv is None:  # the process is ours
        _collect_less_garbage()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console may lack the letters of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    logger, notices = logging.getLogger("ballcover"), Notices()
    logger.addHandler(notices)
    try:
        code = _run(argv)
        sys.stdout.flush()
        return code
    except KeyboardInterrupt:
        tell("interrupted.")
        return status.INTERRUPTED
    except BrokenPipeError:  # as under `| head`; Python would complain again on its way out
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return status.BROKEN_PIPE
    except Exception as error:
        if os.environ.get("BALLCOVER_DEBUG"):
            raise
        return _explain(error)
    finally:
        logger.removeHandler(notices)


def _collect_less_garbage() -> None:
    """Numba's many objects are never garbage, yet scanning them is much of a short run."""
    gc.set_threshold(ALLOCATIONS_PER_COLLECTION)
    atexit.register(gc.freeze)


def _run(argv: Sequence[str] | None) -> int:
    try:
        args = build_parser().parse_args(argv)
    except SystemExit as done:  # --help and --version
        return int(done.code or status.DONE)
    return import_module(f"ballcover.cli.{args.module}").run(args)


def _explain(error: Exception) -> int:
    for kind, verdict in _VERDICTS.items():
        if isinstance(error, kind):
            tell(f"{verdict}: {error}")
            return status.NO_ANSWER
    if isinstance(error, BallcoverError | OSError):
        tell(f"error: {error}")
        return status.BAD_INPUT
    if isinstance(error, MemoryError):
        tell("error: out of memory. Parquet files with --workers need not fit in it.")
        return status.BAD_INPUT
    tell(
        f"internal error: {type(error).__name__}: {error}\n"
        "This is a bug in ballcover. Set BALLCOVER_DEBUG=1 to see where it happened."
    )
    return status.BUG
