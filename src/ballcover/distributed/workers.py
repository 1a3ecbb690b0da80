"""Where tasks run: on the current Dask cluster, or else on this process's threads.

A *handle* stands for a value that the workers hold. A task is a function of a list of such values.
"""

from __future__ import annotations

import asyncio
import logging
import math
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent import futures as threads
from contextlib import contextmanager
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, TypeAlias

from dask.delayed import Delayed
from dask.sizeof import sizeof
from distributed import Client, Future, KilledWorker, get_worker

from ballcover.checks.memory import memory_bytes
from ballcover.errors import BallcoverError
from ballcover.run import Run

Handle: TypeAlias = Any
Task: TypeAlias = Callable[[list[Any], Run], Any]
Call: TypeAlias = tuple[Task, list[Handle]]

POLL_SECONDS = 0.05
# Independent jobs that the scheduler is given at a time, beyond one per thread.
JOBS_AHEAD = 64


class ClusterError(BallcoverError, RuntimeError):
    """The cluster cannot be reached, or cannot finish a task."""


class TaskRun(Run):
    """One task's share of a run: a single thread, which stops once nobody wants its answer."""

    def __init__(self, unwanted: Callable[[], bool]) -> None:
        super().__init__(n_jobs=1)
        self._unwanted = unwanted

    def should_stop(self) -> bool:
        return self._unwanted()


class Workers(ABC):
    threads: int
    memory_per_thread: float

    @abstractmethod
    def start(self, lazy: Sequence[Delayed]) -> list[Handle]:
        """Begin to compute these."""

    @abstractmethod
    def submit(self, name: str, calls: Sequence[Call], *, spread: bool = False) -> list[Handle]:
        """Begin these tasks: where their inputs are or, with `spread`, evenly over the workers."""

    @abstractmethod
    def gather(self, handles: list[Handle], run: Run) -> list[Any]:
        """Wait for their values. Raises `Stop` at a limit."""

    @abstractmethod
    def release(self, handles: list[Handle]) -> None:
        """Forget these values, and cancel the tasks that have yet to finish."""

    @contextmanager
    def scratch(self) -> Iterator[list[Handle]]:
        """A list whose handles are released when the block ends, however it ends."""
        handles: list[Handle] = []
        try:
            yield handles
        finally:
            self.release(handles)


def current_workers() -> Workers:
    try:
        return ClusterWorkers(Client.current())
    except ValueError:
        return ThreadWorkers()


class ClusterWorkers(Workers):
    """Handles are futures, which Dask spills to disk, and recomputes if their worker dies."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._address = getattr(client.scheduler, "address", "its address")
        found = self._wait(lambda: client.scheduler.identity(n_workers=-1), Run())["workers"]
        if not found:
            logging.getLogger("ballcover").warning("The cluster has no workers yet. Waiting.")
        self._slots = [name for name, worker in found.items() for _ in range(worker["nthreads"])]
        self.threads = max(len(self._slots), 1)
        self.memory_per_thread = min(
            ((w["memory_limit"] or math.inf) / w["nthreads"] for w in found.values()),
            default=math.inf,
        )

    def start(self, lazy: Sequence[Delayed]) -> list[Future]:
        with self._explained():
            return self._client.compute(list(lazy))

    def submit(self, name: str, calls: Sequence[Call], *, spread: bool = False) -> list[Future]:
        # A task that stopped as unwanted may be wanted again a moment later: hence the retry.
        prefix, common = f"ballcover-{name}-{uuid.uuid4().hex}", {"retries": 1}
        keys = [f"{prefix}-{number}" for number in range(len(calls))]
        with self._explained():
            if not (spread and self._slots):
                return self._client.map(_on_worker, *zip(*calls, strict=True), key=keys, **common)
            return [
                self._client.submit(
                    _on_worker,
                    *call,
                    key=key,
                    workers=[self._slots[number * len(self._slots) // len(calls)]],
                    allow_other_workers=True,
                    **common,
                )
                for number, (call, key) in enumerate(zip(calls, keys, strict=True))
            ]

    def gather(self, handles: list[Future], run: Run) -> list[Any]:
        return self._wait(lambda: self._client.gather(handles, asynchronous=True), run)

    def release(self, handles: list[Future]) -> None:
        for future in handles:
            future.release()

    def as_finished(self, jobs: Iterable[Callable[[], Any]]) -> Iterator[Any]:
        """The value of each job, soonest first. Closing the iterator cancels the rest."""
        jobs, pending = iter(jobs), set[Future]()
        finished: SimpleQueue[Future] = SimpleQueue()
        try:
            while True:
                with self._explained():
                    for job in islice(jobs, self.threads + JOBS_AHEAD - len(pending)):
                        future = self._client.submit(job, key=f"ballcover-job-{uuid.uuid4().hex}")
                        future.add_done_callback(finished.put)
                        pending.add(future)
                if not pending:
                    return
                try:
                    done = [finished.get(timeout=POLL_SECONDS)]
                except Empty:
                    continue
                done += [finished.get() for _ in range(finished.qsize())]
                yield from self.gather(done, Run())
                pending.difference_update(done)
                self.release(done)
        finally:
            self.release(list(pending))

    def _wait(self, request: Callable[[], Any], run: Run) -> Any:
        """Await `request` on the client's event loop, watching the limits and the connection."""

        async def answer() -> Any:
            return await request()

        with self._explained():
            waiting = asyncio.run_coroutine_threadsafe(answer(), self._client.loop.asyncio_loop)
            try:
                while not threads.wait([waiting], POLL_SECONDS).done:
                    run.check()
                    self._require_scheduler()
                return waiting.result()
            finally:
                waiting.cancel()

    def _require_scheduler(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _lost(self) -> ClusterError:
        return ClusterError(
            f"lost the Dask scheduler at {self._address}. Check that it is running, and try again."
        )

    @contextmanager
    def _explained(self) -> Iterator[None]:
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
            if self._client.status != "running" or type(error).__name__ == "CommClosedError":
                raise self._lost() from None
            raise


def _on_worker(task: Task, inputs: list[Any]) -> Any:
    # Dask cannot interrupt a thread. It marks the task as cancelled, and lets it run on.
    worker = get_worker()
    state = worker.state.tasks[worker.get_current_task()]
    return task(inputs, TaskRun(lambda: state.state == "cancelled"))


class _Recipe:
    """How to compute a value, and the value itself if there was room to keep it."""

    def __init__(self, task: Task, inputs: list[_Recipe], keep: bool) -> None:
        self.task, self.inputs, self.keep = task, inputs, keep
        self.value: Any = None
        self.size = 0


class ThreadWorkers(Workers):
    """No cluster. Data is kept while it fits in a quarter of the memory, and else read again."""

    def __init__(self) -> None:
        self.threads = Run().threads
        self.memory_per_thread = memory_bytes() / self.threads
        self._room = memory_bytes() / 4

    def start(self, lazy: Sequence[Delayed]) -> list[_Recipe]:
        def recipe(value: Delayed) -> _Recipe:
            return _Recipe(lambda *_: value.compute(scheduler="synchronous"), [], keep=True)

        return [recipe(value) for value in lazy]

    def submit(self, name: str, calls: Sequence[Call], *, spread: bool = False) -> list[_Recipe]:
        return [_Recipe(task, inputs, keep=spread) for task, inputs in calls]

    def gather(self, handles: list[_Recipe], run: Run) -> list[Any]:
        return run.map(lambda recipe: self._value(recipe, run), handles)

    def release(self, handles: list[_Recipe]) -> None:
        for recipe in handles:
            self._room += recipe.size
            recipe.value, recipe.size, recipe.keep = None, 0, False

    def _value(self, recipe: _Recipe, run: Run) -> Any:
        if recipe.value is not None:
            return recipe.value
        inputs = [self._value(source, run) for source in recipe.inputs]
        value = recipe.task(inputs, TaskRun(run.should_stop))
        if recipe.keep and (size := sizeof(value)) <= self._room:
            recipe.value, recipe.size = value, size
            self._room -= size
        return value
