"""Which problems start on nets."""

from __future__ import annotations

import numpy as np

from ballcover.model.problem import Problem

# Past so many points, the searches are slow to give a first bound if many may be left out.
MANY_POINTS = 300_000
MANY_OUTLIERS = 5000
# In more dimensions, no net that a search can hold is fine enough.
MOST_DIMENSIONS = 3


def suits_nets(problem: Problem) -> bool:
    """Whether very many points may be left out unpriced, and a ball may move to a leader."""
    space, options, ball_cost = problem.space, problem.options, problem.ball_cost
    is_sum = problem.objective in ("radii", "squared")
    return (
        space.n_points > MANY_POINTS
        and getattr(space, "dimension", np.inf) <= MOST_DIMENSIONS
        and problem.outliers > MANY_OUTLIERS
        and options.penalty is None
        and options.centers != "free"
        and not (problem.has_capacity or problem.has_min_size or problem.has_backups)
        and not (space.sites_are_points and any(map(np.ndim, vars(ball_cost).values())))
        and (ball_cost.exponent >= 1 if is_sum else problem.objective != "diameters")
    )
