"""A `Proof` as JSON, or in a ZIP archive if it is large. docs/result-format.md describes both.

The two forms share one outline. In the archive, each list in it is replaced by its shape, and the
numbers follow in binary.
"""

from __future__ import annotations

import hashlib
import io
import json
import math
import zipfile
import zlib
from collections.abc import Callable, Iterable
from dataclasses import MISSING, fields
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ballcover.model import proof as steps
from ballcover.model.errors import InputError
from ballcover.model.proof import MAX_PROOF_BYTES, Proof, size_of

# A proof that takes more memory than this is large.
MAX_INLINE_BYTES = 100_000

STEPS = {
    "weights": steps.Weights,
    "some_ball": steps.SomeBall,
    "at_least": steps.AtLeast,
    "left_out": steps.LeftOut,
    "assigned": steps.Assigned,
    "reduce": steps.Reduce,
    "split": steps.Split,
    "partitions": steps.Partitions,
    "pool": steps.Pool,
    "islands": steps.Islands,
    "leaf": steps.Leaf,
}
CUTS = {"cut": steps.Cut, "backup": steps.Backup}
_NAMES = {kind: name for name, kind in (STEPS | CUTS).items()}
_FIELDS = {kind: fields(kind) for kind in _NAMES}
_DTYPES: dict[Any, Any] = {"Indices": np.dtype("<i8"), "Floats": np.dtype("<f8")}
_SCALARS: dict[Any, Any] = {"int": int, "float": float, "bool": bool}

# What an archive may unpack to. Arrays of 32 bits double when they are stored.
_LIMITS = {"outline": MAX_PROOF_BYTES // 4, "numbers": 3 * MAX_PROOF_BYTES}

# More than a search can record: `size_of` counts 200 bytes or more for all but the leaves.
MAX_ENTRIES = MAX_PROOF_BYTES // 100

# Takes a field's value, and the type of its numbers.
Convert = Callable[[Any, Any], Any]


def is_large(proof: Proof) -> bool:
    size = 0
    return any((size := size + size_of(s)) > MAX_INLINE_BYTES for s in (*proof.steps, *proof.cuts))


def detached(proof: Proof) -> Proof:
    """A small proof as it is, and of a large one only the bound and the digest."""
    return Proof(proof.bound, (), digest=_digest(_packed(proof))) if is_large(proof) else proof


def encode_proof(proof: Proof) -> dict[str, Any]:
    proof = detached(proof)
    if proof.digest is not None:
        return {"bound": _scalar(proof.bound), "digest": proof.digest}
    return _outline(proof, lambda values, dtype: np.asarray(values, dtype).tolist())


def decode_proof(stored: Any) -> Proof:
    """Raises `InputError` on a wrong form, and checks no claim."""
    if isinstance(stored, dict) and isinstance(stored.get("digest"), str):
        return Proof(_read_scalar(stored.get("bound"), float, "bound"), (), digest=stored["digest"])
    return _read(stored, _from_list)


def well_formed(proof: Proof) -> Proof:
    """A copy with the types that a stored proof would have."""
    if proof.digest is not None:
        return proof
    outline = _outline(proof, lambda values, dtype: values)
    return _read(outline, lambda values, dtype: np.asarray(values).astype(dtype, copy=False))


def beside(result_file: str | PathLike[str]) -> Path:
    """Where the archive for a JSON file goes."""
    return Path(result_file).with_suffix(".proof.zip")


def archive(proofs: Iterable[Proof | None], always: bool = False) -> bytes | None:
    """The large ones of `proofs` as one file. Without any it is None, unless `always`."""
    large = {
        _digest(parts): parts for parts in map(_packed, filter(is_large, filter(None, proofs)))
    }
    if not large and not always:
        return None
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as file:
        for digest, parts in large.items():
            for name, part in zip(_LIMITS, parts, strict=True):
                file.writestr(zipfile.ZipInfo(f"{digest}/{name}"), part, zipfile.ZIP_DEFLATED, 1)
    return content.getvalue()


def load_proof(path: str | PathLike[str], digest: str) -> Proof:
    try:
        with zipfile.ZipFile(path) as file:
            outline, numbers = (_member(file, digest, name) for name in _LIMITS)
        if _digest((outline, numbers)) != digest:
            raise ValueError("its digest differs")
        if outline.count(b"{") > MAX_ENTRIES:
            raise ValueError(f"it has more than {MAX_ENTRIES:,} steps and cuts")
        stored = json.loads(outline)
    except KeyError:
        raise InputError(f"{path} does not hold this result's proof.") from None
    except (OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"cannot read the proof in {path}: {error}.") from None
    offset = 0

    def next_array(shape: Any, dtype: Any) -> Any:
        nonlocal offset
        if (shape := _from_list(shape, _DTYPES["Indices"])).min() < 0:
            raise ValueError
        values = np.frombuffer(numbers, dtype, math.prod(shape.tolist()), offset)
        offset += values.nbytes
        return values.reshape(shape).copy()

    return _read(stored, next_array)


def _member(file: zipfile.ZipFile, digest: str, name: str) -> bytes:
    entry = file.getinfo(f"{digest}/{name}")
    if entry.file_size > _LIMITS[name]:
        raise ValueError(f"its {name} would unpack to more than {_LIMITS[name] >> 20} MB")
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("it is not compressed by deflate")
    with file.open(entry) as member:
        return member.read(entry.file_size)


def _packed(proof: Proof) -> tuple[bytes, bytes]:
    numbers = []

    def shape(values: Any, dtype: Any) -> Any:
        numbers.append(np.asarray(values, dtype).tobytes())
        return np.shape(values)

    return json.dumps(_outline(proof, shape), separators=(",", ":")).encode(), b"".join(numbers)


def _digest(parts: tuple[bytes, bytes]) -> str:
    digest = hashlib.sha256(parts[0])
    digest.update(parts[1])
    return digest.hexdigest()


def _outline(proof: Proof, array: Convert) -> dict[str, Any]:
    def entry(step: Any) -> dict[str, Any]:
        stored: dict[str, Any] = {"type": _NAMES[type(step)]}
        for field in _FIELDS[type(step)]:
            value = getattr(step, field.name)
            if field.type in _DTYPES:
                if len(value) or field.default_factory is MISSING:
                    stored[field.name] = array(value, _DTYPES[field.type])
            elif value != field.default:
                stored[field.name] = _scalar(_SCALARS[field.type](value))
        return stored

    entries = {name: list(map(entry, getattr(proof, name))) for name in ("steps", "cuts")}
    return {"bound": _scalar(float(proof.bound)), **entries}


def _scalar(value: Any) -> Any:
    return value if math.isfinite(value) else str(value)


def _read(stored: Any, array: Convert) -> Proof:
    if not isinstance(stored, dict) or not all(
        isinstance(stored.get(name), list) for name in ("steps", "cuts")
    ):
        raise InputError("the result's proof must be an object with lists of steps and of cuts.")
    return Proof(
        _read_scalar(stored.get("bound"), float, "bound"),
        tuple(_read_entry(entry, STEPS, array) for entry in stored["steps"]),
        tuple(_read_entry(entry, CUTS, array) for entry in stored["cuts"]),
    )


def _read_entry(stored: Any, kinds: dict[str, Any], array: Convert) -> Any:
    name = stored.get("type") if isinstance(stored, dict) else None
    if not isinstance(name, str) or name not in kinds:
        raise InputError(
            f"the result's proof has an entry of type {name!r:.40}, not one of: {', '.join(kinds)}."
        )
    values, known = {}, {field.name: field for field in _FIELDS[kinds[name]]}
    for field in known.values():
        if field.name not in stored and field.default is field.default_factory is MISSING:
            raise InputError(f"the result's proof has no {name}.{field.name}.")
    for field in filter(None, map(known.get, stored)):  # in the order of an archive's numbers
        where = f"{name}.{field.name}"
        if field.type in _SCALARS:
            values[field.name] = _read_scalar(stored[field.name], _SCALARS[field.type], where)
        else:
            try:
                values[field.name] = array(stored[field.name], _DTYPES[field.type])
                if not np.isfinite(values[field.name]).all():
                    raise ValueError
            except (ValueError, TypeError, OverflowError):
                numbers = "whole numbers" if field.type == "Indices" else "finite numbers"
                raise InputError(f"the result's proof must have {numbers} as {where}.") from None
    return kinds[name](**values)


def _read_scalar(value: Any, kind: type, where: str) -> Any:
    if kind is float and (value == "inf" or (type(value) is float and math.isfinite(value))):
        return float(value)
    if type(value) is (bool if kind is bool else int) and abs(value) < 2**62:
        return kind(value)
    raise InputError(
        f"the result's proof has {value!r:.40} as {where}, which is no {kind.__name__}."
    )


def _from_list(values: Any, dtype: Any) -> Any:
    """A list, or a list of rows. NumPy alone would also take text, booleans and fractions."""
    is_table = type(values) is list and values and type(values[0]) is list
    allowed = {int} if dtype.kind == "i" else {int, float}
    for row in values if is_table else [values]:
        if type(row) is not list or not set(map(type, row)) <= allowed:
            raise ValueError
    return np.array(values, dtype)
