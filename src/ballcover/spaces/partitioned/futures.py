"""Tasks as futures on a Dask cluster."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from queue import SimpleQueue
from typing import Any

from dask.delayed import Delayed
from distributed import Client, Future, get_worker

from ballcover.runtime.run import Run
from ballcover.spaces.partitioned.keys import unique_key
from ballcover.spaces.partitioned.link import Link
from ballcover.spaces.partitioned.workers import Call, Task, TaskRun, ThreadWorkers, Workers

# Independent jobs that the scheduler is given at a time, beyond one per thread.
JOBS_AHEAD = 64


def current_workers() -> Workers:
    try:
        client = Client.current()
    except ValueError:
        return ThreadWorkers()
    return awaited_workers(client)


def awaited_workers(client: Client) -> ClusterWorkers:
    """The client's workers, with a warning if tasks will have to wait for some to join."""
    workers = ClusterWorkers(client)
    if not workers.count:
        logging.getLogger("ballcover").warning("The cluster has no workers yet. Waiting.")
    return workers


class ClusterWorkers(Workers):
    """Handles are futures, which Dask spills to disk, and recomputes if their worker dies."""

    def __init__(self, client: Client) -> None:
        self._client, self._link = client, Link(client)
        found = self._link.ask(lambda: client.scheduler.identity(n_workers=-1), Run())["workers"]
        self.count = len(found)
        self._slots = [name for name, worker in found.items() for _ in range(worker["nthreads"])]
        self.threads = max(len(self._slots), 1)
        self.memory_per_thread = min(
            ((w["memory_limit"] or math.inf) / w["nthreads"] for w in found.values()),
            default=math.inf,
        )

    def start(self, lazy: Sequence[Delayed]) -> list[Future]:
        with self._link.explained():
            return self._client.compute(list(lazy))

    def submit(self, name: str, calls: Sequence[Call], *, evenly: bool = False) -> list[Future]:
        # Tuples make each round a task group of its own. Dask places a long group that has few
        # inputs without regard to where those lie, and would send the blocks after it.
        group = unique_key(name)
        keys = [(group, number) for number in range(len(calls))]
        # A task that stopped as unwanted may be wanted again a moment later: hence the retry.
        with self._link.explained():
            if not (evenly and self._slots):
                return self._client.map(_on_worker, *zip(*calls, strict=True), key=keys, retries=1)
            return [
                self._client.submit(
                    _on_worker,
                    *call,
                    key=key,
                    workers=[self._slots[number * len(self._slots) // len(calls)]],
                    allow_other_workers=True,
                    retries=1,
                )
                for number, (call, key) in enumerate(zip(calls, keys, strict=True))
            ]

    def gather(self, handles: list[Future], run: Run) -> list[Any]:
        # Dask's own wait, if it is cancelled, logs a traceback for each task that was unfinished.
        finished: SimpleQueue[Future] = SimpleQueue()
        for future in handles:
            future.add_done_callback(finished.put)
        for _ in handles:
            if (future := self._link.next_of(finished, run)).status == "error":
                self._fetch([future], run)
        return self._fetch(handles, run)

    def _fetch(self, done: list[Future], run: Run) -> list[Any]:
        return self._link.ask(lambda: self._client.gather(done, asynchronous=True), run)

    def release(self, handles: list[Future]) -> None:
        for future in handles:
            future.release()

    def as_finished(self, jobs: Iterable[Callable[[], Any]]) -> Iterator[Any]:
        """The value of each job, soonest first. Closing the iterator cancels the rest."""
        jobs, pending = iter(jobs), set[Future]()
        finished: SimpleQueue[Future] = SimpleQueue()
        try:
            while True:
                with self._link.explained():
                    for job in islice(jobs, self.threads + JOBS_AHEAD - len(pending)):
                        future = self._client.submit(job, key=unique_key("job"))
                        future.add_done_callback(finished.put)
                        pending.add(future)
                if not pending:
                    return
                done = [self._link.next_of(finished, Run())]
                done += [finished.get() for _ in range(finished.qsize())]
                yield from self._fetch(done, Run())
                pending.difference_update(done)
                self.release(done)
        finally:
            self.release(list(pending))


def _on_worker(task: Task, inputs: list[Any]) -> Any:
    # Dask cannot interrupt a thread. It marks the task as cancelled, and lets it run on.
    worker = get_worker()
    state = worker.state.tasks[worker.get_current_task()]
    return task(inputs, TaskRun(lambda: state.state == "cancelled"))
