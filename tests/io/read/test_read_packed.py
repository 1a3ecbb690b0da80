"""Compressed files, and JSON records."""

import bz2
import gzip
import io
import json
import lzma
import tarfile
import zipfile

import pandas as pd
import pytest

from ballcover.io.dataset import ReadOptions
from ballcover.io.read import limits, read_input
from ballcover.model.errors import InputError

PLACES = [[47.375, 8.5], [46.2, 6.125]]
FRAME = pd.DataFrame({"name": ["a", "b"], "lon": [8.5, 6.125], "lat": [47.375, 46.2]})
CSV = FRAME.to_csv(index=False).encode()
RECORDS = FRAME.to_dict("records")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "input").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_input(tmp_path / "input", ReadOptions(**options))

    return read


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def tarred():
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    return stream.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda data: zipped({"a/": "", "a/p": data, "__MACOSX/a/._p": "1", "README.txt": "1"}),
}
packers = pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)


@packers
@pytest.mark.parametrize("content", [CSV, json.dumps(RECORDS).encode(), FRAME.to_parquet()])
def test_a_packed_file_reads_like_the_file(read, pack, content):
    assert read(pack(content)).X.tolist() == PLACES


@packers
def test_a_packed_file_cut_short(read, pack):
    with pytest.raises(InputError, match="cut short"):
        read(pack(CSV)[:-9])


@packers
def test_unpacking_stops_at_the_limit(read, pack, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10**6)
    with pytest.raises(InputError, match="unpacked, is larger than the limit of 1 MB"):
        read(pack(b"1,2\n" * 300_000))


def test_choosing_a_file_of_an_archive(read):
    archive = zipped({"homes.csv": CSV, "depots.csv": "x,y\n1,2\n"})
    assert read(archive, layer="homes").X.tolist() == PLACES
    with pytest.raises(InputError, match=r"'homes\.csv', 'depots\.csv'.*--layer"):
        read(archive)


@pytest.mark.parametrize(
    "content",
    [
        *(FRAME.to_json(orient=o) for o in ("records", "columns", "index", "split", "table")),
        FRAME.to_json(orient="records", lines=True),
        json.dumps(FRAME.to_dict("list")),
        json.dumps({"count": 2, "stores": RECORDS}, indent=2),
        json.dumps(
            [{"name": r["name"], "at": {"lng": r["lon"], "lat": str(r["lat"])}} for r in RECORDS]
        ),
        json.dumps(
            [
                {
                    "name": r["name"],
                    "geometry": {"type": "Point", "coordinates": [r["lon"], r["lat"]]},
                }
                for r in RECORDS
            ]
        ),
    ],
)
def test_records(read, content):
    dataset = read(content)
    assert (dataset.X.tolist(), dataset.names, dataset.metric) == (PLACES, ["a", "b"], "geo")


def test_records_that_need_a_flag(read):
    assert read(json.dumps(PLACES), metric="geo").X.tolist() == PLACES
    pairs = json.dumps([{"people": 5, "at": place[::-1]} for place in PLACES])
    with pytest.raises(InputError, match="--columns 3,2 --metric geo if the longitude"):
        read(pairs)
    assert read(pairs, columns="3,2", metric="geo").X.tolist() == PLACES
    assert read(json.dumps({"a": RECORDS[:1], "b": RECORDS}), layer="b").X.tolist() == PLACES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(gzip.compress(CSV)), "compressed twice"),
        (zipped({"inner.zip": zipped({"a.csv": CSV})}), "archive in an archive"),
        (zipped({}), "no file of data"),
        (tarred(), "Unpack it first"),
        (json.dumps([RECORDS[0], {"name": "b", "lat": 1}]), "record 2, column 'lon' is empty"),
        (json.dumps([RECORDS[0], 5]), "record 2"),
        ("[[1, 2], [3]]", "record 2"),
        (json.dumps({"a": RECORDS, "b": RECORDS}), "'a', 'b'.*--layer"),
        (json.dumps(RECORDS)[:-5], "cut short"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
