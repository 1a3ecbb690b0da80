"""Frames as version 0.1 read them, so that the results it stored still verify."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ballcover.inputs.columns import ON_SPHERE
from ballcover.inputs.frame_columns import geometry_of, has_geometry, is_frame, matrix_of
from ballcover.model.options import Options


def earlier_reading(X: Any, options: Options) -> tuple[Any, Options] | None:
    """`X` and `options` under the earlier rules; None where they have not changed.

    A table of sites was read like a square matrix, and the command converted no system.
    """
    if not is_frame(X) and not is_frame(options.sites):
        return None
    if options.metric == "precomputed":
        X, sites = (matrix_of(t).values if is_frame(t) else t for t in (X, options.sites))
        return X, replace(options, sites=sites)
    if not has_geometry(X):
        return None
    xy = geometry_of(X).xy
    xy = np.radians(xy) if options.metric == "haversine" else xy
    return xy[:, ::-1] if options.metric in ON_SPHERE else xy, options
