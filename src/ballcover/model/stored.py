"""A `Result` as one JSON object, and back. docs/result-format.md describes the fields."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import chain
from typing import Any

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.errors import InfeasibleError, InputError
from ballcover.model.options import PER_POINT, PER_SITE, Options
from ballcover.model.stored_proof import decode_proof, encode_proof
from ballcover.runtime.arrays import Floats, Indices, PerItem, indices

FORMAT_VERSION = 2
# A result that uses none of these is written as version 1, which every release reads.
OPTIONS_OF_VERSION_2 = ("weights", "serve", "required", "min_radius", "capacity", "units")
KINDS_OF_VERSION_1 = ("weights", "halved", "threshold", "subset")

# JSON has no infinity, and null already means that an option was not given.
UNLIMITED = str(math.inf)

Reader = Callable[[Any], Any]


def encode(result: Any) -> dict[str, Any]:
    """A `Result` in values that `json.dumps(..., allow_nan=False)` accepts."""
    certificate = result.certificate
    composed = {
        # Lazy labels may not fit in memory, and they follow from the balls.
        "labels": result.labels if isinstance(result.labels, np.ndarray | list) else None,
        "certificate": {name: getattr(certificate, name) for name in _CERTIFICATE},
        "options": _encode_options(result.options),
    }
    fields = {name: composed.get(name, getattr(result, name)) for name in _RESULT}
    stored = {"format_version": _least_version(result), **_plain(fields)}
    if certificate.slack is not None:
        stored["certificate"]["slack"] = certificate.slack
    # Readers of version 1 pass over these two, and misjudge nothing by it.
    if certificate.rests_on is not None:
        stored["certificate"]["rests_on"] = certificate.rests_on
    if certificate.proof is not None:
        stored["certificate"]["proof"] = encode_proof(certificate.proof)
    return stored


def encode_infeasible(error: InfeasibleError) -> dict[str, Any]:
    """The claim that a problem has no cover, with its proof, in the same way."""
    options = error.options
    assert options is not None
    fields = {
        "status": "infeasible",
        "message": str(error),
        "k": options.k,
        "objective": options.objective,
        "metric": options.metric if isinstance(options.metric, str) else "callable",
        "n_points": error.n_points,
        "fingerprint": error.fingerprint,
        "options": _encode_options(options),
    }
    proof = None if error.proof is None else encode_proof(error.proof)
    return {"format_version": 2, **_plain(fields), "proof": proof}


def claims_infeasible(stored: Any) -> bool:
    """Whether this is what `encode_infeasible` writes."""
    return isinstance(stored, dict) and stored.get("status") == "infeasible" and "proof" in stored


def decode_infeasible(stored: dict[str, Any]) -> InfeasibleError:
    _check_version(stored.get("format_version"))
    fields = _read(stored, _INFEASIBLE)
    error = InfeasibleError(fields["message"], fields["proof"])
    error.n_points, error.fingerprint = fields["n_points"], fields["fingerprint"]
    error.options = _decode_options(fields)
    return error


def _least_version(result: Any) -> int:
    options, is_free = result.options, result.options.centers == "free"
    is_new = (
        any(getattr(options, name) is not None for name in OPTIONS_OF_VERSION_2)
        or result.objective == "uncovered"
        or (result.objective == "max" and options.min_size is not None)
        or result.certificate.kind not in KINDS_OF_VERSION_1
        or (is_free and (result.metric != "euclidean" or result.objective in ("max", "count")))
    )
    return 2 if is_new else 1


def decode(stored: Any) -> dict[str, Any]:
    """The fields of a `Result`. Raises `InputError` on a wrong form, and checks no claim."""
    if not isinstance(stored, dict) or "format_version" not in stored:
        raise InputError("this is not a ballcover result: it has no format_version.")
    _check_version(stored["format_version"])
    fields = _read(stored, _RESULT)
    if (stated := fields.pop("n_clusters")) != len(fields["sizes"]):
        raise InputError(
            f"the result's n_clusters is {stated}, but it has {len(fields['sizes'])} sizes."
        )
    fields["options"] = _decode_options(fields)
    evidence = dict.fromkeys(_EVIDENCE) | fields["certificate"]
    fields["certificate"] = Certificate(**_read(evidence, _CERTIFICATE | _EVIDENCE, "certificate."))
    return fields


def _decode_options(fields: dict[str, Any]) -> Options:
    """It takes k, the objective and the metric out of `fields`."""
    question = {name: fields.pop(name) for name in ("k", "objective", "metric")}
    options = dict.fromkeys(OPTIONS_OF_VERSION_2) | fields["options"]
    return Options(**question, **_read(options, _OPTIONS, "options."))


def _encode_options(options: Options) -> dict[str, Any]:
    fields = {name: getattr(options, name) for name in _OPTIONS}
    fields = {
        name: value
        for name, value in fields.items()
        if value is not None or name not in OPTIONS_OF_VERSION_2
    }
    if options.metric == "precomputed" and getattr(options.sites, "ndim", 0) == 2:
        fields["sites"] = True  # the table is the input itself
    return fields


def _plain(value: Any) -> Any:
    """`value` in JSON's types. A number that is not finite becomes text, such as "inf"."""
    if isinstance(value, np.ndarray | np.generic):
        finite = value.dtype.kind in "biuf" and np.isfinite(value).all()
        return value.tolist() if finite else _plain(value.tolist())
    if isinstance(value, dict):
        return {str(name): _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [item if type(item) is int else _plain(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _check_version(version: Any) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f"the result's format_version must be 1 or more; got {version!r:.40}.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"the result has format_version {version}, but this ballcover reads up to "
            f"{FORMAT_VERSION}. Upgrade ballcover."
        )


class _Expected(Exception):
    """A value has the wrong form. The message describes the right one."""


def _read(stored: dict[str, Any], readers: dict[str, Reader], path: str = "") -> dict[str, Any]:
    fields = {}
    for name, reader in readers.items():
        if name not in stored:
            raise InputError(f"the result has no {path}{name}.")
        try:
            fields[name] = reader(stored[name])
        except _Expected as form:
            raise InputError(
                f"the result's {path}{name} must be {form}; got {stored[name]!r:.60}."
            ) from None
    return fields


def _typed(kind: type, form: str) -> Reader:
    def read(value: Any) -> Any:
        if not isinstance(value, kind) or isinstance(value, bool):
            raise _Expected(form)
        return value

    return read


def _optional(reader: Reader) -> Reader:
    return lambda value: None if value is None else reader(value)


def _array(values: Any, dtype: type, form: str) -> Any:
    """A flat list as an array. NumPy alone would also take text, booleans and fractions."""
    allowed = {int} if dtype is np.int64 else {int, float, np.float64}
    if not isinstance(values, list) or not set(map(type, values)) <= allowed:
        raise _Expected(form)
    try:
        array: Any = np.array(values, dtype)
    except OverflowError:
        raise _Expected(form) from None
    if not np.isfinite(array).all():
        raise _Expected(form)
    return array


def _number(value: Any) -> float:
    return float(_array([value], float, "a finite number")[0])


def _numbers(values: Any) -> Floats:
    return _array(values, float, "a list of finite numbers")


def _wholes(values: Any) -> Indices:
    return indices(_array(values, np.int64, "a list of whole numbers"))


def _joined(rows: Any, form: str) -> list[Any]:
    if not isinstance(rows, list) or not set(map(type, rows)) <= {list}:
        raise _Expected(form)
    return list(chain.from_iterable(rows))


def _table(rows: Any) -> Floats:
    form = "a list of equally long lists of finite numbers"
    cells = _array(_joined(rows, form), float, form)
    if len(set(map(len, rows))) > 1:
        raise _Expected(form)
    return cells.reshape(len(rows), len(rows[0]) if rows else 0)


def _memberships(rows: Any) -> list[list[int]]:
    form = "a list of lists of whole numbers"
    _array(_joined(rows, form), np.int64, form)
    return list(map(list, rows))


def _per_item(value: Any) -> PerItem:
    return _numbers(value) if isinstance(value, list) else _number(value)


def _limits(value: Any) -> PerItem:
    if not isinstance(value, list):
        return math.inf if value == UNLIMITED else _number(value)
    return np.array([math.inf if item == UNLIMITED else _number(item) for item in value])


def _sites(value: Any) -> Any:
    if value is True:
        return True
    is_table = isinstance(value, list) and value and isinstance(value[0], list)
    return _table(value) if is_table else _wholes(value)


_text = _typed(str, "text")
_whole = _typed(int, "a whole number")
_object = _typed(dict, "an object")

# The fields, in the order in which they are written: the summary first, the long lists last.
_RESULT: dict[str, Reader] = {
    "status": _text,
    "cost": _number,
    "lower_bound": _number,
    "gap": _number,
    "stop_reason": _text,
    "k": _optional(_whole),
    "objective": _text,
    "metric": _text,
    "method": _text,
    "seed": _whole,
    "seconds": _number,
    "factor": _optional(_number),
    "reach_cost": _number,
    "opening_cost": _number,
    "penalty_cost": _number,
    "n_points": _whole,
    "n_clusters": _whole,
    "fingerprint": _text,
    "source": _optional(_object),
    "sizes": _wholes,
    "center_indices": _optional(_wholes),
    "centers": _optional(_table),
    "radii": _optional(_numbers),
    "diameters": _optional(_numbers),
    "options": _object,
    "labels": _optional(_wholes),
    "memberships": _optional(_memberships),
    "certificate": _object,
    "history": _table,
    "trace": _optional(_object),
}
_OPTIONS: dict[str, Reader] = {
    "centers": _text,
    "exponent": _optional(_number),
    "outliers": _optional(_whole),
    **dict.fromkeys((*PER_SITE, *PER_POINT), _optional(_per_item)),
    "max_radius": _optional(_limits),
    "capacity": _optional(_limits),
    "serve": _optional(_number),
    "required": _optional(_wholes),
    "units": _optional(_text),
    "sites": _optional(_sites),
}
_CERTIFICATE: dict[str, Reader] = {
    "kind": _text,
    "bound": _number,
    "points": _wholes,
    "weights": _numbers,
}
_INFEASIBLE: dict[str, Reader] = {
    **{name: _RESULT[name] for name in ("k", "objective", "metric", "n_points", "fingerprint")},
    "options": _object,
    "message": _text,
    "proof": _optional(decode_proof),
}
_EVIDENCE: dict[str, Reader] = {
    "rests_on": _optional(_text),
    "proof": _optional(decode_proof),
    "slack": _optional(_number),
}
