"""Random numbers inside kernels, from a linear congruential generator whose state is `state[0]`."""

from ballcover.runtime.arrays import Indices
from ballcover.runtime.jit import inlined


@inlined
def below(state: Indices, limit: int) -> int:
    """A whole number from 0 up to, but not including, `limit`."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return (((state[0] >> 33) & 0x7FFFFFFF) * limit) >> 31


@inlined
def uniform(state: Indices) -> float:
    """A number strictly between 0 and 1."""
    return (below(state, 2**30) + 0.5) / 2**30
