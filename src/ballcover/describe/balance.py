"""Noticing that one cluster takes nearly everything, and what to do about it."""

from __future__ import annotations

from collections.abc import Mapping

from ballcover.describe.figures import n_covered
from ballcover.inputs.combinations import TAKES
from ballcover.model.result import Result

# The largest cluster dwarfs the rest if they hold this share of the points, or two points each.
STRAY_SHARE = 0.1
_MAX_TAKES = {*TAKES["max"], "centers"}


def lopsided(result: Result, noun: str = "point") -> str | None:
    """A sentence that says so, if one cluster takes nearly everything though more were allowed."""
    # Where a single ball of the user's own radius will do, that is the answer that was hoped for.
    least = 2 if result.objective in ("count", "uncovered") else 1
    if result.k == 1 or result.n_clusters < least:
        return None
    largest, covered = int(result.sizes.max()), n_covered(result)
    strays = covered - largest
    if largest <= 2 * max(strays, 1):
        return None
    if strays > max(STRAY_SHARE * covered, 2 * (result.n_clusters - 1)):
        return None
    return f"One cluster holds {largest:,} of {covered:,} {noun}s."


def cures(result: Result, wording: Mapping[str, str]) -> str:
    """Those of the cures in `wording` that suit the problem, as "a, b or c"."""
    objective, options = result.objective, result.options
    has_radius = objective in ("count", "uncovered")
    suits = {
        "squared": objective in ("radii", "diameters") and (options.exponent or 1) <= 1,
        "max": objective in ("radii", "squared", "diameters")
        and set(options.planning()) <= _MAX_TAKES,
        "max_radius": has_radius,
        "capacity": objective != "diameters" and options.centers != "free",
        "outliers": not has_radius,
    }
    *others, last = (words for cure, words in wording.items() if suits[cure])
    return f"{', '.join(others)} or {last}" if others else last
