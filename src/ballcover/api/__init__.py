"""Check the input, choose a method, build the result."""

from ballcover.api.evaluating import Evaluation, evaluate
from ballcover.api.result import Result
from ballcover.api.solving import fewest, most, solve
from ballcover.api.sweeping import each_k, sweep

__all__ = ["Evaluation", "Result", "each_k", "evaluate", "fewest", "most", "solve", "sweep"]
