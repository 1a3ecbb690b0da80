"""What the user's own plan costs and misses, beside the best plan."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ballcover.api.answering import Effort, Known, answer, split
from ballcover.api.result import Result
from ballcover.inputs.plans import posed_with_plan
from ballcover.inputs.problem import build_problem, problem_on
from ballcover.model.balls import Balls
from ballcover.model.certificate import Certificate
from ballcover.model.errors import InfeasibleError, Interrupted
from ballcover.model.options import Options
from ballcover.model.problem import Outcome, Problem
from ballcover.runtime.arrays import Floats, Indices, take, total
from ballcover.runtime.run import Run
from ballcover.spaces import labelling
from ballcover.spaces.part import PartSpace


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """A given plan, measured by the same rules as the `best` plan that was found.

    Attributes:
        cost: What the given plan costs, with any opening costs and penalties.
        labels: For each point, the row of the plan that serves it, or -1.
        radii: The range of each row of the plan.
        served: The share of the weight that it serves.
        best: The best plan found among those that miss no more than is allowed, or than this one.
    """

    cost: float
    labels: Indices
    radii: Floats
    served: float
    best: Result

    @property
    def missed(self) -> Indices:
        """The rows of the points that the given plan does not serve."""
        return np.flatnonzero(self.labels < 0)

    @property
    def saving(self) -> float:
        """The share of `cost` that `best` saves."""
        return 1 - self.best.cost / self.cost if self.cost else 0.0

    @property
    def most_saving(self) -> float:
        """It is proven that no plan saves a larger share."""
        return 1 - self.best.lower_bound / self.cost if self.cost else 0.0

    def __repr__(self) -> str:
        return (
            f"Evaluation(cost={self.cost:.10g}, missed={len(self.missed)}, "
            f"best_cost={self.best.cost:.10g}, saving={self.saving:.2%})"
        )


def evaluate(
    X: Any,
    plan: Any,
    k: int | None = None,
    objective: str = "radii",
    *,
    radius: Any = None,
    **options: Any,
) -> Evaluation:
    """What `plan` costs and misses, and how much better the best plan is.

    The best plan may use the plan's own centres as well as the `sites` or points. If the plan
    misses more than `options` allow, the best plan may miss as much, so that like meets like.

    Args:
        X: The points, in memory.
        plan: The centres: a table of coordinates; a list of row numbers of `sites`, or else of
            `X`; or a `Result`. A frame may have a column "radius" or "range".
        k: The most balls in the best plan; by default, as many as `plan` has.
        objective: Any but "diameters". "count" and "uncovered" take the plan's range as their
            `max_radius`, unless that is given.
        radius: The range of every centre, or one for each. Without ranges, a point goes to its
            nearest centre within `max_radius`, and each centre reaches its farthest point.
        **options: Those of `solve`.

    Raises:
        Interrupted: Ctrl-C was pressed. Its `result` is the `Evaluation` so far, or None.
    """
    asked, effort = split("evaluate", dict(k=k, objective=objective, **options))
    effort.start()  # a bad limit is refused before any work
    problem, sites, ranges = posed_with_plan(X, asked, plan, radius)
    balls, labels = _in_use(problem, sites, ranges, effort)
    missed = np.flatnonzero(labels < 0)
    reach = balls.radii.max() if problem.objective == "max" else problem.ball_cost.cost(balls)
    cost = float(reach + take(problem.penalty, missed).sum())
    demand, lost = total(problem.weights, len(labels)), float(take(problem.weights, missed).sum())
    served = max(1 - lost / demand, 0.0) if demand else 1.0

    fair, known = _as_lenient(problem, len(missed), lost, served), None
    if asked.centers != "points":
        problem = build_problem(X, replace(fair, centers=asked.centers, sites=asked.sites))
    else:
        problem = problem_on(problem.space, fair)
        if len(sites) <= problem.k and np.isin(problem.required, sites).all():
            assigned = labels if problem.has_capacity or problem.has_min_size else None
            known = Known(Outcome(0.0, Certificate(), balls, assigned), cost)
    beside = partial(Evaluation, cost, labels, balls.radii, served)
    try:
        with effort.start() as run:
            return beside(answer(problem, effort, run, known)[0])
    except Interrupted as interruption:
        raise Interrupted(interruption.result and beside(interruption.result)) from None


def _in_use(
    problem: Problem, sites: Indices, ranges: Floats | None, effort: Effort
) -> tuple[Balls, Indices]:
    """The plan's balls, and which of them serves each point."""
    balls, run = Balls(sites, problem.ball_cost.limits(sites) if ranges is None else ranges), Run()
    if problem.has_capacity or problem.has_min_size:
        labels = _best_assignment(problem, balls, effort)
    else:
        labels = labelling.nearest_labels(problem, balls, run)
    if ranges is None:
        reach = labelling.tally(problem, balls, run, labels).reach
        balls = Balls(sites, np.maximum(reach, take(problem.ball_cost.min_radius, sites)))
    return balls, labels


def _best_assignment(problem: Problem, balls: Balls, effort: Effort) -> Indices:
    """Serving the most weight with fixed balls is a problem of `most` in its own right."""
    count, options = len(balls.sites), problem.options
    fixed = Options(
        count,
        "uncovered",
        "precomputed",
        sites=True,
        required=np.arange(count),
        min_radius=balls.radii,
        max_radius=balls.radii,
        capacity=take(problem.capacity, balls.sites),
        min_size=take(problem.min_size, balls.sites),
        weights=options.weights,
        coverage=options.coverage,
    )
    space = PartSpace(problem.space, balls.sites, np.arange(problem.space.n_points))
    effort = replace(effort, progress=None)
    try:
        with effort.start() as run:
            found = answer(problem_on(space, fixed), effort, run)[0]
    except InfeasibleError:
        raise InfeasibleError(
            "the plan's balls cannot each be given min_size points. Lower min_size."
        ) from None
    except Interrupted:
        raise Interrupted from None  # without the cover of this side problem
    assert found.center_indices is not None
    return np.append(found.center_indices, -1)[found.labels]


def _as_lenient(problem: Problem, missed: int, lost: float, served: float) -> Options:
    """The options, eased just enough to allow what the plan leaves out."""
    options = problem.options
    by_weight = options.weights is not None and options.outliers is None
    if lost > problem.spare_weight or (missed > problem.outliers and by_weight):
        options = replace(options, serve=served)
    if missed > problem.outliers and not by_weight:
        options = replace(options, outliers=missed)
    return options
