"""The engine's passes as jobs: each runs the in-memory code on a block, and merges the answers."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, pairwise
from typing import Any

import numpy as np

from ballcover.model.balls import BallCost
from ballcover.model.space import BlockTask, Offers, Query
from ballcover.runtime.arrays import Indices, indices
from ballcover.runtime.run import Run
from ballcover.spaces.cells import MAX_DIMENSION, TOP_CELLS, ZOrder
from ballcover.spaces.near import NearTask
from ballcover.spaces.partitioned.blocks import Block, Rows, between
from ballcover.spaces.partitioned.rounds import Job
from ballcover.spaces.vectors import VectorSpace

Merge = Callable[[list[Any]], Any]

# Blocks may lie on one another, so together they offer this many points for each one wanted.
NET_SURPLUS = 8


def scan(sites: Rows, task: BlockTask[Any], merge: Merge) -> Job:
    return Job("scan", partial(_scan, sites, task, merge), partial(_merge_plainly, merge))


def _scan(sites: Rows, task: BlockTask[Any], merge: Merge, block: Block, run: Run) -> Any:
    pair = between(sites.space(), block)
    summary = pair.scan(np.arange(pair.n_sites), renumbered(task, block.first), merge, run)
    block.keep_tree(pair)
    return summary


def renumbered(task: BlockTask[Any], first: int) -> BlockTask[Any]:
    """`task` for a block whose points it knows by their numbers in the whole input."""
    if isinstance(task, NearTask):
        return replace(task, first=first)
    return lambda distances, points: task(distances, points + first)


def _merge_plainly(merge: Merge, answers: list[Any], _: Rows) -> Any:
    return merge(answers)


def price(points: Rows, queries: Sequence[Query], ball_cost: BallCost) -> Job:
    """The `points` of the queries are positions in `points`."""
    wanted = [(query.keep, query.varied) for query in queries]
    return Job("price", partial(_price, points, queries, ball_cost), partial(_merge_prices, wanted))


def _price(
    points: Rows, queries: Sequence[Query], ball_cost: BallCost, block: Block, run: Run
) -> list[Offers]:
    own = slice(block.first, block.first + block.n_sites)
    per_site = {name: values[own] for name, values in vars(ball_cost).items() if np.ndim(values)}
    pair = between(block, points.space())
    answers = pair.price(queries, replace(ball_cost, **per_site), run)
    block.keep_tree(pair)
    return [offers._replace(sites=offers.sites + block.first) for offers in answers]


def _merge_prices(
    wanted: list[tuple[int, bool]], answers: list[list[Offers]], rows: Rows
) -> list[Offers]:
    by_query = zip(wanted, zip(*answers, strict=True), strict=True)
    return [_best_of(several, keep, varied, rows) for (keep, varied), several in by_query]


def _best_of(several: Sequence[Offers], keep: int, varied: bool, rows: Rows) -> Offers:
    """Each of the `keep` best sites of all is among the `keep` best of its own block."""
    sites, radii, values = (np.concatenate(column) for column in zip(*several, strict=True))
    order = np.argsort(values, kind="stable")
    chosen = np.arange(len(order)) < keep
    if varied and len(order):
        regions = _regions(rows.numbered(sites[order]))
        chosen[np.unique(regions, return_index=True)[1]] = True
    return Offers(*(column[order[chosen]] for column in (sites, radii, values)))


def _regions(rows: Rows) -> Indices:
    """A region for each row, drawn afresh: those of different blocks may lie on one another."""
    count = len(rows.numbers)
    if rows.vectors.shape[1] > MAX_DIMENSION or count <= TOP_CELLS:
        return indices(np.argsort(np.argsort(rows.numbers)) * TOP_CELLS // count)
    curve = ZOrder(rows.vectors)
    regions = np.empty(count, np.int64)
    for region, (start, stop) in enumerate(pairwise(curve.bounds(TOP_CELLS))):
        regions[curve.order[start:stop]] = region
    return regions


def net(count: int, blocks: int) -> Job:
    each = min(count, math.ceil(NET_SURPLUS * count / blocks))
    return Job("net", partial(_net, each), partial(_merge_nets, count))


def _net(count: int, block: Block, run: Run) -> Indices:
    return block.net(count, run) + block.first


def _merge_nets(count: int, _: list[Indices], rows: Rows) -> Indices:
    return rows.numbers[rows.space().net(count, Run())]


def fetch(numbers: Indices) -> Job:
    """A job that only names these points, so that their rows come back."""
    return Job("fetch", partial(_own_numbers, numbers), partial(_merge_plainly, np.concatenate))


def _own_numbers(numbers: Indices, block: Block, _: Run) -> Indices:
    return block.rows(numbers).numbers


def on_sites(function: Callable[[VectorSpace], Any], points: Rows) -> Job:
    return Job("sites", partial(_on_sites, function, points), _chain)


def _on_sites(function: Callable[[VectorSpace], Any], points: Rows, block: Block, _: Run) -> Any:
    pair = between(block, points.space())
    answer = function(pair)
    block.keep_tree(pair)
    return [answer]


def _chain(answers: list[list[Any]], _: Rows) -> list[Any]:
    return list(chain.from_iterable(answers))
