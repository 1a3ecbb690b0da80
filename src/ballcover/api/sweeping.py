"""One problem for many values of k."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

from ballcover.api.answering import answer, pose, split
from ballcover.api.result import Result
from ballcover.inputs.naming import naming_places
from ballcover.inputs.values import whole
from ballcover.model.errors import InfeasibleError, InputError, NoCoverFoundError
from ballcover.model.problem import Problem


def sweep(X: Any, ks: Iterable[int], objective: str = "radii", **options: Any) -> list[Result]:
    """A result for each k, in rising order of k. The cost never rises along the list.

    Each k starts from the cover before it, and has the limits in `options` (those of `solve`)
    to itself. A k with no cover is left out, unless none has one, which raises its error.

    To see what each further site adds to `most`, pass "uncovered" and `max_radius`.
    """
    answers = [found for _, found in each_k(X, ks, objective, **options)]
    results = [found for found in answers if isinstance(found, Result)]
    if isinstance(answers[-1], Exception) and not results:
        raise answers[-1]
    return results


def each_k(
    X: Any, ks: Iterable[int], objective: str = "radii", **options: Any
) -> Iterator[tuple[int, Result | InfeasibleError | NoCoverFoundError]]:
    """The steps of `sweep`: each k, with its result or the reason why it has none."""
    if not isinstance(ks, Iterable) or not (ks := sorted({whole("k", k, least=1) for k in ks})):
        raise InputError(f"sweep needs at least one k, such as range(1, 21); got {ks!r}.")
    asked, effort = split("sweep", dict(k=ks[-1], objective=objective, **options))
    effort.start()  # a bad limit is refused before the points are loaded
    widest, known = pose(X, asked, effort), None
    with closing(widest.space):
        for k in ks:
            found: Result | InfeasibleError | NoCoverFoundError
            with effort.start() as run:
                try:
                    with naming_places(X, asked.sites):
                        found, known = answer(_with_k(widest, k), effort, run, known)
                except (InfeasibleError, NoCoverFoundError) as error:
                    found = error
            yield k, found


def _with_k(problem: Problem, k: int) -> Problem:
    return replace(problem, k=min(k, problem.k), options=replace(problem.options, k=k))
