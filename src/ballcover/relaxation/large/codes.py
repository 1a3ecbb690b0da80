"""Distances rounded down to 16 bits, and the best balls in a table of them.

Floats from 0 up are ordered as their bits are, so a code is just some of a distance's leading bits.
Its own leading bits name a band of radii, which ends at twice its start, and a ring within that.
A ball is never priced above its cost, so a bound from codes holds.
"""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import kernel

Codes: TypeAlias = NDArray[np.uint16]

BAND_BITS, RING_BITS = 11, 6
DROPPED_BITS = 52 - BAND_BITS
OUT_OF_REACH = 2**16 - 1


class Scale:
    """Codes tell distances apart from `top` down to about 2⁻³² of it. `levels` go by code."""

    def __init__(self, top: float) -> None:
        leading = int(np.float64(min(top, 1e300)).view(np.int64)) >> DROPPED_BITS
        self._first = max((leading >> BAND_BITS) + 1 << BAND_BITS, 2**16) - 2**16
        self.levels: Floats = (self._first + np.arange(2**16) << DROPPED_BITS).view(float)
        self.levels[0], self.levels[-1] = 0.0, np.inf

    def codes(self, distances: Floats) -> Codes:
        return self.table(np.array([distances], float), np.array([np.inf]))[0]

    def table(self, distances: Floats, caps: Floats) -> Codes:
        """A distance above the cap of its row is `OUT_OF_REACH`."""
        return _encoded(distances, caps, self._first)


@kernel
def _encoded(distances: Floats, caps: Floats, first: int) -> Codes:
    codes = np.empty(distances.shape, np.uint16)
    for line in range(len(distances)):
        row, bits, cap, written = (
            distances[line],
            distances[line].view(np.int64),
            caps[line],
            codes[line],
        )
        for at in range(len(row)):
            code = min(max((bits[at] >> DROPPED_BITS) - first, 0), OUT_OF_REACH - 1)
            written[at] = code if row[at] <= cap else OUT_OF_REACH
    return codes


@kernel
def best_by_band(
    table: Codes, weights: Floats, prices: Floats, opening: Floats, least: Floats
) -> tuple[Floats, Indices]:
    """By site and band, the least value of a ball if that is negative, or else 0; and its code.

    A value is `opening + max(prices[code], least)`, less the `weights` inside.
    """
    shape, n_rings = (len(table), 2**16 >> BAND_BITS), 2**16 >> RING_BITS
    values, codes = np.zeros(shape), np.zeros(shape, np.int64)
    by_code, by_ring = np.zeros(2**16), np.zeros(n_rings)
    for site in range(len(table)):
        row, gathered = table[site], 0.0
        for point in range(len(row)):
            by_code[row[point]] += weights[point]
            by_ring[row[point] >> RING_BITS] += weights[point]
        for ring in range(n_rings):
            if not by_ring[ring]:
                continue
            first, band, inside = ring << RING_BITS, ring >> BAND_BITS - RING_BITS, gathered
            gathered, by_ring[ring] = gathered + by_ring[ring], 0.0
            if opening[site] + max(prices[first], least[site]) - gathered < values[site, band]:
                for code in range(first, first + (1 << RING_BITS)):
                    inside += by_code[code]
                    value = opening[site] + max(prices[code], least[site]) - inside
                    if value < values[site, band]:
                        values[site, band], codes[site, band] = value, code
        for point in range(len(row)):
            by_code[row[point]] = 0.0
    return values, codes
