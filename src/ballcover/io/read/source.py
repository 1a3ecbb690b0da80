"""The bytes of a file or a pipe."""

from __future__ import annotations

import io
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from ballcover.io.read import limits
from ballcover.model.errors import InputError

_CHUNK = 1 << 24


@dataclass(frozen=True)
class Source:
    """A regular file, which is read when needed; or all that came through a pipe."""

    content: Path | bytes
    size: int
    suffix: str = ""

    def open(self) -> BinaryIO:
        if isinstance(self.content, bytes):
            return io.BytesIO(self.content)
        return self.content.open("rb")

    def start(self, count: int) -> bytes:
        with self.open() as stream:
            return stream.read(count)

    def read(self) -> bytes:
        limits.require_size(self.size, limits.MAX_BYTES, "the file")
        return self.content if isinstance(self.content, bytes) else self.content.read_bytes()


def open_source(given: str | Path) -> Source:
    path = Path(given)
    if str(given) == "-":
        if sys.stdin is None:
            raise InputError("it is closed.")
        source = _drained(sys.stdin.buffer, "")
    elif path.is_file():
        source = Source(path, path.stat().st_size, path.suffix.lower())
    else:
        with path.open("rb") as stream:
            source = _drained(stream, path.suffix.lower())
    if not source.size:
        raise InputError("there are no points: it is empty.")
    return source


def _drained(stream: BinaryIO, suffix: str) -> Source:
    data = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        data.write(chunk)
        limits.require_size(data.tell(), limits.MAX_BYTES, "the input")
    return Source(data.getvalue(), data.tell(), suffix)
