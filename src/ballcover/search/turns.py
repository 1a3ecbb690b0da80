"""How the parts of a search share the time. Turns are counted in work, never by the clock."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import wait
from typing import TypeVar

from ballcover.runtime.run import Run

Value = TypeVar("Value")

# Works for about so many steps, and returns whether a longer turn could achieve anything.
Turn = Callable[[float], bool]


def take_turns(turns: Sequence[Turn], steps: float) -> None:
    """Give each part a turn, then turns twice as long, until a whole round has nothing to gain."""
    while True:
        hopes = [turn(steps) for turn in turns]
        if not any(hopes):
            return
        steps *= 2


def side_by_side(jobs: Sequence[Callable[[Run], Value]], run: Run) -> list[Value]:
    """Do independent jobs on the run's threads. Raises `Stop` if any of them does.

    Each gets a run of its own, so the results are the same on any number of threads.
    """
    branches = [run.branch_off() for _ in jobs]
    started = [run.background(job, branch) for job, branch in zip(jobs, branches, strict=True)]
    wait(started)
    run.spend(sum(branch.work for branch in branches))
    return [job.result() for job in started]
