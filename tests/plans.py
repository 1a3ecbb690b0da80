"""Results made by hand, for tests of what is said and drawn. No search has a say in them."""

import numpy as np

from ballcover.api.assemble import assemble
from ballcover.inputs.problem import build_problem
from ballcover.model.balls import Balls
from ballcover.model.certificate import Certificate
from ballcover.model.options import Options
from ballcover.model.problem import Outcome
from ballcover.runtime.run import Run


def plan(X, balls, objective="max", metric="geo", k=None, bound=None, labels=None, **options):
    """`balls` maps each site to its radius. Without a `bound`, the plan passes for optimal."""
    k = k or (None if objective == "count" else len(balls))
    problem = build_problem(X, Options(k, objective, metric, **options))
    chosen = Balls(np.array(list(balls), int), np.array(list(balls.values()), float))

    def result(bound):
        outcome = Outcome(bound, Certificate(), chosen, labels)
        with Run(time_limit=None) as run:
            about = {"method": "auto", "seed": 0, "fingerprint": problem.space.fingerprint()}
            return assemble(problem, outcome, run, **about)

    return result(result(0.0).cost if bound is None else bound)
