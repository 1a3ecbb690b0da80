"""An LP that prices from tables of distances, beside annealing on a working set."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ballcover.relaxation.large.by_table import TablePricer
from ballcover.relaxation.large.first import first_certificate
from ballcover.runtime.arrays import total
from ballcover.search.sums.incumbent import Incumbent
from ballcover.search.sums.large.elite import Elite
from ballcover.search.sums.large.restarts import Restarts
from ballcover.search.sums.large.search import LargeSearch
from ballcover.search.sums.large.starts import Starts
from ballcover.search.sums.tabled.cooler import TableCooler
from ballcover.spaces.ordering import LANDMARKS

# At first, each limit is priced as if it were worth this share of the cost.
FIRST_SHARE = 0.3


def search_by_tables(incumbent: Incumbent) -> None:
    """Go on from the incumbent's cover, until branching promises more."""
    run, cost = incumbent.run, incumbent.cost
    space = incumbent.problem.space.rough(run)
    problem = replace(incumbent.problem, space=space)
    pricer = TablePricer(problem, cost, run)
    proven = first_certificate(pricer, len(incumbent.balls.sites), cost, run)
    incumbent.raise_bound(proven.bound, proven)

    # In a plane, the distances to one landmark show half of a squared distance, on average.
    vectors = space.table(np.arange(space.n_sites), space.net(LANDMARKS, run), run)
    elite = Elite(vectors.clip(max=1e150), (2 / LANDMARKS) ** 0.5)
    weight = total(problem.weights, space.n_points) or 1.0
    prices = FIRST_SHARE * cost / np.array([problem.k, space.n_points, weight])
    restarts = Restarts(incumbent.problem, TableCooler(pricer, cost, prices), Starts(pricer, elite))
    LargeSearch(incumbent, pricer, restarts).narrow_gap(prices)
