"""Matching the rows of one table with those of another, by their ids or their index."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ballcover.inputs import headers
from ballcover.model.errors import InputError
from ballcover.runtime.arrays import Indices, indices

_WHOLE = re.compile(r"0*([0-9]+)(\.0*)?")


def rows_for(wanted: Sequence[str], listed: Sequence[str]) -> Indices:
    """Where each of the `wanted` ids is `listed`; -1 if nowhere, or in several places.

    Spreadsheets turn 0101 into 101 or 101.0, so that counts as the same id unless both occur.
    """
    if list(wanted) == list(listed):
        return np.arange(len(wanted))
    found = _look_up(wanted, listed, str)
    if (found < 0).any() and len(set(map(_loose, wanted))) == len(set(wanted)):
        found = np.where(found < 0, _look_up(wanted, listed, _loose), found)
    return found


def _look_up(wanted: Sequence[str], listed: Sequence[str], key: Callable[[str], str]) -> Indices:
    rows: dict[str, int] = {}
    for row, name in enumerate(map(key, listed)):
        rows[name] = -1 if name in rows or not name else row
    return indices([rows.get(key(name), -1) for name in wanted])


def _loose(name: str) -> str:
    whole = _WHOLE.fullmatch(name.strip())
    return whole[1] if whole else " ".join(unicodedata.normalize("NFC", name).casefold().split())


def alike(ids: Sequence[str]) -> list[str]:
    """Two of the distinct `ids` that differ only in case, spaces or leading zeros, if any do."""
    seen: dict[str, str] = {}
    for name in ids:
        if (other := seen.setdefault(_loose(name), name)) != name:
            return [other, name]
    return []


def why_unmatched(name: str, listed: Sequence[str], item: str) -> str:
    """The end of a sentence about the table in which `rows_for` did not find `name`."""
    if sum(_loose(other) == _loose(name) for other in listed) > 1:
        return f"has several rows for the {item} {name[:40]!r}"
    return f"has no row for the {item} {name[:40]!r}; it has {headers.listing(listed[:4])}"


@dataclass(frozen=True, eq=False)
class Items:
    """The points or the sites, as a caller's frame labels them."""

    noun: str
    # A pandas index, or the names of a table's columns. None for an array.
    labels: Any = None
    # A frame with a row for each.
    frame: Any = None

    def order_in(self, index: Any, argument: str) -> Indices | slice:
        """For each item, its row in an argument that has this pandas index."""
        if type(index) is type(self.labels) and index.equals(self.labels):
            return slice(None)
        listed = _texts(index)
        is_default = _is_default(listed)
        columns = [] if is_default else list(getattr(self.frame, "columns", ()))
        if index.name is not None and index.name in columns:
            return self._all(_texts(self.frame[index.name]), listed, argument)
        own = None if self.labels is None else _texts(self.labels)
        keys = [_texts(self.frame[name]) for name in columns if _is_key(name)]
        # After a concat, the labels repeat and say nothing.
        if own is not None and len(set(own)) == len(own):
            keys.insert(0, own)
        else:
            own = None if is_default else own
        matches = [rows_for(wanted, listed) for wanted in keys]
        for found in matches:
            if (found >= 0).all():
                return found
        for wanted, found in zip(keys, matches, strict=True):
            # Row numbers may equal a few ids by chance. Names do not.
            if (found >= 0).any() and not all(map(str.isdecimal, listed)):
                return self._all(wanted, listed, argument)
        if own is None or _may_go_by_position(own, listed):
            return slice(None)
        return self._all(own, listed, argument)

    def _all(self, wanted: list[str], listed: list[str], argument: str) -> Indices:
        if ((found := rows_for(wanted, listed)) < 0).any():
            why = why_unmatched(wanted[int(np.argmin(found))], listed, self.noun)
            raise InputError(
                f"the index of {argument} {why}. To go by position, pass {argument}.to_numpy()."
            )
        return found


def _texts(labels: Iterable[Any]) -> list[str]:
    return [str(label) for label in labels]


def _is_key(column: Any) -> bool:
    return headers.naming_rank(str(column)) is not None


def _is_default(labels: list[str]) -> bool:
    return all(label == str(row) for row, label in enumerate(labels))


def _may_go_by_position(own: list[str], listed: list[str]) -> bool:
    """Whether one side has mere row numbers, and the other shows no sign of another order."""
    if len(own) != len(listed) or not (_is_default(own) or _is_default(listed)):
        return False
    other = listed if _is_default(own) else own
    if set(own).isdisjoint(listed) or not all(map(str.isdecimal, other)):
        return True
    return bool((np.diff([int(label) for label in other]) > 0).all())
