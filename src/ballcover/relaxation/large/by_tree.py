"""Pricing on coordinates, through k-d trees of the points and of the sites."""

from __future__ import annotations

from typing import cast

import numpy as np

from ballcover.model.problem import Problem
from ballcover.relaxation.large.pricer import Layout, Pricer
from ballcover.relaxation.large.rows import Rows
from ballcover.relaxation.large.runs import Runs, runs_within
from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.run import Run
from ballcover.spaces.kdtree import ROOT, KDTree, build_tree, keys_of, per_node, radii_of, widths_of
from ballcover.spaces.node_balls import node_balls
from ballcover.spaces.rings import weighted
from ballcover.spaces.site_costs import FLOOR_KEY, LIMIT_KEY, OPENING, site_costs
from ballcover.spaces.tree_pricing import Bargains, bargains
from ballcover.spaces.vectors import VectorSpace
from ballcover.spaces.weighted_boxes import triple_tree


class TreePricer(Pricer):
    """It serves one thread at a time."""

    has_cuts = True

    def __init__(self, problem: Problem, points: KDTree, sites: KDTree) -> None:
        super().__init__(problem, points.order, sites.order)
        self.points, self._sites, self._costs = points, sites, site_costs(sites, problem.ball_cost)
        self._dimension = cast(VectorSpace, problem.space).dimension

    def keys_of(self, radii: Floats) -> Floats:
        return keys_of(self._sites, radii)

    def radii_of(self, keys: Floats) -> Floats:
        return radii_of(self._sites, keys)

    def with_floors(self, places: Indices, keys: Floats) -> Floats:
        return np.maximum(keys, self._costs.of_site[places, FLOOR_KEY])

    def layout(self, rows: Rows, run: Run) -> Layout:
        vectors, norm, unit = self.points.vectors, self.points.norm, self.points.unit
        points = build_tree(vectors[rows.points], norm, unit, leaf_size=8)
        triples = triple_tree(vectors[rows.triples], norm, unit, leaf_size=8)
        run.spend(points.steps + 2 * triples.steps)

        def runs(places: Indices, keys: Floats, run: Run) -> Runs:
            return runs_within(points, self._sites.vectors, places, keys, run, triples)

        ordered = Rows(rows.points[points.order], rows.triples[triples.order])
        return Layout(ordered, np.r_[points.order, len(rows.points) + triples.order], runs)

    def runs(self, places: Indices, keys: Floats, run: Run) -> Runs:
        return runs_within(self.points, self._sites.vectors, places, keys, run)

    def net(self, count: int, run: Run) -> Indices:
        return self.places_of(self.problem.space.net(count, run))

    def leaves(self, points: Indices) -> Indices:
        return np.searchsorted(self.points.starts[self.points.first_leaf :], points, "right")

    def cells(self, count: int, shares: Floats, most: float) -> tuple[Indices, Floats]:
        """Nodes of the tree, or single points."""
        tree, stakes = self.points, per_node(self.points, shares, np.add).clip(max=most)
        firsts = _first_places(tree, widths_of(tree).clip(0) * stakes**0.75, count)
        moments = np.add.reduceat(tree.vectors * shares[:, None], firsts)
        middles = moments / np.add.reduceat(shares, firsts).clip(1e-300)[:, None]
        offsets = tree.vectors - np.repeat(middles, np.diff(firsts, append=len(shares)), axis=0)
        return firsts, np.einsum("ij,ij->i", offsets, offsets)

    def balls_around(self, points: Indices, run: Run, *, singly: bool) -> tuple[Indices, Floats]:
        whole = self.points
        tree = build_tree(whole.vectors[points], whole.norm, whole.unit, leaf_size=1)
        places, keys = node_balls(tree, self._sites, len(tree.starts))
        usable = (tree.starts < tree.stops) & (keys <= self._costs.of_site[places, LIMIT_KEY])
        usable[: tree.first_leaf] &= not singly
        run.spend(tree.steps + 1000 * len(tree.starts))
        return places[usable], self.with_floors(places, keys)[usable]

    def _bargains(
        self, rows: Rows, weights: Floats, opening: Floats, cell: float, run: Run, exactly: bool
    ) -> Bargains:
        points, triples = rows
        vectors, count = self.points.vectors[:, : self._dimension], len(points)
        listed = weighted(vectors[points], weights[:count], vectors[triples], weights[count:])
        self._costs.of_site[:, OPENING] = opening
        self._costs.of_node[:, OPENING] = per_node(self._sites, opening, np.minimum)
        run.spend(100 * len(weights) + 8 * len(opening))
        return bargains(self._sites, self._costs, listed, cell, run, exactly=exactly)


def _first_places(tree: KDTree, errors: Floats, count: int) -> Indices:
    """Where each cell begins, once the nodes of the largest `errors` are split."""
    nodes = np.arange(ROOT, len(errors))
    nodes = nodes[np.argsort(-errors[nodes], kind="stable")]
    gains = np.where(nodes < tree.first_leaf, 1, (tree.stops - tree.starts)[nodes] - 1)
    split = nodes[np.cumsum(gains.clip(0)) < count]
    is_first = np.zeros(len(tree.order) + 1, bool)
    is_first[0] = is_first[tree.stops[2 * split[split < tree.first_leaf]]] = True
    leaves = np.isin(np.arange(tree.first_leaf, len(errors)), split)
    is_first[:-1] |= np.repeat(leaves, (tree.stops - tree.starts)[tree.first_leaf :])
    return np.flatnonzero(is_first[:-1])
