"""The values of k that `sweep` takes."""

from __future__ import annotations

import re

from ballcover.model.errors import InputError

MOST_KS = 10_000


def ks(text: str) -> list[int]:
    """The values in a list such as `3,5,10:20:5`. A range includes both ends."""
    values: set[int] = set()
    for part in text.split(","):
        if not re.fullmatch(r"\s*\d{1,9}(:\d{1,9}){0,2}\s*", part):
            raise InputError(f"-k must be like 1:20, 10:100:10 or 3,5,10; got {text!r}.")
        bounds = [int(bound) for bound in part.split(":")]
        first, last, step = (*bounds, 1)[:3] if len(bounds) > 1 else (*bounds, *bounds, 1)
        if not 1 <= first <= last or step < 1:
            raise InputError(f"-k must rise from 1 or more; got {part.strip()!r}.")
        if len(values) + (last - first) // step >= MOST_KS:
            raise InputError(f"-k lists more than {MOST_KS:,} values. Add a step: 1:100000:1000.")
        values.update(range(first, last + 1, step))
    return sorted(values)
