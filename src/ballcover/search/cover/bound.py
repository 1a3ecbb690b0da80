"""From nearly optimal weights to a bound that holds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.proof import Split, Weights
from ballcover.relaxation.bound import sum_of_least
from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.runtime.jit import lean_kernel
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import INTEGRAL, RECOMPUTE, ROUNDING_MARGIN
from ballcover.search.cover.dominance import Parts
from ballcover.search.cover.first_order import Fractional
from ballcover.search.cover.lists import Lists, members
from ballcover.search.cover.setcover import Goal, Rows, SetCover

# Weights below this share of the level would only lengthen a certificate.
NEGLIGIBLE = 1e-9
STEPS_PER_ENTRY = 5


class Bound(NamedTuple):
    """What `weights` on `points` prove: `plain` as they are, and `value` with each part rounded."""

    value: float
    plain: float
    points: Indices
    weights: Floats
    serve: float = 0.0
    parts: Indices | None = None

    def certificate(self) -> Certificate:
        used = self.weights > 0
        return Certificate("weights", max(self.plain, 0.0), self.points[used], self.weights[used])

    def step(self) -> Split | Weights:
        used = self.weights > 0
        if self.parts is None:
            return Weights(self.points[used], self.weights[used], serve=self.serve)
        parts = indices(np.unique(self.parts[used], return_inverse=True)[1])
        return Split(self.points[used], parts, self.weights[used])


def least(values: Floats, count: float) -> float:
    """The least sum of at most `count` of the values, which may be infinitely many."""
    return sum_of_least(values, int(min(count, len(values))))


def rounded_up(bounds: Floats) -> Floats:
    return np.maximum(np.ceil(bounds * (1 - RECOMPUTE) - INTEGRAL), 0.0)


def weight_bound(rows: Rows, goal: Goal, weights: Floats, serve: float, loads: Floats) -> float:
    """No cover costs less than this. `loads` are the most weight that different sets gather.

    A cover's sets gather each row's weight as often as the row needs, unless it is left out.
    """
    owed = float(rows.needs @ weights)
    sets = least(1 - loads, np.inf) if goal.counts_sets else least(-loads, goal.k)
    prices = (serve + (not goal.counts_sets)) * rows.weights - rows.coverage * weights
    # A row that stands for several points is as many rows, each with its share.
    order = np.argsort(prices / rows.sizes)[: np.count_nonzero(prices < 0)]
    room = goal.outliers - (np.cumsum(rows.sizes[order]) - rows.sizes[order])
    waived = float(prices[order] @ np.clip(room / rows.sizes[order], 0.0, 1.0))
    spared = serve * goal.spare_weight if serve else 0.0
    bound = goal.fixed * goal.counts_sets + owed + sets + waived - spared
    return bound - ROUNDING_MARGIN * (goal.fixed + 2 * owed - sets - waived + 2 * spared)


def fitted(cover: SetCover, solution: Fractional, run: Run, *, fill: bool = True) -> Floats:
    """The weights, shrunk where a set gathers more than the level, and raised where there is room.

    With backups, a set that is wholly taken may gather more.
    """
    level, caps = solution.level * (1 - ROUNDING_MARGIN), solution.caps(cover.rows)
    weights = np.where(
        solution.weights > NEGLIGIBLE * np.minimum(level, caps), solution.weights, 0.0
    )
    loads, limits = cover.rows_of.sums(weights), np.full(cover.n_sets, level)
    if cover.has_backups:
        limits = np.where(solution.amounts > 0.99, np.maximum(loads, level), level)
    _shrink(cover.sets_of, loads / limits, weights)
    if fill:
        order = np.lexsort((cover.sets_of.lengths, -weights))
        room = limits - cover.rows_of.sums(weights)
        _fill(cover.sets_of, order, caps, room, NEGLIGIBLE * level, weights)
    run.spend(STEPS_PER_ENTRY * cover.n_entries + 100 * cover.n_rows + 1e5)
    return weights


def bound_from(
    cover: SetCover,
    goal: Goal,
    weights: Floats,
    solution: Fractional,
    parts: Parts | None,
    unlisted: float = 0.0,
) -> Bound:
    """The bound for every site.

    One that is not in `cover` must be dominated by one that is, or gather no more than `unlisted`,
    which is at most the level.
    """
    loads, serve = cover.rows_of.sums(weights), solution.per_weight * goal.counts_sets
    if not goal.counts_sets:
        most = unlisted if cover.has_backups else loads.max(initial=unlisted)
        loads = np.r_[loads, np.full(goal.k, most)]
    plain = weight_bound(cover.rows, goal, weights, serve, loads)
    if parts is None:
        return Bound(plain, plain, cover.rows.points, weights, serve)
    value = goal.fixed + float(rounded_up(part_bounds(cover, weights, parts)).sum())
    return Bound(value, plain, cover.rows.points, weights, serve, parts.of_rows)


def part_bounds(cover: SetCover, weights: Floats, parts: Parts) -> Floats:
    """Per part, a bound on its number of sets, before rounding."""
    owed = np.bincount(parts.of_rows, cover.rows.needs * weights, parts.total)
    overloads = np.maximum(cover.rows_of.sums(weights) - 1, 0.0)
    return owed * (1 - ROUNDING_MARGIN) - np.bincount(parts.of_sets, overloads, parts.total)


def may_split(cover: SetCover, goal: Goal) -> bool:
    """Whether parts are problems of their own. With backups, a fixed set may join two."""
    return goal.counts_sets and not goal.is_partial and not (goal.fixed and cover.has_backups)


@lean_kernel
def _shrink(sets_of: Lists, ratios: Floats, weights: Floats) -> None:
    for row in range(len(weights)):
        if weights[row] > 0:
            worst = 1.0
            for each in members(sets_of, row):
                worst = max(worst, ratios[each])
            weights[row] /= worst


@lean_kernel
def _fill(
    sets_of: Lists, order: Indices, caps: Floats, room: Floats, negligible: float, weights: Floats
) -> None:
    """Dual ascent. From no weights at all, it packs rows that share no set."""
    for row in order:
        rise = caps[row] - weights[row]
        for each in members(sets_of, row):
            rise = min(rise, room[each])
            if rise <= negligible:
                break
        if negligible < rise < np.inf:
            weights[row] += rise
            for each in members(sets_of, row):
                room[each] -= rise
