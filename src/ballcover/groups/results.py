"""What `solve_groups` returns."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ballcover.model.result import Result
from ballcover.runtime.arrays import Indices

SUMMARY_FIELDS = ("n_clusters", "cost", "lower_bound", "gap", "seconds")


@dataclass(frozen=True, eq=False)
class Group:
    """One group, with either a `result` or an `error`.

    Attributes:
        key: The value that its rows share; None for rows whose key is missing.
        rows: Its rows in the input, ascending. The result's labels and `center_indices`, and the
            points that an infeasible group's error names, count within these.
        status: "optimal" or "feasible" with a result; "infeasible" or "failed" with an error.
        resumed: Whether it came from the checkpoint.
        evidence: For an infeasible group, that claim with its proof, as `verify` takes it.
    """

    key: Hashable
    rows: Indices = field(repr=False)
    status: str
    result: Result | None = None
    error: str | None = None
    resumed: bool = False
    evidence: dict[str, Any] | None = field(default=None, repr=False)


class GroupResults(Mapping[Hashable, Group]):
    """Each `Group` by its key, in order of first appearance.

    Attributes:
        labels: The cluster of each input row, numbered through all the groups so that no two
            share a label; -1 for a point that is left out or whose group has no result.
    """

    def __init__(self, groups: Iterable[Group]) -> None:
        self._groups = {group.key: group for group in groups}
        self.labels: Indices = np.full(sum(len(group.rows) for group in self.values()), -1)
        used = 0
        for group in self.values():
            if group.result is not None:
                own = group.result.labels
                self.labels[group.rows] = np.where(own < 0, -1, own + used)
                used += group.result.n_clusters

    def __getitem__(self, key: Hashable) -> Group:
        return self._groups[key]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._groups)

    def __len__(self) -> int:
        return len(self._groups)

    @property
    def errors(self) -> dict[Hashable, str]:
        """The message of each group that has no result."""
        return {key: group.error for key, group in self.items() if group.error is not None}

    def summary(self) -> list[dict[str, Any]]:
        """A row per group, ready for `pandas.DataFrame` or `polars.DataFrame`."""
        return [
            {
                "group": group.key,
                "n_points": len(group.rows),
                "status": group.status,
                **{name: getattr(group.result, name, None) for name in SUMMARY_FIELDS},
                "error": group.error,
            }
            for group in self.values()
        ]

    def __repr__(self) -> str:
        return f"GroupResults({len(self)} groups, {len(self.errors)} without a result)"
