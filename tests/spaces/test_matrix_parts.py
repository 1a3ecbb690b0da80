"""Each way of reading a matrix gives the same table."""

import numpy as np
import pytest

from ballcover.spaces import matrix


@pytest.mark.parametrize("largest_copy", [0, matrix.LARGEST_COPY])
def test_a_large_matrix_reads_as_a_small_one(largest_copy, monkeypatch):
    monkeypatch.setattr(matrix, "SMALL_MATRIX", 0)
    monkeypatch.setattr(matrix, "LARGEST_COPY", largest_copy)
    rng = np.random.default_rng(0)
    table = rng.random((50, 30))
    table.flags.writeable = False
    space = matrix.MatrixSpace(table, sites_are_points=False)
    for count in (0, 3, 11, 40):
        sites, points = rng.integers(30, size=count), rng.integers(50, size=count + 2)
        assert np.array_equal(space.distances(sites, points), table[points][:, sites].T)
