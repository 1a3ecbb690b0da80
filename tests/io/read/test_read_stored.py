"""Results of version 0.1 verify against their files, even where those now read differently."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import ballcover
from tests.command_line import Command

SAMPLES = Path(__file__).parent / "samples"
UNCHANGED = ("utm32", "xy")
CHANGED = (
    *("att", "mercator", "epsg4490", "grads", "utm33", "zone", "order", "long", "quotes"),
    *("spaces", "extra"),
)


def stored(name):
    return json.loads((SAMPLES / "stored" / f"{name}.json").read_text())


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    return Command(tmp_path, monkeypatch, capsys)


@pytest.mark.parametrize("name", UNCHANGED + CHANGED)
def test_through_the_command(run, name):
    out = run(f"verify {stored(name)['source']['file']} stored/{name}.json").out
    assert ("now read differently" in out) == (name in CHANGED)


def test_the_earlier_reading_still_tells_another_input(run):
    Path("att.tsp").write_text(Path("att.tsp").read_text().replace("90 0", "91 0"))
    run("verify att.tsp stored/att.json", status=1)


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("mercator", "mercator.geojson"),
        ("frame_mercator", "mercator.geojson"),
        ("frame_mercator_geo", "mercator.geojson"),
        ("frame_mercator_sites", "mercator.geojson"),
        ("epsg4490", "epsg4490.geojson"),
        ("frame_epsg4490", "epsg4490.geojson"),
        ("grads", "grads.parquet"),
        ("frame_grads", "grads.parquet"),
        ("utm33", "crs_homes_utm32.geojson"),
        ("frame_utm33", "crs_homes_utm32.geojson"),
        ("zone", "id_column_as_site.csv"),
        ("frame_zone", "id_column_as_site.csv"),
    ],
)
def test_against_a_frame(name, file):
    geopandas = pytest.importorskip("geopandas")
    readers = {
        "csv": pd.read_csv,
        "parquet": geopandas.read_parquet,
        "geojson": geopandas.read_file,
    }
    frame = readers[file.rpartition(".")[2]](SAMPLES / file)
    assert ballcover.verify(frame, stored(name)).cost == pytest.approx(stored(name)["cost"])
