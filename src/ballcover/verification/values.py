"""The value of every open site of a node, by whichever way suits the space."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ballcover.model.balls import BallCost, Balls
from ballcover.model.problem import Problem
from ballcover.model.space import Space
from ballcover.runtime.arrays import (
    Floats,
    Indices,
    Mask,
    distinct,
    indices,
    positions,
    slices,
    take,
)
from ballcover.runtime.run import Run
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.loads import loads_in_reach
from ballcover.spaces.pair_blocks import pair_blocks
from ballcover.spaces.pairs import Pairs
from ballcover.spaces.payoffs import Payoffs
from ballcover.spaces.screening import can_screen
from ballcover.spaces.sparse import SparseSpace
from ballcover.spaces.triangle import Block, blocks_in_reach, has_groups
from ballcover.spaces.vectors import VectorSpace
from ballcover.spaces.weighted_boxes import WeightedBoxes, weighted_points, with_triples
from ballcover.verification.boxes import values_by_boxes
from ballcover.verification.geometry import separations
from ballcover.verification.least_value import least_values, sums_by_site
from ballcover.verification.node import Node
from ballcover.verification.rounding import error_share, inflated, lowered
from ballcover.verification.rows import Cuts, Rows

# Up to this many pairs of a site and a point, measuring them all is quickest.
FEW_PAIRS = 2e6
# With more than this, groups of sites look only at the points near them.
MANY_PAIRS = 1e8
# Up to so many searches of a graph take no longer than its hierarchy.
FEW_SOURCES = 500
# Tables that fit in a core's cache halve the time. But each table gathers its points anew.
CACHED_ENTRIES, LEAST_SITES_PER_BLOCK = 1 << 15, 32


class Gains(NamedTuple):
    """What a ball gathers: a weight for each of some points, and for each of some other rows."""

    points: Indices
    weights: Floats
    rows: Sequence[Rows] = ()

    @property
    def named(self) -> Indices:
        """`points`, and then those of the rows."""
        return np.concatenate([self.points, *(rows.points.ravel() for rows in self.rows)])


def uses_boxes(problem: Problem, node: Node, gains: Gains) -> bool:
    space = problem.space
    return (
        isinstance(space, VectorSpace)
        and space.is_low_dimensional
        and all(isinstance(rows, Cuts) and rows.are_triples for rows in gains.rows)
        and len(node.sites) * len(gains.points) > FEW_PAIRS
    )


def _uses_groups(problem: Problem, node: Node, gains: Gains) -> bool:
    is_plain = not gains.rows and problem.objective in ("radii", "squared")
    is_large = len(node.sites) * len(gains.points) > MANY_PAIRS
    return is_plain and is_large and has_groups(problem.space) and bool(problem.ball_cost.rate)


def heeds_bar(problem: Problem, node: Node, gains: Gains) -> bool:
    """Whether values above the bar may be understated."""
    return uses_boxes(problem, node, gains) or _uses_groups(problem, node, gains)


def _boxes(space: VectorSpace, gains: Gains, terms: int) -> WeightedBoxes:
    boxes = weighted_points(space.vectors[gains.points], gains.weights, space.norm, space.unit)
    for rows in gains.rows:  # there is one group of triples at most
        assert isinstance(rows, Cuts)
        boxes = with_triples(boxes, space.vectors[rows.points.T], inflated(rows.each, terms))
    return boxes


def _uses_pairs(problem: Problem, node: Node, gains: Gains) -> bool:
    space = problem.space
    if gains.rows or problem.objective == "diameters":
        return False
    is_capped = node.caps.max(initial=0.0) < np.finfo(float).max
    if isinstance(space, GraphSpace):  # a small graph remembers all its distances
        return space.n_points**2 > FEW_PAIRS and is_capped
    is_fixed = is_capped and has_groups(space) and not problem.ball_cost.exponent
    is_large = len(node.sites) * len(gains.points) > FEW_PAIRS
    return is_large and (is_fixed or isinstance(space, SparseSpace))


def site_values(
    problem: Problem, node: Node, gains: Gains, keep: int, bar: float, run: Run
) -> Floats:
    """Lower bounds, exact for the required sites and for the `keep` least others under `bar`."""
    terms = 2 * len(gains.named) + len(gains.rows)
    gains = gains._replace(weights=inflated(gains.weights, terms))
    return lowered(_unrounded(problem, node, gains, terms, keep, bar, run), error_share(terms))


def _unrounded(
    problem: Problem, node: Node, gains: Gains, terms: int, keep: int, bar: float, run: Run
) -> Floats:
    space, ball_cost = problem.space, problem.ball_cost
    if uses_boxes(problem, node, gains):
        assert isinstance(space, VectorSpace)
        values, required = np.empty(len(node.sites)), node.required
        values[required] = _measured(problem, node.only(required), gains, terms, run)
        if not required.all():
            boxes, others = _boxes(space, gains, terms), node.only(~required)
            values[~required] = values_by_boxes(
                space, ball_cost, others, boxes, max(keep, 1), bar, run
            )
        return values
    is_flat = not (gains.rows or problem.objective == "diameters" or ball_cost.exponent)
    if is_flat and can_screen(space, len(node.sites) * len(gains.points)):
        caps = np.zeros(space.n_sites)
        caps[node.sites] = node.caps
        loads = loads_in_reach(space, caps, gains.points, gains.weights, run, node.sites)
        return _flat_values(ball_cost, node, loads.of_sites[node.sites])
    if _uses_pairs(problem, node, gains):
        values = np.empty(len(node.sites))
        for block, pairs in pairs_in_reach(space, node, gains.points, run):
            values[block] = pair_values(ball_cost, node.only(block), pairs, gains.weights)
        return values
    if _uses_groups(problem, node, gains):
        return _by_groups(problem, node, gains, bar, run)
    return _measured(problem, node, gains, terms, run)


def pairs_in_reach(
    space: Space, node: Node, points: Indices, run: Run
) -> Iterator[tuple[Indices, Pairs]]:
    """Blocks of the node's sites, by position, each with the `points` within its caps."""
    return pair_blocks(space, Balls(node.sites, np.maximum(node.caps, 0.0)), points, run)


def pair_values(ball_cost: BallCost, node: Node, pairs: Pairs, weights: Floats) -> Floats:
    if ball_cost.rate and ball_cost.exponent:
        gains = weights[pairs.points]
        return _values(ball_cost, node, indices(pairs.starts), pairs.distances, gains)
    return _flat_values(ball_cost, node, sums_by_site(pairs.starts, pairs.points, weights))


def _flat_values(ball_cost: BallCost, node: Node, gathered: Floats) -> Floats:
    """Where the widest ball, which has `gathered` so much, costs no more than any other."""
    values = ball_cost.rate - gathered + take(ball_cost.opening, node.sites)
    return np.where(node.floors > node.caps, np.inf, values)


def table_values(ball_cost: BallCost, node: Node, reaches: Floats, weights: Floats) -> Floats:
    """From a table with a row per site of `node`, and a column per weight."""
    starts = np.arange(len(reaches) + 1) * len(weights)
    return _values(ball_cost, node, starts, reaches.ravel(), np.tile(weights, len(reaches)))


def _values(
    ball_cost: BallCost, node: Node, starts: Indices, reaches: Floats, gains: Floats
) -> Floats:
    prices = float(ball_cost.rate), float(ball_cost.exponent)
    values = least_values(starts, reaches, gains, node.floors, node.caps, *prices)
    return values + take(ball_cost.opening, node.sites)


def _for_tables(problem: Problem, node: Node, gains: Gains, run: Run) -> Space:
    """Distances that are a hair short only lower the values, by much if one thus meets a cap."""
    space, is_capped = problem.space, node.caps.min(initial=np.inf) < np.finfo(float).max
    most = space.most_sources if is_capped else FEW_SOURCES
    is_plain = not gains.rows and problem.objective != "diameters"
    return (
        space.rough(run) if is_plain and min(len(node.sites), len(gains.points)) > most else space
    )


def _by_groups(problem: Problem, node: Node, gains: Gains, bar: float, run: Run) -> Floats:
    """Without the points that no ball of a value under the `bar` can hold."""
    space, ball_cost = _for_tables(problem, node, gains, run), problem.ball_cost
    bars, values = np.where(node.required, np.inf, bar), np.full(len(node.sites), np.inf)
    fixed, balls = take(ball_cost.opening, node.sites) - bars, Balls(node.sites, node.caps.clip(0))
    payoffs = Payoffs(fixed, float(ball_cost.exponent), gains.weights)
    prepare(space, node.sites, gains.points, run)

    def visit(block: Block) -> None:
        sites, points = node.sites[block.rows], gains.points[block.columns]
        table = space.up_to(block.reach).distances(sites, points)
        table *= 1 - space.error
        weights = gains.weights[block.columns]
        values[block.rows] = table_values(ball_cost, node.only(block.rows), table, weights)

    for blocks in blocks_in_reach(space, balls, gains.points, run, payoffs):
        run.map(visit, blocks)
    return np.minimum(values, bars)


def _measured(problem: Problem, node: Node, gains: Gains, terms: int, run: Run) -> Floats:
    space, points, count = _for_tables(problem, node, gains, run), gains.points, len(gains.points)
    if gains.rows:
        points = distinct(gains.named)
    columns = [positions(rows.points, points) for rows in gains.rows]
    weights = np.concatenate([gains.weights, *(inflated(r.weights, terms) for r in gains.rows)])
    measure = partial(separations, space) if problem.objective == "diameters" else space.distances
    prepare(space, node.sites, points, run)

    def visit(block: slice) -> Floats:
        sites = node.sites[block]
        table = measure(sites, points)
        if space.error:
            table *= 1 - space.error
        more = [
            rows.reaches(sites, table.take(own, axis=1))
            for rows, own in zip(gains.rows, columns, strict=True)
        ]
        table = np.hstack([table[:, :count], *more]) if more else table
        return table_values(problem.ball_cost, node.only(block), table, weights)

    width = len(gains.named) + len(weights) + 1
    entries = space.block_entries or CACHED_ENTRIES
    blocks = slices(len(node.sites), max(entries // width, LEAST_SITES_PER_BLOCK))
    return np.concatenate([np.zeros(0), *run.map(visit, blocks)])


def prepare(space: Space, sites: Indices, points: Indices, run: Run) -> None:
    """A graph is searched from the side that is prepared, which should be the smaller."""
    if len(points) <= len(sites):
        space.prepare(run, points=points)
    else:
        space.prepare(run, sites=sites)


def best_values_by_blocks(problem: Problem, gains: Gains, run: Run) -> tuple[Floats, Mask]:
    """The values that count at the root, and which are required, where the sites are on Dask."""
    task = partial(_best_in_block, replace(problem, space=None), gains.weights)  # type: ignore[arg-type]
    blocks = problem.space.map_site_blocks(task, gains.points, run)  # type: ignore[attr-defined]
    values, required = map(np.concatenate, zip(*blocks, strict=True))
    return values, required


def _best_in_block(problem: Problem, weights: Floats, block: Any) -> tuple[Floats, Mask]:
    problem = replace(problem, space=block, required=problem.required - block.first)
    node, gains = Node.root(problem), Gains(np.arange(block.n_points), weights)
    values = site_values(problem, node, gains, problem.k, 0.0, Run(n_jobs=1))
    others = np.sort(values[~node.required & (values < 0)])[: problem.k]
    values = np.r_[values[node.required], others]
    return values, np.arange(len(values)) < node.required.sum()
