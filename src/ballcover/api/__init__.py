"""Check the input, choose a method, build the result."""

from ballcover.api.solving import each_k, fewest, most, solve, sweep

__all__ = ["each_k", "fewest", "most", "solve", "sweep"]
