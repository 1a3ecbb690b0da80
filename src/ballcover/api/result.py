"""The `Result` that callers get: the model's record, and what can be done with it."""

from __future__ import annotations

import uuid
from os import PathLike
from pathlib import Path
from typing import Any

from ballcover.api.assigning import assign
from ballcover.model import result as model
from ballcover.model.errors import InputError
from ballcover.model.options import Metric
from ballcover.model.stored_proof import archive
from ballcover.runtime.arrays import Indices


class Result(model.Result):
    __doc__ = model.Result.__doc__

    def assign(self, X: Any, *, metric: Metric | None = None) -> Indices:
        """For each row of `X`, the nearest centre whose ball holds it, or -1 if no ball does.

        The plan stays as it is, so new points count toward no `capacity` or `min_size`.

        Args:
            X: New points, in the form of those that were solved. With "precomputed", a row holds
                the distances to the same sites; with "graph", pass a graph on the same nodes.
            metric: The function that was the metric, if this result came from `from_dict`.
        """
        return assign(self, X, metric)

    def save_proof(self, path: str | PathLike[str]) -> None:
        """Write what `to_dict` leaves out of a large proof, for `verify(..., proof=path)`."""
        proof = self.certificate.proof
        if proof is not None and proof.digest is not None:
            raise InputError(
                "this result was stored without its large proof, so it has none to save."
            )
        draft = Path(path).with_name(f".{uuid.uuid4().hex}.draft")
        try:
            draft.write_bytes(archive([proof], always=True) or b"")
            draft.replace(path)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}.") from None
        finally:
            draft.unlink(missing_ok=True)
