"""Algorithm 1: the methods "bipoint" and "charikar-panigrahy"."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ballcover.model.memory import require_memory
from ballcover.model.problem import Outcome, Problem
from ballcover.runtime.run import Run, Stop
from ballcover.thesis import greedy
from ballcover.thesis.covers import Cover
from ballcover.thesis.restricted import SolverFailure
from ballcover.thesis.separations import Separations
from ballcover.thesis.trace import trace_of
from ballcover.thesis.tree import GuessTree

THESIS_FACTORS = {"radii": 3.389, "diameters": 6.546, "squared": 11.078}
CHARIKAR_PANIGRAHY_FACTORS = {"radii": 3.504, "diameters": 7.008}

BYTES_PER_GUESS = 24


def search(
    problem: Problem,
    run: Run,
    start: Outcome | None,
    *,
    guesses: int | None,
    polish: bool,
    best_center: bool,
) -> Outcome:
    """Guess up to `guesses` of the largest balls; by default, as few as prove the factor."""
    if guesses:
        needed = BYTES_PER_GUESS * float(problem.space.n_points) ** 2
        require_memory(needed, "guessing a ball among all pairs of points", "Leave guesses unset.")
    # This is the answer if a limit comes first. It also finds out whether any cover exists.
    fallback = greedy.search(problem, run, None, polish=polish)
    if run.should_stop():
        return fallback

    is_metric = problem.space.is_metric
    if problem.objective == "diameters" and not is_metric:
        problem = replace(problem, space=Separations(problem.space))
    factors = THESIS_FACTORS if best_center else CHARIKAR_PANIGRAHY_FACTORS
    promised = factors.get(problem.objective) if is_metric else None
    target = promised if guesses is None else None
    depth = problem.k if target else guesses or 0
    tree = GuessTree(problem, run, fallback.certificate, depth, best_center)
    finished = _explore(tree, target, polish)

    cover = _best(tree, polish)
    if cover is None or tree.raw is None:
        return replace(fallback, lower_bound=tree.bound, certificate=tree.certificate)
    return Outcome(
        tree.bound,
        tree.certificate,
        balls=cover.balls if cover.labels is None else None,
        labels=cover.labels,
        diameters=cover.diameters,
        keep_radii=not polish,
        factor=_factor(cover.cost, tree.bound, promised) if finished and is_metric else None,
        trace=trace_of(tree.raw),
    )


def _explore(tree: GuessTree, target: float | None, polish: bool) -> bool:
    """Go on until the raw output is proven within `target`. Returns False if cut short."""
    try:
        with np.errstate(over="ignore"):
            while not tree.is_exhausted:
                tree.step()
                if tree.raw is None or (best := _best(tree, polish)) is None:
                    return False  # the costs are too large or too small for a float
                tree.run.report(best.cost, tree.bound)
                if target and tree.raw.winner.cost <= target * tree.bound:
                    break
                if tree.run.is_close(best.cost, tree.bound):
                    break
    except (Stop, SolverFailure):
        return False
    return True


def _best(tree: GuessTree, polish: bool) -> Cover | None:
    cover = tree.polished if polish else tree.raw and tree.raw.winner
    return cover if cover and math.isfinite(cover.cost) else None


def _factor(cost: float, bound: float, promised: float | None) -> float | None:
    """The promised factor if the bound proves it, or else the ratio that the bound does prove."""
    if promised and cost <= promised * bound:
        return promised
    if cost == 0:
        return 1.0
    return max(cost / bound, 1.0) if bound > 0 else None
