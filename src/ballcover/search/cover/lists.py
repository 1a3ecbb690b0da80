"""Lists of numbers in two flat arrays: a sparse matrix without its values."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.runtime.jit import lean_kernel

# Unsigned, so that a kernel need not test whether an index counts from the end.
Items: TypeAlias = NDArray[np.uint32]


class Lists(NamedTuple):
    """List i is `items[starts[i]:starts[i + 1]]`."""

    starts: Indices
    items: Items

    @property
    def lengths(self) -> Indices:
        return np.diff(self.starts)

    def transposed(self, width: int) -> Lists:
        """For each number below `width`, the lists that have it, in rising order."""
        flipped = Lists(np.zeros(width + 2, np.int64), np.empty_like(self.items))
        _transpose(self, flipped)
        return Lists(flipped.starts[:-1], flipped.items)

    def select(self, chosen: Indices, kept: Indices, width: int) -> Lists:
        """The `chosen` lists with the `kept` numbers alone, each replaced by its place there."""
        places = np.full(width, -1, np.int32)
        places[kept] = np.arange(len(kept))
        room = int((self.starts[chosen + 1] - self.starts[chosen]).sum()) + 1
        found = Lists(np.zeros(len(chosen) + 1, np.int64), np.empty(room, np.uint32))
        _select(self, indices(chosen), places, found)
        return Lists(found.starts, found.items[: found.starts[-1]])

    def entries(self, chosen: Indices) -> Indices:
        """Where the items of the `chosen` lists are, one list after another."""
        first = self.starts[chosen]
        lengths = self.starts[chosen + 1] - first
        offsets = np.repeat(first - (np.cumsum(lengths) - lengths), lengths)
        return offsets + np.arange(len(offsets))

    def joined(self, chosen: Indices) -> Items:
        return self.items[self.entries(chosen)]

    def sums(self, values: Floats) -> Floats:
        """Per list, the sum of its items' values."""
        sums = np.empty(len(self.starts) - 1)
        _sum(self, np.ascontiguousarray(values, float), sums)
        return sums


@njit(inline="always")  # a subkernel cannot return a slice
def members(lists: Lists, number: int) -> Items:
    return lists.items[lists.starts[number] : lists.starts[number + 1]]


@lean_kernel
def _transpose(lists: Lists, flipped: Lists) -> None:
    starts, items = flipped
    for item in lists.items:
        starts[item + 2] += 1
    for place in range(2, len(starts)):
        starts[place] += starts[place - 1]
    for number in range(len(lists.starts) - 1):
        for item in members(lists, number):
            items[starts[item + 1]] = number
            starts[item + 1] += 1


@lean_kernel
def _select(lists: Lists, chosen: Indices, places: NDArray[np.int32], found: Lists) -> None:
    count = 0
    for position in range(len(chosen)):
        for item in members(lists, chosen[position]):
            found.items[count] = places[item]
            count += places[item] >= 0
        found.starts[position + 1] = count


@lean_kernel
def _sum(lists: Lists, values: Floats, sums: Floats) -> None:
    for number in range(len(sums)):
        total = 0.0
        for item in members(lists, number):
            total += values[item]
        sums[number] = total
