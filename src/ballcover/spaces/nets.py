"""Nets: some of the points, the leaders, such that every point is within a slack of one."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats, Indices, PerItem, take
from ballcover.runtime.run import Run
from ballcover.spaces.labelling import label_block
from ballcover.spaces.near import NearTask
from ballcover.spaces.vectors import VectorSpace

if TYPE_CHECKING:
    from ballcover.spaces.partitioned.space import PartitionedSpace


class Followers(NamedTuple):
    """Per leader, the `demands` of the points that it is nearest to; and some that are too far."""

    demands: Floats
    strays: Indices


def has_coordinates(space: Space) -> bool:
    return isinstance(space, VectorSpace) or not space.in_memory


def part_of(space: Space, points: Indices, run: Run) -> VectorSpace:
    """These points of a space with coordinates, in memory. Separate sites all stay."""
    if not isinstance(space, VectorSpace):
        return cast("PartitionedSpace", space).part(points, run)
    part = VectorSpace(space.points[points], space.metric, units=space.units)
    if space.sites_are_points:
        return part
    part = part.with_sites(space.sites)
    part.site_vectors, part.trees = space.site_vectors, [(space.site_vectors, space.site_tree())]
    return part


def followers(
    space: Space, leaders: Indices, slack: float, demands: PerItem, run: Run
) -> Followers:
    """One pass over the points. Of leaders that are equally near, the first listed counts."""
    radii = np.full(len(leaders), slack)
    task = NearTask(radii, partial(_in_block, radii, demands))
    merge = partial(_merge, len(leaders))
    if isinstance(space, VectorSpace):
        space.point_tree()  # built once, and shared with each net
        at_leaders = space.with_sites(space.points[leaders])
        found = at_leaders.scan(np.arange(len(leaders)), task, merge, run)
    else:
        found = cast("PartitionedSpace", space).scan_from_points(leaders, task, merge, run)
    return found[1]


# A block's followers are of some leaders only, whose positions come first.
_Summary = tuple[Indices | slice, Followers]


def _in_block(
    radii: Floats, demands: PerItem, near: Indices, distances: Floats, points: Indices
) -> _Summary:
    labels = label_block(radii[near], 1.0, distances, points)
    totals = np.bincount(labels + 1, take(demands, points), len(near) + 1)
    return near, Followers(totals[1:].astype(float), points[labels < 0])


def _merge(count: int, parts: list[_Summary]) -> _Summary:
    demands = np.zeros(count)
    for near, part in parts:
        demands[near] += part.demands
    strays = np.concatenate([part.strays for _, part in parts])
    return slice(None), Followers(demands, strays[:: 1 + len(strays) // count])
