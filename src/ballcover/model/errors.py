"""The errors that ballcover raises on purpose."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # they import NumPy, which would slow `import ballcover`
    from ballcover.model.options import Options
    from ballcover.model.proof import Proof


class BallcoverError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(BallcoverError, ValueError):
    """The data or an argument is unusable."""


class InfeasibleError(BallcoverError, ValueError):
    """It is proven that no cover meets the constraints. `verify(X, error)` checks the proof.

    Attributes:
        proof: The evidence, or None if the search recorded none.
        options: The problem that has no cover, apart from the points.
        n_points: How many points it has.
        fingerprint: A digest of the input.
    """

    options: Options | None = None
    n_points = 0
    fingerprint = ""

    def __init__(self, message: str = "", proof: Proof | None = None) -> None:
        super().__init__(message)
        self.proof = proof


class NoCoverFoundError(BallcoverError, RuntimeError):
    """The search stopped before it found a cover. One may still exist."""


class VerificationError(BallcoverError, ValueError):
    """A result does not hold for the given input."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped the search. `result` is the best `Result` so far, or None."""

    def __init__(self, result: Any = None) -> None:
        super().__init__()
        self.result = result
