"""Text tables as people save them give the points of a clean file, or a message."""

import csv
import io
import random
import sys

import numpy as np
import pytest

from ballcover.io.dataset import ReadOptions
from ballcover.io.read import limits, read_input, splitting
from ballcover.model.errors import InputError

CLEAN = "name,lat,lon\nZürich,47.375,8.5\nSão Paulo,-23.55,-46.625\nOslo,59.9,10.75\n"
NAMES = ["Zürich", "São Paulo", "Oslo"]
PLACES = [[47.375, 8.5], [-23.55, -46.625], [59.9, 10.75]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, keep_bad_rows=False, **options):
        path = tmp_path / "input.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_input(path, ReadOptions(**options), keep_bad_rows=keep_bad_rows)

    return read


def each_line(pattern, text=CLEAN):
    return "".join(pattern.format(*line.split(",")) + "\n" for line in text.splitlines())


def with_notes(*notes, delimiter=","):
    lines = (line.split(",") for line in CLEAN.splitlines())
    rows = zip(lines, ["note", *notes], strict=True)
    return "".join(delimiter.join([name, note, *place]) + "\n" for (name, *place), note in rows)


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    **{name: CLEAN.encode(name) for name in ("utf-32", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": each_line('  "{}"   {} {} '),
    "decimal commas": GERMAN,
    "quoted decimal commas": each_line('"{}";"{}";"{}"').replace(".", ",").replace(";", ","),
    "quoted": each_line('"{}","{}","{}"'),
    "padded": each_line(" {} ,\t{} , {}\u00a0"),
    "padded and quoted": each_line(' "{}" , "{}" , "{}" '),
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n\n , ,\n"),
    "empty columns": each_line(",{},,{},{},,"),
    "delimiter after rows only": CLEAN.replace("\n", ",\n").replace("lon,", "lon"),
    "title": "Our stores\n\n" + CLEAN,
    "title with commas": "Stores, depots, and more, 2024\n" + CLEAN,
    "title that names the axes": "Latitude, longitude\n" + CLEAN,
    "title with semicolons below": "Stores, 2024\nExported;3\n" + GERMAN,
    "comments": '# from "a list\n# 2024-01-01\n' + CLEAN,
    "separator hint": "sep=;\n" + GERMAN,
    "longitude first": each_line("{2},{0},{1}"),
    "capitals": CLEAN.replace("name,lat,lon", "Name,LATITUDE (°N),Lng"),
    "other numbers": each_line("7,{},75001,{},{},1200").replace(
        "7,name,75001,lat,lon,1200", "id,name,postcode,lat,lon,population"
    ),
    "typographic minus": CLEAN.replace("-", "−"),
    "bare quotes": with_notes('"old mast', "", 'dish 24"'),
    "a bare quote beside quoted cells": with_notes('"a,b"', '"Big" one', '"c\nd"'),
    "cells of two lines": with_notes(*['"one, two\nthree"'] * 3),
    "a list of numbers between tabs": with_notes(*["10,20,30,40,50,60,70"] * 3, delimiter="\t"),
    "long house numbers": with_notes(*["Unit 123456 7890123 Road"] * 3),
    "totals": CLEAN + "Total,83.725,-27.375\n",
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_every_way_of_saving_gives_the_same_places(read, content):
    dataset = read(content)
    assert (dataset.X.tolist(), dataset.names, dataset.metric) == (PLACES, NAMES, "geo")


@pytest.mark.parametrize(
    "content",
    [
        "a,b\n48.85 N,2.35 W\n33.51 S,151.2 E",
        "lat,lon\nN48.85,W2.35\ns 33.51,e 151.2",
        "a,b\n2.35W,48.85N\n151.2E,33.51S",
        "48°51'00\"N,2°21'W\n33°30'36\"S,151°12'0\"E",
        "48°51'00\"N 2°21'W\n33°30'36\"S 151°12'0\"E",
        'lat,lon\n"48°51\'00""N",-2°21′\n33 30 36 S,151º 12′ 0″',
        "lat;lon\n48,85° N;2,35° W\n-33:30:36;151,2",
        "48.85 N 2.35 W\n33.51 S 151.2 E",
        "48.85 N, 2.35 W\n33.51 S, 151.2 E",
        "48.85 N ; 2.35 W\n33.51 S ; 151.2 E",
        "48° 51' 0\" N, 2° 21' W\n33° 30' 36\" S, 151° 12' E",
        "48° 51' 0\" N 2° 21' W\n33° 30' 36\" S 151° 12' E",
        "48 51 0 N 2 21 0 W\n33 30 36 S 151 12 0 E",
        "Longitude (east),n,Latitude (north)\n-2.35,1,48.85\n151.2,2,-33.51",
        "n,Shop lon,Store lat\n1,-2.35,48.85\n2,151.2,-33.51",
        "x,y\n-2.35°,48.85°\n151.2°,-33.51°",
        'id,where,people\n1,"48.85, -2.35",5\n2,"-33.51,151.2",6',
        'location\n"(48.85, -2.35)"\n"(-33.51, 151.2)"',
        '"lon, lat"\n"-2.35, 48.85"\n"151.2, -33.51"',
        "n;gps\na;48,85 -2,35\nb;-33,51 151,2",
        "n;gps\na;48.85, -2.35\nb;-33.51, 151.2",
        "n,gps\na,48°51'N 2°21'W\nb,33°30'36\"S 151°12'E",
        "WKT,n\nPOINT (-2.35 48.85),1\nPOINT(151.2 -33.51),2",
    ],
)
def test_typed_angles(read, content):
    dataset = read(content)
    assert dataset.metric == "geo"
    np.testing.assert_allclose(dataset.X, [[48.85, -2.35], [-33.51, 151.2]], rtol=1e-14)


@pytest.mark.parametrize(
    ("content", "options", "points"),
    [
        ("1,2\n3,5", {}, [[1, 2], [3, 5]]),
        ("1, 2\n3, 5", {}, [[1, 2], [3, 5]]),
        ("1,2", {}, [[1, 2]]),
        ("1\n2\n4", {}, [[1], [2], [4]]),
        ("0,1\n1,0", {}, [[0, 1], [1, 0]]),
        (" 1.5   2e3\n-3\t .5", {}, [[1.5, 2000], [-3, 0.5]]),
        ("1,5 2,5\n3,5 4", {}, [[1.5, 2.5], [3.5, 4]]),
        ("1 000,5\t2\n3 000\t4", {}, [[1000.5, 2], [3000, 4]]),
        ("1,5;2,5\n3,5;4", {}, [[1.5, 2.5], [3.5, 4]]),
        ("Site 1,2,3\nSite 2,4,5", {}, [[2, 3], [4, 5]]),
        ("Some points\n1,2\n3,5", {}, [[1, 2], [3, 5]]),
        ("Report for 2024\nu v\n1 2\n3 5", {}, [[1, 2], [3, 5]]),
        ("# y x\n1 2\n3 5", {}, [[2, 1], [5, 3]]),
        ("# city data\n1 2\n3 5", {}, [[1, 2], [3, 5]]),
        ('"x" "y"\n"a" 1 2\n"b" 3 5', {}, [[1, 2], [3, 5]]),
        (",0,1\n0,5,6\n1,7,8\n2,9,9", {}, [[5, 6], [7, 8], [9, 9]]),
        ("name,2019,2020\na,5,6\nb,7,8", {}, [[5, 6], [7, 8]]),
        ("id,u,v,kind\n1,5,6,a;b\n2,7,8,c;d", {}, [[5, 6], [7, 8]]),
        ("name,a,b\nA,1,2\nB,3,4", {}, [[1, 2], [3, 4]]),
        ("Y,X,weight\n1,2,9\n3,5,9", {}, [[2, 1], [5, 3]]),
        ("0,0,0\n1,2,3\n2,4,6\n3,6,9", {}, [[0, 0, 0], [1, 2, 3], [2, 4, 6], [3, 6, 9]]),
        ('x,y\n"1,234.5",2\n"2,000",3', {}, [[1234.5, 2], [2000, 3]]),
        ("x;y\n1.234,5;2\n2.000;1\u00a0000", {}, [[1234.5, 2], [2000, 1000]]),
        ("x;y;w\n1.234;2;0,5\n950;3;1", {}, [[1234, 2], [950, 3]]),
        ('x,y\n"1,234",2', {"decimal": "point"}, [[1234, 2]]),
        ('x,y\n"1,234",2', {"decimal": "comma"}, [[1.234, 2]]),
        ("v\n1,5\n2,5", {"delimiter": "tab"}, [[1.5], [2.5]]),
        ("a,b,c\n1,2,3", {"columns": "C,1"}, [[3, 1]]),
        ("a,b,c\n1,2,3", {"exclude": "b"}, [[1, 3]]),
        ("7,8\n1,2", {"header": True}, [[1, 2]]),
        ("a,b\nc,d\n1,2", {"skip_lines": 1}, [[1, 2]]),
        ("lon,lat\n1,200", {"metric": "euclidean"}, [[200, 1]]),
        ("n,x,y\na,1,2\nb,3,4\nTotal,9,9", {}, [[1, 2], [3, 4], [9, 9]]),
    ],
)
def test_points_in_a_plane(read, content, options, points):
    dataset = read(content, **options)
    assert (dataset.X.tolist(), dataset.metric) == (points, "euclidean")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (" \n,,\n", "no points"),
        ("x,y\n", "no points"),
        ("a,b\nc,d\n", "no column holds coordinates"),
        ("x,y\n1,2\n\n3,\n", r"line 4, column 'y' is empty.*--skip-missing"),
        ("x,y\nNaN,2\n3,4\n", "line 2, column 'x' is 'NaN'"),
        ("1,2\n3,-inf\n", "line 2, column 2 is '-inf'.*finite"),
        ("u,v\n1,2\n3,four\n5,6\n", "line 3, column 'v' is 'four', not a number"),
        ("u,v\n1,two\n3,4\n5,6\n", "line 2, column 'v' is 'two', not a number"),
        ("x,y\none,two\n3,4\n", "line 2, column 'x' is 'one'"),
        ("u,v\none,two\n3,4\n", "line 2 has 'one'.*--skip-lines 1"),
        ("1,two\n3,4\n5,6\n", "line 1 has 'two'.*--no-header"),
        ("a,n/a,n/a\nb,3,4\nc,5,6\n", "line 1, column 2 is 'n/a'"),
        ("a,,\nb,3,4\nc,5,6\n", "line 1, column 2 is empty"),
        ("u,v\n1,(2)\n3,(4)\n", "line 2, column 'v'"),
        ('where,people\n"48.5, 2.5",5\nsoon,6\n', "line 3, column 'where' is 'soon'"),
        ("name lat lon\nNew York 40 -74\n", "line 2 has 4 cells"),
        (",2\n3,4\n5,6\n", "line 1, column 1 is empty"),
        ('n,x,y\n"a\nb",1,2\nc,3,?\n', "line 4, column 'y'"),
        ("x,y\n1,2\n3,4,5\n6,7\n", "line 3 has 3 cells, but line 1 has 2"),
        ("1,2\n3,4,5\n6,7,8\n", "line 2 has 3 cells"),
        ("1\n3,4\n6,7\n", "line 2 has 2 cells"),
        ("x,y,w\n1,2,3\n4,5", "line 3 has 2 cells.*cut short"),
        ("n,x,y,note\na,1,2,\nShop, 5,3,4,\n", "line 3 has 5 cells"),
        ("lat,lon\n48,85,2,35\n47,5,3,1\n", "line 2 has 4 cells"),
        ('n,x,y\na,1,2\n"b,3', "line 3 opens a quote.*cut short"),
        ('n,x,y\n"a,1\nb,3,4\n"c",5,6\n', "line 2 opens a quote"),
        ("lat,lon\n10,20\n151.2,-33\n", "line 3, column 'lat'.*swapped"),
        ("lat,lon\n2.35 E,48.85 N\n", "'2.35 E', not a number or a latitude"),
        ("lat,lon\n48°61'N,2\n", "line 2, column 'lat'"),
        ("lat,lon\n-48 S,2\n", "line 2, column 'lat'"),
        ("lat,height\n1,2\n", "no longitude"),
        ("from_lat,from_lon,to_lat,to_lon\n1,2,3,4\n", "several columns.*--columns"),
        ('x,y\n"1,234",2\n', "'1,234' could be.*--decimal"),
        ("x;y\n1.200;950\n", "'1.200' could be.*--decimal"),
        ("x;y\n1,5;2,5\n3.5;4\n", "line 3, column 'x'.*--decimal"),
        ("v\n1,5\n2,5\n", "--delimiter"),
        ("1,5,5\n2,9,3\n3,4,4\n4,7,1\n", "column 1 counts the rows.*--exclude 1"),
        ("01234,5,5\n75001,9,3\n", "leading zeros"),
        ("0,1\n" + "0.5,0.25\n" * 6, "--header"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (CLEAN.encode() + b"Br\xfcgge,51,3\n", "line 5 is not valid utf-8.*--encoding"),
        (bytes(range(256)) * 4, "not text"),
        (b"\x1f\x8b\x08\x00", "cannot be unpacked"),
        (b"%PDF-1.4\n1 0 obj\n2 0 obj\n", "PDF"),
        (b"\x80\x04\x95 1 2\n3 4\n", "pickle"),
        (b"\x03z\x01\x01" + b" 12.5  13.5" * 50 + b"\0", "zero byte"),
        ("<table><tr><td>1</td></tr></table>", "HTML"),
    ],
)
def test_refusals_name_the_place_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=r"input\.csv: .*" + message):
        read(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "lat,lomg"}, "no column 'lomg'.*'name', 'lat', 'lon'"),
        ({"sheet": "1"}, "--sheet does not apply"),
        ({"format": "word"}, "tsplib"),
        ({"encoding": "rot13"}, "unknown --encoding"),
        ({"encoding": "ascii"}, "line 2 is not valid ascii"),
        ({"delimiter": "ab"}, "one ASCII character"),
        ({"skip_lines": 10**30}, "no points"),
    ],
)
def test_bad_flags(read, options, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN, **options)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Besançon", "Málaga", "Tromsø", "Gießen", "L’Haÿ"]),
        ("cp1251", ["Москва", "Санкт-Петербург", "Новосибирск", "Екатеринбург", "Казань"]),
        ("cp1250", ["Łódź", "Wrocław", "Gdańsk", "Białystok", "Częstochowa"]),
        ("cp932", ["東京都", "さいたま市", "横浜市", "つくば市", "名古屋市"]),
    ],
)
def test_code_pages_are_guessed_aloud_or_given(read, encoding, names):
    content = ("name,x,y\n" + "".join(f"{name},1,2\n" for name in names)).encode(encoding)
    guessed, given = read(content), read(content, encoding=encoding)
    assert guessed.names == given.names == names
    assert "--encoding" in guessed.notes[0]
    assert not given.notes


def test_pairs_of_whole_numbers_need_a_telling_header(read):
    assert read('location,people\n"48, 2",5\n').X.tolist() == [[48, 2]]
    assert read('floors,u\n"48, 2",5\n').X.tolist() == [[5]]


def test_a_header_may_give_the_side(read):
    assert read("Lat (°N),Lon (°W)\n30,97\n").X.tolist() == [[30, -97]]
    assert read("Lat (N/S),Lon (E/W)\n30,97\n").X.tolist() == [[30, 97]]
    assert read("Lat (°N),Lon (°W)\n30,-97\n").X.tolist() == [[30, -97]]


def test_x_is_the_longitude_unless_the_columns_are_given(read):
    assert read("x,y\n2,48\n", metric="geo").X.tolist() == [[48, 2]]
    assert read("x,y\n48,2\n", metric="geo", columns="x,y").X.tolist() == [[48, 2]]


def test_the_table_keeps_every_cell_as_written(read):
    dataset = read('zip;x;y;x2;x2;note\n007;1,50;2; a ;"=1;1";\n010;;3;b;c;\n', skip_missing=True)
    assert dataset.table.columns == ["zip", "x", "y", "x2", "x2_2", "note"]
    assert dataset.table.rows() == [
        ("007", "1,50", "2", " a ", "=1;1", None),
        ("010", None, "3", "b", "c", None),
    ]
    assert dataset.kept.tolist() == [0]
    assert dataset.notes[-1] == "Skipped for a missing coordinate: line 3."
    assert (dataset.dialect.delimiter, dataset.dialect.decimal) == (";", ",")


def test_skipping_does_not_hide_text(read):
    with pytest.raises(InputError, match="line 3"):
        read("x,y\n1,\n2,two\n3,4\n", skip_missing=True)


def test_other_columns_follow_the_kept_rows(read):
    dataset = read("g;x;y;cost\n a;1;2;0,5\nb;;;?\nc;3;4;1.200\n", skip_missing=True)
    assert dataset.texts("G") == ["a", "c"]
    assert dataset.numbers("cost").tolist() == [0.5, 1200]
    with pytest.raises(InputError, match="line 2, column 'g' is 'a', not a number"):
        dataset.numbers("g")


def test_bad_rows_can_be_kept_for_their_group_to_fail(read):
    dataset = read("g,lat,lon,w\na,1,2,1\nb,x,2,1\nc,95,2,1\nd,1\ne,3,4,?\n", keep_bad_rows=True)
    assert np.isnan(dataset.X).all(axis=1).tolist() == [False, True, True, True, False]
    dataset.numbers("w")
    assert {row: why[:6] for row, why in dataset.faults.items()} == {
        row: f"line {row + 2}" for row in (1, 2, 3, 4)
    }


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(GERMAN.encode("utf-16"))))
    assert read_input("-").X.tolist() == PLACES


def test_absent_files_and_folders(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match=path.name):
            read_input(path)


def test_size_limits(read, tmp_path):
    with pytest.raises(InputError, match="the limit is 20,000"):
        read("1," * limits.MAX_COLUMNS + "1\n")
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 1,000 MB"):
        read_input(tmp_path / "huge.csv")


@pytest.mark.parametrize("seed", range(20))
def test_the_fast_split_agrees_with_the_plain_one(seed):
    rng = random.Random(seed)
    cells = ["", "a", "1.5", "b,c", 'say "x"', "two\nlines", "é"]
    out = io.StringIO()
    rows = [rng.choices(cells, k=rng.randint(1, 5)) for _ in range(15)]
    csv.writer(out, lineterminator="\n").writerows(rows)
    fast = splitting._split_regular(out.getvalue().encode(), ",")
    plain = splitting._split_loose(out.getvalue(), ",", 1)
    assert fast[0].fill_null("").rows() == plain[0].fill_null("").rows()
    assert fast[1].tolist() == plain[1].tolist()
    assert fast[2].tolist() == plain[2].tolist() == [len(row) for row in rows]
