"""The colours that plots and the page share."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from ballcover.runtime.arrays import Floats, Indices

# No grey: that is for sites, and for points left out.
PALETTE = (
    *("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b"),
    *("#e377c2", "#17becf", "#a8a914", "#393b79", "#006d5b", "#a0228f"),
)
SITE_COLOUR = "#777777"
LEFT_OUT_COLOUR = "#333333"
FAINT_COLOUR = "#999999"
HINT_COLOUR = "#8a4b00"


def colour(cluster: int) -> str:
    return PALETTE[cluster % len(PALETTE)]


def shades(positions: Floats) -> Indices:
    """A place in the palette for each cluster, such that near ones differ."""
    count, size = len(positions), len(PALETTE)
    if count <= size:
        return np.arange(count)
    chosen = [-1] * count
    for cluster, near in enumerate(KDTree(positions).query(positions, size)[1].tolist()):
        taken = {chosen[other] for other in near if other != cluster}
        in_turn = ((cluster + step) % size for step in range(size))
        chosen[cluster] = next((shade for shade in in_turn if shade not in taken), cluster % size)
    return np.array(chosen)
