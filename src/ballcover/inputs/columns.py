"""Which columns of a table are its coordinates. Files and data frames share these rules."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ballcover.inputs import headers
from ballcover.model.errors import InputError
from ballcover.runtime.arrays import Floats

ON_SPHERE = ("geo", "haversine")
# Fewer rows than this look like ids by chance.
_FEWEST_IDS = 4
_NUMBER_TYPE = re.compile(r"u?int\d*|float\d*|double|halffloat|decimal\d*|bool(ean)?", re.I)
_HOW_TO_CHOOSE = "Choose the coordinates with --columns (in Python, pass only those columns)."


class Choice(NamedTuple):
    """The coordinate columns, latitude first, and the metric that goes with them."""

    columns: list[str]
    metric: Any
    positions: list[int]


def is_number_type(dtype: Any) -> bool:
    """Whether a NumPy, pandas, Polars or Arrow type holds real numbers. A bool answers itself."""
    if isinstance(dtype, bool):
        return dtype
    return bool(_NUMBER_TYPE.fullmatch(re.split(r"[\[(]", str(dtype))[0]))


def holds_numbers(numbers: int, cells: int) -> bool:
    """Whether a column is one of numbers, so that its text is a fault to report and not a name."""
    return numbers > 0 and 4 * numbers > cells


def choose_coordinates(
    names: Sequence[str],
    dtypes: Sequence[Any],
    metric: Any = None,
    columns: Sequence[str] | None = None,
    exclude: Sequence[str] | None = None,
) -> Choice:
    """Choose from names and types alone: `columns`; else named axes; else the number columns.

    The metric is `metric` if given, else "geo" for latitude and longitude, else "euclidean".
    """
    names = [str(name) for name in names]
    if columns:
        chosen = _by_hand(names, columns)
    else:
        usable = without(names, exclude)
        chosen = named_axes(usable, metric) or _number_columns(usable, dtypes)
    found = [headers.axes(names[at]) for at in chosen]
    if found == [["longitude"], ["latitude"]]:
        chosen, found = chosen[::-1], found[::-1]
    implied = "geo" if found == [["latitude"], ["longitude"]] else "euclidean"
    return Choice([names[at] for at in chosen], metric or implied, chosen)


def without(names: Sequence[str], exclude: Sequence[str] | None) -> list[str]:
    """`names`, with the excluded ones blanked so that nothing chooses them."""
    wanted = headers.each_name(names, exclude)
    excluded = {headers.position(names, name) for name in wanted}
    return ["" if at in excluded else name for at, name in enumerate(names)]


def named_axes(names: Sequence[str], metric: Any = None) -> list[int]:
    """Positions of latitude and longitude, or else of x, y and any z. Empty if none is named."""
    if places := _axis_pair(names, "latitude", "longitude"):
        return places
    plane = _axis_pair(names, "x", "y")
    if plane and metric in ON_SPHERE:
        return plane[::-1]  # maps put longitude on the x axis
    if plane:
        family = headers.qualifier(names[plane[0]])
        return plane + _on_axis(names, "z").get(family, [])[:1]
    return []


def is_pair_name(name: str) -> bool:
    """Whether a column of this name holds both coordinates, as "lat, lon" does."""
    return sorted(headers.axes(name)) in (["latitude", "longitude"], ["x", "y"]) and (
        len(headers.qualifier(name)) <= 1
    )


def mentions_axes(names: Sequence[str]) -> bool:
    """Whether a row of cells could be a header that names the coordinates."""
    found = {axis for name in names for axis in headers.axes(name) if len(headers.words(name)) < 5}
    is_apart = sum(len(headers.axes(name)) == 1 for name in names) > 1
    is_pair = any(is_pair_name(name) and not headers.qualifier(name) for name in names)
    return is_pair or (is_apart and (found >= {"latitude", "longitude"} or found >= {"x", "y"}))


def _on_axis(names: Sequence[str], axis: str) -> dict[tuple[str, ...], list[int]]:
    found: dict[tuple[str, ...], list[int]] = {}
    for at, name in enumerate(names):
        if headers.axes(name) == [axis]:
            found.setdefault(headers.qualifier(name), []).append(at)
    return found


def _axis_pair(names: Sequence[str], first: str, second: str) -> list[int]:
    """The one pair of columns for two axes. Bare names win over "depot_lat" and the like."""
    firsts, seconds = _on_axis(names, first), _on_axis(names, second)
    families = [family for family in firsts if family in seconds]
    if () in families:
        families = [()]
    elif first == "x":
        # Data frames are full of "price_x" and "price_y", and of features "x1" and "y1".
        return []
    elif not families and len(firsts) == len(seconds) == 1:
        families = [*firsts, *seconds]  # "Lat (S)" and "Lon (W)"
    found = [at for family in families for at in firsts.get(family, []) + seconds.get(family, [])]
    if len(found) > 2:
        rivals = headers.listing([names[at] for at in sorted(found)])
        raise InputError(
            f"several columns could be {first} and {second}: {rivals}. {_HOW_TO_CHOOSE}"
        )
    return found


def _by_hand(names: Sequence[str], columns: Sequence[str]) -> list[int]:
    chosen = [headers.position(names, name) for name in headers.each_name(names, columns)]
    if len(set(chosen)) < len(chosen):
        raise InputError("--columns names a column twice.")
    return chosen


def _number_columns(names: Sequence[str], dtypes: Sequence[Any]) -> list[int]:
    for name in names:
        if re.fullmatch(r"lat|lon|lng|latitude|longitude", " ".join(headers.words(name))):
            missing = "longitude" if headers.axes(name) == ["latitude"] else "latitude"
            raise InputError(
                f"there is a column {name!r}, but no {missing} to go with it among "
                f"{headers.listing(names)}. {_HOW_TO_CHOOSE}"
            )
    chosen = [
        at
        for at, (name, dtype) in enumerate(zip(names, dtypes, strict=True))
        if is_number_type(dtype) and not headers.is_label(name)
    ]
    if not chosen:
        raise InputError(
            f"no column holds coordinates; the columns are {headers.listing(names)}. "
            f"{_HOW_TO_CHOOSE}"
        )
    return chosen


def id_doubt(column: Floats, others: Floats) -> str | None:
    """Why a column of numbers may be the rows' ids, and no measurement like the `others`."""
    steps = np.diff(column)
    if len(column) < _FEWEST_IDS or (column % 1 != 0).any():
        return None
    if others.size and np.allclose(np.abs(np.diff(others[:, 0])), abs(others[1, 0] - others[0, 0])):
        return None  # points on a line count up too
    if column[0] in (0, 1) and (steps == 1).all():
        return "counts the rows"
    if len(np.unique(column)) < len(column):
        return None
    if len(column) >= 2 * _FEWEST_IDS and (steps > 0).all():
        return "has whole numbers that rise from row to row"
    if others.size and (np.where(np.isfinite(others), others, 0) % 1 != 0).any(axis=0).all():
        return "has a different whole number in each row, beside fractions"
    return None


def choose_names(names: Sequence[str], is_text: Sequence[bool], taken: Sequence[int]) -> int | None:
    """The column that names the rows: one called a name or an id, or else the first of text."""
    free = sorted(set(range(len(names))) - set(taken))
    ranked = [(rank, at) for at in free if (rank := headers.naming_rank(names[at])) is not None]
    if ranked:
        return min(ranked)[1]
    return next((at for at in free if is_text[at] or headers.is_blank(names[at])), None)
