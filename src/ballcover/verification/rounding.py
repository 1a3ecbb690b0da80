"""Bounds on rounding errors, so that every figure errs on the low side.

Adding n doubles in any order, each of which is itself a product or a power, is wrong by less than
(n + 4) × 2⁻⁵³ times the sum of their magnitudes (Higham, Accuracy and Stability of Numerical
Algorithms, section 4.2).
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ballcover.runtime.arrays import Floats

UNIT_ROUNDOFF = 2.0**-53
# More than all the products of a proof can lose by underflow.
UNDERFLOW = 1e-305


def error_share(terms: int) -> float:
    return (terms + 32) * UNIT_ROUNDOFF


def lowered(values: Any, share: float) -> Any:
    return values * np.where(values > 0, 1 - share, 1 + share)


def inflated(gains: Floats, terms: int) -> Floats:
    """Gains that are too high by more than the error in a cost less a sum of `terms` of them.

    The cost is at most the value's magnitude plus the gains', so the value must be `lowered` too.
    """
    return -lowered(-gains, 3 * error_share(terms))


def sum_below(terms: Floats) -> float:
    """No more than the true sum, even if each term was rounded a few times."""
    if (terms == np.inf).any():
        return math.inf
    return math.fsum(lowered(terms, error_share(0)).tolist()) - UNDERFLOW
