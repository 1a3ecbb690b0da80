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

# The work of the first search. Each is longer than the last, and has so much per point at least.
FIRST_STEPS, GROWTH, STEPS_PER_POINT, MANY_POINTS = 2e8, 3, 3e4, 50_000


def searches_at_points(
    problem: Problem, space: VectorSpace, best: Best
) -> Iterator[tuple[FreeBalls, Outcome]]:
    """Ever longer searches, until the bound of one shows that none can beat `best`."""
    with setup_clock:
        from ballcover.search.sums.search import search

    at_points = replace(problem, options=replace(problem.options, centers="points"))
    found: Outcome | None = None
    steps = FIRST_STEPS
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
        steps = max(GROWTH * steps, STEPS_PER_POINT * min(space.n_points, MANY_POINTS))
