"""The kernels of the local search: take a disc away, and put the best one over some point.

Points are known by their places in the k-d tree.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import lean_kernel, subkernel
from ballcover.runtime.random import below, uniform
from ballcover.search.free.discs.heaviest import ASKED, FOUND, HALF, Room, heaviest, list_near, load
from ballcover.search.free.enclosing import whole
from ballcover.spaces.kdtree import key_between

# Positions in `Plan.totals`.
MISSED, MISSED_VALUE, MISSED_DEMAND = range(3)
# The search for a disc may miss this share of the weight nearby, and take so many steps per point.
TOLERANCE, PATIENCE, LEAST_PATIENCE = 0.002, 400, 30_000
# The share of moves that bring the least useful disc from afar. The others shift a neighbour.
FROM_AFAR, FROM_AFAR_ANNEALING = 0.03, 0.25


class Plan(NamedTuple):
    """Discs, and what they hold. A disc's loss is the value of the points that only it holds."""

    centers: Floats  # the last row is spare
    losses: Floats  # infinite for an unused disc
    values: Floats
    demands: Floats
    holders: Indices  # how many discs hold each point
    holder_sums: Indices  # the sum of their numbers, which names the disc if there is one
    missed: Indices  # the points that none holds come first
    positions: Indices  # of each point in `missed`
    totals: Floats
    random_state: Indices


@subkernel
def _count(room: Room, plan: Plan, disc: int, change: int) -> None:
    """Enter a disc, or with a `change` of -1, take it away."""
    totals, missed, positions, losses = plan.totals, plan.missed, plan.positions, plan.losses
    count, alone, demand = list_near(room, plan.centers, disc, room.radius), 0.0, 0.0
    for point in room.places[:count]:
        others = plan.holders[point] - (change < 0)
        if others == 1:
            losses[plan.holder_sums[point] - disc * (change < 0)] -= change * plan.values[point]
        elif others == 0:
            alone, demand = alone + plan.values[point], demand + plan.demands[point]
            edge = int(totals[MISSED]) - (change > 0)
            other, position = missed[edge], positions[point]
            missed[edge], missed[position] = point, other
            positions[other], positions[point] = position, edge
            totals[MISSED] -= change
        plan.holders[point] += change
        plan.holder_sums[point] += change * disc
    losses[disc] = alone if change > 0 else math.inf
    totals[MISSED_VALUE] -= change * alone
    totals[MISSED_DEMAND] -= change * demand
    room.steps[0] += 100 + 6 * count


@lean_kernel
def toggle(room: Room, plan: Plan, disc: int) -> None:
    _count(room, plan, disc, -1 if plan.losses[disc] < math.inf else 1)


@subkernel
def _missed_near(room: Room, plan: Plan, point: int) -> int:
    """List the missed points that can share a disc with `point`, in whichever way is quicker."""
    tree, places, count = room.tree, room.places, 0
    if plan.totals[MISSED] * len(plan.losses) < 8 * len(places) + 100 * len(plan.losses):
        for other in plan.missed[: int(plan.totals[MISSED])]:
            places[count] = other
            count += (
                key_between(tree.norm, tree.vectors, other, tree.vectors, point)
                <= (2 * room.radius) ** 2
            )
        room.steps[0] += 4 * plan.totals[MISSED]
        return count
    for other in places[: list_near(room, tree.vectors, point, 2 * room.radius)]:
        places[count] = other
        count += plan.holders[other] == 0
    return count


@subkernel
def _best_over(room: Room, plan: Plan, point: int, disc: int, fine: float) -> float:
    """Centre `disc` where it holds the missed `point` and gains the most, and return that gain.

    Differences of `fine` are told apart even where much more is nearby.
    """
    count, total, box, spot = (
        _missed_near(room, plan, point),
        0.0,
        room.boxes[ASKED],
        room.tree.vectors[point],
    )
    for row in range(count):
        total += plan.values[room.places[row]]
    bonus = 2 * total or 1.0
    for row in range(count):
        place = room.places[row]
        load(room, row, place, plan.values[place] + (bonus if place == point else 0.0))
    if room.is_round:
        reach = 2 * math.asin(min(room.radius / 2, 1.0))
        box[0], box[1], box[2] = (
            math.atan2(spot[2], math.hypot(spot[0], spot[1])),
            math.atan2(spot[1], spot[0]),
            0.0,
        )
        box[HALF], box[HALF + 1] = reach, min(reach / max(math.cos(box[0]) - reach, 1e-9), math.pi)
    else:
        # With a side that is a power of two, the centres of a lattice's cells are tried exactly.
        side = 2.0 ** math.ceil(math.log2(room.radius)) if room.radius else 0.0
        for axis in range(3):
            is_flat = room.tree.lows[1, axis] == room.tree.highs[1, axis]
            box[axis], box[HALF + axis] = spot[axis], 0.0 if is_flat else side
    found = heaviest(
        room, count, 0.0, min(TOLERANCE * total, fine), LEAST_PATIENCE + PATIENCE * count
    )[0]
    for axis in range(3):
        plan.centers[disc, axis] = (
            room.boxes[FOUND, axis] if count > 1 and found >= bonus else spot[axis]
        )
    return max(found - bonus, plan.values[point])


@lean_kernel
def fill(room: Room, plan: Plan, points: Indices, disc: int, end: int) -> int:
    """Give each of `points` that is missed the next disc, up to `end`. Returns the next disc."""
    for point in points:
        if disc < end and not plan.holders[point]:
            _best_over(room, plan, point, disc, math.inf)
            toggle(room, plan, disc)
            disc += 1
    return disc


@subkernel
def _draw_near(room: Room, plan: Plan, vectors: Floats, row: int, holders: int) -> int:
    """A random point in so many discs, within one or two radii of a vector; or -1."""
    seen, state = 0, plan.random_state
    for point in room.places[: list_near(room, vectors, row, room.radius * (1 + uniform(state)))]:
        room.places[seen] = point
        seen += plan.holders[point] == holders
    return room.places[below(state, seen)] if seen else -1


@subkernel
def _least_useful(room: Room, plan: Plan) -> int:
    """Ties are broken at random."""
    losses = plan.losses
    chosen = below(plan.random_state, len(losses))
    for disc in range(len(losses)):
        chosen = disc if losses[disc] < losses[chosen] else chosen
    room.steps[0] += len(losses)
    return chosen


@lean_kernel
def search(
    room: Room,
    plan: Plan,
    temperature: float,
    outliers: float,
    demand: float,
    value: float,
    steps: float,
) -> bool:
    """Move discs until they miss no more than so many points, demand and value, or for `steps`.

    At a `temperature` this is annealing. Without, a missed point gains in value each time.
    """
    state, totals, centers, spare = plan.random_state, plan.totals, plan.centers, len(plan.losses)
    while (
        totals[MISSED] > outliers or totals[MISSED_DEMAND] > demand or totals[MISSED_VALUE] > value
    ):
        if room.steps[0] > steps or not totals[MISSED]:
            return False
        point, disc = plan.missed[below(state, int(totals[MISSED]))], -1
        if not temperature:
            plan.values[point] += 1
            near = _draw_near(room, plan, room.tree.vectors, point, whole(1))
            disc = plan.holder_sums[near] if near >= 0 and uniform(state) > FROM_AFAR else -1
        elif uniform(state) > FROM_AFAR_ANNEALING:  # most missed points may be far from every disc
            point, disc = -1, below(state, spare)
        else:
            for _ in range(below(state, 8)):
                other = plan.missed[below(state, int(totals[MISSED]))]
                point = other if plan.values[other] > plan.values[point] else point
        if disc < 0 or plan.losses[disc] == math.inf:
            disc = _least_useful(room, plan)
        loss = plan.losses[disc]
        toggle(room, plan, disc)
        if point < 0:
            point = _draw_near(room, plan, centers, disc, whole(0))
            point = plan.missed[0] if point < 0 else point
        gain = _best_over(room, plan, point, spare, temperature or math.inf)
        if gain >= loss + temperature * math.log(uniform(state)):
            for axis in range(3):
                centers[disc, axis] = centers[spare, axis]
        toggle(room, plan, disc)
    return True
