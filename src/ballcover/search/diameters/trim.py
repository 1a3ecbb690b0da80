"""Spend spare clusters and outliers on the points that keep the diameters long."""

from __future__ import annotations

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, indices, take
from ballcover.runtime.run import Run
from ballcover.search.diameters.partition import Best, left_out, measured, offer
from ballcover.search.diameters.peel import most_at_once, peeling
from ballcover.search.tasks import Task


def trim(problem: Problem, parts: list[Indices], best: Best, run: Run) -> Task:
    """Take points off `parts` while that pays, and offer what remains."""
    bodies = [part for part in parts if len(part) > 1]
    alone = indices([part[0] for part in parts if len(part) == 1])
    if len(bodies) > problem.k or len(parts) > problem.k + problem.outliers:
        return
    has_fines, estimate = bool(np.any(problem.penalty)), 0.0
    while bodies:
        used = len(bodies) + len(alone)
        fined = has_fines and used >= problem.k
        spare = problem.k - used + (problem.outliers if fined or not has_fines else 0)
        if not spare:
            break
        most = min(spare, most_at_once(problem))
        taken, estimate = _take_off(problem, bodies, most, fined, run)
        rests = [
            np.setdiff1d(*pair, assume_unique=True) for pair in zip(bodies, taken, strict=True)
        ]
        bodies = [rest for rest in rests if len(rest) > 1]
        alone = np.concatenate([alone, *taken, *(rest for rest in rests if len(rest) == 1)])
        if not any(map(len, taken)):
            break
        if spare > most:  # there is far to go, and time may run out
            _offer(problem, bodies, alone, estimate, best, run)
        yield
    _offer(problem, bodies, alone, estimate, best, run)


def _offer(
    problem: Problem, bodies: list[Indices], alone: Indices, least: float, best: Best, run: Run
) -> None:
    """Measure the bodies, unless the `least` sum of their diameters already rules them out."""
    fines = take(problem.penalty, left_out(problem, len(bodies), alone)).sum()
    if least + fines < best.cost:
        offer(problem, best, measured(problem, bodies, run)[0], alone)


def _take_off(
    problem: Problem, bodies: list[Indices], most: int, fined: bool, run: Run
) -> tuple[list[Indices], float]:
    """The points to take off each body, and no more than the sum of the diameters then."""
    peelings = [peeling(problem, body, most, fined, run) for body in bodies]
    counts = share_out([found.diameters + found.fines for found in peelings], most, run)
    chosen = list(zip(peelings, counts, strict=True))
    taken = [found.orders[count][:count] for found, count in chosen]
    return taken, float(sum(found.diameters[count] for found, count in chosen))


def share_out(costs: list[Floats], budget: int, run: Run) -> list[int]:
    """The cheapest choice of a position in each of `costs`, which sum to at most `budget`."""
    least, choices = np.zeros(budget + 1), []
    for cost in costs:
        run.check()
        run.spend(20_000 + 5 * budget * len(cost))
        left = np.arange(budget + 1)[:, None] - np.arange(len(cost))
        totals = np.where(left >= 0, least[np.maximum(left, 0)] + cost, np.inf)
        least = totals.min(axis=1)
        choices.append(totals.argmin(axis=1))
    counts = []
    for choice in reversed(choices):
        counts.append(int(choice[budget]))
        budget -= counts[-1]
    return counts[::-1]
