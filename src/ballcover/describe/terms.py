"""What the things in a result are called, and the units that they come in."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ballcover.describe.amounts import Rounding, counted, is_round, number
from ballcover.model.names import UNITS
from ballcover.model.result import Result

_COST_NAMES = {
    "radii": "sum of {radii}",
    "squared": "sum of squared {radii}",
    "diameters": "sum of diameters",
    "max": "largest {radius}",
}
_SPELLED = {"mi": "mile", "nmi": "nautical mile", "min": "minute", "h": "hour"}
# Last words by which a long table's column of distances, such as drive_minutes, gives their unit.
_UNIT_WORDS = {"minutes": "min", "mins": "min", "hours": "h", "seconds": "s"}
_UNIT_WORDS |= {"km": "km", "miles": "mi", "metres": "m", "meters": "m"}


@dataclass(frozen=True)
class Terms:
    """A planner has sites that reach places. Anyone else has balls that cover points."""

    ball: str
    point: str
    radius: str
    verb: str
    # What the weights count, such as "population".
    demand: str
    # The symbols for distances and for the cost. Empty where there is none, or a mix.
    unit: str
    cost_unit: str
    cost_name: str
    # The cost without opening costs and penalties.
    reach_name: str

    def balls(self, count: int) -> str:
        return counted(count, self.ball)

    def points(self, count: int) -> str:
        return counted(count, self.point)

    def distance(self, value: float, rounding: Rounding = round) -> str:
        return _with_unit(number(value, rounding), self.unit)

    def limit(self, value: float) -> str:
        """A distance that the user gave, in full: rounding would misstate the cover or the bound.

        Nobody asks for 96.56064 km. Where another unit gives a round figure, that one leads.
        """
        if self.unit in UNITS and not is_round(value):
            for unit in ("mi", "km", "nmi", "ft", "m"):
                if is_round(converted := value * UNITS[self.unit] / UNITS[unit]):
                    return f"{_with_unit(number(converted, None), unit)} ({self.distance(value)})"
        return self.distance(value, None)

    def within(self, distance: str) -> str:
        return f"within {'' if self.unit else 'a distance of '}{distance}"

    def cost(self, value: float, rounding: Rounding = round) -> str:
        return _with_unit(number(value, rounding), self.cost_unit)


def terms_of(result: Result, unit: str | None = None, demand: str | None = None) -> Terms:
    options = result.options
    unit = _unit(result) or unit or ""
    is_plan = options.sites is not None or unit not in ("", "rad") or result.metric == "haversine"
    ball, point, radius, verb = (
        ("site", "place", "range", "reach") if is_plan else ("ball", "point", "radius", "cover")
    )
    if result.objective == "diameters":
        ball, radius, verb = "cluster", "diameter", "hold"
    elif options.capacity is not None:  # a full ball may reach a point and yet leave it out
        verb = "serve"
    demand = demand or column_of(result, "weights") or "demand"

    radii, cost_unit = "ranges" if is_plan else "radii", ""
    if result.objective == "count":
        reach_name = f"number of {ball}s"
    elif result.objective == "uncovered":
        reach_name = f"{point}s left out" if options.weights is None else f"{demand} left out"
    elif result.objective == "radii" and options.exponent not in (None, 1):
        reach_name = f"sum of {radii} to the power {options.exponent:g}"
    else:
        reach_name = _COST_NAMES[result.objective].format(radius=radius, radii=radii)
        cost_unit = f"{unit}²" if unit and result.objective == "squared" else unit
    cost_name = reach_name
    if options.opening_cost is not None or options.penalty is not None:
        cost_name, cost_unit = "total cost", ""
    return Terms(ball, point, radius, verb, demand, unit, cost_unit, cost_name, reach_name)


def column_of(result: Result, option: str) -> str | None:
    """The column from which the command read an option, without the name of its file."""
    text = (result.source or {}).get("columns", {}).get(option)
    return text and text.rpartition(":")[2]


def _unit(result: Result) -> str | None:
    if result.metric == "geo":
        return result.options.units or "km"
    if result.metric in ("haversine", "angular"):
        return "rad"
    source = result.source or {}
    pairs = source.get("read", {}).get("pairs") or source.get("sites_read", {}).get("pairs")
    return _UNIT_WORDS.get(re.split("[^a-z]+", (pairs or "").lower().rstrip(")"))[-1])


def _with_unit(amount: str, unit: str) -> str:
    if unit in _SPELLED:
        unit = _SPELLED[unit] + ("" if amount == "1" else "s")
    return f"{amount} {unit}".strip()
