"""TSPLIB and OR-Library files."""

import subprocess
import sys

import numpy as np
import pytest

from ballcover.io.read import read_input
from ballcover.model.errors import InputError

NODES = """NAME : three
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0.5 1e1
2 38.24 -20.30
3 4 5
EOF
"""
GRAPH = " 4 4 2\n1 2 5\n2 3 1\n3 4 2\n2 1 7\n"
MATRIX = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "instance").write_text(text)
        return read_input(tmp_path / "instance")

    return read


def test_nodes(read):
    dataset = read(NODES)
    assert dataset.X.tolist() == [[0.5, 10], [38.24, -20.3], [4, 5]]
    assert (dataset.metric, dataset.names) == ("euclidean", ["1", "2", "3"])


def test_geo_is_in_degrees_and_minutes(read):
    dataset = read(NODES.replace("EUC_2D", "GEO"))
    assert dataset.metric == "geo"
    np.testing.assert_allclose(dataset.X[1], [38.4, -20.5])


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "0 1 2 3 1 0 4 5\n2 4 0 6 3 5 6 0"),
        ("UPPER_ROW", "1 2 3\n4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_explicit_distances(read, layout, numbers):
    top = f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    assert read(f"{top}EDGE_WEIGHT_SECTION\n{numbers}\n").X.tolist() == MATRIX


def test_the_last_listing_of_an_edge_counts(read):
    dataset = read(GRAPH)
    assert (dataset.metric, dataset.k, dataset.X[0, 1], dataset.X.nnz) == ("graph", 2, 7, 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NODES.replace(": 3", ": 999999999999"), "calls for 999,999,999,999 nodes"),
        (NODES.replace(": 3", ": -3"), "DIMENSION"),
        (NODES.replace("EUC_2D", "XRAY"), "Known: EUC_2D"),
        (NODES.replace("4 5", "4 five"), "line 7 has 'five'"),
        (NODES[:-7], "line 7 .*cut short"),
        (GRAPH[:-6], "cut short"),
        (GRAPH.replace("4 4 2", "4 999999999999 2"), "declares"),
        ("999999999999 6 1\n" + "1 2 5\n" * 6, "999,999,999,999 nodes"),
        (GRAPH.replace("2 3 1", "2 3 -1"), "line 3.*negative"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_formats_of_numbers_do_not_import_polars(tmp_path):
    (tmp_path / "a").write_text(NODES)
    (tmp_path / "b").write_text(GRAPH)
    np.save(tmp_path / "c.npy", MATRIX)
    script = (
        "import sys; from ballcover.io.read import read_input\n"
        "for name in ('a', 'b', 'c.npy'): read_input(name).names\n"
        "assert 'polars' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


def test_every_public_instance_whole_and_cut(shared_data, read):
    paths = [*shared_data.glob("tsplib/*.tsp"), *shared_data.glob("orlib/*.txt")]
    assert paths
    for path in paths:
        text = path.read_text()
        digits = "".join(filter(str.isdigit, path.stem))
        count = int(digits if path.suffix == ".tsp" else text.split()[0])
        assert read_input(path).X.shape[0] == count
        with pytest.raises(InputError, match="cut short"):
            read(text[: len(text) // 2])
