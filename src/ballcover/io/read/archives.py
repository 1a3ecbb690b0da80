"""Compressed files and zip archives, unpacked in memory and up to a limit."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any

from ballcover.inputs import headers
from ballcover.io.read import limits
from ballcover.io.read.source import SIDECARS, Source, drained
from ballcover.model.errors import InputError

_STREAMS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype", "xl/workbook.xml"}
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".ods")
# What travels with data: notes, pictures, styles, and the indexes of a shapefile.
_NO_DATA = re.compile(
    r"(^|/)(__MACOSX/|\.|(read_?me|licen[cs]e|copying|copyright)[^/]*$)|/$|\.version\.txt$"
    r"|\.(md|pdf|html?|xml|docx?|png|jpe?g|gif|svg|csvt|qml|qmd|qpj|lyr|sld|sb[nx]|qix|fix|atx)$",
    re.I,
)
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, ValueError)


def unpacked(source: Source, wanted: str | None) -> tuple[Source, str | None]:
    """The file inside `source`, or `source` itself; and `wanted`, unless it chose that file."""
    start = source.start(8)
    opener = next((how for mark, how in _STREAMS.items() if re.match(mark, start)), None)
    if not opener and (not start.startswith(_ZIP) or source.suffix in _WORKBOOKS):
        return source, wanted
    try:
        with source.open() as stream:
            if opener:
                inner = drained(opener(stream), PurePosixPath(source.name).stem, "it, unpacked,")
            else:
                with zipfile.ZipFile(stream) as archive:
                    if _WORKBOOK_PARTS & set(archive.namelist()):
                        return source, wanted
                    inner, wanted = _member(archive, wanted)
    except InputError:
        raise
    except (*_DAMAGE, RuntimeError):
        raise InputError(
            "it cannot be unpacked: it is damaged, cut short, protected by a password, or "
            "compressed in an unusual way."
        ) from None
    if not inner.size:
        raise InputError("there are no points: it is empty.")
    # A zipped KMZ is common. Any other archive in an archive is refused by its signature.
    return unpacked(inner, wanted) if inner.suffix == ".kmz" != source.suffix else (inner, wanted)


def _member(archive: zipfile.ZipFile, wanted: str | None) -> tuple[Source, str | None]:
    paths = {PurePosixPath(name): name for name in archive.namelist() if not _NO_DATA.search(name)}
    data = [path for path in paths if path.suffix.lower() not in SIDECARS[".shp"]]
    if PurePosixPath("doc.kml") in data:
        data = [PurePosixPath("doc.kml")]
    if not data:
        raise InputError("the archive holds no file of data.")
    chosen = data
    if wanted is not None and (len(data) > 1 or data[0].suffix.lower() == ".shp"):
        chosen = [path for path in data if wanted in (str(path), path.name, path.stem)]
        wanted = None
    if len(chosen) != 1:
        files = headers.listing([path.name if len(path.name) > 30 else str(path) for path in data])
        raise InputError(f"the archive holds {files}. Choose one with --layer.")
    main = chosen[0]
    beside = {
        path.suffix.lower(): paths[path]
        for path in paths
        if path.with_suffix("") == main.with_suffix("")
        and path.suffix.lower() in SIDECARS.get(main.suffix.lower(), ())
    }
    # The reader of a member stops at the size that the archive declares for it.
    size = sum(archive.getinfo(name).file_size for name in (paths[main], *beside.values()))
    limits.require_size(size, limits.MAX_BYTES, "it, unpacked,")
    content = _content(archive, paths[main])
    sidecars = {suffix: _content(archive, name) for suffix, name in beside.items()}
    return Source(content, len(content), main.name, sidecars), wanted


def _content(archive: zipfile.ZipFile, name: str) -> bytes:
    with archive.open(name) as stream:
        return drained(stream, name, "it, unpacked,").read()
