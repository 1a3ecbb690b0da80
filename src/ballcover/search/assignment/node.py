"""The plans that are left after some forks."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.proof import Assigned, AtLeast, Fork, LeftOut, SomeBall
from ballcover.runtime.arrays import Indices, Mask, take


class Answer(NamedTuple):
    """The last step of a path from the root, which is all that an open node has to store."""

    before: Path
    fork: Fork
    is_yes: bool


Path: TypeAlias = Answer | None


class Node:
    """What the answers on a path leave open. It infers no more than `verify` does.

    Attributes:
        floors: Per site, the least radius.
        caps: Per site, the largest.
        required: Per site, whether it must have a ball.
        balls: The least and the most balls.
        outliers: The least and the most points left out.
        stays_in: Per point, whether it may not be left out.
        stays_out: Per point, whether it must be.
        taken: Per point, the site that it must be assigned to, or -1.
        barred: Sites, each time with a point that may not be assigned to them.
    """

    def __init__(self, problem: Problem, path: Path = None) -> None:
        sites, n_points = np.arange(problem.space.n_sites), problem.space.n_points
        self.floors = take(problem.ball_cost.min_radius, sites)
        self.caps = problem.ball_cost.limits(sites)
        self.required = np.zeros(len(sites), bool)
        self.required[problem.required] = True
        self.balls, self.outliers = [0, problem.k], [0, problem.outliers]
        self.stays_in, self.stays_out = np.zeros((2, n_points), bool)
        self.taken = np.full(n_points, -1)
        self.barred: list[tuple[Indices, int]] = []
        for answer in _answers(path):
            self._narrow(problem, answer.fork, answer.is_yes)

    def allowed(self) -> Mask:
        """By site and point, whether the point may be assigned there, if the ball holds it."""
        sites = np.arange(len(self.floors))[:, None]
        allowed = ((self.taken < 0) | (self.taken == sites)) & ~self.stays_out
        for pair in self.barred:
            allowed[pair] = False
        return allowed

    def _narrow(self, problem: Problem, fork: Fork, is_yes: bool) -> None:
        match fork:
            case AtLeast(count, left_out):
                span = self.outliers if left_out else self.balls
                span[:] = (
                    (max(span[0], count), span[1]) if is_yes else (span[0], min(span[1], count - 1))
                )
            case LeftOut(point):
                (self.stays_out if is_yes else self.stays_in)[point] = True
            case SomeBall(radius=radius, sites=sites) if is_yes:
                self._require(sites[0], radius)
            case SomeBall(radius=radius, sites=sites):
                self.caps[sites] = np.minimum(self.caps[sites], np.nextafter(radius, -1))
            case Assigned(point, sites) if is_yes and len(sites) > 1:
                self.barred.append((np.delete(np.arange(len(self.caps)), sites), point))
                self.stays_in[point] = True
            case Assigned(point, sites) if is_yes:
                self.taken[point], self.stays_in[point] = sites[0], True
                self._require(sites[0], problem.space.distances(sites, np.array([point]))[0, 0])
            case Assigned(point, sites):
                self.barred.append((sites, point))

    def _require(self, site: int, radius: float) -> None:
        self.required[site] = True
        self.floors[site] = max(self.floors[site], radius)


def _answers(path: Path) -> Iterator[Answer]:
    while path is not None:
        yield path
        path = path.before
