"""What goes into a workbook: the tables made ready for a reader, and a summary."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from ballcover.describe import Description, ball_costs, left_out
from ballcover.describe.amounts import decimals, titled
from ballcover.describe.distances import nearest_centers
from ballcover.describe.sentences import sweep_proof, sweep_question
from ballcover.describe.terms import Terms
from ballcover.io.dataset import Dataset
from ballcover.io.write import tables
from ballcover.io.write.cells import Sheet, untyped_columns
from ballcover.io.write.cover import Cover, Outcomes
from ballcover.io.write.excel import Summary, number_format
from ballcover.model.result import Result
from ballcover.runtime.arrays import Indices, take

_DISTANCES = ("distance", "radius", "diameter")
_COSTS = ("cost", "lower_bound", "reach_cost", "opening_cost", "penalty_cost")
_AMOUNTS = ("points", "load", "capacity", "n_points", "n_clusters", "seconds")


def cover_sheets(dataset: Dataset, covers: Sequence[Cover], terms: Terms) -> dict[str, Sheet]:
    """The points, the clusters, and the points left out if there are any."""
    given = Sheet(dataset.table, untyped_columns(dataset))
    sheets = {
        "points": _joined(given, readable(tables.assignments(covers, dataset.table.height), terms)),
        "clusters": _clusters(dataset, covers, terms),
    }
    rows = np.concatenate([cover.rows[left_out(cover.result)] for cover in covers])
    if len(rows):
        nearest = readable(pl.concat(map(_nearest, covers)), terms)
        sheets["left out"] = _joined(replace(given, table=dataset.table[rows]), nearest)
    return sheets


def readable(table: pl.DataFrame, terms: Terms) -> Sheet:
    """One of our own tables, with units in its headers and a format for each kind of figure."""
    units = dict.fromkeys(_DISTANCES, terms.unit) | dict.fromkeys(_COSTS, terms.cost_unit)
    units |= dict.fromkeys(_AMOUNTS, "")
    if terms.demand != "demand":
        units |= dict.fromkeys(("load", "capacity"), terms.demand)
    titles = {name: titled(name, units[name]) for name in table.columns if name in units}
    formats = {
        title: number_format(decimals(table[name].cast(pl.Float64).to_numpy()))
        for name, title in titles.items()
    }
    return Sheet(table.rename(titles), formats=formats | dict.fromkeys(("gap", "served"), "0.00%"))


def summary_of(words: Description) -> Summary:
    statements = [words.question, words.proof, *words.remarks, *filter(None, [words.hint])]
    return Summary(words.answer, statements, {"Figures": words.figures, "Rules": words.rules})


def summary_of_groups(descriptions: Sequence[Description], outcomes: Outcomes) -> Summary:
    statement = f"A plan was found for {len(descriptions):,} of {len(outcomes):,} groups."
    return _shared_summary(f"In each group: {descriptions[0].question}", statement, descriptions)


def summary_of_sweep(descriptions: Sequence[Description], results: Sequence[Result]) -> Summary:
    question = sweep_question(results, descriptions[0].terms)
    return _shared_summary(question, sweep_proof(results), descriptions)


def _shared_summary(title: str, statement: str, descriptions: Sequence[Description]) -> Summary:
    rules = [
        line for line in descriptions[0].rules if all(line in each.rules for each in descriptions)
    ]
    return Summary(title, [statement], {"Rules": rules})


def _joined(left: Sheet, right: Sheet) -> Sheet:
    table = tables.beside(left.table, right.table)
    renamed = dict(zip(right.table.columns, table.columns[left.table.width :], strict=True))

    def carried(by_name: dict[str, str]) -> dict[str, str]:
        return {renamed[name]: value for name, value in by_name.items() if name in renamed}

    formats = {name: code for name, code in left.formats.items() if name in left.table.columns}
    return Sheet(table, left.untyped | carried(right.untyped), formats | carried(right.formats))


def _clusters(dataset: Dataset, covers: Sequence[Cover], terms: Terms) -> Sheet:
    figures = pl.concat(
        tables.cluster_figures(cover, **_planning(cover.result)) for cover in covers
    )
    sheet = readable(figures, terms)
    places = pl.concat(tables.center_coordinates(cover, dataset.columns) for cover in covers)
    sheet = _joined(sheet, Sheet(places))
    first = covers[0]
    file = first.sites or dataset
    has_own_rows = first.sites or (first.result.options.sites is None and dataset.columns)
    if first.result.center_indices is None or not has_own_rows:
        return sheet
    own = file.table[np.concatenate([_own_rows(cover) for cover in covers])]
    names = figures["center"].to_list() if "center" in figures.columns else None
    shown = [*file.columns, *(column.name for column in own if column.to_list() == names)]
    return _joined(sheet, Sheet(own.drop(shown, strict=False), untyped_columns(file)))


def _own_rows(cover: Cover) -> Indices:
    return (cover.sites.kept if cover.sites else cover.rows)[cover.result.center_indices]


def _planning(result: Result) -> dict[str, Any]:
    options, sites = result.options, result.center_indices
    columns = {"cost": ball_costs(result)}
    if sites is not None and options.capacity is not None:
        columns = {"capacity": take(options.capacity, sites)} | columns
    if sites is not None and options.required is not None:
        return columns | {"required": np.isin(sites, options.required)}
    return columns


def _nearest(cover: Cover) -> pl.DataFrame:
    """For each point left out, the nearest centre and how far it is."""
    if cover.result.radii is None:
        return pl.DataFrame()
    clusters, distances = nearest_centers(cover.space, cover.result, left_out(cover.result))
    columns = {
        "nearest cluster": pl.Series(clusters + cover.first).set(pl.Series(clusters < 0), None)
    }
    if cover.center_names is not None:
        columns["nearest center"] = tables.center_names(cover, clusters)
    return pl.DataFrame(columns | {"distance": pl.Series(distances, nan_to_null=True)})
