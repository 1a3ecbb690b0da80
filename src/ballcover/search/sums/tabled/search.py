"""An LP that prices from tables of distances, beside annealing on a working set."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.relaxation.large.by_table import TablePricer
from ballcover.relaxation.large.first import first_certificate, widened_certificate
from ballcover.relaxation.large.table import is_affordable
from ballcover.runtime.arrays import total
from ballcover.search.sums.incumbent import Incumbent
from ballcover.search.sums.large.elite import Elite
from ballcover.search.sums.large.restarts import Restarts
from ballcover.search.sums.large.search import LargeSearch
from ballcover.search.sums.large.starts import Starts
from ballcover.search.sums.tabled.cooler import TableCooler
from ballcover.spaces.ordering import LANDMARKS

# With fewer balls and outliers, few points carry weight, and branch and price is sooner done
# alone; unless each of those points needs a search this long.
MANY, SLOW_SOURCE = 20, 5e5
# With so many balls, some are small.
MANY_BALLS = 40
# At first, each limit is priced as if it were worth this share of the cost.
FIRST_SHARE = 0.3


def search_by_tables(incumbent: Incumbent, small: Certificate) -> None:
    """If that suits the problem, go on from the incumbent's cover until branching promises more.

    `small` may have weights that suit small balls.
    """
    problem, run, cost = incumbent.problem, incumbent.run, incumbent.cost
    if problem.k + problem.outliers < MANY and problem.space.steps_per_source < SLOW_SOURCE:
        return
    if not is_affordable(space := problem.space.rough(run)):
        return
    pricer = TablePricer(replace(problem, space=space), cost, run)
    proven = widened_certificate(pricer, small, run)
    if not proven.bound:
        proven = first_certificate(pricer, len(incumbent.balls.sites), cost, run)
    incumbent.raise_bound(proven.bound, proven)
    if problem.k >= MANY_BALLS:
        pricer.list_near_balls(run)

    # In a plane, the distances to one landmark show half of a squared distance, on average.
    vectors = space.table(np.arange(space.n_sites), space.net(LANDMARKS, run), run)
    elite = Elite(vectors.clip(max=1e150), (2 / LANDMARKS) ** 0.5)
    weight = total(problem.weights, space.n_points) or 1.0
    prices = FIRST_SHARE * cost / np.array([problem.k, space.n_points, weight])
    restarts = Restarts(problem, TableCooler(pricer, cost, prices), Starts(pricer, elite))
    LargeSearch(incumbent, pricer, restarts).narrow_gap(prices)
