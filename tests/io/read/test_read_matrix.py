"""Distance matrices in text and in .npy files."""

import io

import numpy as np
import pytest

from ballcover.io.dataset import ReadOptions
from ballcover.io.read import read_input
from ballcover.model.errors import InputError

MATRIX = [[0, 5, 7.5], [4, 0, 2], [8, 3, 0]]
BARE = "0,5,7.5\n4,0,2\n8,3,0\n"
NAMED = ",A,B,C\nA,0,5,7.5\nB,4,0,2\nC,8,3,0\n"
NUMBERED = NAMED.replace("A", "101").replace("B", "205").replace("C", "307")


@pytest.fixture
def read(tmp_path):
    def read(content, sites_table=False, **options):
        path = tmp_path / "matrix"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_input(path, ReadOptions(**options), sites_table=sites_table)

    return read


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (BARE, None),
        (BARE.replace(",", " "), None),
        (npy(np.asfortranarray(MATRIX, dtype=">f4")), None),
        (NAMED, "A B C"),
        ("from/to" + NAMED, "A B C"),
        ("Minutes by car\n\n" + NAMED, "A B C"),
        (NAMED.replace(",", ";").replace(".", ",").encode("utf-16"), "A B C"),
        (NAMED.replace(",", "  "), "A B C"),
        (NAMED[1:], "A B C"),
        (NAMED.replace(",0", ",-"), "A B C"),
        (NAMED.replace("A", "x").replace("B", "y"), "x y C"),
        ("A,B,C\n" + BARE, "A B C"),
        (NAMED.partition("\n")[2], "A B C"),
        (",C,A,B\nA,7.5,0,5\nB,2,4,0\nC,0,8,3\n", "A B C"),
        (NUMBERED, "101 205 307"),
        ("zone" + NUMBERED, "101 205 307"),
        ("0,1,2\n" + BARE, "0 1 2"),
    ],
)
def test_a_matrix_with_and_without_names(read, content, names):
    dataset = read(content, metric="precomputed")
    assert dataset.X.tolist() == MATRIX
    assert dataset.names == (names and names.split())


def test_points_on_a_line_are_no_header(read):
    assert read("0,1,2\n1,0,1\n2,1,0\n", metric="precomputed").X.shape == (3, 3)


@pytest.mark.parametrize(
    "content",
    [
        NAMED,
        NAMED.replace("A", "East").replace("B", "North"),
        "0,1,5\n1,0,2\n5,2,0\n",
        npy(1 - np.eye(3)),
    ],
)
def test_a_plain_matrix_needs_no_flag(read, content):
    dataset = read(content)
    assert dataset.metric == "precomputed"
    assert "distance matrix" in dataset.notes[0]
    assert read(content, metric="euclidean").metric == "euclidean"


@pytest.mark.parametrize("content", [NAMED[:-8], "0,1,5,3\n1,0,2,4\n5,2,0,6\n"])
def test_a_matrix_cut_short_is_not_taken_for_coordinates(read, content):
    with pytest.raises(InputError, match="cut short"):
        read(content)


@pytest.mark.parametrize("content", [BARE, npy(MATRIX)])
def test_a_doubtful_square_asks_for_the_metric(read, content):
    with pytest.raises(InputError, match="--metric precomputed or --metric euclidean"):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (NAMED.replace("4", "-4"), "line 3, column 'A' is '-4'.*negative"),
        (NAMED.replace("4", ""), "line 3, column 'A' is empty"),
        (BARE.replace("3", "far"), "line 3, column 2 is 'far'"),
        (BARE.replace("3", "inf"), "--sites-table"),
        (BARE[:-6], "square.*2 rows and 3 columns.*cut short"),
        (BARE[:-3], "line 3 has 2 cells"),
        (NAMED.replace(",A,B,C", ",B,D,A"), "do not have the same names"),
    ],
)
def test_bad_matrices(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, metric="precomputed")


@pytest.mark.parametrize("corner", ["", "id", "from"])
def test_a_table_of_sites(read, corner):
    content = f"{corner},North,South,price\n11,1,inf,9\n12,2,3,8\n13,∞,4,7\n"
    dataset = read(content, sites_table=True, exclude="price")
    assert dataset.X.tolist() == [[1, np.inf], [2, 3], [np.inf, 4]]
    assert (dataset.names, dataset.column_names) == (["11", "12", "13"], ["North", "South"])
    assert dataset.numbers("price").tolist() == [9, 8, 7]


def test_npy_coordinates(read):
    content = npy([[1, 2, 3], [4, np.nan, 6]])
    assert read(content, columns="3,1").X.tolist() == [[3, 1], [6, 4]]
    skipping = read(content, skip_missing=True)
    assert (skipping.kept.tolist(), skipping.table.height) == ([0], 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (npy(MATRIX)[:-1], "cut short"),
        (npy(MATRIX)[:30], "cut short"),
        (npy(MATRIX).replace(b"(3, 3), }" + b" " * 18, b"(9999999999, 9999999999), }"), "declares"),
        (npy(np.array([{}])), "real numbers"),
        (npy(np.zeros((2, 2, 2))), "one row per point"),
        (npy(np.zeros((0, 2))), "no points"),
    ],
)
def test_bad_npy_files(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
