"""Optima of tiny instances by plain enumeration. Nothing here comes from ballcover."""

import itertools
import math

import numpy as np

EARTH_RADIUS_KM = 6371.0088


def _angle(a, b):
    a, b = np.divide(a, math.hypot(*a)), np.divide(b, math.hypot(*b))
    return 2 * math.atan2(math.hypot(*(a - b)), math.hypot(*(a + b)))


def _great_circle(a, b):
    def unit(latitude, longitude):
        ring = math.cos(latitude)
        return ring * math.cos(longitude), ring * math.sin(longitude), math.sin(latitude)

    return _angle(unit(*a), unit(*b))


FORMULAS = {
    "euclidean": math.dist,
    "manhattan": lambda a, b: sum(abs(a - b)),
    "chebyshev": lambda a, b: max(abs(a - b)),
    "angular": _angle,
    "haversine": _great_circle,
    "geo": lambda a, b: EARTH_RADIUS_KM * _great_circle(np.radians(a), np.radians(b)),
    "sqeuclidean": lambda a, b: sum((a - b) ** 2),
    "cosine": lambda a, b: 2 * math.sin(_angle(a, b) / 2) ** 2,
    "canberra": lambda a, b: sum(abs(a - b)[a != b] / (abs(a) + abs(b))[a != b]),
}


def shortest_paths(graph):
    edges = graph.tocoo()
    table = np.where(np.eye(graph.shape[0]), 0.0, np.inf)
    for start, end, length in zip(edges.row, edges.col, edges.data, strict=True):
        table[start, end] = table[end, start] = min(table[start, end], length)
    for via in range(len(table)):
        table = np.minimum(table, table[:, [via]] + table[[via]])
    return table


def distance_table(X, metric="euclidean", sites=None):
    """Entry [i, j] is the distance from point i to site j."""
    if metric in ("graph", "precomputed"):
        if np.ndim(sites) == 2:
            return np.array(sites, float)
        table = shortest_paths(X) if metric == "graph" else np.array(X, float)
        return table if sites is None or sites is True else table[:, sites]
    points = np.array(X, float).reshape(len(X), -1)
    sites = points if sites is None else np.array(sites, float).reshape(len(sites), -1)
    formula = metric if callable(metric) else FORMULAS[metric]
    return np.array([[formula(point, site) for site in sites] for point in points])


def optimum(X, k, objective="radii", metric="euclidean", *, sites=None, **planning):
    """The least cost, or infinity if there is no cover. It takes the arguments of `solve`."""
    table = distance_table(X, metric, sites)
    if planning.get("outliers") is None:
        planning["outliers"] = len(table) if "penalty" in planning else 0
    if objective == "diameters":
        return _best_partition(table, k, **planning)
    planning.setdefault("exponent", {"squared": 2, "count": 0}.get(objective, 1))
    add = np.maximum if objective == "max" else np.add
    return _best_balls(table, k or table.shape[1], add, **planning)


def _best_partition(table, k, outliers, penalty=0.0):
    n = len(table)
    labels = np.array(list(itertools.product(range(-1 if outliers else 0, min(k, n)), repeat=n)))
    diameters = np.zeros((len(labels), min(k, n)))
    for i, j in itertools.permutations(range(n), 2):
        together = np.flatnonzero((labels[:, i] == labels[:, j]) & (labels[:, i] >= 0))
        np.maximum.at(diameters, (together, labels[together, i]), table[i, j])
    costs = diameters.sum(axis=1) + ((labels < 0) * penalty).sum(axis=1)
    return costs[(labels < 0).sum(axis=1) <= outliers].min()


def _every_choice_of_radii(table, k, max_radius):
    """A row per choice, with a radius for each site, or -1 for a site with no ball."""
    choices = np.zeros((1, 0))
    for column, limit in zip(table.T, np.broadcast_to(max_radius, table.shape[1]), strict=True):
        open_to_more = choices[(choices >= 0).sum(axis=1) < k]
        radii = np.unique(column[(column <= limit) & (column < np.inf)])
        choices = np.vstack(
            [np.c_[choices, np.full(len(choices), -1)]]
            + [np.c_[open_to_more, np.full(len(open_to_more), radius)] for radius in radii]
        )
    return choices


def _best_balls(
    table,
    k,
    add,
    exponent,
    outliers,
    opening_cost=0.0,
    max_radius=np.inf,
    penalty=0.0,
    min_size=0,
    coverage=1,
):
    radii = _every_choice_of_radii(table, k, max_radius)
    holds = table <= radii[:, None, :]  # by choice, point and site
    kept = holds.sum(axis=2) >= coverage
    ball_costs = np.where(radii >= 0, np.abs(radii) ** exponent + opening_cost, 0.0)
    costs = add.reduce(ball_costs, axis=1) + (~kept * penalty).sum(axis=1)
    seats = (radii >= 0) * np.asarray(min_size, int)
    possible = ((~kept).sum(axis=1) <= outliers) & (seats.sum(axis=1) <= kept.sum(axis=1))
    for choice in np.flatnonzero(possible)[np.argsort(costs[possible])]:
        if _can_fill(holds[choice][kept[choice]], seats[choice]):
            return costs[choice]
    return np.inf


def _can_fill(holds, seats):
    """Hall's theorem: each ball gets its own points if every set of balls holds enough."""
    balls = np.flatnonzero(seats)
    return all(
        holds[:, some].any(axis=1).sum() >= seats[list(some)].sum()
        for size in range(1, len(balls) + 1)
        for some in itertools.combinations(balls, size)
    )
