"""Frames as version 0.1 read them, so that the results it stored still verify."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ballcover.inputs.frame_columns import has_geometry, is_frame, matrix_of
from ballcover.inputs.frames import coordinates_of
from ballcover.model.options import Options


def earlier_reading(X: Any, options: Options) -> tuple[Any, Options] | None:
    """`X` and `options` under the earlier rules; None where they have not changed.

    A table of sites was read like a square matrix, and an array of sites was never converted.
    """
    if not is_frame(X) and not is_frame(options.sites):
        return None
    if options.metric == "precomputed":
        X, sites = (matrix_of(t).values if is_frame(t) else t for t in (X, options.sites))
        return X, replace(options, sites=sites)
    return (coordinates_of(X, options.metric)[0], options) if has_geometry(X) else None
