"""Partition crossover: the best of two plans, place by place.

Where two plans differ, their sets fall into groups that share no row in doubt. Each group can come
from either plan, and a knapsack chooses so that there are no more sets than before.
"""

from __future__ import annotations

import numpy as np

from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.runtime.run import Run
from ballcover.search.cover.dominance import connected_parts
from ballcover.search.cover.setcover import SetCover


def crossed(cover: SetCover, values: Floats, old: Indices, new: Indices, run: Run) -> Indices:
    """No more sets than `old`, which cover no less of the rows' `values`."""
    common, sets = np.intersect1d(old, new), np.setxor1d(old, new)
    rows = indices(np.unique(cover.rows_of.joined(sets)))
    rows = rows[cover.lacks(common)[rows] > 0]
    sets = sets[cover.only(sets, rows).rows_of.lengths > 0]
    total, of_rows, of_sets = connected_parts(cover.only(sets, rows))
    is_new = np.isin(sets, new)
    changes = (cover.lacks(old)[rows] > 0) * 1.0 - (cover.lacks(new)[rows] > 0)
    gains = np.bincount(of_rows, values[rows] * changes, total)
    added = np.bincount(of_sets, 2 * is_new - 1, total)

    # Per change in the number of sets, the best gain and the groups that give it.
    best: dict[float, tuple[float, tuple[int, ...]]] = {0.0: (0.0, ())}
    for part, (gain, count) in enumerate(zip(gains.tolist(), added.tolist(), strict=True)):
        for before, (gained, parts) in list(best.items()):
            option = gained + gain, (*parts, part)
            best[before + count] = max(best.get(before + count, option), option)
    run.spend(4e5 + 500 * total * len(best))
    _, parts = max(option for count, option in best.items() if count <= 0)
    return np.r_[common, sets[np.isin(of_sets, indices(parts)) == is_new]]
