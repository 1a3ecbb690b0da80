"""The bytes of a file or a pipe."""

from __future__ import annotations

import io
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import IO, BinaryIO

from ballcover.io.read import limits
from ballcover.model.errors import InputError

_CHUNK = 1 << 24
# The files that belong to one of this suffix, and have the same name otherwise.
SIDECARS = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".gpkg": (".gpkg-wal",)}


@dataclass(frozen=True)
class Source:
    """A regular file, which is read when needed; or all that came from a pipe or an archive."""

    content: Path | bytes
    size: int
    name: str = ""
    # By suffix.
    sidecars: Mapping[str, Path | bytes] = field(default_factory=dict)

    @property
    def suffix(self) -> str:
        return PurePath(self.name).suffix.lower()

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
        source = drained(sys.stdin.buffer, "", "the input")
    elif path.is_file():
        source = Source(path, path.stat().st_size, path.name, sidecars_of(path))
    else:
        with path.open("rb") as stream:
            source = drained(stream, path.name, "the input")
    if not source.size:
        raise InputError("there are no points: it is empty.")
    return source


def sidecars_of(path: Path) -> dict[str, Path]:
    return {
        suffix: path.with_suffix(spelling)
        for suffix in SIDECARS.get(path.suffix.lower(), ())
        for spelling in (suffix.upper(), suffix)
        if path.with_suffix(spelling).is_file()
    }


def drained(stream: IO[bytes], name: str, what: str) -> Source:
    data = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        data.write(chunk)
        limits.require_size(data.tell(), limits.MAX_BYTES, what)
    return Source(data.getvalue(), data.tell(), name)
