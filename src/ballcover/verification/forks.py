"""The two sides of a fork. Every cover of a node is on one of them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ballcover.model.proof import Assigned, AtLeast, Fork, LeftOut, SomeBall
from ballcover.model.space import Space
from ballcover.runtime.arrays import indices
from ballcover.runtime.run import Run
from ballcover.verification.geometry import in_blocks
from ballcover.verification.node import Node
from ballcover.verification.rows import reach_of
from ballcover.verification.values import prepare


def sides(space: Space, node: Node, fork: Fork, run: Run) -> tuple[Node, Node]:
    """The nodes for yes and for no."""
    if isinstance(fork, SomeBall):
        return _some_ball(space, node, fork, run)
    if isinstance(fork, AtLeast):
        least, most = node.outliers if fork.left_out else node.balls
        yes, no = (max(least, fork.count), most), (least, min(most, fork.count - 1))
        if fork.left_out:
            return replace(node, outliers=yes), replace(node, outliers=no)
        return replace(node, balls=yes), replace(node, balls=no)
    node.require_known(indices([fork.point]))
    if isinstance(fork, LeftOut):
        return _decided(node, fork.point, True), _decided(node, fork.point, False)
    return _assigned(space, node, fork)


def _some_ball(space: Space, node: Node, fork: SomeBall, run: Run) -> tuple[Node, Node]:
    reach = np.full(len(node.sites), np.inf)
    asked = np.flatnonzero(np.isin(node.sites, fork.sites) | (len(fork.sites) == 0))
    prepare(space, node.sites[asked], fork.points, run)
    for block in in_blocks(asked, len(fork.points)):
        sites = node.sites[block]
        reach[block] = reach_of(fork, sites, space.distances(sites, fork.points))
    yes = replace(node, answers=(*node.answers, fork))
    if not (reach <= node.caps).any():
        yes = yes.emptied()
    elif len(fork.sites) == 1:
        yes = _with_ball(yes, int(fork.sites[0]), float(reach[asked[0]]))
    return yes, replace(node, caps=np.minimum(node.caps, np.nextafter(reach, -np.inf))).pruned()


def _with_ball(node: Node, site: int, radius: float) -> Node:
    if not (here := node.sites == site).any():
        return node.emptied()
    floors = np.where(here, np.maximum(node.floors, radius), node.floors)
    return replace(node, floors=floors, required=node.required | here)


def _decided(node: Node, point: int, is_out: bool) -> Node:
    if node.left_out.get(point, is_out) != is_out:
        return node.emptied()
    return replace(node, left_out=node.left_out | {point: is_out})


def _assigned(space: Space, node: Node, fork: Assigned) -> tuple[Node, Node]:
    point, sites = fork.point, np.unique(fork.sites[fork.sites >= 0])
    allowed = np.intersect1d(node.allowed.get(point, sites), sites)
    barred = np.union1d(node.barred.get(point, sites), sites)
    yes = replace(node, allowed=node.allowed | {point: allowed})
    no = replace(node, barred=node.barred | {point: barred})
    if (fork.sites < 0).any():
        return yes if len(sites) else _decided(yes, point, True), _decided(no, point, False)
    yes = _decided(yes, point, False)
    if not len(np.setdiff1d(allowed, node.barred.get(point, indices()))):
        return yes.emptied(), no
    if len(sites) == 1:
        yes = _with_ball(yes, int(sites[0]), float(space.distances(sites, indices([point]))[0, 0]))
        yes = replace(yes, taken=node.taken | {point: int(sites[0])})
    return yes, no.emptied() if node.taken.get(point, -1) in sites else no
