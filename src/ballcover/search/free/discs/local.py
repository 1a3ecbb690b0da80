"""Local search on the places of discs: weighting for whole covers, annealing for partial ones."""

from __future__ import annotations

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, slices, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import WEIGHT_SLACK
from ballcover.search.free.balls import sphere_of
from ballcover.search.free.discs import moves
from ballcover.search.free.discs.heaviest import new_room
from ballcover.search.free.discs.moves import MISSED, MISSED_DEMAND, MISSED_VALUE, Plan
from ballcover.spaces.discs import blur, chord
from ballcover.spaces.kdtree import padded
from ballcover.spaces.vectors import VectorSpace

# Work between two looks at the limits, and points that `fill` is handed at a time.
SLICE_STEPS, SLICE_POINTS = 1e7, 2000
# Annealing cools from the first to the second share of the least loss of a disc, again and again.
HOTTEST, COLDEST = 0.3, 0.005
# The first cooling takes this many steps per point, and each takes twice as long as the last.
FIRST_COOLING = 2000


def losses_of(problem: Problem) -> Floats:
    """What leaving out each point uses up: its cost, or else its share of the limits."""
    points = np.arange(problem.space.n_points)
    if problem.objective == "uncovered":
        return take(problem.penalty, points)
    losses = np.full(len(points), 1 / problem.outliers if problem.outliers < len(points) else 0.0)
    demands = take(problem.weights, points)
    return losses + demands / max(problem.spare_weight, 1e-3 * demands.mean(), 1e-300)


class Discs:
    """Discs of one radius. Those in use are at `centers`."""

    def __init__(self, problem: Problem, space: VectorSpace, run: Run) -> None:
        self._problem, self._space, self._tree = problem, space, space.point_tree()
        order = self._tree.order
        self._values = losses_of(problem)[order] if problem.outliers else np.ones(len(order))
        self._demands, self._state = take(problem.weights, order), run.rng.integers(2**62, size=1)
        self._cooling, self._cooled = FIRST_COOLING * max(len(order), 1000.0), 0.0
        self._blur = blur(space) if sphere_of(space) else 0.0

    @property
    def centers(self) -> Floats:
        return self._plan.centers[:-1][self._plan.losses < np.inf, : self._space.dimension]

    @property
    def missed_value(self) -> float:
        return float(self._values[self._missed].sum())

    @property
    def is_allowed(self) -> bool:
        """Whether few enough points are missed. Running totals drift, so this adds them afresh."""
        demand = self._demands[self._missed].sum() * (1 + WEIGHT_SLACK / 100)
        return len(self._missed) <= self._problem.outliers and demand <= self._problem.spare_weight

    @property
    def _missed(self) -> Indices:
        return self._plan.missed[: int(self._plan.totals[MISSED])]

    def place(self, centers: Floats, radius: float, room_for: int, run: Run) -> None:
        """Begin with these discs."""
        n_points, sphere = self._space.n_points, bool(sphere_of(self._space))
        # On a sphere, writing a centre as angles moves it a little.
        reach = max(chord(self._space, radius) * (1 - 1e-14 * sphere) - self._blur, 0.0)
        self._room = new_room(self._tree, sphere, reach)
        self._plan = Plan(
            padded(np.pad(centers, ((0, room_for + 1 - len(centers)), (0, 0)))),
            np.full(room_for, np.inf),
            self._values,
            self._demands,
            holders=np.zeros(n_points, np.int64),
            holder_sums=np.zeros(n_points, np.int64),
            missed=np.arange(n_points),
            positions=np.arange(n_points),
            totals=np.array([n_points, self._values.sum(), self._demands.sum()]),
            random_state=self._state,
        )
        for disc in range(len(centers)):
            moves.toggle(self._room, self._plan, disc)
        self._account(run, 5000 * len(centers) + 20 * n_points)

    def fill(self, points: Indices, run: Run) -> None:
        """Straight after `place`, cover those of `points` that are missed, while there is room."""
        places = np.argsort(self._tree.order)[points]
        disc, end = len(self.centers), len(self._plan.losses)
        for part in slices(len(places), SLICE_POINTS):
            disc = moves.fill(self._room, self._plan, places[part], disc, end)
            self._account(run)

    def drop_least_useful(self) -> None:
        moves.toggle(self._room, self._plan, int(self._plan.losses.argmin()))

    def search(self, steps: float, run: Run, value: float = np.inf) -> bool:
        """Move the discs until they miss no more than is allowed, nor more than `value`."""
        problem, totals, until = self._problem, self._plan.totals, run.work + steps
        while run.work < until and self._plan.losses.min() < np.inf:
            before, heat = run.work, 0.0
            if problem.outliers:
                if self._cooled > self._cooling:
                    self._cooling, self._cooled = 2 * self._cooling, 0.0
                scale = np.quantile(self._plan.losses[self._plan.losses < np.inf], 0.25)
                heat = HOTTEST * (COLDEST / HOTTEST) ** (self._cooled / self._cooling)
                heat = max(heat * min(scale, self.missed_value), 1e-300)
                totals[MISSED_VALUE] = self.missed_value
                totals[MISSED_DEMAND] = self._demands[self._missed].sum()
            demand = problem.spare_weight / (1 + WEIGHT_SLACK / 50)
            limits = float(problem.outliers), demand, value
            part = min(until - run.work, SLICE_STEPS, self._cooling / 20)
            is_done = moves.search(self._room, self._plan, float(heat), *limits, float(part))
            self._account(run, 3e4 + 5 * len(self._missed))
            self._cooled += run.work - before
            if is_done and self.is_allowed:
                return True
        return False

    def _account(self, run: Run, steps: float = 0.0) -> None:
        run.spend(self._room.steps[0] + steps)
        self._room.steps[0] = 0.0
        run.check()
