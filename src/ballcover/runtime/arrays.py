"""Array types, and values that are one number or one per item."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

# One number stays one number, so that it costs no memory on 50 million points.
PerItem: TypeAlias = float | Floats


def take(values: PerItem, items: Indices) -> Floats:
    """The value of each of `items`."""
    if isinstance(values, np.ndarray):
        return values[items]
    return np.full(len(items), float(values))


def total(values: PerItem, count: int) -> float:
    """The sum over all `count` items."""
    return float(values.sum()) if isinstance(values, np.ndarray) else values * count


def all_whole(values: PerItem) -> bool:
    return bool(np.all(values == np.floor(values)))


def indices(values: Any = ()) -> Indices:
    """`values` in the one integer type that the kernels are compiled for."""
    return np.ascontiguousarray(values, dtype=np.int64)


def slices(count: int, size: int) -> list[slice]:
    """`count` items, `size` at a time, or one at a time if that is less."""
    size = max(size, 1)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def distinct(values: Indices) -> Indices:
    """`values` without repeats, in order of first appearance."""
    return values[np.sort(np.unique(values, return_index=True)[1])]


def positions(items: Indices, among: Indices) -> Indices:
    """Where each of `items` stands in `among`, which must hold them all."""
    order = np.argsort(among)
    return order[np.searchsorted(among, items, sorter=order)]


def inverse(order: Indices) -> Indices:
    """Where each item stands in `order`, which is a permutation."""
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return places


def filled_in_turn(totals: Floats, rooms: Floats, groups: Indices) -> Floats:
    """Each item's part of its group's total, if earlier ones fill first. `groups` is sorted."""
    rooms = np.minimum(rooms, totals[groups])
    before = np.cumsum(rooms) - rooms
    before -= before[np.searchsorted(groups, groups)]
    return np.clip(totals[groups] - before, 0.0, rooms)


def smallest(values: NDArray[Any], count: int) -> Indices:
    """Positions of the `count` smallest values, smallest first."""
    if count >= len(values):
        return np.argsort(values, kind="stable")
    chosen = np.argpartition(values, count)[:count]
    return chosen[np.argsort(values[chosen], kind="stable")]
