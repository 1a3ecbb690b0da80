"""The pass over all sites: which of them gather the most weight within a cut."""

from __future__ import annotations

import math

import numpy as np

from ballcover.model.balls import BallCost
from ballcover.model.problem import Problem
from ballcover.model.space import Query
from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.run import Run

# A radius as large as the cut counts for this much weight.
TIE_BREAK = 1e-7
# Beyond this, or below its inverse, weights on the scale of the cut would overflow or lose digits.
EXTREME_CUT = 1e250


def best_sites(
    problem: Problem, cut: float, query: Query, above: float, run: Run
) -> tuple[Indices, Floats]:
    """The sites that `query` asks for among those that gather more than `above`, and that weight.

    Whole regions of sites hold the same points, and pricing cannot skip a tie. So the radius
    breaks ties, which overstates each weight by up to `TIE_BREAK`.
    """
    limits = np.minimum(problem.ball_cost.max_radius, math.nextafter(cut, 0))
    exponent = float(1 / EXTREME_CUT < cut < EXTREME_CUT)
    dearest = cut**exponent
    scale, used = dearest / TIE_BREAK, query.weights > 0
    query = query._replace(
        points=query.points[used],
        weights=scale * query.weights[used],
        below=dearest - scale * above,
    )
    (offers,) = problem.space.price([query], BallCost(exponent, max_radius=limits), run)
    return offers.sites, (dearest - offers.values) / scale
