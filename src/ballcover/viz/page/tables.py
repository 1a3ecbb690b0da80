"""The page's tables, as columns for table.js. One with `decimals` holds numbers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np

from ballcover.describe import ball_costs
from ballcover.describe.amounts import capital, decimals, titled
from ballcover.describe.distances import nearest_centers
from ballcover.model.names import EARTH_RADIUS_KM
from ballcover.runtime.arrays import Floats, Indices, take
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.viz.scene import Scene

Column: TypeAlias = dict[str, Any]


def cluster_names(scene: Scene) -> list[str]:
    noun = scene.description.terms.ball.capitalize()
    given = scene.center_names or [""] * scene.result.n_clusters
    return [name or f"{noun} {cluster}" for cluster, name in enumerate(given)]


def cluster_columns(scene: Scene) -> Iterator[Column]:
    """What follows each cluster's name."""
    result, terms = scene.result, scene.description.terms
    options = result.options
    sizes = result.diameters if result.radii is None else result.radii
    assert sizes is not None
    yield _distances(terms.radius, sizes, scene)
    yield _numbers(f"{terms.point}s", result.sizes.astype(float))
    if options.weights is not None:
        yield _numbers(terms.demand, result.loads)
    if options.capacity is not None and result.center_indices is not None:
        with np.errstate(invalid="ignore"):  # no load, and no room for any
            used = result.loads / take(options.capacity, result.center_indices)
        yield _numbers("% full", np.floor(100 * used * (1 + RECOMPUTE)))
    costs = ball_costs(result)
    if costs is not None and not np.array_equal(costs, sizes):
        yield _numbers(titled("cost", terms.cost_unit), costs)
    if options.centers == "free" and result.metric == "geo" and result.centers is not None:
        for title, degrees in zip(("latitude", "longitude"), result.centers.T, strict=True):
            yield _numbers(title, degrees, places=5)  # to a metre, since no name says where


def left_out_table(scene: Scene, rows: Indices) -> dict[str, Any]:
    """The points left out, the cluster whose centre is nearest to each, and their columns."""
    result, terms = scene.result, scene.description.terms
    nearest, columns = None, []
    if result.radii is not None:
        clusters, distances = nearest_centers(scene.layout.space, result, rows)
        nearest, columns = clusters.tolist(), [_distances("distance", distances, scene)]
    for title, values in (
        (terms.demand, result.options.weights),
        ("penalty", result.options.penalty),
    ):
        if values is not None:
            columns.append(_numbers(title, take(values, rows)))
    return {"rows": rows.tolist(), "nearest": nearest, "columns": columns}


def distance_unit(scene: Scene) -> tuple[str, float]:
    """The unit in which distances are shown, and their factor. No reader thinks in radians."""
    if scene.result.metric == "haversine":
        return "km", EARTH_RADIUS_KM
    return scene.description.terms.unit, 1.0


def _distances(title: str, values: Floats, scene: Scene) -> Column:
    unit, factor = distance_unit(scene)
    # Rounded up, since a shorter range would not reach.
    values = values * factor
    scale = 10.0 ** decimals(values)
    return _numbers(titled(title, unit), np.ceil(values * scale * (1 - RECOMPUTE)) / scale)


def _numbers(title: str, values: Floats, places: int | None = None) -> Column:
    places = decimals(values) if places is None else places
    cells = np.where(np.isfinite(values), values.round(places), None)  # type: ignore[call-overload]
    return {"title": capital(title), "decimals": places, "values": cells.tolist()}
