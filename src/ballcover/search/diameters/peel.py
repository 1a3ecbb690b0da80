"""How a cluster's diameter falls as its outer points are taken off."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, smallest, take
from ballcover.runtime.jit import kernel
from ballcover.runtime.run import Run
from ballcover.spaces.spans.lengths import among, from_point, table_size

PIVOTS = 16
MIN_RIM = 300
RIM_PER_POINT_TAKEN = 3
# Each order aims at the diameter that is known for this share of the points that may be taken.
AIMS = (1.0, 1.0, 0.5, 0.25, 0.1)


class Peeling(NamedTuple):
    """Taking off `orders[t][:t]` leaves about `diameters[t]`, and adds `fines[t]`.

    Only the cluster's rim is looked at, so the true diameter may be larger.
    """

    orders: list[Indices]
    diameters: Floats
    fines: Floats


def most_at_once(problem: Problem) -> int:
    """The most points that one peeling can take, with a rim whose table is affordable."""
    return table_size(problem.space) // (RIM_PER_POINT_TAKEN + 1)


def peeling(problem: Problem, members: Indices, most: int, fined: bool, run: Run) -> Peeling:
    """The best ways found to take off up to `most` of the `members`, which `most_at_once` caps."""
    most = min(most, len(members) - 1)
    size = min(MIN_RIM + RIM_PER_POINT_TAKEN * most, table_size(problem.space))
    rim = _rim(problem, members, size, run)
    table = among(problem.space, rim, run)
    penalties = take(problem.penalty, rim) if fined else np.zeros(len(rim))
    reluctance = penalties + (penalties.mean() or 1.0)

    def follow(order: Indices) -> Peeling:
        run.check()
        run.spend(30_000 + 3 * table.size)
        fines = np.r_[0.0, np.cumsum(penalties[order])]
        return Peeling([rim[order]] * (most + 1), remaining_diameters(table, order), fines)

    best = follow(smallest(-table.max(axis=1), most))
    if not most or not 0 < best.diameters[0] < np.inf:
        return best
    for share in AIMS:
        aim = best.diameters[max(1, int(share * most))]
        best = _better(best, follow(peel_order(table, reluctance, aim, best.diameters[0], most)))
    return best


def _better(one: Peeling, other: Peeling) -> Peeling:
    wins = other.diameters + other.fines < one.diameters + one.fines
    return Peeling(
        [b if win else a for a, b, win in zip(one.orders, other.orders, wins, strict=True)],
        np.where(wins, other.diameters, one.diameters),
        np.where(wins, other.fines, one.fines),
    )


def _rim(problem: Problem, members: Indices, size: int, run: Run) -> Indices:
    """The members that lie farthest from a few far-apart pivots.

    The largest length finds them in low dimension, and the sum of squares in high dimension.
    """
    if len(members) <= size:
        return members
    nearest = from_point(problem.space, members[0], members, run)
    farthest, squares = np.zeros(len(members)), np.zeros(len(members))
    for _ in range(PIVOTS):
        row = from_point(problem.space, members[nearest.argmax()], members, run)
        np.minimum(nearest, row, out=nearest)
        np.maximum(farthest, row, out=farthest)
        squares += row * row
        run.spend(5 * len(members))
    # A pivot is at no distance from itself, which must not hide it.
    squares += farthest**2 * (nearest == 0)
    return members[np.union1d(smallest(-farthest, size), smallest(-squares, size // 4))]


@kernel
def peel_order(
    table: Floats, reluctance: Floats, aim: float, diameter: float, most: int
) -> Indices:
    """Take the point in the most pairs of length `aim` or more, as for a vertex cover.

    Longer pairs count for a little more. Once none is left, the largest sum of lengths decides.
    """
    count = len(table)
    blame, order = np.zeros(count), np.zeros(most, np.int64)
    for point in range(count):
        _add_blame(blame, table[point], aim, diameter, 1.0)
    for turn in range(most):
        worst = 0
        for point in range(count):
            if blame[point] * reluctance[worst] > blame[worst] * reluctance[point]:
                worst = point
        order[turn], blame[worst] = worst, -np.inf
        _add_blame(blame, table[worst], aim, diameter, -1.0)
    return order


@kernel
def _add_blame(blame: Floats, lengths: Floats, aim: float, diameter: float, sign: float) -> None:
    scale = 1 / diameter
    for point in range(len(blame)):
        share = lengths[point] * scale
        share *= share
        share *= share
        share *= share
        blame[point] += sign * share * (1.0 if lengths[point] >= aim else share * share * 1e-3)


def remaining_diameters(table: Floats, order: Indices) -> Floats:
    """The diameter once each prefix of `order` is gone, from the empty one on."""
    staying = np.ones(len(table), bool)
    staying[order] = False
    to_staying = table[staying].max(axis=0)
    to_later = np.triu(table[np.ix_(order, order)]).max(axis=1, initial=0.0)
    longest = np.r_[np.maximum(to_staying[order], to_later), to_staying[staying].max()]
    return np.maximum.accumulate(longest[::-1])[::-1]
