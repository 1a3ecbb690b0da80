"""Which row of a second file belongs to each point or site: by an id where they share one."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np

from ballcover.inputs import headers
from ballcover.inputs.joins import rows_for, why_unmatched
from ballcover.io.dataset import Dataset
from ballcover.io.read.notation import counts_up
from ballcover.model.errors import InputError
from ballcover.runtime.arrays import Indices


def matching_rows(
    own: Dataset, other: Dataset, file: str, noun: str, *, may_lack: bool = False
) -> Indices:
    """The row of `other` for each row of `own`. If it `may_lack` some, those get -1."""
    names, listed = own.names, other.names
    by_name = rows_for(names, listed) if names and listed else np.full(len(own.kept), -1)
    if (by_name >= 0).all():
        return by_name
    best = by_name
    for found in _other_matches(own, other):
        agrees = ((by_name < 0) | (by_name == found)).all()
        if agrees and (found >= 0).sum() > (best >= 0).sum():
            best = found
    if (best >= 0).all() or (may_lack and (best >= 0).any()):
        return best
    if names and listed and (may_lack or not _may_be_in_order(names, listed)):
        why = why_unmatched(names[int(np.argmin(by_name))], listed, noun)
        raise InputError(
            f"{file} {why}. Give both files the same ids, or choose the column that has them with "
            "--name-column."
        )
    if (best >= 0).any() or may_lack:
        raise InputError(f"{file} does not have the ids of all the {noun}s. See --name-column.")
    _refuse_other_order(own, other, file, noun)
    return in_order(own, other, file, noun)


def in_order(own: Dataset, other: Dataset, file: str, noun: str) -> Indices:
    if len(other.kept) != len(own.kept):
        raise InputError(
            f"{file} must have a row per {noun} ({len(own.kept):,}); it has {len(other.kept):,}."
        )
    return np.arange(len(own.kept))


def _other_matches(own: Dataset, other: Dataset) -> Iterator[Indices]:
    """Through each column of ids, and through a first column that both files have."""
    first = [name for name in _columns(other)[:1] if headers.has(_columns(own), name)]
    for name in first:
        if len(set(keys := own.texts(name))) == len(keys):
            yield rows_for(keys, other.texts(name))
    for wanted, listed in product(_ids(own), _ids(other)):
        yield rows_for(wanted, listed)


def _columns(dataset: Dataset) -> list[str]:
    """Those that have a name of their own, and are no distances."""
    labels, distances = dataset.rows.labels, set(dataset.column_names or ())
    named = (name for name in labels if not headers.is_blank(name) and name not in distances)
    return [name for name in named if headers.has(labels, name)] * dataset.dialect.has_header


def _ids(dataset: Dataset) -> list[list[str]]:
    columns = [
        dataset.texts(name)
        for name in _columns(dataset)
        if headers.naming_rank(name) is not None or headers.heads_row_names(name, ())
    ]
    return [ids for ids in (dataset.names, *columns) if ids and len(set(ids)) == len(ids)]


def _may_be_in_order(names: list[str], listed: list[str]) -> bool:
    """Whether one side is no list of ids: mere row numbers, or a remark that repeats."""
    if (rows_for(list(set(names)), list(set(listed))) >= 0).any():
        return counts_up(names) and counts_up(listed)
    return any(counts_up(side) or len(set(side)) <= len(side) / 2 for side in (names, listed))


def _refuse_other_order(own: Dataset, other: Dataset, file: str, noun: str) -> None:
    """A first column that has the ids or the row numbers in another order may be meant as a key."""
    count, labels = len(own.kept), other.rows.labels
    if len(labels) < 2 or (other.column_names and other.names is None):
        return
    listed = other.names or other.texts("#1")
    numbers = ([str(first + row) for row in range(count)] for first in (0, 1))
    for wanted in (*_ids(own), *numbers):
        found = rows_for(wanted, listed)
        if (found >= 0).all() and (found != np.arange(count)).any():
            raise InputError(
                f"{file} lists {headers.listing(listed[:4])}, which may be the {noun}s in another "
                "order. Give both files a column called id, or sort its rows like the "
                f"{noun}s and drop that column."
            )
