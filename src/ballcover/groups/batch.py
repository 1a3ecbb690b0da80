"""`solve_groups`: split the table, skip what is finished, and solve the rest."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Hashable
from contextlib import closing
from typing import Any

from ballcover.groups.answers import Answer, answer_all
from ballcover.groups.checkpoint import Checkpoint, question_digest
from ballcover.groups.questions import Questions
from ballcover.groups.results import Group, GroupResults
from ballcover.model.errors import InputError, Interrupted
from ballcover.runtime.arrays import Indices
from ballcover.runtime.run import available_cores


def solve_groups(
    X: Any,
    groups: Any,
    k: int | None = None,
    *,
    client: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    on_group: Callable[[Group], None] | None = None,
    **options: Any,
) -> GroupResults:
    """Solve each group of the rows of `X` on its own.

    A group that is infeasible or has bad data gets an error message, and the others go on.

    Args:
        X: An array, a list of rows or a data frame, in memory.
        groups: The name of a column of `X`, or one key per row.
        k: The most clusters in each group.
        client: A Dask client to solve on. By default, processes on this machine.
        checkpoint: A folder that keeps each finished group. A later call reuses those whose data
            and options are the same.
        on_group: Called with each `Group` as it finishes or is resumed, on the caller's thread.
        **options: Those of `solve`. Limits hold for each group. Values per point are split with
            the rows, and `sites` serve every group. `n_jobs` is the most processes to use.

    Raises:
        InputError: An argument is unusable for every group.
        Interrupted: Ctrl-C was pressed. The groups that had finished are in `checkpoint`.
    """
    if client is not None and not hasattr(client, "submit"):
        raise InputError(f"client must be a Dask client; got {client!r:.60}.")
    questions = Questions(X, groups, {"k": k, **options})
    store = None if checkpoint is None else Checkpoint(checkpoint)
    finished: dict[Hashable, Group] = {}
    digests: dict[Hashable, str] = {}

    def finish(key: Hashable, answer: Answer, *, resumed: bool = False) -> None:
        rows = questions.rows[key]
        error = answer.error and _with_input_row(answer.error, rows)
        finished[key] = Group(
            key, rows, answer.status, answer.result, error, resumed, answer.evidence
        )
        if on_group is not None:
            on_group(finished[key])

    try:
        if store is not None:
            for key in questions.rows:
                digests[key] = question_digest(questions.arguments(key))
                if (stored := store.load(digests[key])) is not None:
                    finish(key, stored, resumed=True)

        # The largest go first, so that none is left to run alone at the end.
        keys = [key for key in questions.rows if key not in finished]
        keys.sort(key=lambda key: -len(questions.rows[key]))
        asked = enumerate(map(questions.arguments, keys))
        processes = _processes(options.get("n_jobs"), len(keys))
        with closing(answer_all(asked, processes, client)) as answers:
            for number, answer in answers:
                if store is not None:
                    store.store(digests[keys[number]], answer)
                finish(keys[number], answer)
    except KeyboardInterrupt:
        raise Interrupted from None  # without the cover of whichever group was cut short
    return GroupResults(finished[key] for key in questions.rows)


def _processes(n_jobs: int | None, groups: int) -> int:
    cores = available_cores()
    wanted = cores if n_jobs is None else n_jobs if n_jobs > 0 else cores + 1 + n_jobs
    return max(1, min(int(wanted), cores, groups))


def _with_input_row(message: str, rows: Indices) -> str:
    """`solve` names a bad row by its place in the group; the caller knows the whole table."""
    return re.sub(r"^X row (\d+)", lambda match: f"X row {rows[int(match[1])]}", message)
