"""LP-Choose (§2.1.3): which groups to merge."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ballcover.runtime.arrays import Floats
from ballcover.thesis.merging import Merge


def choose(merges: Sequence[Merge], k: int) -> Floats:
    """An optimal z: the share of each group to merge, so that at most k clusters remain.

    With its one constraint the LP is a fractional knapsack. Groups are taken in order of extra
    cost per cluster saved, and only the last one taken can be fractional.
    """
    extra = np.array([option.merged_cost - option.apart_cost for option in merges])
    saved = np.array([option.saved for option in merges])
    shares = (extra < 0).astype(float)
    excess = len(merges) + saved[shares == 0].sum() - k
    useful = np.flatnonzero((shares == 0) & (saved > 0))
    for group in useful[np.argsort(extra[useful] / saved[useful], kind="stable")]:
        if excess <= 0:
            break
        shares[group] = min(1.0, excess / saved[group])
        excess -= saved[group]
    return shares
