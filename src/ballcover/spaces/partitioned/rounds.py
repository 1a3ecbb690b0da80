"""One round: a job goes to every block, and the merged answer comes back.

Each round is logged at level DEBUG to "ballcover.rounds", with a `Traffic` as `record.traffic`.
"""

from __future__ import annotations

import logging
import pickle
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from ballcover.runtime.arrays import Indices, indices
from ballcover.runtime.run import Run
from ballcover.spaces.partitioned.blocks import Block, Rows
from ballcover.spaces.partitioned.resident import Resident, dumps, loads
from ballcover.spaces.partitioned.workers import Handle, Workers

# The most replies that one task, or the client, merges.
FAN_IN = 32
# What a round's trip through the scheduler counts for. The engine spaces its passes by their work.
LATENCY_STEPS = 2e7

log = logging.getLogger("ballcover.rounds")


class Traffic(NamedTuple):
    """The bytes of a round's job, counted once per block, and of what the client received."""

    name: str
    seconds: float
    blocks: int
    sent: int
    received: int


@dataclass(frozen=True, eq=False)
class Job:
    """`visit` each block, then `merge` the answers in order, given the rows that they name."""

    name: str
    visit: Callable[[Block, Run], Any]
    merge: Callable[[list[Any], Rows], Any]


@dataclass(frozen=True, eq=False)
class Reply:
    """An answer, with the rows that it names: the engine will ask for their distances next."""

    answer: Any
    rows: Rows
    work: float


def run_round(
    job: Job, blocks: list[Handle], workers: Workers, run: Run, resident: Resident | None = None
) -> Reply:
    run.check()
    began = time.monotonic()
    # Pickled once here, and not by Dask for each task.
    visit, merge = dumps(job.visit, resident), partial(_merge, cloudpickle.dumps(job.merge))
    held = zip(blocks, resident.parts, strict=True) if resident else zip(blocks)
    with workers.scratch() as scratch:
        handles = workers.submit(job.name, [(partial(_visit, visit), list(own)) for own in held])
        scratch.extend(handles)
        while len(handles) > FAN_IN:
            batches = [handles[start : start + FAN_IN] for start in range(0, len(handles), FAN_IN)]
            handles = workers.submit("merge", [(merge, batch) for batch in batches])
            scratch.extend(handles)
        replies = workers.gather(handles, run)
    reply = merge(replies, run)
    run.spend(LATENCY_STEPS + reply.work / min(workers.threads, len(blocks)))
    log_round(job.name, began, len(blocks), len(visit) * len(blocks), replies)
    return reply


def log_round(name: str, began: float, blocks: int, sent: int, received: Any) -> None:
    if log.isEnabledFor(logging.DEBUG):
        seconds = time.monotonic() - began
        traffic = Traffic(name, seconds, blocks, sent, len(cloudpickle.dumps(received)))
        log.debug("%s", traffic, extra={"traffic": traffic})


def _visit(pickled: bytes, held: list[Any], run: Run) -> Reply:
    block, *values = held
    answer = loads(pickled, block.first, values[0] if values else None)(block, run)
    return Reply(answer, block.rows(_named(answer)), run.work)


def _merge(pickled: bytes, replies: list[Reply], _: Run) -> Reply:
    rows = Rows.union([reply.rows for reply in replies])
    answer = pickle.loads(pickled)([reply.answer for reply in replies], rows)
    named = rows.at(np.isin(rows.numbers, _named(answer)))
    return Reply(answer, named, sum(reply.work for reply in replies))


def _named(answer: Any) -> Indices:
    """Whatever in `answer` could be a point's number. A wrong guess costs only a row's bytes."""
    if isinstance(answer, tuple | list):
        return np.concatenate([indices(), *map(_named, answer)])
    is_numbers = isinstance(answer, np.ndarray) and answer.dtype == np.int64
    return answer.ravel() if is_numbers else indices()
