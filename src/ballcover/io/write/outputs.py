"""Writing an answer to a path, by its extension. Each writer is imported when it is needed."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ballcover.io.dataset import Dataset, Dialect
from ballcover.io.write import kinds
from ballcover.io.write.atomic import write_whole
from ballcover.io.write.cover import Cover, Outcomes
from ballcover.model import stored_proof
from ballcover.model.result import Result


def json_text(document: dict[str, Any]) -> str:
    """Strict JSON with a field per line, so that the long lists do not bury the figures."""
    fields = (
        f" {json.dumps(name)}: {json.dumps(value, allow_nan=False)}"
        for name, value in document.items()
    )
    return "{\n" + ",\n".join(fields) + "\n}\n"


def batch_document(
    field: str, key: str, outcomes: Outcomes, source: dict[str, Any]
) -> dict[str, Any]:
    """One JSON object whose `field` lists the outcomes, each with its `key`."""
    entries = [
        {key: name, **(outcome.to_dict() if isinstance(outcome, Result) else outcome)}
        for name, outcome in outcomes.items()
    ]
    version = max((entry["format_version"] for entry in entries if "cost" in entry), default=1)
    return {"format_version": version, "source": source, field: entries}


def write_json(path: Path, text: str, results: Iterable[Result]) -> list[Path]:
    """Write the `text` of `results`, and beside it their large proofs. Returns the files."""
    proofs = stored_proof.archive(result.certificate.proof for result in results)
    if proofs is not None:  # first, so that no result is ever without its proof
        write_whole(stored_proof.beside(path), proofs)
    write_whole(path, text)
    return [path] if proofs is None else [path, stored_proof.beside(path)]


def write_plot(path: Path, plot: str, *data: Any) -> None:
    """Save what the function of `ballcover.viz` called `plot` draws of `data`."""
    from ballcover import viz
    from ballcover.io.write.pictures import write_picture

    write_picture(path, getattr(viz, plot), *data)


def write_covers(
    path: Path,
    dataset: Dataset,
    covers: Sequence[Cover],
    outcomes: Outcomes | None = None,
    *,
    tiles: str | None = None,
    attribution: str | None = None,
    remarks: Sequence[str] = (),
) -> None:
    """Write anything but JSON.

    Several covers, with the `outcomes` that they come from, are those of groups; or, for a page,
    of a sweep. A plot shows one cover. `remarks` go under the headline, where there is one.
    """
    covers = [replace(cover, remarks=tuple(remarks)) for cover in covers]
    suffix = path.suffix.lower()
    if suffix in kinds.TABLES:
        from ballcover.io.write.sheets import write_rows

        write_rows(path, dataset, covers, outcomes)
    elif suffix in kinds.GEOJSON:
        from ballcover.io.write.geojson import write_geojson

        write_geojson(path, dataset, covers)
    elif suffix in kinds.GEOPACKAGE:
        from ballcover.io.write.geopackage import write_geopackage

        write_geopackage(path, dataset, covers)
    elif suffix in kinds.PLOTS:
        from ballcover.io.write.pictures import write_cover_plot

        write_cover_plot(path, dataset, *covers)
    else:
        from ballcover.io.write.pictures import write_page

        write_page(path, dataset, covers, outcomes or {}, tiles, attribution)


def write_clusters(path: Path, columns: Sequence[str], cover: Cover) -> None:
    """Write the table of the clusters alone."""
    from ballcover.io.write import tables
    from ballcover.io.write.cells import Sheet
    from ballcover.io.write.sheets import write_sheets

    write_sheets(path, {"clusters": Sheet(tables.clusters([cover], columns))}, Dialect())


def write_sweep(path: Path, outcomes: Outcomes, dialect: Dialect) -> None:
    """Write a table or a plot of the outcome for each k."""
    if path.suffix.lower() in kinds.PLOTS:
        write_plot(path, "plot_sweep", [o for o in outcomes.values() if isinstance(o, Result)])
    else:
        from ballcover.io.write.sheets import write_figures

        write_figures(path, outcomes, dialect)
