"""Iterative deepening for the trees over partitions, of diameters and of free centres.

Their nodes are cheap and very many, so they go depth first and not through `search.tree`. Such a
search proves nothing until it ends, so it is run again and again with a rising cutoff.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from typing import Any, NamedTuple

from ballcover.model.proof import Leaf, Partitions, Proof
from ballcover.runtime.tolerances import ROUNDING_MARGIN
from ballcover.search.incumbent import Incumbent
from ballcover.search.proven import Proven
from ballcover.search.tasks import Task

# Each search should take about this many times the work of the one before.
GROWTH = 3.0
# Less work than the first says nothing of that. After the second, a search may be given up.
LEAST_STEPS, FIRST_PATIENCE = 1e6, 5e7


class Refuted(NamedTuple):
    """No partition costs less than `cutoff`. There is no `tree` if it outgrew its memory."""

    cutoff: float
    tree: Partitions | None


# Refutes a cutoff, or a lower one if covers turn up below it. Returns None if it cannot.
Refute = Callable[[float], Generator[None, None, Refuted | None]]


def final_cutoff(best: Incumbent[Any]) -> float:
    """Refuting this settles the search, even after the margin for rounding is given up."""
    return best.cutoff * (1 + 2 * ROUNDING_MARGIN)


def deepen(refute: Refute, best: Incumbent[Any], proven: float = 0.0) -> Task:
    """Raise the bound of `best` from `proven` on, and leave it the last tree as a proof."""
    run, prover = best.run, Proven(Proof(0.0, (Leaf(),)))
    best.provers.append(prover)
    stride, last_work, patience = (best.cutoff - proven) / 4, LEAST_STEPS, FIRST_PATIENCE
    while proven < best.cutoff:
        stride = min(stride, final_cutoff(best) - proven)
        search, work = refute(proven + stride), LEAST_STEPS
        try:
            while work < patience:
                before = run.work
                next(search)
                work += run.work - before
                yield
        except StopIteration as end:
            refuted: Refuted | None = end.value
        else:
            stride, patience = stride / GROWTH, 1.5 * patience
            continue
        if refuted is None:
            return
        is_stuck, proven = refuted.cutoff < min(proven + stride, best.cutoff), refuted.cutoff
        bound = proven * (1 - ROUNDING_MARGIN)
        prover.is_full = refuted.tree is None
        if refuted.tree is not None and bound > prover.recorded_bound:
            prover.finished = Proof(bound, (refuted.tree, Leaf()))
        best.raise_bound(bound)
        if is_stuck:
            return
        stride *= max(0.5, math.log(GROWTH) / math.log(max(work / last_work, GROWTH**0.5)))
        last_work, patience = work, max(patience, GROWTH**2 * work)
        yield
