"""The parts of the k-centre search, each against the plain computation."""

import itertools

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from ballcover.inputs.problem import build_problem
from ballcover.model import space as space_interface
from ballcover.model.options import Options
from ballcover.model.space import Query
from ballcover.runtime.arrays import indices
from ballcover.runtime.run import Run
from ballcover.search.cover.question import SetCover, without_dominated
from ballcover.search.cover.swaps import find_cover
from ballcover.search.kcenter import programs
from ballcover.search.kcenter.enumeration import try_every_cover
from ballcover.search.kcenter.gathering import TIE_BREAK, best_sites
from ballcover.search.kcenter.recenter import recenter
from ballcover.search.kcenter.survey import survey
from ballcover.search.kcenter.working import WorkingSet


def random_cover(seed, plain=False):
    rng = np.random.default_rng(seed)
    holds = rng.random((9, 10)) < rng.uniform(0.25, 0.6)
    coverage = np.ones(10) if plain or seed % 2 else rng.choice([1.0, 1.0, 2.0], 10)
    outliers = 0 if plain else int(rng.integers(3))
    k = int(rng.integers(2, 5))
    return SetCover(csr_array(holds * 1.0), np.arange(9), coverage, k, outliers)


def answers(cover, rows):
    held = cover.holds.toarray()[sorted(set(rows))].sum(axis=0)
    return len(rows) <= cover.k and (held < cover.coverage).sum() <= cover.outliers


def has_answer(cover):
    sets = range(len(cover.sites))
    return any(answers(cover, r) for r in itertools.combinations(sets, min(cover.k, len(sets))))


COVERS = [(cover, has_answer(cover)) for cover in map(random_cover, range(40))]


def problem_of(X, k, **options):
    return build_problem(X, Options(k, "max", "euclidean", **options))


def test_the_random_covers_are_of_both_kinds():
    assert 10 < sum(possible for _, possible in COVERS) < 30


def test_dropping_dominated_sets_keeps_the_answer():
    reduced = [without_dominated(cover)[0] for cover, _ in COVERS]
    assert [has_answer(cover) for cover in reduced] == [possible for _, possible in COVERS]
    assert any(len(cover.sites) < 9 for cover in reduced)


def test_exactly_the_maximal_sets_are_kept():
    holds = np.random.default_rng(0).random((400, 14)) < 0.4
    cover = SetCover(csr_array(holds * 1.0), np.arange(400), np.ones(14), 3, 0)
    reduced, stand_in = without_dominated(cover)
    sets = {frozenset(np.flatnonzero(row)) for row in holds}
    maximal = [one for one in sets if not any(one < other for other in sets)]
    assert len(reduced.sites) == len(maximal) > 64  # more than one word of bits
    assert (holds[reduced.sites[stand_in]] >= holds).all()


def test_swaps_find_a_cover_where_there_is_one():
    for cover, possible in COVERS:
        rows = find_cover(cover, indices([0, 0, 1]), 1e6, Run())
        assert (rows is not None) == possible
        assert rows is None or answers(cover, rows)


def test_the_integer_program_decides():
    for cover, possible in COVERS:
        verdict = programs.branch(cover, 1000, Run())
        assert verdict.impossible != possible
        assert verdict.impossible or answers(cover, verdict.rows)


def test_enumeration_decides():
    for seed in range(60):
        cover = random_cover(seed, plain=True)
        verdict = try_every_cover(cover, Run())
        assert verdict.impossible != has_answer(cover)
        assert verdict.impossible or answers(cover, verdict.rows)


@pytest.mark.parametrize(
    "weigh", [programs.simplex_weights, lambda c, run: programs.gradient_weights(c, 200, run)]
)
def test_weights_refute_only_what_is_impossible(weigh):
    refuted = []
    for cover, possible in COVERS:
        weights = weigh(cover, Run())
        if cover.surplus(weights, cover.holds @ weights) < 0:
            refuted.append(possible)
    assert len(refuted) > 5
    assert not any(refuted)


def test_no_cover_uses_a_set_that_the_weights_rule_out():
    ruled_out = 0
    for cover in (cover for cover, possible in COVERS if possible):
        weights = programs.simplex_weights(cover, Run())
        gathered = cover.holds @ weights
        useless = set(np.flatnonzero(gathered < cover.least_useful(weights, gathered)))
        ruled_out += len(useless)
        for rows in itertools.combinations(range(9), cover.k):
            assert not (useless.intersection(rows) and answers(cover, rows))
    assert ruled_out


@pytest.mark.parametrize("among", [None, np.arange(0, 300, 3)])
def test_a_survey_finds_the_cost_and_enough_missed_points(monkeypatch, among):
    monkeypatch.setattr(space_interface, "BLOCK_ENTRIES", 100)
    rng = np.random.default_rng(0)
    X, coverage = rng.random((300, 2)), rng.integers(1, 3, 300)
    problem, sites = problem_of(X, 6, outliers=4, coverage=coverage), np.arange(6)
    needs = np.sort(cdist(X, X[sites]))[np.arange(300), coverage - 1]
    cost = np.sort(needs if among is None else needs[among])[-5]
    found = survey(problem, sites, 0.0, 0.9 * cost, indices(), Run(), among)
    assert found.cost == pytest.approx(cost)
    assert len(found.missed) > 4
    assert (needs[found.missed] >= 0.9 * cost).all()


def test_pricing_finds_the_sites_that_gather_most():
    rng = np.random.default_rng(0)
    X, weights, points = rng.random((5000, 2)), rng.random(60), np.arange(60)
    gathered = (cdist(X, X[points]) < 0.2) @ weights
    above = np.quantile(gathered, 0.9) + 1e-5
    for keep in (5, 5000):
        sites, claimed = best_sites(
            problem_of(X, 5), 0.2, Query(points, weights, keep), above, Run()
        )
        best = np.sort(gathered[gathered > above])[::-1][:keep]
        np.testing.assert_allclose(gathered[sites], best)
        np.testing.assert_allclose(claimed - best, TIE_BREAK / 2, atol=TIE_BREAK * 0.51)


def test_the_working_set_keeps_the_short_distances_as_it_grows():
    X = np.random.default_rng(0).random((60, 2))
    working = WorkingSet(problem_of(X, 3), np.arange(10), 0.6, Run())
    working.add_points(np.arange(20, 40))
    working.reduced(0.3)
    working.add_sites(np.arange(5, 50))
    working.narrow(0.4)
    working.add_points(np.arange(30, 60))
    inside = cdist(X[working.pool], X[working.points]) < 0.3
    cover = working.reduced(0.3)[0]
    np.testing.assert_array_equal(cover.holds.toarray(), inside[cover.sites])
    np.testing.assert_array_equal(working.gathered(0.3, np.ones(40)), inside.sum(axis=1))


def test_recentring_one_ball_finds_the_best_site():
    X = np.random.default_rng(0).random((50, 2))
    working = WorkingSet(problem_of(X, 1), np.arange(50), np.inf, Run())
    working.add_points(np.arange(50))
    assert recenter(working, indices([0]), np.inf) == [cdist(X, X).max(axis=1).argmin()]
