"""Finished groups on disk, each under a digest of the question that it answers."""

from __future__ import annotations

import hashlib
import json
import os
import uuid
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ballcover.api import Result
from ballcover.groups.answers import Answer
from ballcover.groups.questions import Arguments
from ballcover.inputs.data import is_sparse
from ballcover.model.errors import InputError
from ballcover.model.stored_proof import archive, beside, load_proof
from ballcover.runtime.version import __version__
from ballcover.spaces.fingerprint import digest


def question_digest(arguments: Arguments) -> str:
    """It changes with the data, the version, and every option but the number of threads."""
    described = {name: _described(value) for name, value in arguments.items() if name != "n_jobs"}
    return _sha256(json.dumps([__version__, described], sort_keys=True))


def _described(value: Any) -> str:
    if callable(value):
        raise InputError("checkpoint does not take a callable metric: it could change unnoticed.")
    if value is None or isinstance(value, str | int):
        return repr(value)
    if is_sparse(value):
        return digest(value.indptr, value.indices, value.data) + str(value.shape)
    try:
        numbers: Any = np.ma.asarray(value, dtype=float).filled(np.nan)
    except (TypeError, ValueError, OverflowError):  # such as radii with units
        return repr(np.array(value, dtype=object).tolist())
    return digest(np.atleast_1d(numbers)) + str(numbers.shape)


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


class Checkpoint:
    """A folder with a JSON file per answer. Several batches may share it, even at once."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._folder = Path(folder)
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise self._unwritable(error.strerror) from None
        if not os.access(self._folder, os.W_OK):
            raise self._unwritable("Permission denied")

    def load(self, question: str) -> Answer | None:
        """The stored answer, unless there is none or its file has changed in any way."""
        try:
            stored = json.loads(self._path(question).read_bytes())
            if stored["seal"] != _seal(question, stored["answer"]):
                return None
            status, result, *rest = stored["answer"]
            return Answer(status, result and self._with_proof(question, result), *rest)
        except (OSError, ValueError, LookupError, TypeError):
            return None

    def store(self, question: str, answer: Answer) -> None:
        """Keep a cover or a proof of infeasibility. A failure is worth another try."""
        if answer.status == "failed":
            return
        plain = [
            answer.status,
            answer.result and answer.result.to_dict(),
            answer.error,
            answer.evidence,
        ]
        if answer.result and (proof := archive([answer.result.certificate.proof])):
            self._write(beside(self._path(question)), proof)
        sealed = {"seal": _seal(question, plain), "answer": plain}
        self._write(self._path(question), json.dumps(sealed).encode())

    def _with_proof(self, question: str, stored: dict[str, Any]) -> Result:
        result = Result.from_dict(stored)
        proof = result.certificate.proof
        if proof is None or proof.digest is None:
            return result
        proof = load_proof(beside(self._path(question)), proof.digest)
        return replace(result, certificate=replace(result.certificate, proof=proof))

    def _write(self, path: Path, content: bytes) -> None:
        draft = self._folder / f".{uuid.uuid4().hex}.draft"
        try:
            draft.write_bytes(content)
            draft.replace(path)
        except OSError as error:
            raise self._unwritable(error.strerror) from None
        finally:
            draft.unlink(missing_ok=True)

    def _path(self, question: str) -> Path:
        return self._folder / f"{question}.json"

    def _unwritable(self, reason: str | None) -> InputError:
        return InputError(f"cannot write to the checkpoint folder {self._folder}: {reason}.")


def _seal(question: str, plain_answer: Any) -> str:
    return _sha256(question + json.dumps(plain_answer))
