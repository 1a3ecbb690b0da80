"""The search for λ and the bi-point (Algorithm 5).

The optimum of LP(λ) is concave and piecewise linear in λ, and each solution is a line that lies
above it. So instead of halving the range down to a width that no float can hold, the search
solves where the lines of its two ends cross, which finds a break point exactly.
"""

from __future__ import annotations

from ballcover.thesis.consolidation import consolidate, highest_price
from ballcover.thesis.filling import fill
from ballcover.thesis.instance import Bipoint, Instance, count
from ballcover.thesis.lagrangian import LP_TOLERANCE, Lagrangian, Solution
from ballcover.thesis.rounding import round_support

# A small λ makes a large LP, with a ball for every few points. Until some λ has proved too small,
# each one tried is at least this share of the one before.
STEEPEST_DESCENT = 1 / 3


def find_bipoint(instance: Instance, lp: Lagrangian) -> Bipoint:
    """The λ, B₁ and B₂ of Theorem 17."""
    low = lp.singletons()
    high = tried = lp.solve(highest_price(instance))
    while True:
        rounded = round_support(instance, tried.support)
        consolidated = consolidate(instance, rounded, tried.price)
        if count(rounded) >= instance.k >= count(consolidated):  # Check 1
            return Bipoint(tried.price, rounded, consolidated)
        if count(consolidated) > instance.k:
            low = tried
        else:
            high = tried

        price = _next_price(low, high)
        if not low.price < price < high.price:  # Check 2: one end is optimal at the other
            return _filled(instance, price, low, high)
        tried = lp.solve(price)
        if _is_optimal(low, tried) and _is_optimal(high, tried):  # Check 2, at a break point
            return _filled(instance, price, low, high)


def _next_price(low: Solution, high: Solution) -> float:
    """Where the two solutions cost the same, if the descent allows."""
    if _is_optimal(low, high) or low.n_balls <= high.n_balls or high.cost == 0:
        return high.price
    crossing = (high.cost - low.cost) / (low.n_balls - high.n_balls)
    least = low.price or STEEPEST_DESCENT * high.price
    return min(max(crossing, least), high.price)


def _is_optimal(solution: Solution, optimum: Solution) -> bool:
    """Whether `solution` is as good as `optimum` at the λ of `optimum`."""
    return solution.value(optimum.price) <= optimum.value(optimum.price) * (1 + LP_TOLERANCE)


def _filled(instance: Instance, price: float, low: Solution, high: Solution) -> Bipoint:
    many, few = round_support(instance, low.support), round_support(instance, high.support)
    return Bipoint(price, *fill(instance, many, few))
