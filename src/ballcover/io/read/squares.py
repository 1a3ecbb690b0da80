"""Telling a distance matrix from coordinates, where no metric was given."""

import numpy as np

from ballcover.model.errors import InputError
from ballcover.runtime.arrays import Floats

# Two points in the plane often have zeros on the diagonal.
FEWEST_ROWS = 3
NOTE = "Read as a distance matrix. For coordinates, pass --metric euclidean."


def is_distance_matrix(values: Floats) -> bool:
    """True for a symmetric square with a zero diagonal. An asymmetric one could be either."""
    rows, columns = values.shape
    if rows != columns or rows < FEWEST_ROWS or values.diagonal().any():
        return False
    if values.min() < 0 or np.count_nonzero(values) <= rows * (rows - 1) / 2:
        return False
    if not np.array_equal(values, values.T):
        raise InputError(
            f"this square of {rows:,} rows with zeros on its diagonal could be distances or "
            "coordinates. Pass --metric precomputed or --metric euclidean."
        )
    return True
