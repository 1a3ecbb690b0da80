"""Parts of a search that are written as generators, and pause wherever they yield."""

from __future__ import annotations

from collections.abc import Iterator

from ballcover.runtime.run import Run
from ballcover.search.turns import Turn

Task = Iterator[None]


def as_turn(task: Task, run: Run, share: float = 1.0, wait: float = 0.0) -> Turn:
    """Resume `task` for its `share` of each turn, once turns are `wait` steps long."""
    credit, is_done = 0.0, False

    def turn(steps: float) -> bool:
        nonlocal credit, is_done
        credit += share * steps if steps >= wait else 0.0
        while credit > 0 and not is_done:
            run.check()
            before = run.work
            is_done = next(task, True) is True
            credit -= run.work - before
        return not is_done

    return turn
