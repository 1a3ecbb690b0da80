"""The question, the answer, and what is proven of it, each as a sentence or two."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil, floor

import numpy as np

from ballcover.describe.amounts import counted, percent, up
from ballcover.describe.figures import n_covered, total_weight
from ballcover.describe.terms import Terms
from ballcover.model.result import Result
from ballcover.runtime.tolerances import RECOMPUTE


def question(result: Result, terms: Terms, balls: str = "") -> str:
    verb, target, within = terms.verb, _target(result, terms), _allowed_reach(result, terms)
    balls = balls or (f"{terms.ball}s" if result.k is None else terms.balls(result.k))
    if result.objective == "count":
        return f"How few {terms.ball}s can {verb} {target}{within}?"
    if result.objective == "uncovered":
        amount = f"much of the {terms.demand}" if _by_weight(result) else f"many {terms.point}s"
        return f"How {amount} can {balls} {verb}{within}?"
    if result.objective == "max":
        return f"Within what distance can {balls} {verb} {target}?"
    if result.options.penalty is not None and not _exceptions(result):
        target = f"the {terms.point}s"
    return f"How can {balls} {verb} {target} with the least {terms.cost_name}?"


def answer(result: Result, terms: Terms) -> str:
    if not result.n_clusters:
        return f"The plan has no {terms.ball}, and leaves every {terms.point} out."
    verb = terms.verb
    if result.n_clusters == 1:
        verb += "es" if verb.endswith("ch") else "s"
    start = f"{terms.balls(result.n_clusters)} {verb} {_covered(result, terms)}"
    if result.objective in ("count", "uncovered"):
        return f"{start}{_allowed_reach(result, terms)}."
    if result.objective == "max":
        return f"{start} {terms.within(terms.distance(result.cost, up))}."
    return f"{start}, with a {terms.cost_name} of {terms.cost(result.cost)}."


def proof(result: Result, terms: Terms) -> str:
    """What the lower bound rules out, and no more."""
    bound, is_optimal = result.lower_bound, result.status == "optimal"
    if not is_optimal and bound <= 0:
        return "A better plan may exist: no bound is proven."
    if result.objective == "uncovered" and n_covered(result) == result.n_points:
        return "Nothing is left out."
    plan = "No plan"
    if result.k is not None and result.objective != "count":
        plan += f" with {'up to ' * (result.k > 1)}{terms.balls(result.k)}"
    if _has_unstated_rules(result):
        plan = f"Under the same rules, {plan.lower()}"

    if result.objective == "count":
        fewest = "" if is_optimal else f" than {_whole_bound(result):,}"
        return f"{plan} can do it with fewer{fewest}."
    if result.objective == "uncovered":
        most = "" if is_optimal else f" than {_most_covered(result, terms)}"
        return f"{plan} can {terms.verb} more{most}."
    if is_optimal:
        return f"{plan} can do better."
    return f"{plan} can get below {terms.cost(bound, floor)}, a gap of {gap(result)}."


def sweep_question(results: Sequence[Result], terms: Terms) -> str:
    """The question of results that differ only in k."""
    return question(results[0], terms, balls=f"k {terms.ball}s")


def sweep_proof(results: Sequence[Result]) -> str:
    widest = max(results, key=lambda result: result.gap)
    if widest.status == "optimal":
        return "Every plan is proven optimal."
    return f"Each optimum lies between the two curves, which are at most {gap(widest)} apart."


def gap(result: Result) -> str:
    return "0%" if result.status == "optimal" else percent(result.gap, ceil, decimals=2)


def census(result: Result, terms: Terms) -> str:
    """Such as "390 points in 12 clusters, 20 left out"."""
    covered = n_covered(result)
    text = f"{terms.points(covered)} in {counted(result.n_clusters, 'cluster')}"
    return f"{text}, {result.n_points - covered:,} left out" if covered < result.n_points else text


def _exceptions(result: Result) -> list[str]:
    """The options that limit what may be left out. A sentence states the first."""
    return [name for name in ("serve", "outliers") if getattr(result.options, name) is not None]


def _by_weight(result: Result) -> bool:
    """Whether to speak of weight. A bound for so many outliers says nothing about their weight."""
    if result.options.weights is None or not total_weight(result):
        return False
    return result.objective == "uncovered" or _exceptions(result)[:1] != ["outliers"]


def _has_unstated_rules(result: Result) -> bool:
    """Whether the bound rests on a rule that `answer` does not mention."""
    stated = {"sites", "centers", "weights", "exponent", "opening_cost", "penalty"}
    if result.objective in ("count", "uncovered"):
        stated.add("max_radius")
    if result.objective != "uncovered":
        stated.update(_exceptions(result)[:1])
    return not stated.issuperset(result.options.planning())


def _target(result: Result, terms: Terms) -> str:
    options = result.options
    if options.serve is not None:
        whole = terms.demand if _by_weight(result) else f"{terms.point}s"
        return f"{percent(options.serve, None)} of the {whole}"
    if options.outliers:
        return f"all but {terms.points(options.outliers)}"
    return f"every {terms.point}"


def _covered(result: Result, terms: Terms) -> str:
    covered, count = n_covered(result), result.n_points
    if covered == count:
        return f"all {terms.points(count)}" if count > 1 else f"the one {terms.point}"
    if _by_weight(result):
        return f"{_share_served(result)} of the {terms.demand}"
    return f"{covered:,} of {terms.points(count)}"


def _share_served(result: Result) -> str:
    """Rounded down, but not below `serve`: the bound says nothing about a smaller share."""
    shown, asked = percent(result.served, floor), result.options.serve
    return percent(asked, None) if asked and float(shown[:-1]) < 100 * asked else shown


def _most_covered(result: Result, terms: Terms) -> str:
    if _by_weight(result):
        return percent(1 - result.lower_bound / total_weight(result), ceil)
    return terms.points(result.n_points - _whole_bound(result))


def _whole_bound(result: Result) -> int:
    """The bound on a cost that counts things."""
    return ceil(result.lower_bound * (1 - RECOMPUTE))


def _allowed_reach(result: Result, terms: Terms) -> str:
    radius = result.options.max_radius
    if radius is None or np.min(radius) == np.inf:
        return ""
    if np.min(radius) < np.max(radius):
        return f" within each {terms.ball}'s own {terms.radius}"
    return f" {terms.within(terms.limit(float(np.max(radius))))}"
