"""The groups of §2.1.3: each ball of B₁ goes to a ball of B₂ that it meets."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Indices, indices
from ballcover.thesis.instance import Bipoint, Instance


class Group(NamedTuple):
    """A place in B₂, and the places in B₁ of the balls that go with it."""

    anchor: int
    members: Indices


def form_groups(instance: Instance, bipoint: Bipoint) -> list[Group]:
    """A partition of B₁. The thesis lets a ball pick freely; it picks the one it overlaps most."""
    holder = np.full(len(instance.points), -1)
    for place, inside in enumerate(instance.holds(bipoint.few)):
        holder[inside] = place
    # Without the triangle inequality a ball may meet none. It then joins the first.
    anchors = indices(
        [
            np.bincount(holder[inside & (holder >= 0)], minlength=1).argmax()
            for inside in instance.holds(bipoint.many)
        ]
    )
    return [Group(int(anchor), np.flatnonzero(anchors == anchor)) for anchor in np.unique(anchors)]
