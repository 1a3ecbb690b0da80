"""The parts of the bound, each against a plain computation."""

from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog

from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.model.proof import Backup, Cut
from ballcover.relaxation import grid
from ballcover.relaxation.bound import outliers_term
from ballcover.relaxation.cuts import broken_cuts
from ballcover.relaxation.generation import Generation
from ballcover.relaxation.master import Master
from ballcover.relaxation.node import Node, Requirement
from ballcover.runtime.run import Run
from tests.brute_force import distance_table


@pytest.mark.parametrize("seed", range(20))
def test_the_price_of_spare_weight_is_the_best(seed):
    rng = np.random.default_rng(seed)
    loads, owed, penalty = rng.integers(0, 6, 12), rng.random(12), rng.random(12) / 3
    options = Options(2, weights=loads, serve=0.7, outliers=2 + seed % 8, penalty=penalty)
    problem = build_problem(rng.random((12, 2)), options)
    limits = [problem.outliers, problem.spare_weight]
    best = linprog(penalty - owed, [np.ones(12), loads], limits, bounds=(0, 1)).fun
    assert outliers_term(problem, np.arange(12), owed, {})[0].value == pytest.approx(best)


@pytest.mark.parametrize("presorted", [False, True])
def test_pricing_counts_a_ball_in_each_kind_of_row(presorted, monkeypatch):
    monkeypatch.setattr(grid, "PRICINGS_BEFORE_SORTING", 0 if presorted else 9)
    rng = np.random.default_rng(0)
    X, everything = rng.integers(0, 6, (20, 2)).astype(float), np.arange(20)
    table = distance_table(X)
    problem = build_problem(X, Options(3, "squared", coverage=[2] + [1] * 19, outliers=1))
    with Run() as run:
        rows = grid.Grid(problem, everything, everything, run)
        cuts = [Cut(np.sort(1 + rng.permutation(19)[:3])) for _ in range(8)]
        keys = [rows.cuts.key(cut) for cut in [*cuts, Backup(0, np.array([4]))]]
        requirement, caps = Requirement.new(rng.uniform(0, 4, 20)), rng.uniform(1, 7, 20)
        rows.enter(Node(caps, (requirement,), new_cuts=np.array(keys)))
        weights = 3 * rng.random(len(rows.keys))
        values, _ = rows.best_balls(everything, caps, weights, np.full(20, np.inf))
    weight = dict(zip(rows.keys.tolist(), weights, strict=True))

    def value(site, radius):
        holds = table[:, site] <= radius
        gain = sum(weight[point] for point in np.flatnonzero(holds))
        gain += sum(weight[rows.cuts.key(c)] * np.ceil(holds[c.points].sum() / 2) for c in cuts)
        gain += weight[keys[-1]] * (holds[0] and site != 4)
        return radius**2 - gain - weight[requirement.key] * (radius >= requirement.reach[site])

    for site, cap in enumerate(caps):
        radii = np.r_[table[:, site], requirement.reach[site]]
        assert values[site] == pytest.approx(min(value(site, r) for r in radii[radii <= cap]), 1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_the_cuts_found_are_broken_and_include_the_most_broken(seed):
    """Each site reaches two or three points, so the LP is a fractional matching."""
    rng, n, n_sites = np.random.default_rng(seed), 13, 45
    table = np.full((n, n_sites), np.inf)
    for site in range(n_sites):
        table[rng.permutation(n)[: 2 + (site % 9 == 0)], site] = rng.uniform(1, 1.2)
    problem = build_problem(table, Options(n, metric="precomputed", sites=True))
    with Run() as run:
        master, root = Master(problem, np.arange(n_sites), run), Node(np.full(n_sites, 2.0))
        *_, (solution, _, _) = Generation(master, lambda: 9.0).rounds(root)
        cuts = [master.cuts[key] for key in broken_cuts(master, solution)]
    holds = table[:, solution.sites] <= solution.radii
    lack = {
        triple: 2 - np.ceil(holds[list(triple)].sum(axis=0) / 2) @ solution.amounts
        for triple in combinations(range(n), 3)
    }
    lacks = [lack[tuple(cut.points)] for cut in cuts]
    assert min(lacks) > 0
    assert max(lacks) == pytest.approx(max(lack.values()), abs=1e-3)
