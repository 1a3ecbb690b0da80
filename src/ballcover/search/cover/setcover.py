"""A set cover: which sets hold which rows, and what a cover must achieve."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.search.cover.lists import Lists


class Goal(NamedTuple):
    """At most `k` sets, which leave out at most `outliers` points and `spare_weight`.

    If it `counts_sets`, the cost is their number and that of the `fixed` ones, and it is for the
    caller to compare that with k. Otherwise the cost is the weight left out.
    """

    k: int
    outliers: float = 0
    spare_weight: float = np.inf
    counts_sets: bool = True
    fixed: int = 0

    @property
    def is_partial(self) -> bool:
        return self.outliers > 0

    def cost(self, n_sets: int, n_left_out: float, weight_left_out: float) -> float:
        """Infinite unless the goal is met."""
        if n_left_out > self.outliers or weight_left_out > self.spare_weight:
            return np.inf
        if self.counts_sets:
            return float(self.fixed + n_sets)
        return float(weight_left_out) if n_sets <= self.k else np.inf


class Rows(NamedTuple):
    """Row i is the point `points[i]`, and stands for `sizes[i]` points of `weights[i]` in all.

    It must lie in `coverage[i]` balls. Sets that are fixed hold it, so only `needs[i]` are lacking.
    """

    points: Indices
    coverage: Indices
    needs: Indices
    weights: Floats
    sizes: Floats

    def at(self, rows: Indices) -> Rows:
        return Rows._make(column[rows] for column in self)


@dataclass(frozen=True, eq=False)
class SetCover:
    """Set j is the ball at `sites[j]`, and holds the rows of list j in `rows_of`."""

    rows_of: Lists
    sites: Indices
    rows: Rows

    @cached_property
    def sets_of(self) -> Lists:
        return self.rows_of.transposed(self.n_rows)

    @property
    def n_rows(self) -> int:
        return len(self.rows.points)

    @property
    def n_sets(self) -> int:
        return len(self.sites)

    @property
    def n_entries(self) -> int:
        return len(self.rows_of.items)

    @cached_property
    def has_backups(self) -> bool:
        return bool(self.rows.coverage.max(initial=1) > 1)

    def only(self, sets: Indices | None = None, rows: Indices | None = None) -> SetCover:
        """The cover with these sets and rows alone, numbered in the order given."""
        sets = np.arange(self.n_sets) if sets is None else sets
        rows = np.arange(self.n_rows) if rows is None else rows
        lists = self.rows_of.select(sets, rows, self.n_rows)
        return SetCover(lists, self.sites[sets], self.rows.at(rows))

    def lacks(self, chosen: Indices) -> Indices:
        """Per row, how many sets it needs beside the `chosen`; negative if it has some to spare."""
        return self.rows.needs - np.bincount(self.rows_of.joined(chosen), minlength=self.n_rows)

    def cost(self, chosen: Indices, goal: Goal) -> float:
        out = self.lacks(chosen) > 0
        return goal.cost(len(chosen), self.rows.sizes[out].sum(), self.rows.weights[out].sum())

    def after(self, fixed: Indices) -> SetCover:
        """What is left to decide once the `fixed` sets are taken."""
        if not len(fixed):
            return self
        lacks = self.lacks(fixed)
        rest = replace(self, rows=self.rows._replace(needs=lacks))
        return rest.only(np.delete(np.arange(self.n_sets), fixed), np.flatnonzero(lacks > 0))
