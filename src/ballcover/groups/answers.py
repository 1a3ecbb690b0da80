"""Solving the groups: in this process, in several, or on a Dask cluster."""

from __future__ import annotations

import os
import signal
import threading
import warnings
from collections.abc import Callable, Generator, Iterable
from functools import partial
from typing import Any, NamedTuple

from ballcover.api import solve
from ballcover.groups.questions import Arguments
from ballcover.model.errors import BallcoverError, InfeasibleError
from ballcover.model.result import Result
from ballcover.model.stored import encode_infeasible


class Answer(NamedTuple):
    """The fields of a `Group` that depend only on its question."""

    status: str
    result: Result | None = None
    error: str | None = None
    evidence: dict[str, Any] | None = None


Numbered = tuple[int, Answer]


def answer_all(
    questions: Iterable[tuple[int, Arguments]], processes: int, client: Any
) -> Generator[Numbered, None, None]:
    """The answer to each numbered question, soonest first. Closing it cancels the rest."""
    if client is None and processes == 1:
        yield from (_answer(*question) for question in questions)
        return
    jobs = (partial(_answer, number, {**asked, "n_jobs": 1}) for number, asked in questions)
    if client is None:
        yield from _in_processes(jobs, processes)
    else:
        from ballcover.spaces.partitioned.futures import awaited_workers

        yield from awaited_workers(client).as_finished(jobs)


def _answer(number: int, arguments: Arguments) -> Numbered:
    """Ctrl-C passes through, so a group that it cut short never counts as finished."""
    try:
        result = solve(**arguments)
    except InfeasibleError as error:
        return number, Answer("infeasible", None, str(error), encode_infeasible(error))
    except BallcoverError as error:
        return number, Answer("failed", error=str(error))
    except Exception as error:  # from the caller's metric, say: it must not lose the other groups
        return number, Answer("failed", error=f"{type(error).__name__}: {error}")
    return number, Answer(result.status, result)


def _in_processes(
    jobs: Iterable[Callable[[], Numbered]], processes: int
) -> Generator[Numbered, None, None]:
    # Unlike multiprocessing, joblib's processes do not import the caller's script again.
    from joblib import Parallel, delayed

    parallel = Parallel(processes, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    answers = parallel(delayed(_in_child)(job, os.getpid()) for job in jobs)
    try:
        for answer in answers:  # noqa: UP028 - `yield from` would close it outside the filter
            yield answer
    finally:
        with warnings.catch_warnings(action="ignore"):  # that tasks were cancelled
            answers.close()


def _in_child(job: Callable[[], Numbered], parent: int) -> Numbered:
    """A terminal sends Ctrl-C to the children too. The parent ends them, with no tracebacks."""
    if os.getpid() != parent and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    return job()
