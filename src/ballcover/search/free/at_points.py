"""A cover with centres at the points is a free one too, and a start that is hard to beat."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ballcover.model.problem import Outcome, Problem
from ballcover.runtime.run import Stop
from ballcover.runtime.setup_clock import setup_clock
from ballcover.search.free.balls import FreeBalls
from ballcover.search.free.separation import Best
from ballcover.spaces.vectors import VectorSpace

# The first search has this much work, and so much more per point, up to a limit.
FIRST_STEPS, STEPS_PER_POINT, MOST_FIRST_STEPS = 2e8, 2e4, 1.5e9
GROWTH = 3


def searches_at_points(
    problem: Problem, space: VectorSpace, best: Best
) -> Iterator[tuple[FreeBalls, Outcome]]:
    """Ever longer searches, until the bound of one shows that none can beat `best`."""
    with setup_clock:
        from ballcover.search.sums.search import search

    at_points = replace(problem, options=replace(problem.options, centers="points"))
    found: Outcome | None = None
    steps = min(FIRST_STEPS + STEPS_PER_POINT * space.n_points, MOST_FIRST_STEPS)
    while found is None or found.lower_bound < best.cost:
        run = best.run.limited(steps)
        try:
            found = search(at_points, run, found)
        except Stop:
            best.run.check()
        else:
            assert found is not None and found.balls is not None
            is_final = not run.should_stop()
            yield FreeBalls(space.vectors[found.balls.sites], found.balls.radii), found
            if is_final:
                return
        steps *= GROWTH
