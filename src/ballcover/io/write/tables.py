"""The tables that a result is written as: the input's rows, the clusters, and a row per result."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import polars as pl

from ballcover.io.write.cover import Cover, Outcomes
from ballcover.model.result import Result
from ballcover.runtime.arrays import Indices

_FIGURES = {
    "status": pl.String,
    "cost": pl.Float64,
    "lower_bound": pl.Float64,
    "gap": pl.Float64,
    "n_points": pl.Int64,
    "n_clusters": pl.Int64,
    "reach_cost": pl.Float64,
    "opening_cost": pl.Float64,
    "penalty_cost": pl.Float64,
    "stop_reason": pl.String,
    "seconds": pl.Float64,
}


def unused(name: str, taken: Iterable[str]) -> str:
    """`name`, or `name_2` and so on where a column has that name in any case."""
    folded = {other.casefold() for other in taken}
    candidates = (name, *(f"{name}_{count}" for count in range(2, len(folded) + 2)))
    return next(candidate for candidate in candidates if candidate.casefold() not in folded)


def beside(table: pl.DataFrame, added: pl.DataFrame) -> pl.DataFrame:
    """`table` unchanged, and to its right the `added` columns under names of their own."""
    for column in added:
        table = table.hstack([column.alias(unused(column.name, table.columns))])
    return table


def assignments(covers: Sequence[Cover], n_rows: int) -> pl.DataFrame:
    """For each input row, its cluster and what goes with that. Empty where it was not solved."""
    rows = pl.DataFrame({"row": np.arange(n_rows)})
    if not covers:
        return rows.select(cluster=pl.repeat(None, n_rows, dtype=pl.Int64))
    solved = pl.concat(_assigned(cover) for cover in covers)
    return rows.join(solved, on="row", how="left", maintain_order="left").drop("row")


def _assigned(cover: Cover) -> pl.DataFrame:
    result = cover.result
    columns: dict[str, Any] = {"row": cover.rows, "cluster": cover.labels}
    if cover.center_names is not None:
        columns["center"] = center_names(cover, result.labels)
    if result.radii is not None:
        columns["distance"] = pl.Series(cover.distances(), nan_to_null=True)
    if result.memberships is not None:
        numbers = [str(cover.first + ball) for ball in range(result.n_clusters)]
        balls = [" ".join(numbers[ball] for ball in held) or None for held in result.memberships]
        columns["balls"] = pl.Series(balls, dtype=pl.String)
    return pl.DataFrame(columns)


def clusters(covers: Sequence[Cover], columns: Sequence[str]) -> pl.DataFrame:
    """A row per cluster. `columns` are the names of the input's coordinates."""
    if not covers:
        return pl.DataFrame(schema={"cluster": pl.Int64})
    return pl.concat(
        beside(cluster_figures(cover), center_coordinates(cover, columns)) for cover in covers
    )


def cluster_figures(cover: Cover, **more: Any) -> pl.DataFrame:
    result = cover.result
    count, names = result.n_clusters, cover.center_names
    table = {
        "group": None if cover.group is None else pl.Series([cover.group] * count, dtype=pl.String),
        "cluster": cover.first + np.arange(count),
        "center": None if names is None else pl.Series(names, dtype=pl.String),
        "radius": result.radii,
        "diameter": result.diameters,
        "points": result.sizes,
        "load": None if result.options.weights is None else result.loads,
        **more,
    }
    return pl.DataFrame({name: values for name, values in table.items() if values is not None})


def center_coordinates(cover: Cover, columns: Sequence[str]) -> pl.DataFrame:
    if (centers := cover.result.centers) is None:
        return pl.DataFrame()
    return pl.DataFrame(dict(zip(cover.axis_names(columns), centers.T, strict=True)))


def center_names(cover: Cover, clusters: Indices) -> pl.Series:
    """The name of each cluster's centre. -1 picks the null at the end."""
    return pl.Series([*(cover.center_names or []), None], dtype=pl.String)[clusters]


def figures(key: str, outcomes: Outcomes) -> pl.DataFrame:
    """A row per k or per group: its result's figures, or the status and message of its failure."""
    schema = dict(_FIGURES)
    if any(isinstance(o, Result) and o.objective == "uncovered" for o in outcomes.values()):
        schema["served"] = pl.Float64
    rows = [
        {name: getattr(outcome, name) for name in schema}
        if isinstance(outcome, Result)
        else outcome
        for outcome in outcomes.values()
    ]
    if any("message" in row for row in rows):
        schema["message"] = pl.String
    return pl.DataFrame({key: list(outcomes)}).hstack(pl.DataFrame(rows, schema=schema))
