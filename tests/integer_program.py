"""Optima of instances of up to about 40 points, by a plain integer program.

Nothing here comes from ballcover. The solver's word is taken for as little as possible: it runs
without presolve, each of its plans is checked and costed afresh, and it runs again with the costs
scaled to the best plan until that plan stands, so that a huge penalty cannot hide a small saving.
"""

import math
from dataclasses import dataclass

import highspy
import numpy as np

from tests import brute_force

# What the best known plan costs in the solver's units. Its tolerances are absolute, near 1e-7.
SCALED_COST = 1e4
# A few instances with capacities would take minutes.
MOST_NODES = 200
# Only benchmarks set this, since no test may depend on the clock.
SECONDS = math.inf
# At this size they take most of the solver's time, and find little that branching does not.
HEURISTICS = ("rins", "rens", "root_reduced_cost", "feasibility_jump")


class Undecided(Exception):
    """The solver gave up. A plan of this `cost` exists, unless that is infinite."""

    def __init__(self, cost):
        self.cost = cost


@dataclass
class Plan:
    radii: np.ndarray  # per site, or -1 for a site with no ball
    labels: np.ndarray  # per point, its site, or -1 if it is left out
    cost: float


def optimum(X, k, objective="radii", metric="euclidean", **planning):
    """The least cost, or infinity if there is no cover. It takes the arguments of `solve`."""
    rules = brute_force.Rules.of(X, k, objective, metric, **planning)
    plan = _least_largest_radius(rules) if objective == "max" else _least_sum(rules)
    return math.inf if plan is None else plan.cost


def cheaper_than(bound, X, k, objective="radii", metric="euclidean", **planning):
    """The cost of some plan that is clearly below `bound`, or None. Quicker than `optimum`."""
    rules = brute_force.Rules.of(X, k, objective, metric, **planning)
    below = bound * (1 - 1e-8)
    if bound == 0:
        return None
    if objective == "max" or bound == math.inf:
        plan = _Program(rules, below).solve(None)
    else:
        plan = _Program(rules, np.inf).solve(below, is_cutoff=True)
    return plan.cost if plan and plan.cost < below else None


def _least_sum(rules):
    program = _Program(rules, np.inf)
    best = program.solve(np.inf)
    while best is not None and best.cost > 0:
        scaled_to = best.cost
        again = program.solve(scaled_to)
        assert again is not None, "the solver lost a plan that it had found"
        best = min(best, again, key=lambda plan: plan.cost)
        if best.cost > scaled_to / 10:
            break
    return best


def _least_largest_radius(rules):
    radii = np.unique(np.concatenate([[0.0], *map(rules.radii, range(rules.n_sites))]))
    best = _Program(rules, np.inf).solve(None)
    low = 0
    while best is not None and low < (high := np.searchsorted(radii, best.cost)):
        middle = (low + high - 1) // 2
        if plan := _Program(rules, radii[middle]).solve(None):
            best = plan
        else:
            low = middle + 1
    return best


class _Program:
    """Binary variables say that a site's ball has at least some radius, that a point is left out,
    and, where it matters, that a point is assigned to a site."""

    def __init__(self, rules, largest):
        self.rules, self.costs, self.totals, self.rows = rules, [], [], []
        self.left_out = [self._variable(penalty, penalty) for penalty in rules.penalty]
        self.at_least = [self._radii(site, largest) for site in range(rules.n_sites)]
        self.assigned = {}
        is_open = {
            site: next(iter(steps.values())) for site, steps in enumerate(self.at_least) if steps
        }
        self._row(dict.fromkeys(is_open.values(), 1), most=rules.k)
        for site in rules.required:
            self._row({is_open[site]: 1} if site in is_open else {}, least=1)
        self._row(dict.fromkeys(self.left_out, 1), most=rules.outliers)
        self._weight_row(dict(zip(self.left_out, rules.weights, strict=True)), rules.spare_weight)
        for point in range(rules.n_points):
            self._cover(point)
        if rules.assigns:
            for site, variable in is_open.items():
                self._fill(site, variable)

    def _variable(self, cost=0.0, total=0.0):
        """A plan in which the new variable is 1 costs `total` or more."""
        self.costs.append(cost)
        self.totals.append(total)
        return len(self.costs) - 1

    def _row(self, terms, least=-np.inf, most=np.inf):
        self.rows.append((terms, least, most))

    def _weight_row(self, terms, most):
        unit = self.rules.weights.max() or 1.0
        self._row({variable: value / unit for variable, value in terms.items()}, most=most / unit)

    def _radii(self, site, largest):
        steps, paid, previous = {}, 0.0, None
        for radius in self.rules.radii(site):
            if radius <= largest:
                cost = self.rules.ball_costs(site, radius)
                steps[radius] = self._variable(cost - paid, cost)
                if previous is not None:
                    self._row({steps[radius]: 1, previous: -1}, most=0)
                paid, previous = cost, steps[radius]
        return steps

    def _cover(self, point):
        rules, out = self.rules, self.left_out[point]
        needed = np.maximum(rules.table[point], rules.min_radius)
        holds = {
            site: steps[needed[site]]
            for site, steps in enumerate(self.at_least)
            if needed[site] in steps
        }
        coverage = rules.coverage[point]
        self._row(dict.fromkeys(holds.values(), 1) | {out: coverage}, least=coverage)
        if rules.assigns:
            for site, variable in holds.items():
                self.assigned[point, site] = self._variable()
                self._row({self.assigned[point, site]: 1, variable: -1}, most=0)
            self._row({self.assigned[point, site]: 1 for site in holds} | {out: 1}, 1, 1)

    def _fill(self, site, is_open):
        rules = self.rules
        mine = {
            var: rules.weights[point] for (point, at), var in self.assigned.items() if at == site
        }
        self._row(dict.fromkeys(mine, 1) | {is_open: -rules.min_size[site]}, least=0)
        if rules.capacity[site] < np.inf:
            self._weight_row(mine | {is_open: -rules.capacity[site]}, 0)

    def solve(self, ceiling, is_cutoff=False):
        """The best plan, if that costs at most `ceiling`; with None, any plan."""
        costs, allowed = np.array(self.costs), np.ones(len(self.costs))
        if ceiling is None:
            costs[:] = 0
        else:
            allowed = 1.0 * (np.array(self.totals) <= ceiling * (1 + 1e-9))
            costs *= allowed
            costs *= SCALED_COST / (ceiling if ceiling < np.inf else costs.max() or 1.0)
        solver = highspy.Highs()
        options = {"output_flag": False, "presolve": "off", "mip_feasibility_tolerance": 1e-8}
        # The first plan only sets the scale.
        options |= {"mip_rel_gap": 0.5 if ceiling == np.inf else 1e-9, "mip_abs_gap": 1e-6}
        options |= {"mip_max_nodes": MOST_NODES, "mip_pscost_minreliable": 0}
        options |= {f"mip_heuristic_run_{name}": False for name in HEURISTICS}
        options |= {"objective_bound": SCALED_COST if is_cutoff else np.inf, "time_limit": SECONDS}
        for name, value in options.items():
            solver.setOptionValue(name, value)
        count = len(costs)
        every = np.arange(count, dtype=np.int32)
        solver.addVars(count, np.zeros(count), allowed)
        solver.changeColsCost(count, every, costs)
        solver.changeColsIntegrality(count, every, np.ones(count, np.uint8))
        for terms, least, most in self.rows:
            columns, values = np.array(list(terms), np.int32), np.array(list(terms.values()), float)
            solver.addRow(least, most, len(terms), columns, values)
        solver.run()
        if solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return None
        solution = solver.getSolution()
        plan = self._plan(np.array(solution.col_value) > 0.5) if solution.value_valid else None
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise Undecided(plan.cost if plan else math.inf)
        return plan

    def _plan(self, chosen):
        rules = self.rules
        radii = np.array(
            [
                max((r for r, var in steps.items() if chosen[var]), default=-1.0)
                for steps in self.at_least
            ]
        )
        if rules.assigns:
            labels = np.full(rules.n_points, -1)
            for (point, site), variable in self.assigned.items():
                if chosen[variable]:
                    labels[point] = site
        else:
            holds = rules.table <= radii
            labels = np.where(holds.sum(axis=1) >= rules.coverage, holds.argmax(axis=1), -1)
        return Plan(radii, labels, rules.cost_of(radii, labels))
