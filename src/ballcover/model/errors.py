"""The errors that ballcover raises on purpose."""

from __future__ import annotations

from typing import Any


class BallcoverError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(BallcoverError, ValueError):
    """The data or an argument is unusable."""


class InfeasibleError(BallcoverError, ValueError):
    """It is proven that no cover meets the constraints."""


class NoCoverFoundError(BallcoverError, RuntimeError):
    """The search stopped before it found a cover. One may still exist."""


class VerificationError(BallcoverError, ValueError):
    """A result does not hold for the given input."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped the search. `result` is the best `Result` so far, or None."""

    def __init__(self, result: Any = None) -> None:
        super().__init__()
        self.result = result
