"""Cover points with at most k clusters of least total size, with a proven gap to the optimum."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ballcover.model.errors import (
    BallcoverError,
    InfeasibleError,
    InputError,
    Interrupted,
    NoCoverFoundError,
    VerificationError,
)
from ballcover.moved import forward_old_modules
from ballcover.runtime.version import __version__ as __version__

if TYPE_CHECKING:
    from ballcover.api import Evaluation, Result, evaluate, fewest, most, solve, sweep
    from ballcover.estimators import KCenter, MinSumDiameters, MinSumRadii, MinSumSquaredRadii
    from ballcover.groups import solve_groups
    from ballcover.model.certificate import Certificate
    from ballcover.verification import verify

__all__ = [
    "BallcoverError",
    "Certificate",
    "Evaluation",
    "InfeasibleError",
    "InputError",
    "Interrupted",
    "KCenter",
    "MinSumDiameters",
    "MinSumRadii",
    "MinSumSquaredRadii",
    "NoCoverFoundError",
    "Result",
    "VerificationError",
    "evaluate",
    "fewest",
    "most",
    "solve",
    "solve_groups",
    "sweep",
    "verify",
]

# Imported on first use, so that `ballcover --help` waits for neither Numba nor scikit-learn.
_HOMES = {
    "Certificate": "model.certificate",
    "Evaluation": "api",
    "KCenter": "estimators",
    "MinSumDiameters": "estimators",
    "MinSumRadii": "estimators",
    "MinSumSquaredRadii": "estimators",
    "Result": "api",
    "evaluate": "api",
    "fewest": "api",
    "most": "api",
    "solve": "api",
    "solve_groups": "groups",
    "sweep": "api",
    "verify": "verification",
}

forward_old_modules(sys.modules[__name__])


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ballcover' has no attribute {name!r}")
    return getattr(import_module(f"ballcover.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
