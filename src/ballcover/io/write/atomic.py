"""Files that appear whole or not at all, and never in the place of an input."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ballcover.model.errors import InputError


def _target(path: Path) -> Path:
    """Where `path` leads, so that a link stays a link."""
    return Path(os.path.realpath(path))


def _draft(target: Path) -> Path:
    return target.with_name(f".ballcover-{secrets.token_hex(6)}.tmp")


def _refusal(path: Path, error: OSError) -> InputError:
    return InputError(f"cannot write {path}: {error.strerror or error}.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to. What is written there takes the place of `path` once all went well."""
    target = _target(path)
    draft = _draft(target)
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise _refusal(path, error) from None
    finally:
        draft.unlink(missing_ok=True)


def write_whole(path: Path, content: str | bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)


def same_file(one: Path, other: Path) -> bool:
    """Whether two paths are one file, through links of either kind."""
    try:
        return one.samefile(other)
    except OSError:
        return _target(one) == _target(other)


def check_paths(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raise unless each output can be written without replacing an input or another output."""
    inputs = list(inputs)
    earlier: list[Path] = []
    for path in outputs:
        for source in inputs:
            if same_file(path, source):
                raise InputError(f"{path} would overwrite the input {source}. Choose another name.")
        if any(same_file(path, other) for other in earlier):
            raise InputError(f"{path} would be written twice. Choose another name.")
        try:
            _try_writing(path)
        except OSError as error:
            raise _refusal(path, error) from None
        earlier.append(path)


def _try_writing(path: Path) -> None:
    target = _target(path)
    if not target.parent.is_dir():
        raise OSError(f"there is no folder {path.parent}")
    if target.exists():
        if not target.is_file():
            raise OSError("it is a folder" if target.is_dir() else "it is not an ordinary file")
        target.open("rb+").close()
    draft = _draft(target)
    draft.touch()
    draft.unlink()
