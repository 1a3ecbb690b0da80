"""One run of a search: its limits, its threads, its random numbers and its progress."""

from __future__ import annotations

import math
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ballcover.runtime.setup_clock import setup_clock
from ballcover.runtime.tolerances import CLOSED_GAP

Item = TypeVar("Item")
Value = TypeVar("Value")

# Elementary steps, such as a table entry read, in one unit of `work_limit`.
STEPS_PER_WORK_UNIT = 1e6
# Shared work goes about so many times as fast as a search has on average.
PARALLEL_PACE = 1.8


class Progress(NamedTuple):
    """The state of a search. `cost` is infinite until there is a cover."""

    seconds: float
    cost: float
    lower_bound: float


Listener = Callable[[Progress], None]


class Stop(Exception):
    """A limit was reached. The search catches this and returns the best that it has."""


def available_cores() -> int:
    """The cores that this process may use, within its affinity and its container's quota."""
    with setup_clock:
        from joblib import cpu_count
    return int(cpu_count())


class Run:
    """Limits and services for one search. Use it as a context manager.

    Only stopping may depend on the clock. Every other decision rests on `rng` and `work`, which
    is what makes a run with a work limit repeatable on any number of threads.
    """

    def __init__(
        self,
        *,
        time_limit: float | None = None,
        work_limit: float | None = None,
        gap: float = 0.0,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: Listener | None = None,
        checkable: bool = False,
    ) -> None:
        self.rng = np.random.default_rng(seed)
        self._follower: Callable[[float], None] | None = None
        self.gap = max(gap, CLOSED_GAP)
        self.threads = 1 if n_jobs == 1 else min(n_jobs or sys.maxsize, available_cores())
        self.checkable = checkable  # no bound may rest on a solver's word
        self.seeks_covers = True  # or else a search may spend all its work on the bound
        self.work = 0.0
        self.lent = 0  # threads that `map` leaves to a relay of background jobs
        self.history: list[Progress] = []
        self.stop_reason: str | None = None
        self.interrupted = False
        self._time_limit = math.inf if time_limit is None else time_limit
        self._work_limit = math.inf if work_limit is None else work_limit * STEPS_PER_WORK_UNIT
        self._progress = progress
        self._began = setup_clock.running_time()
        self._reserved = 0.0
        self._shields = 0
        self._pool: ThreadPoolExecutor | None = None
        self._old_handler: Any = None

    def __enter__(self) -> Run:
        # Ctrl-C only raises a flag, so that the search stops where its state is whole.
        on_main_thread = threading.current_thread() is threading.main_thread()
        if on_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            self._old_handler = signal.signal(signal.SIGINT, self._interrupt)
        return self

    def __exit__(self, *_: object) -> None:
        if self._old_handler is not None:
            signal.signal(signal.SIGINT, self._old_handler)
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)

    def _interrupt(self, *_: object) -> None:
        if self.interrupted:  # a second Ctrl-C does not wait
            raise KeyboardInterrupt
        self.interrupted = True

    @property
    def seconds(self) -> float:
        """Time since the run began, without compiling or loading code."""
        return setup_clock.running_time() - self._began

    @property
    def seconds_left(self) -> float:
        if self._shields:
            return math.inf
        return self._time_limit - self._reserved - self.seconds

    @property
    def steps_left(self) -> float:
        """The work that the limits still allow, at the pace so far.

        It follows the clock, so use it only to wind up, or to pass over what would end too late.
        """
        return self._steps_left(1.0)

    @property
    def steps_left_in_parallel(self) -> float:
        """`steps_left`, for work that all the threads share."""
        return self._steps_left(PARALLEL_PACE if self.threads > 1 else 1.0)

    def _steps_left(self, speedup: float) -> float:
        pace = speedup * max(self.work, 1.0) / max(self.seconds, 1e-9)
        return min(self._allowance - self.work, self.seconds_left * pace)

    @property
    def _allowance(self) -> float:
        return self._work_limit

    @property
    def is_limited(self) -> bool:
        return min(self._time_limit, self._work_limit) < math.inf

    def reserve(self, seconds: float) -> None:
        """Stop this much before the time limit, to leave room for labelling the points."""
        self._reserved = seconds

    def spend(self, steps: float) -> None:
        """Count work, in steps of roughly a nanosecond. Call it from the search's own thread."""
        self.work += steps
        if self._follower is not None:
            self._follower(steps)

    @contextmanager
    def followed_by(self, follower: Callable[[float], None]) -> Iterator[None]:
        """It hears of all work in the block, so that it can keep another thread in step."""
        self._follower = follower
        try:
            yield
        finally:
            self._follower = None

    def should_stop(self) -> bool:
        if self._shields:
            return False
        if self.interrupted:
            self.stop_reason = "interrupted"
        elif self.work >= self._work_limit:
            self.stop_reason = "work_limit"
        elif self.seconds_left <= 0:
            self.stop_reason = "time_limit"
        return self.stop_reason is not None

    def is_out_of_time(self) -> bool:
        """For a background job, which must not look at the work that others count meanwhile."""
        return self.interrupted or self.seconds_left <= 0

    def check(self) -> None:
        """Raise `Stop` if a limit is reached. Searches call this many times a second."""
        if self.should_stop():
            raise Stop

    @contextmanager
    def unstoppable(self) -> Iterator[None]:
        """Ignore the limits during short work without which there would be no answer."""
        self._shields += 1
        try:
            yield
        finally:
            self._shields -= 1

    def is_close(self, cost: float, lower_bound: float) -> bool:
        """Whether the gap that was asked for is reached."""
        return math.isfinite(cost) and cost - lower_bound <= self.gap * cost

    def report(self, cost: float = math.inf, lower_bound: float = 0.0) -> None:
        """Record a cost or bound that holds for the whole problem, if it is news."""
        if self.history:
            last = self.history[-1]
            cost, lower_bound = min(cost, last.cost), max(lower_bound, last.lower_bound)
            if (cost, lower_bound) == (last.cost, last.lower_bound):
                return
        self.history.append(Progress(self.seconds, float(cost), float(min(lower_bound, cost))))
        if self._progress is not None:
            self._progress(self.history[-1])

    def map(self, function: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
        """`function` of each item, in order, on the run's threads. Raises `Stop` at a limit.

        `function` must not call `map`, `spend` or `rng`.
        """

        def checked(item: Item) -> Value:
            self.check()
            return function(item)

        items = list(items)
        if self.threads - self.lent <= 1 or len(items) < 2:
            return [checked(item) for item in items]
        return list(self._threads().map(checked, items))

    def background(self, job: Callable[..., Value], *args: Any) -> Future[Value]:
        """Start `job` beside the caller, or with one thread, do it now. The rules of `map` hold."""
        if self.threads > 1:
            return self._threads().submit(job, *args)
        done: Future[Value] = Future()
        done.set_result(job(*args))
        return done

    def branch_off(self, is_dropped: Callable[[], bool] = bool) -> Run:
        """A run for a background job: its own random numbers and work, and this one's clock.

        It is also out of time once its result `is_dropped`.
        """
        return _Branch(self, is_dropped)

    def limited(
        self, steps: float, unbounded: float = 0.0, progress: Listener | None = None
    ) -> Run:
        """A run for a subproblem on this thread, which also stops after `steps` of work.

        While its bound is under half of its cost, it may go on up to the `unbounded` steps.
        """
        return _Part(self, steps, unbounded, progress)

    def _threads(self) -> ThreadPoolExecutor:
        if self._pool is None:
            self._pool = ThreadPoolExecutor(self.threads, thread_name_prefix="ballcover")
        return self._pool


class _Part(Run):
    """Shares the whole run's threads, clock and random numbers, but keeps its own progress."""

    def __init__(
        self, whole: Run, steps: float, unbounded: float, progress: Listener | None
    ) -> None:
        super().__init__(gap=whole.gap, n_jobs=1, progress=progress, checkable=whole.checkable)
        self._whole, self._work_limit, self._unbounded = whole, steps, unbounded
        self._whole_reserved = whole._reserved
        self.rng, self.threads = whole.rng, max(whole.threads - whole.lent, 1)

    @property
    def seconds_left(self) -> float:
        return math.inf if self._shields else self._whole.seconds_left

    @property
    def steps_left_in_parallel(self) -> float:
        """Unless the whole run has lent a thread, its longer past tells the pace better."""
        if self._whole.lent:
            return super().steps_left_in_parallel
        return min(self._allowance - self.work, self._whole.steps_left_in_parallel)

    def reserve(self, seconds: float) -> None:
        """The whole run may need more, for a result of its own."""
        self._whole.reserve(max(seconds, self._whole_reserved))

    def spend(self, steps: float) -> None:
        super().spend(steps)
        self._whole.spend(steps)

    def is_out_of_time(self) -> bool:
        return not self._shields and self._whole.is_out_of_time()

    @property
    def _allowance(self) -> float:
        has_bound = bool(self.history and 2 * self.history[-1].lower_bound >= self.history[-1].cost)
        return max(self._work_limit, 0.0 if has_bound else self._unbounded)

    def should_stop(self) -> bool:
        return not self._shields and (self._whole.should_stop() or self.work >= self._allowance)

    def _threads(self) -> ThreadPoolExecutor:
        return self._whole._threads()


class _Branch(Run):
    def __init__(self, trunk: Run, is_dropped: Callable[[], bool]) -> None:
        super().__init__(seed=int(trunk.rng.integers(2**62)), n_jobs=1, checkable=trunk.checkable)
        self._trunk, self._is_dropped = trunk, is_dropped

    @property
    def seconds_left(self) -> float:
        return self._trunk.seconds_left

    def reserve(self, seconds: float) -> None:
        self._trunk.reserve(seconds)

    def is_out_of_time(self) -> bool:
        return self._trunk.is_out_of_time() or self._is_dropped()

    def should_stop(self) -> bool:
        return not self._shields and self.is_out_of_time() and self._trunk.should_stop()
