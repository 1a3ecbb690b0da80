"""A first cover, or the reason why there is none."""

from __future__ import annotations

from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ballcover.model.balls import BallCost, Balls
from ballcover.model.errors import InfeasibleError
from ballcover.model.problem import Problem
from ballcover.model.space import Query
from ballcover.runtime.arrays import Indices, take
from ballcover.runtime.run import Run, Stop
from ballcover.search.sums.closing import close_gap
from ballcover.search.sums.floors import widest_radii
from ballcover.search.sums.incumbent import Incumbent, Settled
from ballcover.search.sums.repair import repair
from ballcover.search.sums.starts import central_balls

POINTS_NAMED = 5
# Once k is known to be too few, this much more work goes into saying how many would do.
EXPLAINING_STEPS = 5e8


def first_cover(problem: Problem, run: Run) -> Balls:
    """At most k balls that meet every constraint but `min_size`.

    Raises `InfeasibleError` if there are none, and `Stop` if a limit comes before either answer.
    """
    ball_cost, space = problem.ball_cost, problem.space
    beyond_k = np.count_nonzero(np.broadcast_to(problem.coverage > problem.k, space.n_points))
    if beyond_k > problem.outliers and problem.k < space.n_sites:
        needed = int(np.max(problem.coverage))
        raise InfeasibleError(
            f"a coverage of {needed} needs at least {needed} balls, but k is {problem.k}. "
            "Raise k, lower coverage, or allow more outliers."
        )
    with run.unstoppable() if np.all(np.isinf(ball_cost.max_radius)) else nullcontext():
        balls = repair(problem, central_balls(problem, run), run).balls
    if balls is not None:
        return balls

    counting = replace(
        problem,
        options=replace(problem.options, objective="count"),
        k=problem.space.n_sites,
        ball_cost=BallCost(0.0, 0.0, ball_cost.max_radius, widest_radii(ball_cost)),
        penalty=0.0,
        min_size=0.0,
    )
    balls, _, _, unreachable = repair(counting, Balls(np.zeros(0, int), np.zeros(0)), run)
    if balls is None:
        raise InfeasibleError(_out_of_reach(problem, unreachable, run))
    fewest = _Fewest(counting, run, problem.k)
    with suppress(Settled, Stop):
        fewest.offer(balls)
        close_gap(fewest)
    if fewest.bound > problem.k:
        raise InfeasibleError(_too_few(problem, int(fewest.bound), int(fewest.cost)))
    if fewest.balls is None or fewest.cost > problem.k:
        raise Stop
    return _tightened(problem, fewest.balls, run)


class _Fewest(Incumbent):
    """A count of balls that only has to be placed on one side of `enough`."""

    def __init__(self, problem: Problem, run: Run, enough: int) -> None:
        super().__init__(problem, run)
        self.gap, self._enough, self._give_up = 1e-9, enough, np.inf

    def announce(self) -> None:
        if self.bound > self._enough:
            self._give_up = min(self._give_up, self.run.work + EXPLAINING_STEPS)
        if self.cost <= max(self._enough, self.bound) or self.run.work > self._give_up:
            raise Settled


def _tightened(problem: Problem, balls: Balls, run: Run) -> Balls:
    """The least balls that hold the same points."""

    def farthest(distances: np.ndarray, _: Indices) -> np.ndarray:
        return np.where(distances <= balls.radii[:, None], distances, 0.0).max(axis=1)

    radii = problem.space.scan(balls.sites, farthest, partial(np.max, axis=0), run)
    return Balls(balls.sites, np.maximum(radii, take(problem.ball_cost.min_radius, balls.sites)))


def _too_few(problem: Problem, least: int, enough: int) -> str:
    needed = f"at least {least} balls are needed" + (f", and {enough} would do" * (enough > least))
    remedies = [f"Raise k to {enough}"]
    if problem.options.max_radius is not None:
        remedies.append("raise max_radius")
    if problem.has_backups:
        remedies.append("lower coverage")
    return f"{needed}, but k is {problem.k}. {', '.join(remedies)}, or allow more outliers."


def _out_of_reach(problem: Problem, points: Indices, run: Run) -> str:
    with run.unstoppable():
        named = "; ".join(_describe(problem, point, run) for point in points[:POINTS_NAMED])
    more = f"; and {len(points) - POINTS_NAMED} or more others" * (len(points) > POINTS_NAMED)
    who = "too few sites reach" if problem.has_backups else "no site reaches"
    remedies = "Add sites"
    if problem.options.max_radius is not None:
        remedies = "Raise max_radius, add sites"
    if problem.has_backups:
        remedies += ", lower coverage"
    if problem.has_min_size:
        who, remedies = f"{who}, with min_size points in range,", f"{remedies}, lower min_size"
    return f"{who} {named}{more}. {remedies}, or allow more outliers."


def _describe(problem: Problem, point: int, run: Run) -> str:
    """How far the point is from the last of the sites that it needs."""
    space, points = problem.space, np.array([point])
    needed = int(take(problem.coverage, points)[0])
    sample = space.table(space.site_net(needed + 1000, run), points, run)
    weight = 2 * sample[np.isfinite(sample)].max(initial=0.0) + 1e-300
    (offers,) = space.price([Query(points, np.array([weight]), needed)], BallCost(), run)
    if len(offers.sites) < needed:
        return f"row {point}" + (f" (it needs {needed})" if needed > 1 else "")
    unit = " km" if problem.options.metric == "geo" else ""
    which = "nearest site is" if needed == 1 else f"{needed} nearest sites are up to"
    return f"row {point} (its {which} {offers.radii.max():.6g}{unit} away)"
