"""What the search with centres at the points has for free ones: a cover to fit, and weights."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.problem import Outcome, Problem
from ballcover.relaxation.bound import weight_bound
from ballcover.runtime.run import Stop
from ballcover.runtime.setup_clock import setup_clock
from ballcover.search.free.balls import FreeBalls
from ballcover.search.free.pricing import MAX_BOX_DIMENSION, BoxPricer
from ballcover.search.free.separation import Separator
from ballcover.search.tasks import Task

# The first search has this much work, and each of the next so many times more.
FIRST_STEPS, GROWTH = 2e9, 4
# Free balls are cheaper, so the weights are shrunk: by this factor at a time, while that pays.
SHRINK = 0.85
# The share of the bound that is given up, to keep the searches over boxes short.
SLACK = 0.04


def borrow(problem: Problem, separator: Separator, polish: Callable[[FreeBalls], None]) -> Task:
    with setup_clock:
        from ballcover.search.sums.search import search

    at_points = replace(problem, options=replace(problem.options, centers="points"))
    found: Outcome | None = None
    steps, is_done = FIRST_STEPS, False
    while not is_done:
        run = separator.run.limited(steps)
        try:
            found = search(at_points, run, found)
        except Stop:
            return
        assert found.balls is not None
        steps, is_done = GROWTH * steps, not run.should_stop()
        polish(FreeBalls(separator.space.vectors[found.balls.sites], found.balls.radii))
        if found.certificate.bound > separator.best.bound:
            _shrink(problem.k, found.certificate, separator)
        yield


def _shrink(k: int, given: Certificate, separator: Separator) -> None:
    best, points, exponent = separator.best, given.points, separator.exponent
    space, least_share = separator.space, 0.5**exponent
    share, last = 1.0, -np.inf
    pricer = BoxPricer(space, exponent, separator.run)
    while space.dimension <= MAX_BOX_DIMENSION and (share := SHRINK * share) > least_share:
        weights = share * given.weights
        least = pricer.price(points, weights, space.vectors[:0], SLACK * given.bound / k).least
        bound = weight_bound(weights, np.zeros(0), 0, np.full(k, least), k)
        if bound < last:
            return
        last, bound = bound, bound * (1 - SLACK / 2)
        best.raise_bound(bound, Certificate("weights", bound, points, weights))
