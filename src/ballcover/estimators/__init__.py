"""`solve` as scikit-learn estimators."""

from ballcover.estimators.diameters import MinSumDiameters
from ballcover.estimators.radii import KCenter, MinSumRadii, MinSumSquaredRadii

__all__ = ["KCenter", "MinSumDiameters", "MinSumRadii", "MinSumSquaredRadii"]
