"""Whether a proof is well formed. This is quick, and comes before any distance is measured."""

from __future__ import annotations

from typing import Any

import numpy as np

from ballcover.model import proof as steps
from ballcover.model.problem import Problem
from ballcover.model.proof import MAX_DEPTH, Proof
from ballcover.verification.report import require

# No sum of such weights overflows.
LARGEST_WEIGHT = 1e280


def check_form(problem: Problem, proof: Proof) -> None:
    _check_tree(proof)
    allowed: Any = steps.Weights | steps.Reduce | steps.Fork | steps.Split | steps.Leaf
    if isinstance(proof.steps[0], steps.Pool) and len(proof.steps) == 3:
        allowed = steps.Pool | steps.Weights | steps.Leaf
    if isinstance(proof.steps[0], steps.Islands) and len(proof.steps) == 2:
        allowed = steps.Islands | steps.Leaf
    if problem.options.centers == "free":
        allowed = steps.Partitions | steps.Leaf
    elif problem.objective == "diameters":
        allowed = steps.Partitions | steps.Weights | steps.Leaf
    for step in proof.steps:
        name = type(step).__name__
        require(
            isinstance(step, allowed), f"a step of type {name} proves nothing for this problem."
        )
    for entry in (*proof.steps, *proof.cuts):
        if not isinstance(entry, steps.Partitions | steps.Leaf):
            _check_entry(problem, entry, len(proof.cuts))


def _check_tree(proof: Proof) -> None:
    depths = [0]  # of the nodes that have not ended yet
    for step in proof.steps:
        require(depths, "the proof goes on after its tree has ended.")
        if isinstance(step, steps.Fork):
            depths[-1:] = [depths[-1] + 1] * 2
        elif isinstance(step, steps.Split):
            depths[-1:] = [depths[-1] + 1] * step.searched.size
        elif isinstance(step, steps.Leaf):
            depths.pop()
        require(not depths or depths[-1] <= MAX_DEPTH, f"the proof is over {MAX_DEPTH} forks deep.")
    require(not depths, "the proof ends before its tree does: a leaf is missing.")


def _check_entry(problem: Problem, entry: Any, n_cuts: int) -> None:
    count, space = np.size(getattr(entry, "points", ())), problem.space
    limits = {"point": space.n_points, "points": space.n_points, "cuts": n_cuts}
    limits |= {"sites": space.n_sites, "without": space.n_sites, "parts": count, "searched": count}
    for name, value in vars(entry).items():
        what = f"the proof's {type(entry).__name__}.{name}"
        is_list = isinstance(value, np.ndarray)
        require(not is_list or value.ndim == 1, f"{what} must be a flat list.")
        if (is_list and not len(value)) or name == "cutoff":
            continue
        least, most = (value.min(), value.max()) if is_list else (value, value)
        if name in limits:
            first = -1 if name == "sites" and isinstance(entry, steps.Assigned) else 0
            require(first <= least and most < limits[name], f"{what} is out of range.")
        else:
            require(least >= 0 or name == "assigned", f"{what} is negative.")
            require(max(-least, most) <= LARGEST_WEIGHT, f"{what} would overflow.")
        if name in ("weights", "assigned"):
            require(len(value) == count, f"{what} must have one entry per point.")
        if name == "searched" or (name == "points" and not isinstance(entry, steps.SomeBall)):
            require(len(np.unique(value)) == len(value), f"{what} lists one twice.")
    if isinstance(entry, steps.Weights):
        require(len(entry.cuts) == len(entry.cut_weights), "the proof needs a weight per cut.")
        require(
            problem.objective != "diameters" or not len(entry.assigned),
            "weights on assignments prove nothing for diameters.",
        )
    elif isinstance(entry, steps.Split):
        require(len(entry.parts) == count, "the proof's Split needs a part per point.")
    elif isinstance(entry, steps.Cut):
        require(count and entry.divisor >= 1, "the proof's Cut needs points and a divisor.")
