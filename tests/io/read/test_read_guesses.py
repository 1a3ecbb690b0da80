"""A doubtful file is refused, and the flags that the message names lead to the right answer."""

import re
from pathlib import Path

import numpy as np
import pytest

from ballcover.cli.inputs import read
from ballcover.cli.source import Source
from ballcover.model.errors import InputError


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def inputs(content, flags="", other=None, **source):
        Path("a.csv").write_text(content)
        if other is not None:
            Path("other.csv").write_text(other)
        given = {name.replace("-", "_"): v for name, v in re.findall(r"--(\S+) (\S+)", flags)}
        return read(Source("a.csv", given.pop("metric", None), given, **source))

    return inputs


def rows(pattern, count=8):
    return "".join(pattern.format(n, 101 + 7 * n, 3 * n % 5) + "\n" for n in range(1, count + 1))


@pytest.mark.parametrize(
    ("content", "flags", "first"),
    [
        (rows("Field,47.1{0},8.2{2},{1}"), "--columns 2,3 --metric geo", [47.11, 8.23]),
        (rows("{1},151.1{0},-33.2{2},9.5"), "--columns 3,2 --metric geo", [-33.23, 151.11]),
        (rows("{1},50000{2}.5,540000{0}.5"), "--columns 2,3", [500003.5, 5400001.5]),
        (rows("{1},5{2}00,7{0}{2}"), "--exclude 1", [5300, 713]),
        ("nummer,a,b\n" + rows("{0},{2},{2}"), "--exclude 1", [3, 3]),
        ("a,b,c,d\n" + rows("{0},{2},{2},1"), "--columns 1-4", [1, 3, 3, 1]),
        ("people,x_2056,y_2056\n9,2600000,1200000\n", "--columns 2,3", [2600000, 1200000]),
        ("centroid_x,centroid_y,n\n-97.5,30.5,9\n", "--columns 2,1 --metric geo", [30.5, -97.5]),
        ('name,coordinates\na,"[47.5, 8.5]"\n', "--columns 2", [47.5, 8.5]),
    ],
)
def test_columns_that_may_be_no_coordinates(inputs, content, flags, first):
    with pytest.raises(InputError, match=flags):
        inputs(content)
    assert inputs(content, flags).points.X[0].tolist() == first


@pytest.mark.parametrize(
    ("content", "advice", "mended", "flags"),
    [
        ("-97.5,30.5\n", "--columns 2,1", None, "--columns 2,1"),
        ("lat,lon\n-97.5,30.5\n", "swap their names", "lon,lat\n-97.5,30.5\n", ""),
        ('gps\n"-97.5, 30.5"\n', "lon_lat", 'lon_lat\n"-97.5, 30.5"\n', ""),
        ('gps\n"[-97.5, 30.5]"\n', "lon_lat", 'lon_lat\n"[-97.5, 30.5]"\n', ""),
    ],
)
def test_swapped_degrees_are_not_sent_to_a_plane(inputs, content, advice, mended, flags):
    with pytest.raises(InputError, match=advice) as caught:
        inputs(content, "--metric geo")
    assert "euclidean" not in str(caught.value)
    assert inputs(mended or content, f"--metric geo {flags}").points.X.tolist() == [[30.5, -97.5]]


def test_every_column_that_may_be_the_distance_is_offered(inputs):
    pairs = "".join(f"{point},{site},0.5,7.5\n" for point in "abc" for site in "XY")
    with pytest.raises(InputError, match=r"to,entry_cost or --pairs from,to,total_cost"):
        inputs("from,to,entry_cost,total_cost\n" + pairs)


def test_a_long_table_with_about_one_site_for_each_point(inputs):
    with pytest.raises(InputError, match="--pairs from_id,to_id,time"):
        inputs("from_id,to_id,time\na,X,5\nb,Y,6\nc,X,3\nd,Y,1\ne,X,2\ne,Y,4\n")


def test_ids_that_may_be_one_get_a_note(inputs):
    points = inputs("p,s,d\na,North,1\nb,north,2\n", "--pairs p,s,d").points
    assert points.X.shape == (2, 2)
    assert points.notes == ("'North', 'north' are taken for different sites.",)


def test_a_column_of_remarks_in_a_table_of_sites(inputs):
    content = "zone,North,South,Remarks\na,1,2,checked\nb,3,4,new\n"
    with pytest.raises(InputError, match="--exclude 4"):
        inputs(content, sites_table=True)
    assert inputs(content, "--exclude 4", sites_table=True).points.X.tolist() == [[1, 2], [3, 4]]


def test_a_matrix_whose_row_names_were_cleared_is_no_list_of_points(inputs):
    assert inputs("from,A,B,C\n,0,1,2\n,1,0,3\n,2,3,0\n").points.metric == "precomputed"


def test_measurements_without_a_header_need_no_flag(inputs):
    assert inputs(rows("5.{0},3.{2},1.{0},0.{2}1,setosa")).points.X.shape == (8, 4)


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ("n,x,y\na,8.5,47.25\n", "--metric geo"),
        ("47.25,8.5\n", "--metric geo"),
        ("8.5,47.25\n", "--metric geo --columns 2,1"),
    ],
)
def test_numbers_that_may_be_degrees_get_a_note(inputs, content, flags):
    assert flags in inputs(content).points.notes[0]
    assert inputs(content, flags).points.X.tolist() == [[47.25, 8.5]]


@pytest.mark.parametrize("corner", ["zone", "TAZ", "census tract", "customer no", "store_id", ""])
def test_ids_in_a_table_of_sites_are_known_by_their_header(inputs, corner):
    points = inputs(f"{corner},North,South\n7,1,2\n9,3,4\n", sites_table=True).points
    assert (points.X.tolist(), points.names) == ([[1, 2], [3, 4]], ["7", "9"])


@pytest.mark.parametrize("header", ["North zone,South zone", "West Point,Dock", "Zone 1,Zone 2"])
def test_sites_are_not_taken_for_ids(inputs, header):
    assert inputs(f"{header}\n7,1\n9,3\n", sites_table=True).points.X.shape == (2, 2)


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ("kunde,A,B\n" + rows("{0},{2},5"), "--name-column 1"),
        (rows("{1},{2},5"), "--name-column 1"),
        ("name,A,B,population\n" + rows("h{0},{2},5,{1}"), "--exclude 4"),
        ("name,id,A,B\n" + rows("h{0},{1},{2},5"), "--exclude 2"),
    ],
)
def test_columns_that_may_be_no_sites(inputs, content, flags):
    with pytest.raises(InputError, match=flags):
        inputs(content, sites_table=True)
    assert inputs(content, flags, sites_table=True).points.X[0].tolist() == [3, 5]


def test_blank_cells_in_a_table_of_sites(inputs):
    X = inputs(",A,B\nA,,n/a\nB,,-\nC,1,2\n", sites_table=True).points.X
    assert X.tolist() == [[0, np.inf], [np.inf, 0], [1, 2]]
    with pytest.raises(InputError, match="'-', not a number"):
        inputs(",A,B\nC,1,-\n", sites_table=True)


PAIRS = [(1, 7, 12), (1, 8, 40), (2, 7, 0), (2, 8, 38), (3, 7, 42), (3, 8, 11)]
TABLE = [[12, 40], [0, 38], [42, 11]]


def long(header, pattern="{},{},{}", pairs=PAIRS):
    return header + "\n" * bool(header) + "".join(pattern.format(*pair) + "\n" for pair in pairs)


@pytest.mark.parametrize("sites_table", [False, True])
@pytest.mark.parametrize(
    ("content", "columns"),
    [
        (long("InputID,TargetID,Distance"), "InputID,TargetID,Distance"),
        (long("from_id,to_id,travel_time"), "from_id,to_id,travel_time"),
        (long("DestinationID,OriginID,DestinationRank,Total Time", "{1},{0},1,{2}"), "2,1,4"),
        (long("haus,lager,minuten", "h{},l{},{}"), "haus,lager,minuten"),
        (long("", "h{},l{},{}"), "1,2,3"),
        (long(""), "1,2,3"),
    ],
)
def test_long_tables(inputs, content, columns, sites_table):
    with pytest.raises(InputError, match=f"--pairs {columns} "):
        inputs(content, sites_table=sites_table)
    X = inputs(content, f"--pairs {columns}").points.X
    assert (X.toarray().tolist(), X.nnz) == (TABLE, 6)


def test_a_pair_that_is_absent_or_has_no_distance_is_out_of_reach(inputs):
    points = inputs("o;d;t\nA;N;1,5\nA;N;1,5\nB;S;\nB;N;0\nC;N;inf\n", "--pairs o,d,t").points
    assert dict(points.X.todok()) == {(0, 0): 1.5, (1, 0): 0}
    assert (points.names, points.column_names) == (["A", "B", "C"], ["N", "S"])


def test_a_long_table_has_values_per_point_and_per_site(inputs):
    content = long("o,d,t,people,rent,open", "{0},{1},{2},{0}00,{1}.5,")
    columns = {"weights": "people", "opening_cost": "rent", "required": "other.csv:exists"}
    found = inputs(content, "--pairs o,d,t", "id,exists\n8,yes\n7,\n", columns=columns)
    arguments = found.arguments()
    assert [arguments[name].tolist() for name in columns] == [[100, 200, 300], [7.5, 8.5], [1]]
    assert found.points.table.columns == ["o", "people", "open"]
    with pytest.raises(InputError, match="line 2 and line 3 give the point '1' different"):
        inputs(content, "--pairs o,d,t", columns={"weights": "rent"}).arguments()


def test_a_long_table_beside_a_file_of_the_points(inputs):
    source = {"sites": "other.csv", "sites_read": {"pairs": "o,d,t"}}
    points = inputs("name,id\nc,3\nfar,4\na,1\n", "", long("o,d,t"), **source).points
    assert points.X.toarray().tolist() == [TABLE[2], [0, 0], TABLE[0]]
    assert np.diff(points.X.indptr).tolist() == [2, 0, 2]
    assert "no pair for 1 of the points" in points.notes[-1]


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ("1,7,13", "line 2 and line 8 give the point '1' different distances"),
        ("4,7,-1", "line 8.*negative"),
        ("4,7,far", "line 8.*not a number"),
        (",7,1", "line 8.*needs its point"),
        ("4,7", "cut short"),
    ],
)
def test_bad_pairs(inputs, last, message):
    with pytest.raises(InputError, match=message):
        inputs(long("o,d,t") + last, "--pairs o,d,t")


HOMES = "name,id,x,y\nAsh,0101,0,0\nElm,0102,1,0\nOak,0103,2,0\n"
PEOPLE = {"columns": {"penalty": "other.csv:people"}}


@pytest.mark.parametrize(
    "other",
    [
        "name,people\nOAK ,3\nash,1\nelm,2\nfir,4\n",
        "id,people\n103.0,3\n101.0,1\n102.0,2\n",
        "people,zone\n3,103\n1,101\n2,102\n",
        "name,id,people\nOak tree,103,3\nAsh,101,1\nElm,102,2\n",
        "people\n1\n2\n3\n",
        ",people\n0,1\n1,2\n2,3\n",
        "name,people\nElm,2\nOak,3\nAsh,1\nTotal,6\n",
    ],
)
def test_values_from_another_file_follow_the_ids(inputs, other):
    assert inputs(HOMES, "", other, **PEOPLE).arguments()["penalty"].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ("name,people\nEsche,1\nEiche,3\nUlme,2\n", "no row for the point 'Ash'; it has 'Esche'"),
        ("name,people\nOak,3\nAsh,1\nElms,2\n", "no row for the point 'Elm'"),
        ("name,people\nOak,3\nAsh,1\nAsh,2\n", "several rows for the point 'Ash'"),
        ("kunde,people\n103,3\n101,1\n102,2\n", "another order"),
        ("people\n1\n2\n", "a row per point"),
    ],
)
def test_values_are_not_joined_by_position_against_the_ids(inputs, other, message):
    with pytest.raises(InputError, match=message):
        inputs(HOMES, "", other, **PEOPLE).arguments()
