"""Sweeps over a contraction hierarchy agree with Dijkstra's algorithm, within the stated error."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from ballcover.runtime.run import Run
from ballcover.spaces import contraction, graph

EDGES = {
    "even": lambda rng: rng.random(500),
    "uneven": lambda rng: 10 ** rng.uniform(-15, 15, 500),
    "tied": lambda rng: rng.integers(0, 3, 500) * 1.0,
    "nearly tied": lambda rng: rng.integers(0, 3, 500) * 0.1,
}


@pytest.fixture(autouse=True)
def at_any_size(monkeypatch):
    monkeypatch.setattr(graph, "FEWEST_SWEPT", 0)


def space_of(edges, rng, sites=None):
    table = csr_array((EDGES[edges](rng), rng.integers(300, size=(2, 500))), (300, 300))
    return graph.GraphSpace(table, sites)


@pytest.mark.parametrize("edges", EDGES)
@pytest.mark.parametrize(("n_sites", "n_points"), [(1, 300), (70, 45), (45, 70), (0, 5)])
def test_a_table_is_dijkstras(edges, n_sites, n_points):
    rng = np.random.default_rng(n_sites)
    exact = space_of(edges, rng, rng.permutation(300)[:200])
    rough = exact.rough(Run())
    assert rough is not exact and rough.error < 1e-12
    sites, points = rng.integers(200, size=n_sites), rng.integers(300, size=n_points)
    expected = exact.distances(sites, points)
    np.testing.assert_allclose(rough.distances(sites, points), expected, rtol=rough.error)


@pytest.mark.parametrize("edges", EDGES)
@pytest.mark.parametrize("share", [0.0, 0.02, 0.3])
def test_only_distances_over_the_reach_are_overstated(edges, share):
    rng = np.random.default_rng(0)
    rough = space_of(edges, rng).rough(Run())
    sites, points = rng.integers(300, size=(2, 70))
    table = rough.distances(sites, points)
    reach = np.quantile(table[table < np.inf], share, method="lower")
    found = rough.up_to(reach).distances(sites, points)
    assert np.array_equal(found[table <= reach], table[table <= reach])
    assert np.all(found >= table) and np.any(found > table)


def test_a_graph_that_needs_too_many_shortcuts_stays_as_it_is(monkeypatch):
    monkeypatch.setattr(contraction, "MOST_GROWTH", 0.1)
    exact = space_of("even", np.random.default_rng(0))
    assert exact.rough(Run()) is exact
