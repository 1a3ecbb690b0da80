"""A plan that the user brings: its centres as sites of a problem, and their ranges."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ballcover.inputs import headers, quantities, values
from ballcover.inputs.frames import is_frame
from ballcover.inputs.problem import build_problem, is_partitioned
from ballcover.model.errors import InputError
from ballcover.model.options import PER_SITE, Options
from ballcover.model.problem import Problem
from ballcover.model.result import Result
from ballcover.runtime.arrays import Floats, Indices, indices, take


def range_column(names: Sequence[Any]) -> tuple[Any, str | None] | None:
    """The column that holds a plan's ranges, and the unit in its name, as in "Range (mi)"."""
    found: list[tuple[Any, str | None]] = []
    for name in names:
        first, *rest = headers.words(str(name)) or ("",)
        if first in ("radius", "range"):
            spelled = " ".join(word for word in rest if word != "in")
            with suppress(InputError):  # another column, such as "range of services"
                found.append((name, quantities.unit(first, spelled) if spelled else None))
    if len(found) > 1:
        rivals = headers.listing([str(name) for name, _ in found])
        raise InputError(f"several columns could be the plan's ranges: {rivals}. Keep one.")
    return found[0] if found else None


def posed_with_plan(
    X: Any, asked: Options, plan: Any, radius: Any
) -> tuple[Problem, Indices, Floats | None]:
    """The problem with the plan's centres among its sites, their numbers, and any ranges."""
    if is_partitioned(X):
        raise InputError("evaluate does not take Dask input. Pass the points in memory.")
    if asked.objective == "diameters":
        raise InputError("evaluate does not take objective 'diameters', which has no centres.")
    reading = Options(1, metric=asked.metric, sites=asked.sites, units=asked.units)
    plain = build_problem(X, reading)
    centers, own_ranges = _parts(plan, plain.options)
    if np.ndim(centers) == 1 and not is_frame(centers):
        sites, all_sites = _site_numbers(centers, plain.space.n_sites), asked.sites
    elif (candidates := plain.space.site_coordinates(np.arange(plain.space.n_sites))) is None:
        raise InputError("without coordinates, plan must be a list of the numbers of its sites.")
    else:
        centers = _coordinates(X, reading, centers)
        sites, all_sites = _among(candidates, centers, asked)

    ranges = _ranges(own_ranges if radius is None else radius, len(sites), plain.options)
    if asked.k is None and asked.objective != "count":
        asked = replace(asked, k=len(sites))
    is_fixed = asked.objective in ("count", "uncovered") and asked.max_radius is None
    if is_fixed and ranges is not None and np.ptp(ranges) == 0:
        asked = replace(asked, max_radius=ranges[0])
    if all_sites is not asked.sites and asked.required is not None:  # a mask is too short now
        required = build_problem(
            X, replace(reading, k=plain.space.n_sites, required=asked.required)
        )
        asked = replace(asked, required=required.required)
    problem = build_problem(X, replace(asked, sites=all_sites, centers="points"))
    _check_ranges(problem, sites, ranges)
    return problem, sites, ranges


def _parts(plan: Any, read: Options) -> tuple[Any, Any]:
    """The centres, and the ranges if the plan has any."""
    if isinstance(plan, Result):
        if plan.radii is None:
            raise InputError("plan has no centres: it is a result for objective 'diameters'.")
        centers = plan.center_indices if plan.centers is None else plan.centers
        unit = (plan.options.units or "km") if plan.metric == "geo" else None
        return centers, _in_unit(plan.radii, unit, read)
    if is_frame(plan) and (column := range_column(list(getattr(plan, "columns", ())))):
        rest = plan[[name for name in plan.columns if name != column[0]]]
        return rest, _in_unit(plan[column[0]].to_list(), column[1], read)
    if not values.is_many(plan) or isinstance(plan, dict | set):
        raise InputError(f"plan must be a table of centres or a list of sites; got {plan!r:.60}.")
    try:
        return (plan if is_frame(plan) else np.asarray(plan)), None
    except ValueError:
        raise InputError("plan must have equally many coordinates in each row.") from None


def _in_unit(cells: Any, unit: str | None, read: Options) -> Any:
    if unit is None or read.metric != "geo":
        return cells
    return [f"{cell} {unit}" if quantities.number(str(cell)) else cell for cell in cells]


def _site_numbers(listed: Any, count: int) -> Indices:
    if any(isinstance(site, str) for site in listed.tolist()):
        raise InputError(
            "plan does not take names. Pass those rows of the frame, or their numbers."
        )
    chosen = values.chosen_sites("plan", listed, count)
    if not len(chosen):
        raise InputError("plan has no centres.")
    return chosen if listed.dtype == bool else indices(listed)


def _coordinates(X: Any, reading: Options, centers: Any) -> Floats:
    """The centres are read as sites would be, so into the columns and system of the points."""
    try:
        return build_problem(X, replace(reading, sites=centers)).options.sites
    except InputError as error:
        raise InputError(str(error).replace("sites", "plan", 1)) from None


def _among(candidates: Floats, centers: Floats, asked: Options) -> tuple[Indices, Any]:
    """The centres' numbers among the sites, and the sites with those added that were none."""
    wanted, unused = set(map(tuple, centers.tolist())), dict[tuple[float, ...], list[int]]()
    for site in np.flatnonzero(np.isin(candidates[:, 0], centers[:, 0]))[::-1]:
        if (place := tuple(candidates[site].tolist())) in wanted:
            unused.setdefault(place, []).append(site)
    sites = indices([(unused.get(tuple(place)) or [-1]).pop() for place in centers.tolist()])
    if not len(new := np.flatnonzero(sites < 0)):
        return sites, asked.sites
    for name in PER_SITE:
        if values.is_many(value := getattr(asked, name)) or _names_column(value):
            raise InputError(
                f"centre {new[0]} of the plan, counted from 0, is none of the sites, so {name} has "
                "no value for it. Add it to the sites, or give one number for all."
            )
    sites[new] = len(candidates) + np.arange(len(new))
    return sites, np.vstack([candidates, centers[new]])


def _names_column(value: Any) -> bool:
    return isinstance(value, str) and not quantities.is_quantity(value)


def _ranges(given: Any, count: int, read: Options) -> Floats | None:
    if given is None:
        return None
    numbers = values.lengths("radius", given, read.metric, read.units)
    return take(values.per_item("radius", numbers, "centre", count), np.arange(count))


def _check_ranges(problem: Problem, sites: Indices, ranges: Floats | None) -> None:
    least, most = (
        take(limit, sites) for limit in (problem.ball_cost.min_radius, problem.ball_cost.max_radius)
    )
    if ranges is None:
        if (problem.has_capacity or problem.has_min_size) and np.isinf(most).any():
            raise InputError("with capacity or min_size, give the plan ranges, or set max_radius.")
    elif (over := ranges > most).any():
        raise InputError(f"the plan has a range of {ranges[over][0]:g}, which is above max_radius.")
    elif (under := ranges < least).any():
        raise InputError(
            f"the plan has a range of {ranges[under][0]:g}, which is below min_radius."
        )
