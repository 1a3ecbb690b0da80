"""How the parts of a search share the time. Turns are counted in work, never by the clock."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from typing import Generic, TypeVar

from ballcover.runtime.run import Run, Stop

Value = TypeVar("Value")

# Works for about so many steps, and returns whether a longer turn could achieve anything.
Turn = Callable[[float], bool]
# Works beside others, on a run of its own.
Job = Callable[[Run], None]


def take_turns(turns: Sequence[Turn], steps: float) -> None:
    """Give each part a turn, then turns twice as long, until a whole round has nothing to gain."""
    while True:
        hopes = [turn(steps) for turn in turns]
        if not any(hopes):
            return
        steps *= 2


class Relay(Generic[Value]):
    """Background jobs that follow one another, and may fall one behind the caller.

    Turns of equal work differ in time. The slack keeps either thread from waiting for the other.
    """

    def __init__(self, run: Run, take: Callable[[Value], None]) -> None:
        self._run, self._take = run, take
        self._jobs: deque[Future[Value]] = deque()
        self._is_dropped = False

    def __enter__(self) -> Relay[Value]:
        self._run.lent += 1
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        """What is under way is taken too, unless the search needs no more."""
        self._is_dropped = kind is not None and not issubclass(kind, Stop)
        wait(self._jobs)
        self._run.lent -= 1
        while self._jobs and not self._is_dropped:
            self._take(self._jobs.popleft().result())

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Take the results of all jobs, and let the caller have their thread."""
        while self._jobs:
            self._take(self._jobs.popleft().result())
        self._run.lent -= 1
        try:
            yield
        finally:
            self._run.lent += 1

    def branch(self) -> Run:
        """A run for jobs, which ends when their results are no longer wanted."""
        return self._run.branch_off(lambda: self._is_dropped)

    def start(self, job: Callable[[Run], Value]) -> None:
        """Take the results of all jobs but the last, and let this one follow that."""
        while len(self._jobs) > 1:
            self._take(self._jobs.popleft().result())
        before, branch = list(self._jobs), self.branch()

        def follow() -> Value:
            wait(before)
            return job(branch)

        self._jobs.append(self._run.background(follow))


@contextmanager
def meanwhile(
    job: Callable[[Run], Iterable[Value]], take: Callable[[Value], None], run: Run
) -> Iterator[None]:
    """Do the `job` beside the block. All that it has yielded is taken then, even at a limit."""
    branch, found = run.branch_off(), list[Value]()

    def collect() -> None:
        with suppress(Stop):
            found.extend(job(branch))

    started = run.background(collect)
    try:
        yield
    finally:
        started.result()
        run.spend(branch.work)
        for value in found:
            take(value)


def side_by_side(jobs: Sequence[Callable[[Run], Value]], run: Run) -> list[Value]:
    """Do independent jobs on the run's threads. Raises `Stop` if any of them does.

    Each gets a run of its own, so the results are the same on any number of threads.
    """
    branches = [run.branch_off() for _ in jobs]
    started = [run.background(job, branch) for job, branch in zip(jobs, branches, strict=True)]
    wait(started)
    run.spend(sum(branch.work for branch in branches))
    return [job.result() for job in started]
