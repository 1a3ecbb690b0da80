"""Getting a cluster's workers ready, before any time limit runs."""

from __future__ import annotations

from typing import Any

import numpy as np
from distributed import Client

from ballcover.model.balls import BallCost, Balls
from ballcover.model.space import Query
from ballcover.runtime.run import Run
from ballcover.runtime.version import __version__
from ballcover.spaces.labelling import label_block
from ballcover.spaces.partitioned.blocks import Block
from ballcover.spaces.partitioned.futures import ClusterWorkers
from ballcover.spaces.partitioned.link import ClusterError
from ballcover.spaces.shortfalls import shortfalls
from ballcover.spaces.vectors import MIN_SITES_FOR_CELLS

REMEDY = f"Install ballcover[dask] {__version__} on the scheduler and on every worker."


def make_ready(client: Client) -> None:
    """Check that the workers have this version, and have them compile or load its kernels."""
    workers = ClusterWorkers(client)
    if not workers.count:
        return
    with workers.scratch() as handles:
        calls = workers.threads * [(_rehearse, list[Any]())]
        handles.extend(workers.submit("ready", calls, evenly=True))
        try:
            versions = set(workers.gather(handles, Run()))
        except ClusterError:
            raise
        except Exception as error:  # Dask has several ways to say that an import failed
            raise ClusterError(f"the cluster cannot run ballcover: {error} {REMEDY}") from error
    if others := sorted(versions - {__version__}):
        raise ClusterError(f"some workers have ballcover {others[0]}. {REMEDY}")


def _rehearse(_: list[Any], run: Run) -> str:
    block = Block(np.arange(float(MIN_SITES_FOR_CELLS))[:, None], "euclidean", 0)
    block.index(run)
    first, one = np.arange(1), np.ones(1)
    block.price([Query(first, one, 1)], BallCost(), run)
    shortfalls(block, Balls(first, one), run, deepest=1)
    label_block(one, 1.0, block.distances(first, first), first)
    return __version__
