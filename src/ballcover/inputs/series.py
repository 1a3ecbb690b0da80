"""Series by their index, for callers that take the coordinates from a frame by themselves."""

from __future__ import annotations

from typing import Any

from ballcover.inputs.frames import is_frame
from ballcover.inputs.joins import Items
from ballcover.model.options import PER_POINT, PER_SITE, Options


def values_in_order(X: Any, options: Options) -> dict[str, Any]:
    """Each option that is a pandas Series, as an array in the order of the points or sites."""
    points = _items("point", X)
    sites = points if options.sites is None else _items("site", options.sites)
    if options.sites is True and is_frame(X):
        sites = Items("site", list(X.columns))
    found = {}
    for name in (*PER_POINT, *PER_SITE, "required"):
        value = getattr(options, name)
        is_series = type(value).__module__.startswith("pandas") and hasattr(value, "index")
        if is_series and value.ndim == 1 and not (name == "required" and value.dtype.kind in "iu"):
            items = points if name in PER_POINT else sites
            found[name] = value.to_numpy()[items.order_in(value.index, name)]
    return found


def _items(noun: str, data: Any) -> Items:
    return Items(noun, getattr(data, "index", None), data) if is_frame(data) else Items(noun)
