"""Trees without a heap agree with Dijkstra's to the last bit."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from ballcover.spaces import near_far
from ballcover.spaces.graph import both_ways
from ballcover.spaces.paths import shortest_paths

EDGES = {
    "even": lambda rng: rng.random(500),
    "uneven": lambda rng: 10 ** rng.uniform(-5, 5, 500),
    "mostly zero": lambda rng: rng.random(500) * (rng.random(500) < 0.3),
}


def graph_of(edges):
    rng = np.random.default_rng(0)
    return both_ways(csr_array((EDGES[edges](rng), rng.integers(300, size=(2, 500))), (300, 300)))


@pytest.mark.parametrize("patience", [0, near_far.PATIENCE, 10**6])
@pytest.mark.parametrize("edges", EDGES)
def test_a_tree_is_dijkstras(edges, patience, monkeypatch):
    monkeypatch.setattr(near_far, "PATIENCE", patience)
    graph = graph_of(edges)
    search = near_far.PathSearch(graph)
    for source in range(0, 300, 30):
        _, nodes, lengths = shortest_paths(graph, np.array([source]), np.array([np.inf]))
        tree = search.tree(source)
        assert np.array_equal(tree[nodes], lengths)
        assert np.isfinite(tree).sum() == len(nodes) < 300


@pytest.mark.parametrize("patience", [0, near_far.PATIENCE])
@pytest.mark.parametrize("edges", EDGES)
def test_a_search_within_a_limit_finds_the_near_part_of_the_tree(edges, patience, monkeypatch):
    monkeypatch.setattr(near_far, "PATIENCE", patience)
    search, sources = near_far.PathSearch(graph_of(edges)), np.arange(0, 300, 7)
    trees = np.array([search.tree(source) for source in sources])
    limits = np.sort(trees, axis=1)[:, 40].clip(max=1e300)
    limits[::2] = np.nextafter(limits[::2], -1)
    found, table = search.within(sources, limits).tocoo(), np.full(trees.shape, np.inf)
    table[found.row, found.col] = found.data
    assert np.array_equal(table, np.where(trees <= limits[:, None], trees, np.inf))


@pytest.mark.parametrize("edges", EDGES)
def test_each_node_is_near_a_leader_of_its_cell(edges):
    search = near_far.PathSearch(graph_of(edges))
    cells, lengths = search.net(0.6)
    assert lengths.max() <= 0.6 and cells.max() < 250
    for cell in range(cells.max() + 1):
        own = cells == cell
        assert np.array_equal(
            search.tree(np.flatnonzero(own & (lengths == 0))[0])[own], lengths[own]
        )
