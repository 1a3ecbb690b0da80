"""Tables whose columns of numbers are probably not what they would be taken for.

Each is refused with the flags for both readings.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import combinations, pairwise

import numpy as np
import polars as pl

from ballcover.inputs import headers
from ballcover.inputs.columns import id_doubt
from ballcover.inputs.systems import may_be_degrees
from ballcover.io.read.table import Table, as_text
from ballcover.model.errors import InputError

_SAMPLE_ROWS = 200
_PAIR_ROWS, _PAIR_COLUMNS = 100_000, 30
_OF_A_PLACE = re.compile(r"centroid|cent(er|re)|geom(etry)?|shape|loc(ation)?|proj|epsg|\d{4,5}")
_ORIGIN = re.compile(r"orig(in)?|from|source|src|start|input|in|o|demand|customer|incident|von")
_DESTINATION = re.compile(r"dest(ination)?|to|target|dst|end|near|d|depot|facility|site|nach")
_DISTANCE = re.compile(
    r"dist(ance)?|time|traveltime|duration|min(ute)?s?|sec(ond)?s?|hours?|km|kilomet(er|re)s"
    r"|miles|met(er|re)s|cost|impedance"
)


def positions(columns: Sequence[int]) -> str:
    """Columns as --columns takes them, with a run as a range."""
    runs = np.split(np.add(columns, 1), np.flatnonzero(np.diff(columns) != 1) + 1)
    return ",".join(f"{r[0]}-{r[-1]}" if len(r) > 3 else ",".join(map(str, r)) for r in runs)


def refuse_identifiers(table: Table, chosen: list[int]) -> None:
    """With no name to go by, row numbers and postcodes cannot be told from coordinates."""
    if len(chosen) < 3:
        return
    doubts = {chosen[0]: _id_doubt(table, chosen)}
    for at, cells in zip(chosen, table.cells[:_SAMPLE_ROWS, chosen], strict=True):
        if _has_leading_zeros(cells):
            doubts[at] = "has leading zeros, like a code"
    for at, doubt in doubts.items():
        if doubt:
            raise InputError(
                f"column {at + 1} {doubt}, so it may be no coordinate. Pass --exclude {at + 1}, "
                f"or --columns {positions(chosen)} if it is one."
            )


def refuse_qualified_axes(table: Table, chosen: list[int]) -> None:
    """`centroid_x` and `centroid_y` are likely a place, and the numbers beside them its values."""
    found = {
        axes[0]: at + 1
        for at in chosen
        if (axes := headers.axes(table.labels[at])) in (["x"], ["y"])
        and any(map(_OF_A_PLACE.fullmatch, headers.words(table.labels[at])))
    }
    if len(chosen) > len(found) == 2:
        x, y = found["x"], found["y"]
        degrees = f"--columns {y},{x} --metric geo if they are degrees, "
        degrees *= may_be_degrees(table.glance([x - 1, y - 1]))
        raise InputError(
            f"of the {len(chosen)} columns of numbers, only {x} and {y} look like coordinates. "
            f"Pass {degrees}--columns {x},{y} for a plane, "
            f"or --columns {positions(chosen)} to use them all."
        )


def refuse_unnamed_places(table: Table, chosen: list[int]) -> None:
    """Without a header, two neighbours with more decimals than all the rest are likely a place."""
    if table.dialect.has_header or not 2 < len(chosen) <= _PAIR_COLUMNS:
        return
    decimals = {at: _decimals(table.sample(at)) for at in chosen}
    for pair in pairwise(chosen):
        others = max(count for at, count in decimals.items() if at not in pair)
        if pair[1] != pair[0] + 1 or min(decimals[at] for at in pair) <= others:
            continue
        sizes = np.fmax.reduce(np.abs(table.glance(pair)))
        first, second = (at + 1 for at in pair)
        ways = [
            f"--columns {order} --metric geo if they are {what}"
            for order, what, limits in (
                (f"{first},{second}", "latitude and longitude", [90, 180]),
                (f"{second},{first}", "longitude and latitude", [180, 90]),
            )
            if (sizes <= limits).all()
        ]
        ways += [f"--columns {first},{second} for a plane"]
        raise InputError(
            f"there is no header, and of the {len(chosen)} columns of numbers only {first} and "
            f"{second} look like coordinates. Pass {', '.join(ways)}, or "
            f"--columns {positions(chosen)} to use them all."
        )


def refuse_other_than_sites(table: Table, columns: list[int], has_names: bool) -> None:
    """A column of ids or of demand would pass for a site, and often for the best one."""
    labels = [table.labels[at] for at in columns] if table.dialect.has_header else []
    if doubtful := [columns[slot] for slot in headers.no_sites(labels)]:
        raise InputError(
            f"{headers.listing([table.labels[at] for at in doubtful])} may hold no distances. Pass "
            f"--exclude {positions(doubtful)}, or --columns {positions(columns)} if all are sites."
        )
    if has_names or len(columns) < 2:
        return
    has_zeros = _has_leading_zeros(table.cells[:_SAMPLE_ROWS, columns[0]])
    if doubt := "has leading zeros" if has_zeros else _id_doubt(table, columns):
        raise InputError(
            f"column {columns[0] + 1} {doubt}, so it may hold no distances. Pass --name-column "
            f"{columns[0] + 1} if it names the rows, or "
            f"--columns {positions(columns)} if it is a site."
        )


def refuse_long_table(table: Table, numbers: list[int]) -> None:
    """A row per pair would pass for a row per point. `numbers` would be its coordinates."""
    if not numbers or len(table.used) > _PAIR_COLUMNS:
        return
    if not (found := _long_columns(table, numbers)):
        return
    names = [table.labels[at] for at in found]
    is_plain = table.dialect.has_header and all(re.fullmatch(r"[\w.]+", name) for name in names)
    point, site, *lengths = names if is_plain else (str(at + 1) for at in found)
    ways = " or ".join(f"--pairs {point},{site},{length}" for length in lengths[:6])
    raise InputError(
        f"this looks like a long table, with a row for each pair. Pass {ways} (the point, the "
        f"site, the distance), or --columns {positions(numbers)} if each row is a point."
    )


def _long_columns(table: Table, numbers: list[int]) -> list[int] | None:
    """The columns of the points and of the sites, and then each that may be the distance."""
    words = {at: headers.words(table.labels[at]) for at in table.used}

    def named(pattern: re.Pattern[str]) -> list[int]:
        return [at for at in table.used if any(map(pattern.fullmatch, words[at]))]

    lengths = [at for at in named(_DISTANCE) if at in numbers]
    starts, ends = (
        [at for at in named(side) if at not in lengths] for side in (_ORIGIN, _DESTINATION)
    )
    keys = [at for at in table.used if at not in numbers or at in starts + ends]
    top = table.cells.head(_PAIR_ROWS)
    is_bare = not keys and len(numbers) == 3
    named_pairs = [(start, end) for start in starts for end in ends if start != end]
    for pair in [(numbers[0], numbers[1])] if is_bare else [*named_pairs, *combinations(keys, 2)]:
        rest = [at for at in numbers if at not in pair]
        if not rest or not (lengths or len(rest) == 1 or pair in named_pairs):
            continue
        ids = pl.DataFrame({str(at): as_text(top.to_series(at)) for at in pair})
        counts = [column.n_unique() for column in ids]
        # Where most points have one site in reach, only the sites repeat, and the names must tell.
        distinct = min(counts) if lengths and pair in named_pairs else max(counts)
        repeats = distinct <= top.height * 0.75 and ids.n_unique() >= top.height * 0.9
        if is_bare:  # whole numbers, grouped by the first, that fill most of a grid
            is_grouped = ids.to_series().rle().len() == counts[0]
            is_whole = all(column.str.contains(r"^[0-9]+$").all() for column in ids)
            repeats &= is_grouped and is_whole and top.height >= max(6, counts[0] * counts[1] / 2)
        if repeats:
            return [*pair, *([at for at in lengths if at in rest] or rest)]
    return None


def _id_doubt(table: Table, columns: list[int]) -> str | None:
    values = table.glance(columns[:_PAIR_COLUMNS])
    return id_doubt(values[:, 0], values[:, 1:])


def _has_leading_zeros(cells: pl.Series) -> bool:
    return cells.dtype == pl.String and bool(cells.str.contains(r"^\s*0[0-9]+\s*$").any())


def _decimals(sample: pl.Series) -> float:
    """How many digits most of the cells have after the decimal mark."""
    digits = sample.str.extract(r"[.,]([0-9]*[1-9][0-9]*)$").str.len_chars().fill_null(0)
    return float(np.median(digits.to_numpy())) if len(digits) else 0.0
