"""A head start where many points may be left out.

The working set says nothing until it holds several times as many points as there are outliers,
which takes long. A sample gives a good cover sooner, and plain counting gives a bound.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ballcover.model.space import Query
from ballcover.runtime.arrays import Indices, distinct
from ballcover.search.kcenter.gathering import best_sites
from ballcover.search.kcenter.recenter import recenter
from ballcover.search.kcenter.record import Record
from ballcover.search.kcenter.start import sample_of
from ballcover.search.kcenter.working import WorkingSet

SAMPLE_BISECTIONS = 7
COUNTING_BISECTIONS = 4
COUNTED_POINTS_PER_OUTLIER = 5


def cover_sample(record: Record, pool: Indices) -> None:
    """Offer the covers of a sample with its share of the outliers. They prove nothing."""
    problem, run = record.problem, record.run
    points, outliers = sample_of(problem, run)
    pool = distinct(np.r_[record.sites, points[::2] if problem.space.sites_are_points else pool])
    sample = WorkingSet(replace(problem, outliers=outliers), pool, record.cost, run)
    sample.add_points(points)
    low, high, chosen = 0.0, record.cost, np.arange(len(record.sites))
    for _ in range(SAMPLE_BISECTIONS):
        cut = high - (high - low) / 3
        found = sample.seek(cut, chosen, effort=1)
        if found is None:
            low = cut
        else:
            high, chosen = cut, recenter(sample, found, cut)
            record.offer(pool[chosen])


def count_points(record: Record) -> None:
    """Raise the bound to where k balls hold too few of some points from all over the data."""
    problem, run = record.problem, record.run
    points = problem.space.net(COUNTED_POINTS_PER_OUTLIER * problem.outliers, run)
    query = Query(points, np.ones(len(points)), keep=1)
    # Some ball holds more than this many. The half keeps clear of rounding in either direction.
    share = -((problem.outliers - len(points)) // problem.k) - 0.5
    high = record.cost
    for _ in range(COUNTING_BISECTIONS if share > 0 else 0):
        cut = record.bound / 2 + high / 2
        if len(best_sites(problem, cut, query, share, run)[0]):
            high = cut
        else:
            record.certify(cut, points, query.weights)
            record.raise_bound(cut)
