"""The names from a caller's frames, in an error that knows places only by number."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ballcover.inputs import headers
from ballcover.inputs.frames import is_frame
from ballcover.model.errors import InfeasibleError


@contextmanager
def naming_places(X: Any, sites: Any) -> Iterator[None]:
    """Turn "row 3" into "Austin (row 3)", and likewise "site 3", in an `InfeasibleError`."""

    def named(found: re.Match[str]) -> str:
        name = _name(X if found[1] == "row" or sites is None else sites, int(found[2]))
        return found[0] if name is None else f"{name} ({found[0]})"

    try:
        yield
    except InfeasibleError as error:
        # The rows of a table of distances are points, and so name no site.
        is_table = error.options is not None and error.options.metric == "precomputed"
        nouns = "row" if is_table and sites is not None else "row|site"
        error.args = (re.sub(rf"\b({nouns}) (\d+)", named, str(error)),)
        raise


def _name(frame: Any, row: int) -> Any:
    if not is_frame(frame) or row >= len(frame):
        return None
    ranks = {name: headers.naming_rank(str(name)) for name in getattr(frame, "columns", ())}
    if naming := [name for name, rank in ranks.items() if rank is not None]:
        name = frame[min(naming, key=lambda name: ranks[name] or 0)].to_numpy()[row]
    else:
        name = frame.index[row] if hasattr(frame, "index") else None
    return name if isinstance(name, str) else None
