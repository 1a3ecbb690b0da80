"""Which code answers which question."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

from ballcover.inputs.values import one_of, whole
from ballcover.model.errors import InputError
from ballcover.model.names import METHODS
from ballcover.model.problem import Outcome, Problem
from ballcover.runtime.run import Run
from ballcover.runtime.setup_clock import setup_clock
from ballcover.search.nets.scope import suits_nets

# A search takes the problem, the run, and a cover of the same data with fewer balls, if any.
Search = Callable[[Problem, Run, Outcome | None], Outcome]

THESIS_OBJECTIVES = ("radii", "squared", "diameters")


def choose(problem: Problem, method: str, guesses: Any, polish: Any) -> Search:
    """The search for `problem`. Refuses by name whatever the method would ignore."""
    one_of("method", method, METHODS)
    if not isinstance(polish, bool):
        raise InputError(f"polish must be True or False; got {polish!r}.")
    if guesses is not None and method in ("auto", "greedy"):
        raise InputError(f"method {method!r} does not take guesses; 'bipoint' does.")
    if method == "auto":
        if not polish:
            raise InputError("method 'auto' does not take polish=False; the other methods do.")
        search = engine = _load(_engine(problem))
        if not problem.space.in_memory:
            search = partial(_load("search.partitioned.search"), engine)
        if suits_nets(problem):
            return partial(_load("search.nets.search"), engine, search)
        return search

    if planning := problem.options.planning():
        raise InputError(f"method {method!r} does not take {', '.join(planning)}; 'auto' does.")
    if method == "greedy":
        return partial(_load("thesis.greedy"), polish=polish)
    if problem.objective not in THESIS_OBJECTIVES:
        raise InputError(
            f"method {method!r} does not take objective {problem.objective!r}. "
            f"It takes: {', '.join(THESIS_OBJECTIVES)}."
        )
    return partial(
        _load("thesis.search"),
        guesses=None if guesses is None else whole("guesses", guesses, least=0),
        polish=polish,
        best_center=method == "bipoint",
    )


def _engine(problem: Problem) -> str:
    if problem.objective == "diameters":
        return "search.diameters.search"
    if problem.options.centers == "free":
        return "search.free.search"
    if problem.has_capacity or problem.has_min_size:
        return "search.assignment.search"
    if problem.objective == "max":
        return "search.kcenter.search"
    if problem.objective in ("count", "uncovered"):
        return "search.cover.search"
    return "search.sums.search"


def _load(module: str) -> Callable[..., Outcome]:
    """Import a search only when it is chosen, which keeps start-up short."""
    with setup_clock:
        return import_module(f"ballcover.{module}").search
