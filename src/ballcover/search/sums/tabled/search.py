"""An LP that prices from tables of distances, beside annealing on a working set."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ballcover.relaxation.large.by_leaders import LeaderPricer
from ballcover.relaxation.large.by_table import TablePricer
from ballcover.relaxation.large.first import first_certificate, widened_certificate
from ballcover.relaxation.large.scaled import scaled_certificate
from ballcover.relaxation.large.table import is_affordable
from ballcover.runtime.arrays import indices, total
from ballcover.search.cover.cells import site_cells
from ballcover.search.sums.hubs import spread_and_merged
from ballcover.search.sums.incumbent import Cover, Incumbent
from ballcover.search.sums.large.elite import Elite
from ballcover.search.sums.large.restarts import Cooler, Restarts
from ballcover.search.sums.large.search import LargeSearch
from ballcover.search.sums.large.starts import Starts
from ballcover.search.sums.repair import repair
from ballcover.search.sums.sparse.search import Turn, anneal_small_balls
from ballcover.search.sums.starts import VERY_MANY_BALLS
from ballcover.search.sums.tabled.cooler import MOST_POINTS, TableCooler
from ballcover.spaces.graph import SLOW_SOURCE, GraphSpace
from ballcover.spaces.ordering import LANDMARKS

# With fewer balls and outliers, few points carry weight, and branch and price is sooner done
# alone; unless each of those points needs a search of a large graph.
MANY = 20
# With so many balls, some are small.
MANY_BALLS = 40
# Small balls are not annealed if they cost so many times the best cover.
HOPELESS = 4
# From so many balls on, they are if the points are too many for one working set.
MANY_FOR_MANY_POINTS = 300
# At first, each limit is priced as if it were worth this share of the cost.
FIRST_SHARE = 0.3
# If a pass takes so many steps for its sites alone, cells of them are this share of a usual radius
# wide. They must save this factor.
SLOW_SITES, CELL, SAVING = 1e9, 0.07, 2


def search_by_tables(incumbent: Incumbent, *, needs_cover: bool) -> None:
    """Go on until branching promises more. If it `needs_cover`, it first spreads balls out."""
    problem, run, spread, repaired = incumbent.problem, incumbent.run, None, None
    if needs_cover:
        spread, merged = spread_and_merged(problem, incumbent.balls, run)
        incumbent.take(first := repair(problem, merged, run))
        repaired = first if merged is spread else None
    pricers, small = _first_bound(incumbent), None
    is_large = problem.space.n_points > MOST_POINTS and run.seeks_covers
    many = MANY_FOR_MANY_POINTS if is_large else VERY_MANY_BALLS
    if spread is not None and len(spread.sites) + len(problem.required) >= many:
        balls, cost, *_ = repaired or repair(problem, spread, run)
        if balls and cost < HOPELESS * incumbent.cost:
            small = anneal_small_balls(incumbent, Cover(cost, balls))
    if pricers is not None:
        _narrow_gap(incumbent, *pricers, small)


def _first_bound(incumbent: Incumbent) -> tuple[TablePricer, LeaderPricer | None] | None:
    """Returns its pricer and maybe a quicker one; or None if tables do not suit."""
    problem, run, cost = incumbent.problem, incumbent.run, incumbent.cost
    if problem.k + problem.outliers < MANY and problem.space.steps_per_source < SLOW_SOURCE:
        return None
    if not is_affordable(space := problem.space.rough(run)):
        return None
    pricer = TablePricer(replace(problem, space=space), cost, run)
    quick = _by_leaders(pricer, incumbent)
    asked = quick or pricer, len(incumbent.balls.sites), cost, run
    if not (proven := scaled_certificate(*asked)).bound:
        proven = first_certificate(*asked)
    incumbent.raise_bound(proven.bound, proven)
    return pricer, quick


def _by_leaders(pricer: TablePricer, incumbent: Incumbent) -> LeaderPricer | None:
    """Where a pass over a graph is slow, and its balls are far wider than a cell of a few sites."""
    problem, run = incumbent.problem, incumbent.run
    space, ball_cost, radii = problem.space, problem.ball_cost, incumbent.balls.radii
    is_uniform = not any(map(np.ndim, vars(ball_cost).values()))
    if not (isinstance(space, GraphSpace) and is_uniform and pricer.pass_steps(0) > SLOW_SITES):
        return None
    usual = float(np.sum(radii**ball_cost.exponent) / problem.k) ** (1 / ball_cost.exponent)
    cells = site_cells(space, CELL * usual, run)
    if SAVING * len(cells.leaders) > space.n_sites:
        return None
    return LeaderPricer(pricer, cells.leaders, cells.slack, np.bincount(cells.of_items))


def _narrow_gap(
    incumbent: Incumbent, pricer: TablePricer, quick: LeaderPricer | None, small: Turn | None
) -> None:
    problem, run, cost = incumbent.problem, incumbent.run, incumbent.cost
    space = pricer.problem.space
    if small:
        proven = widened_certificate(pricer, small.proven, run)
        incumbent.raise_bound(proven.bound, proven)
    if problem.k >= MANY_BALLS:
        pricer.list_near_balls(run)

    # In a plane, the distances to one landmark show half of a squared distance, on average.
    vectors = space.table(np.arange(space.n_sites), space.net(LANDMARKS, run), run)
    elite = Elite(vectors.clip(max=1e150), (2 / LANDMARKS) ** 0.5)
    weight = total(problem.weights, space.n_points) or 1.0
    prices = FIRST_SHARE * cost / np.array([problem.k, space.n_points, weight])
    cooler: Cooler
    if small and space.n_points > MOST_POINTS:
        cooler, weighted = small.cooler, small.proven.points
    else:
        cooler, weighted = TableCooler(pricer, cost, prices), indices()
    restarts = Restarts(problem, cooler, Starts(pricer, elite))
    LargeSearch(incumbent, pricer, restarts, weighted, quick).narrow_gap(prices)
