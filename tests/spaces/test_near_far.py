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


@pytest.mark.parametrize("patience", [0, near_far.PATIENCE, 10**6])
@pytest.mark.parametrize("edges", EDGES)
def test_a_tree_is_dijkstras(edges, patience, monkeypatch):
    monkeypatch.setattr(near_far, "PATIENCE", patience)
    rng = np.random.default_rng(0)
    graph = both_ways(csr_array((EDGES[edges](rng), rng.integers(300, size=(2, 500))), (300, 300)))
    search = near_far.TreeSearch(graph)
    for source in range(0, 300, 30):
        _, nodes, lengths = shortest_paths(graph, np.array([source]), np.array([np.inf]))
        tree = search(source)
        assert np.array_equal(tree[nodes], lengths)
        assert np.isfinite(tree).sum() == len(nodes) < 300
