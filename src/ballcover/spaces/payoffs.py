"""How large a ball may be and still pay, as seen from a leader near its site.

By the triangle inequality, it holds no more than a ball at the leader that is larger by their
distance, the slack.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import kernel
from ballcover.runtime.tolerances import RECOMPUTE

# A ring is named by a distance's leading bits, which gives 64 from each radius to twice that.
RINGS, DROPPED_BITS = 768, 46


class Payoffs(NamedTuple):
    """A ball pays if it gathers its `fixed` cost, plus its radius to a positive `exponent`.

    It gathers the `weights` of its points. With `room` for some demand, it also gathers their
    `prices`, but per unit of that, no more than the highest of their `rates`. It may reach
    its entry of `leeway` farther than it pays for.
    """

    fixed: Floats
    exponent: float
    weights: Floats
    room: float = 0.0
    prices: Floats = np.zeros(0)
    rates: Floats = np.zeros(0)
    leeway: Floats = np.zeros(0)

    def at(self, rows: Indices, columns: Indices) -> Payoffs:
        prices, rates = (each[columns] if self.room else each for each in self[-3:-1])
        gathered = self.weights[columns], self.room, prices, rates
        leeway = self.leeway[rows] if len(self.leeway) else np.zeros(len(rows))
        return Payoffs(self.fixed[rows], self.exponent, *gathered, leeway)


@kernel
def widest_paying(payoffs: Payoffs, table: Floats, owners: Indices, slack: Floats) -> Floats:
    """Per ball, a radius past which it cannot pay, or -1. Its leader has a line of the `table`."""
    radii, rings = np.full(len(owners), np.inf), np.zeros(table.shape[1], np.uint16)
    affordable, needed = np.empty(RINGS), np.empty(RINGS)
    for leader in range(len(table)):
        members = np.flatnonzero((owners == leader) & (slack < np.inf))
        if not len(members):
            continue
        edges, gathered = _by_ring(payoffs, table[leader], rings)
        fixed = payoffs.fixed[members].min()
        fixed -= RECOMPUTE * abs(fixed) if fixed < np.inf else 0.0
        least = np.inf
        for ring in range(RINGS - 1, -1, -1):
            spare = gathered[ring] * (1 + RECOMPUTE) - fixed
            affordable[ring] = max(spare, 0.0) ** (1 / payoffs.exponent) * (1 + RECOMPUTE)
            if spare >= 0:
                least = min(least, edges[ring] * (1 - RECOMPUTE) - affordable[ring])
            needed[ring] = least  # the slack with which this ring or a later one may pay
        for member in members:
            leeway = payoffs.leeway[member]
            count = np.searchsorted(needed, (slack[member] + leeway) * (1 + RECOMPUTE), "right")
            radii[member] = affordable[count - 1] + leeway if count else -1.0
    return radii


@kernel
def _by_ring(payoffs: Payoffs, distances: Floats, rings: np.ndarray) -> tuple[Floats, Floats]:
    """Where each ring begins, and the most that is gathered up to its end."""
    bits, infinite, top = distances.view(np.int64), np.array([np.inf]).view(np.int64)[0], 0
    for at in range(len(bits)):
        top = max(top, bits[at] * (bits[at] < infinite))
    first = max((top >> DROPPED_BITS) + 1 - RINGS, 0)
    for at in range(len(bits)):
        ring = max((bits[at] >> DROPPED_BITS) - first, 0)
        rings[at] = ring if bits[at] < infinite else RINGS
    held, taken, dearest = np.zeros((3, RINGS + 1))
    for at in range(len(bits)):
        held[rings[at]] += payoffs.weights[at]
    for at in range(len(payoffs.prices)):
        taken[rings[at]] += payoffs.prices[at]
        dearest[rings[at]] = max(dearest[rings[at]], payoffs.rates[at])
    held, taken, rate = np.cumsum(held), np.cumsum(taken), 0.0
    for ring in range(RINGS):
        rate = max(rate, dearest[ring])
        held[ring] += min(taken[ring], payoffs.room * rate) if rate else 0.0
    edges = (first + np.arange(RINGS) << DROPPED_BITS).view(np.float64)
    edges[0] = 0.0
    return edges, held
