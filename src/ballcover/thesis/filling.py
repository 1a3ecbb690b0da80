"""FILL (Algorithm 4)."""

from __future__ import annotations

from ballcover.model.balls import Balls
from ballcover.runtime.arrays import indices
from ballcover.thesis.instance import Instance, count, join


def fill(instance: Instance, many: Balls, few: Balls) -> tuple[Balls, Balls]:
    """Add to `few` the balls of `many` that it misses. If that makes k′ balls, they are both sets.

    Lemma 25: each ball of the first set then meets one of the second, and each set's cost plus
    λ per ball stays within the optimum of LP(λ).
    """
    taken = instance.union(few)
    added: list[int] = []
    for place, inside in enumerate(instance.holds(many)):
        if count(few) + len(added) == instance.k:
            break
        if not (inside & taken).any():
            taken |= inside
            added.append(place)
    few = join(few, many.at(indices(added)))
    return (few, few) if count(few) == instance.k else (many, few)
