"""Waiting for a Dask scheduler, in ways that end at a limit or when the scheduler is gone."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from concurrent import futures as threads
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, Future, KilledWorker
from distributed.comm import CommClosedError

from ballcover.model.errors import BallcoverError
from ballcover.runtime.run import Run

POLL_SECONDS = 0.05
# A scheduler whose machine has vanished closes no connection. It is asked for a sign of life
# after each second of waiting, and given up if none comes for this long.
PING_SECONDS = 1.0
SILENCE_SECONDS = 10.0


class ClusterError(BallcoverError, RuntimeError):
    """The cluster cannot be reached, or cannot finish a task."""


class Link:
    """A client's line to its scheduler. Every wait raises `Stop` or `ClusterError` in time."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._address = getattr(client.scheduler, "address", "its address")
        self._ping: threads.Future[Any] | None = None
        # Counted in polls and not by the clock, which runs on while this process is suspended.
        self._waited = 0.0

    def ask(self, request: Callable[[], Awaitable[Any]], run: Run) -> Any:
        """Await `request` on the client's event loop."""
        with self.explained():
            waiting = self._start(request)
            try:
                while not threads.wait([waiting], POLL_SECONDS).done:
                    self._after_poll(run)
                return waiting.result()
            finally:
                waiting.cancel()

    def next_of(self, finished: SimpleQueue[Future], run: Run) -> Future:
        run.check()
        while True:
            with suppress(Empty):
                return finished.get(timeout=POLL_SECONDS)
            self._after_poll(run)

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turn Dask's failures into errors that say what to do."""
        self._require_scheduler()
        try:
            yield
        except KilledWorker as error:
            raise ClusterError(
                "several workers died on the same task, probably for want of memory. "
                "Give each more, or split the input into smaller parts."
            ) from error
        except threads.CancelledError as error:
            self._require_scheduler()
            raise ClusterError(f"the cluster cancelled a task: {error}") from error
        except Exception as error:
            if self._client.status != "running" or isinstance(error, CommClosedError):
                raise self._lost() from None
            raise

    def _start(self, request: Callable[[], Awaitable[Any]]) -> threads.Future[Any]:
        async def answer() -> Any:
            return await request()

        loop: Any = self._client.loop
        return asyncio.run_coroutine_threadsafe(answer(), loop.asyncio_loop)

    def _after_poll(self, run: Run) -> None:
        run.check()
        self._require_scheduler()
        self._waited += POLL_SECONDS
        if self._ping is not None and not self._ping.done():
            if self._waited > SILENCE_SECONDS:
                raise self._lost()
        elif self._waited > PING_SECONDS:
            self._ping = self._start(lambda: self._client.scheduler.identity(n_workers=0))
            self._waited = 0.0

    def _require_scheduler(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _lost(self) -> ClusterError:
        return ClusterError(
            f"lost the Dask scheduler at {self._address}. Check that it is running, and try again."
        )
