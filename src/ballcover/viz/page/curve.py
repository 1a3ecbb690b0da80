"""Where the marks of a sweep's curve go, in the units of its SVG."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from ballcover.describe.amounts import number
from ballcover.model.result import Result

WIDTH, HEIGHT = 440, 150
TOP, RIGHT, BOTTOM = 8, 12, 22
LETTER_WIDTH = 6.5

Position = tuple[float, float]


class Curve(NamedTuple):
    costs: list[Position]
    bounds: list[Position]
    # Each tick's position and label.
    across: list[tuple[float, str]]
    up: list[tuple[float, str]]
    left: float
    width: float = WIDTH
    height: float = HEIGHT


def curve_of(results: Sequence[Result]) -> Curve:
    ks, costs, bounds = np.array([(each.k, each.cost, each.lower_bound) for each in results]).T
    levels = np.asarray(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(0, costs.max() or 1))
    labels = [number(level) for level in levels]
    left = LETTER_WIDTH * max(map(len, labels)) + 12
    steps = MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]).tick_values(ks[0], ks[-1])

    def x(k: float) -> float:
        return round(float(np.interp(k, ks[[0, -1]], [left + 6, WIDTH - RIGHT])), 1)

    def y(cost: float) -> float:
        return round(float(np.interp(cost, levels[[0, -1]], [HEIGHT - BOTTOM, TOP])), 1)

    return Curve(
        [(x(k), y(cost)) for k, cost in zip(ks, costs, strict=True)],
        [(x(k), y(bound)) for k, bound in zip(ks, bounds, strict=True)],
        [(x(k), number(k)) for k in steps if ks[0] <= k <= ks[-1]],
        list(zip(map(y, levels), labels, strict=True)),
        left,
    )
