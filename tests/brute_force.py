"""Optima of tiny instances by plain enumeration. Nothing here comes from ballcover."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

EARTH_RADIUS_KM = 6371.0088
KM_PER_UNIT = {"km": 1.0, "m": 0.001, "mi": 1.609344, "nmi": 1.852, "ft": 0.0003048}
# Neither a share such as 0.9 nor a sum of weights is exact in binary.
WEIGHT_SLACK = 1e-12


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


@dataclass
class Rules:
    """The arguments of `solve` for a cover by balls, with a value for each point or site."""

    table: np.ndarray
    k: int
    objective: str
    exponent: float
    outliers: int
    spare_weight: float
    required: np.ndarray
    opening_cost: np.ndarray
    min_radius: np.ndarray
    max_radius: np.ndarray
    min_size: np.ndarray
    capacity: np.ndarray
    penalty: np.ndarray
    coverage: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, X, k, objective="radii", metric="euclidean", *, sites=None, **planning):
        table = distance_table(X, metric, sites) / KM_PER_UNIT[planning.pop("units", "km")]
        n_points, n_sites = table.shape
        if objective == "uncovered":
            planning["penalty"] = planning.get("weights", 1)
        may_leave_out = "penalty" in planning or "serve" in planning
        per_site = {"opening_cost": 0, "min_radius": 0, "max_radius": np.inf}
        per_site |= {"min_size": 0, "capacity": np.inf}
        per_point = {"penalty": 0, "coverage": 1, "weights": 1}
        each = {
            name: np.broadcast_to(np.asarray(planning.pop(name, default), float), count)
            for defaults, count in ((per_site, n_sites), (per_point, n_points))
            for name, default in defaults.items()
        }
        required = np.atleast_1d(planning.pop("required", np.zeros(0, int)))
        rules = cls(
            table,
            k or n_sites,
            objective,
            exponent=planning.pop("exponent", {"squared": 2, "count": 0}.get(objective, 1)),
            outliers=planning.pop("outliers", n_points if may_leave_out else 0),
            spare_weight=each["weights"].sum() * (1 - planning.pop("serve", 0) + WEIGHT_SLACK),
            required=np.flatnonzero(required) if required.dtype == bool else required.astype(int),
            **each,
        )
        assert not planning, f"unknown options: {planning}"
        return rules

    @property
    def n_points(self):
        return self.table.shape[0]

    @property
    def n_sites(self):
        return self.table.shape[1]

    @property
    def assigns(self):
        """Whether it matters which of its balls a point is assigned to."""
        return self.min_size.any() or np.isfinite(self.capacity).any()

    def radii(self, site):
        """The radii worth trying at a site, smallest first."""
        lengths = np.append(self.table[:, site], [0.0] * (site in self.required))
        radii = np.unique(np.maximum(lengths, self.min_radius[site]))
        return radii[(radii <= self.max_radius[site]) & (radii < np.inf)]

    def ball_costs(self, sites, radii):
        return (self.objective != "uncovered") * radii**self.exponent + self.opening_cost[sites]

    def reach_costs(self, radii):
        """The cost of the balls in each row of `radii`, where -1 stands for no ball."""
        costs = np.where(radii >= 0, self.ball_costs(slice(None), np.abs(radii)), 0.0)
        return costs.max(axis=-1) if self.objective == "max" else costs.sum(axis=-1)

    def allows(self, radii, labels):
        """Whether the balls may serve the points that `labels` assigns to their sites."""
        holds, kept, is_open = self.table <= radii, labels >= 0, radii >= 0
        sizes = np.bincount(labels[kept], minlength=self.n_sites)
        loads = np.bincount(labels[kept], self.weights[kept], self.n_sites)
        return (
            is_open.sum() <= self.k
            and is_open[self.required].all()
            and ((self.min_radius <= radii) & (radii <= self.max_radius))[is_open].all()
            and holds[kept, labels[kept]].all()
            and (holds.sum(axis=1) >= self.coverage)[kept].all()
            and (~kept).sum() <= self.outliers
            and self.weights[~kept].sum() <= self.spare_weight
            and (sizes >= self.min_size)[is_open].all()
            and (loads <= self.capacity * (1 + WEIGHT_SLACK)).all()
        )

    def cost_of(self, radii, labels):
        assert self.allows(radii, labels), "the plan breaks a rule"
        return float(self.reach_costs(radii) + self.penalty[labels < 0].sum())


def optimum(X, k, objective="radii", metric="euclidean", **planning):
    """The least cost, or infinity if there is no cover. It takes the arguments of `solve`."""
    rules = Rules.of(X, k, objective, metric, **planning)
    if objective == "diameters":
        return _best_partition(rules.table, k, rules.outliers, rules.penalty)
    return _best_balls(rules)


def cost_of_result(result, X, k, objective="radii", metric="euclidean", **planning):
    """The cost of a result's balls and labels, which must keep every rule."""
    rules = Rules.of(X, k, objective, metric, **planning)
    radii = np.full(rules.n_sites, -1.0)
    for site, radius in zip(result.center_indices, result.radii, strict=True):
        assert radii[site] < 0, "two balls share a site"
        # The distances here may differ from the result's in their last digits.
        ours = rules.radii(site)
        radii[site] = ours[ours <= radius * (1 + 1e-9) + 1e-14].max(initial=rules.min_radius[site])
    return rules.cost_of(radii, np.append(result.center_indices, -1)[result.labels])


def _best_partition(table, k, outliers, penalty):
    n = len(table)
    labels = np.array(list(itertools.product(range(-1 if outliers else 0, min(k, n)), repeat=n)))
    diameters = np.zeros((len(labels), min(k, n)))
    for i, j in itertools.permutations(range(n), 2):
        together = np.flatnonzero((labels[:, i] == labels[:, j]) & (labels[:, i] >= 0))
        np.maximum.at(diameters, (together, labels[together, i]), table[i, j])
    costs = diameters.sum(axis=1) + ((labels < 0) * penalty).sum(axis=1)
    return costs[(labels < 0).sum(axis=1) <= outliers].min()


def _every_choice_of_radii(rules):
    """A row per choice, with a radius for each site, or -1 for a site with no ball."""
    choices = np.zeros((1, 0))
    for site in range(rules.n_sites):
        open_to_more = choices[(choices >= 0).sum(axis=1) < rules.k]
        choices = np.vstack(
            [np.c_[choices, np.full(len(choices), -1)]]
            + [np.c_[open_to_more, np.full(len(open_to_more), r)] for r in rules.radii(site)]
        )
    return choices[(choices[:, rules.required] >= 0).all(axis=1)]


def _best_balls(rules):
    radii = _every_choice_of_radii(rules)
    holds = rules.table <= radii[:, None, :]  # by choice, point and site
    held = holds.sum(axis=2) >= rules.coverage
    reach_costs = rules.reach_costs(radii)
    least_costs = reach_costs + ~held @ rules.penalty
    possible = ((~held).sum(axis=1) <= rules.outliers) & (
        ~held @ rules.weights <= rules.spare_weight
    )
    possible &= (radii >= 0) @ rules.min_size <= held.sum(axis=1)
    best = np.inf
    for choice in np.flatnonzero(possible)[np.argsort(least_costs[possible])]:
        if least_costs[choice] >= best:
            break
        if not rules.assigns:
            return least_costs[choice]
        usable = holds[choice] & held[choice, :, None]
        best = min(best, reach_costs[choice] + _least_penalty(rules, usable, radii[choice] >= 0))
    return best


def _least_penalty(rules, usable, is_open):
    """Over every way to assign each point to a site that is `usable` for it, or to none."""
    labels, loads = np.zeros((1, 0), int), np.zeros((1, rules.n_sites + 1))
    limits = np.append(rules.capacity * (1 + WEIGHT_SLACK), rules.spare_weight)
    for sites, weight in zip(usable, rules.weights, strict=True):
        options = np.append(np.flatnonzero(sites), -1)
        labels = np.c_[labels.repeat(len(options), axis=0), np.tile(options, len(labels))]
        loads = loads.repeat(len(options), axis=0)
        loads[np.arange(len(labels)), labels[:, -1]] += weight
        fits = (loads <= limits).all(axis=1) & ((labels < 0).sum(axis=1) <= rules.outliers)
        labels, loads = labels[fits], loads[fits]
    for site in np.flatnonzero(is_open):
        labels = labels[(labels == site).sum(axis=1) >= rules.min_size[site]]
    return ((labels < 0) @ rules.penalty).min(initial=np.inf)
