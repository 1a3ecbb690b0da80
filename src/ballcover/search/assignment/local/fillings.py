"""Every way to fill a ball so that no other point within its reach would fit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, PerItem, indices, take
from ballcover.runtime.jit import lean_kernel
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import WEIGHT_SLACK
from ballcover.search.assignment.plan import demands
from ballcover.search.cover.lists import Lists
from ballcover.spaces.pairs import pairs_within

# Per point, the most pairs in reach, fillings, and entries in those.
MOST_PAIRS, MOST_FILLINGS, MOST_ENTRIES = 40, 1000, 6000
STEPS_PER_FILLING = 600


class Fillings(NamedTuple):
    """Filling i is a ball at `sites[i]` with list i of `points`. `of_points` is the transpose."""

    sites: Indices
    points: Lists
    of_points: Lists


def all_fillings(problem: Problem, reach: PerItem, run: Run) -> Fillings | None:
    """None if there are too many. A site with no point in `reach` has one, which is empty."""
    space, n = problem.space, problem.space.n_points
    if (pairs := pairs_within(space, reach, run, most=MOST_PAIRS * n)) is None:
        return None
    weights, every = demands(problem), np.arange(space.n_sites)
    owners = np.repeat(every, np.diff(pairs.starts))
    points = indices(pairs.points[np.lexsort((-weights[pairs.points], owners))])
    rooms = take(problem.capacity, every) * (1 + WEIGHT_SLACK / 2)
    sites = np.empty(MOST_FILLINGS * n, np.int64)
    lists = Lists(np.zeros(len(sites) + 1, np.int64), np.empty(MOST_ENTRIES * n, np.uint32))
    scratch = np.empty((3, n + 1)), np.empty(n + 1, np.int64)
    count, steps = _list(pairs.starts, points, weights, rooms, sites, lists, *scratch)
    run.spend(steps + 100 * len(points) + 2e5)
    if count < 0:
        return None
    lists = Lists(lists.starts[: count + 1].copy(), lists.items[: lists.starts[count]].copy())
    return Fillings(sites[:count].copy(), lists, lists.transposed(n))


@lean_kernel
def _list(
    starts: Indices,
    points: Indices,
    weights: Floats,
    rooms: Floats,
    sites: Indices,
    lists: Lists,
    scratch: Floats,
    taken: Indices,
) -> tuple[int, int]:
    """Depth first, over each site's points from the heaviest down. Returns the number of fillings,
    or -1 if they do not fit, and the steps."""
    rest, room, lightest_skipped = scratch[0], scratch[1], scratch[2]
    count, steps = 0, 0
    for site in range(len(rooms)):
        own = points[starts[site] : starts[site + 1]]
        rest[len(own)] = 0.0
        for at in range(len(own) - 1, -1, -1):
            rest[at] = rest[at + 1] + weights[own[at]]
        at, depth, room[0], lightest_skipped[0] = 0, 0, rooms[site], np.inf
        while depth >= 0:
            steps += 10
            # Even with all the rest, a point that was skipped might still fit.
            may_fill = room[depth] - rest[at] < lightest_skipped[depth]
            may_fill |= lightest_skipped[depth] == np.inf
            if may_fill and at < len(own):
                if weights[own[at]] <= room[depth]:
                    taken[depth], room[depth + 1] = at, room[depth] - weights[own[at]]
                    lightest_skipped[depth + 1], depth = lightest_skipped[depth], depth + 1
                at += 1
                continue
            first = lists.starts[count]
            is_full = count == len(sites) or first + depth > len(lists.items)
            if is_full or steps > STEPS_PER_FILLING * len(sites):
                return -1, steps
            if may_fill:
                for place in range(depth):
                    lists.items[first + place] = own[taken[place]]
                sites[count], lists.starts[count + 1], count = site, first + depth, count + 1
            depth -= 1
            if depth >= 0:
                at, lightest_skipped[depth] = taken[depth] + 1, weights[own[taken[depth]]]
    return count, steps
