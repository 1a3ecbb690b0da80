"""The set cover's kernels against plain NumPy on a dense matrix, with a line per set."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from ballcover.runtime.run import Run
from ballcover.search.cover.annealing import Annealing
from ballcover.search.cover.bound import bound_from, fitted
from ballcover.search.cover.cells import point_cells
from ballcover.search.cover.crossover import crossed
from ballcover.search.cover.cuts import odd_set_cuts
from ballcover.search.cover.dominance import connected_parts, reduced
from ballcover.search.cover.first_order import FirstOrder
from ballcover.search.cover.greedy import greedy
from ballcover.search.cover.lists import Lists
from ballcover.search.cover.moves import new_state, swap
from ballcover.search.cover.regions import region_around
from ballcover.search.cover.setcover import Goal, Rows, SetCover
from ballcover.search.cover.weighting import Weighting
from ballcover.spaces.vectors import VectorSpace

EVERY_ROW = Goal(k=0)


def most(k):
    return Goal(k, np.inf, counts_sets=False)


def discs(seed, n=120, radius=0.15):
    rng = np.random.default_rng(seed)
    X = rng.random((n, 2))
    return cdist(X, X) <= radius, rng.random(n)


def cover_of(holds, weights=None, coverage=1):
    table, ones = csr_array(holds), np.ones(holds.shape[1])
    needs = np.full(len(ones), coverage)
    rows = Rows(np.arange(len(ones)), needs, needs, ones if weights is None else weights, ones)
    lists = Lists(table.indptr.astype(np.int64), table.indices.astype(np.uint32))
    return SetCover(lists, np.arange(len(holds)), rows)


def dense(lists, width):
    return (
        csr_array(
            (np.ones(len(lists.items)), lists.items, lists.starts), (len(lists.lengths), width)
        ).toarray()
        > 0
    )


def test_lists_are_transposed_selected_and_summed():
    holds, weights = discs(0)
    holds, chosen, kept = holds[:90], np.array([7, 3, 50]), np.arange(119, 0, -2)
    lists = cover_of(holds).rows_of
    assert np.array_equal(dense(lists.transposed(120), 90), holds.T)
    assert np.array_equal(dense(lists.select(chosen, kept, 120), 60), holds[chosen][:, kept])
    assert np.allclose(lists.sums(weights), holds @ weights)


def test_greedy_takes_the_set_that_gains_most_each_time():
    holds, weights = discs(1)
    expected = []
    for _ in range(8):
        expected.append((holds @ (weights * ~holds[expected].any(axis=0))).argmax())
    found = greedy(cover_of(holds, weights), most(8), Run())
    assert np.array_equal(holds[found].any(axis=0), holds[expected].any(axis=0))


def test_dominance_keeps_the_maximal_sets_and_a_stand_in_for_each_other():
    holds, _ = discs(2)
    is_inside = ~(holds[:, None] & ~holds).any(axis=2)
    maximal = np.unique(holds[~(is_inside & ~is_inside.T).any(axis=1)], axis=0)
    left = reduced(cover_of(holds), Run(), drop_rows=False)
    assert sorted(holds[left.cover.sites].tolist()) == maximal.tolist()
    assert is_inside[np.arange(120), left.cover.sites[left.stand_ins]].all()


def test_a_dropped_row_comes_free_with_one_that_stays():
    holds, _ = discs(3)
    left = reduced(cover_of(holds), Run(), drop_rows=True).cover
    by_row = holds[left.sites].T
    assert left.n_rows < 100
    assert (~(by_row[left.rows.points] & ~by_row[:, None]).any(axis=2)).any(axis=1).all()


def test_parts_are_the_connected_components():
    holds, _ = discs(4, radius=0.08)
    total, labels = connected_components(holds)
    parts = connected_parts(cover_of(holds))
    assert parts.total == total > 5
    assert parts.of_rows.tolist() == parts.of_sets.tolist() == labels.tolist()


@pytest.mark.parametrize("k", [None, 10])
def test_the_first_order_bound_is_just_below_the_linear_program(k):
    holds, weights = discs(5)
    cover, goal = cover_of(holds, weights), most(k) if k else EVERY_ROW
    if k:
        limits = np.r_[-np.c_[holds.T, np.eye(120)], [[1] * 120 + [0] * 120]]
        optimum = linprog(np.r_[np.zeros(120), weights], limits, [-1] * 120 + [k]).fun
    else:
        optimum = linprog(np.ones(120), -1.0 * holds.T, -np.ones(120)).fun
    relaxation = FirstOrder(cover, goal)
    relaxation.advance(1000, np.inf, Run())
    solution = relaxation.solution()
    duals = fitted(cover, solution, Run())
    assert (holds @ duals <= solution.level * (1 + 1e-12)).all()
    assert 0.99 * optimum < bound_from(cover, goal, duals, solution, None).value <= optimum

    resumed = FirstOrder(cover, goal)
    resumed.resume(solution)
    resumed.advance(2, np.inf, Run())
    solution = resumed.solution()
    duals = fitted(cover, solution, Run())
    assert 0.98 * optimum < bound_from(cover, goal, duals, solution, None).value <= optimum


@pytest.mark.parametrize("coverage", [1, 2])
def test_the_gains_of_swaps_stay_those_of_a_fresh_count(coverage):
    (holds, weights), rng = discs(6, 40, 0.3), np.random.default_rng(0)
    state = new_state(
        cover_of(holds, coverage=coverage), np.arange(5), weights, Run(), by_lack=True
    )

    def short(sets):
        return weights @ np.maximum(coverage - holds[sets].sum(axis=0), 0)

    for slot in rng.integers(5, size=30):
        new = rng.choice(np.flatnonzero(state.slots < 0))
        before, gain = (
            short(state.chosen),
            state.gains[new] - state.losses[slot] + state.reliefs[slot, new],
        )
        swap(state, slot, new)
        assert before - short(state.chosen) == pytest.approx(gain, abs=1e-9)


def test_the_local_searches_reach_what_enumeration_finds():
    holds, weights = discs(7, 24, 0.3)
    cover = cover_of(holds, weights)
    least = min(
        weights @ ~holds[list(sets)].any(axis=0) for sets in itertools.combinations(range(24), 3)
    )
    for search in (
        Annealing(cover, most(3), np.arange(3), 1e6, Run()),
        Weighting(cover, most(3), np.arange(3), 0, Run()),
    ):
        assert weights @ ~holds[search.advance(2e6, Run())].any(axis=0) == pytest.approx(least)


def test_a_region_asks_for_just_what_the_other_sets_leave():
    holds, _ = discs(8)
    cover = cover_of(holds)
    chosen = greedy(cover, EVERY_ROW, Run())
    region = region_around(cover, EVERY_ROW, chosen, np.array([0]), 5, 5, Run())
    others = np.setdiff1d(chosen, region.sets)
    assert 5 <= len(region.chosen) < len(chosen)
    assert region.cover.rows.points.tolist() == np.flatnonzero(~holds[others].any(axis=0)).tolist()


def test_an_odd_cycle_gets_its_cut():
    holds = np.eye(5) + np.roll(np.eye(5), 1, axis=1)
    (cut,) = odd_set_cuts(cover_of(holds), csr_array(holds.T), np.full(5, 0.5), Run())
    assert (cut.factors.tolist(), cut.demand) == ([1] * 5, 3)


def test_a_cell_reaches_as_far_as_its_slack():
    X = np.random.default_rng(9).normal(size=(3000, 2))
    cells = point_cells(VectorSpace(X, "euclidean"), 0.2, Run())
    farthest = np.zeros(len(cells.leaders))
    np.maximum.at(farthest, cells.of_items, np.hypot(*(X - X[cells.leaders[cells.of_items]]).T))
    assert np.allclose(cells.slack, farthest)
    assert cells.slack.max() <= 0.2 * 2**0.5
    assert len(cells.leaders) < 1000


def test_crossover_takes_the_best_of_each_plan_within_the_count():
    holds = np.eye(6, dtype=bool)
    holds[0, 1] = holds[3, 4] = True
    weights, old, new = np.array([3, 1, 1, 5, 1, 2.0]), np.array([0, 2, 4]), np.array([1, 3, 5])
    assert sorted(crossed(cover_of(holds), weights, old, new, Run())) == [0, 3, 5]
