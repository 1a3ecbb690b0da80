"""Joining a Dask cluster, or starting one on this machine."""

from __future__ import annotations

import logging
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import resource_tracker
from typing import Any

import dask
from dask.utils import parse_bytes
from distributed import Client, LocalCluster, WorkerPlugin
from distributed.utils import silence_logging_cmgr

from ballcover.distributed.readiness import make_ready
from ballcover.inputs.values import whole
from ballcover.model.errors import InputError
from ballcover.runtime.run import Run, available_cores
from ballcover.spaces.partitioned.link import ClusterError

LOOPBACK = "127.0.0.1"
CONNECT_SECONDS = 5

# A worker's libraries and kernels take about this much, and it needs as much again for data.
WORKER_BYTES = 300_000_000
# Dask's default for the share of a worker's memory that data may fill before it goes to disk.
DATA_SHARE = 0.6

LOCAL_SETTINGS = {
    # Under Dask's own setting, glibc returns every table of distances to the system at once, and
    # a pass spends its time on page faults.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 32 << 20,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 4 << 20,
    "distributed.worker.profile.enabled": False,
}


@contextmanager
def connect(
    scheduler: str | None = None, workers: int | None = None, *, memory_limit: str | int = "auto"
) -> Iterator[Client]:
    """A Dask client, which `solve` and `verify` use for Dask input while the block lasts.

    Args:
        scheduler: The address of a running scheduler, such as "tcp://10.0.0.5:8786".
        workers: Without `scheduler`, how many one-thread processes to start on this machine; by
            default, one per core. They listen on loopback only. A script that starts them needs
            an `if __name__ == "__main__":` guard.
        memory_limit: For each worker that is started, such as "2GB"; at least "600MB". Data that
            does not fit goes to disk.

    Raises:
        ClusterError: No scheduler answers at that address, or its workers lack this ballcover.
    """
    if scheduler is not None and (workers is not None or memory_limit != "auto"):
        raise InputError("give a scheduler to join or workers to start, not both.")
    with ExitStack() as stack:
        if scheduler is None:
            count = available_cores() if workers is None else whole("workers", workers, least=1)
            stack.enter_context(dask.config.set(LOCAL_SETTINGS | _memory_settings(memory_limit)))
            with _ctrl_c_held_back():
                cluster = stack.enter_context(_local_cluster(count, memory_limit))
            client = Client(cluster)
        else:
            client = _join(scheduler)
        stack.callback(_leave, client)
        make_ready(client)
        yield client


def _memory_settings(memory_limit: Any) -> dict[str, Any]:
    """Dask's threshold for spilling leaves out the libraries, which matter on a small worker."""
    if memory_limit == "auto":
        return {}
    try:
        limit = parse_bytes(memory_limit)
    except (AttributeError, TypeError, ValueError, OverflowError):
        limit = 0
    if limit < 2 * WORKER_BYTES:
        raise InputError(f"memory_limit must be a size of at least 600MB; got {memory_limit!r}.")
    return {"distributed.worker.memory.target": DATA_SHARE - WORKER_BYTES / limit}


class _OutliveCtrlC(WorkerPlugin):
    """A terminal sends Ctrl-C to the workers too, which must still label the best cover."""

    def setup(self, worker: Any) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """Workers that Ctrl-C reaches while they start die with tracebacks. They inherit this mask."""
    with Run() as run, ExitStack() as stack:
        if hasattr(signal, "pthread_sigmask"):
            resource_tracker.ensure_running()  # its start would lift the mask
            earlier = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, earlier)
        yield
    if run.interrupted:
        raise KeyboardInterrupt


def _local_cluster(workers: int, memory_limit: str | int) -> LocalCluster:
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        memory_limit=memory_limit,
        host=LOOPBACK,
        dashboard_address=None,
        # Dask serves its health checks over HTTP even without a dashboard.
        scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
        # Failures reach the caller as errors. A worker also logs one if a heartbeat meets the end.
        silence_logs=logging.CRITICAL,
        plugins=[_OutliveCtrlC()],
    )


def _join(address: str) -> Client:
    try:
        return Client(address, timeout=CONNECT_SECONDS)
    except (TypeError, ValueError) as error:
        with suppress(ValueError):  # Dask leaves the half-made client as the current one
            if (failed := Client.current()).status != "running":
                _leave(failed)
        raise InputError(
            f"cannot use the scheduler address {address!r}: {error}. It looks like tcp://HOST:PORT."
        ) from None
    except OSError:
        raise ClusterError(
            f"no Dask scheduler answered at {address} within {CONNECT_SECONDS} seconds. "
            "Check the address, and that the scheduler is running."
        ) from None


def _leave(client: Client) -> None:
    # A scheduler that is gone cannot be told, and Dask logs a traceback as it stops reconnecting.
    with suppress(OSError), silence_logging_cmgr(logging.CRITICAL):
        client.close(timeout=CONNECT_SECONDS)
