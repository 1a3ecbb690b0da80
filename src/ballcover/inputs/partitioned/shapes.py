"""What the footers of many GeoParquet files say about their shapes."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from ballcover.inputs.geoparquet import declared
from ballcover.inputs.partitioned.files import File, opened, readable
from ballcover.inputs.systems import Geometry
from ballcover.model.errors import InputError

# Rows that stand for a file whose footer does not give its bounding box.
SAMPLE_ROWS = 1000


@dataclass(frozen=True, eq=False)
class Shapes:
    """Each file that has rows, and points that span them all, to judge the projection by."""

    files: Mapping[Path, File]
    extent: Geometry


def shapes_in(schemas: Mapping[Path, pa.Schema]) -> Shapes | None:
    """None, unless the files are GeoParquet. The extent has the system of the first."""
    found = {path: _file(path, schema) for path, schema in schemas.items()}
    if not (files := {path: file for path, file in found.items() if file}):
        return None
    first = next(iter(files.values()))
    for path, file in found.items():
        if file is None or (file.system is None) != (first.system is None):
            odd, other = (first.path, path) if file and file.system else (path, first.path)
            lack = "geometry" if file is None else "coordinate system"
            raise InputError(f"{odd} declares no {lack}, but {other} does. Save them alike.")
    parts = [_extent(file, schemas[path]) for path, file in files.items()]
    xy = np.vstack([part.into(first.system) if first.system else part.xy for part in parts])
    return Shapes(files, Geometry(xy[np.isfinite(xy).all(axis=1)], first.system))


def _file(path: Path, schema: pa.Schema) -> File | None:
    try:
        found = declared((schema.metadata or {}).get(b"geo"), schema.names)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return None if found is None else File(path, (found[0],), system=found[1])


def _extent(file: File, schema: pa.Schema) -> Geometry:
    box = json.loads(schema.metadata[b"geo"])["columns"][file.columns[0]].get("bbox")
    if isinstance(box, list) and len(box) in (4, 6) and all(type(x) in (int, float) for x in box):
        (west, south, *_), (east, north, *_) = box[: len(box) // 2], box[len(box) // 2 :]
        corners = [[west, south], [west, north], [east, south], [east, north]]
        return Geometry(np.array(corners, float), file.system)
    with opened(file.path) as parquet, readable(file.path):
        rows = next(parquet.iter_batches(SAMPLE_ROWS, columns=list(file.columns)))
    return file.geometry(rows, 0)
