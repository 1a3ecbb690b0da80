"""What the name of a column says about it."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Container, Sequence
from functools import lru_cache

from ballcover.model.errors import InputError

_SPELLINGS = {
    "latitude": "lat latitude lattitude latitud latitudine breite breitengrad breedtegraad "
    "intptlat широта 緯度 纬度",
    "longitude": "lon long lng longitude longtitude longitud longitudine lange laenge langengrad "
    "laengengrad lengtegraad intptlong intptlon долгота 経度 经度",
    "x": "x xcoord xcoordinate xpos easting east rechtswert",
    "y": "y ycoord ycoordinate ypos northing north hochwert",
    "z": "z zcoord zcoordinate zpos",
}
_AXES = {word: axis for axis, words in _SPELLINGS.items() for word in words.split()}
_GLUED = re.compile(r"(lat)(lon|long|lng)|(lon|long|lng)(lat)")
# Words that leave an axis what it is: "Latitude (deg)", "x_coord", "POINT_X".
_FILLER = re.compile(
    r"deg|degrees?|dd|dms|dec|decimal|wgs|84|gps|geo|coords?|coordinates?|pos|position|point|utm"
    r"|in|[mck]?m|mi|ft|met(er|re)s|[ne]"
)
# Last words of columns that name the rows, the most telling first.
_NAMING = (
    re.compile(r"names?|nom|nombre|nome|naam|label|title"),
    re.compile(r"city|town|place|site|station|store|village|location|address|ort|stadt|ville"),
    re.compile(r"id|uid|uuid|fid|gid|objectid|geoid|geonameid|identifier|key|node|point"),
)
_CODES = re.compile(
    r"index|idx|row|nr|zip|zipcode|postcode|postalcode|plz|fips|code|phone|cluster|class|target"
)
# What the rows of a table of distances are called.
_DEMAND = re.compile(
    r"origins?|source|zones?|taz|tract|block|district|region|area|county|[lm]soa|cell|customer"
    r"|client|demand|household|home|patient|census|point|no|number"
)
_ATTRIBUTES = re.compile(
    r"population|pop|people|weights?|households|penalty|lat(itude)?|lon(gitude)?|lng"
    r"|(grand )?total|sum|average|mean|min(imum)?|nearest"
)
_BLANK = re.compile(r"\W*|Unnamed: \d+|__index_level_\d+__")


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """The lower-case words of a name, without accents: "decimalLatitude" has two."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200])
    letters = unicodedata.normalize("NFKD", spaced).casefold()
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    found: list[str] = []
    for word in re.findall(r"[^\W\d_]+|\d+", plain):
        glued = _GLUED.fullmatch(word)
        found += filter(None, glued.groups()) if glued else [word]
    return tuple(found)


def axes(name: str) -> list[str]:
    """The axes that a name mentions, in order: two for "lat, lon"."""
    found = [_AXES[word] for word in words(name) if word in _AXES]
    # "Latitude (north)" and "X (lon)" say one thing twice.
    return [axis for axis in found if axis in ("latitude", "longitude")] or found


def qualifier(name: str) -> tuple[str, ...]:
    """What a name says besides its axis: ("pickup",) for "pickup_lat"."""
    return tuple(w for w in words(name) if w not in _AXES and not _FILLER.fullmatch(w))


def is_blank(name: str) -> bool:
    return bool(_BLANK.fullmatch(name))


def is_corner(name: str) -> bool:
    """Whether this is what people write in the corner of a table of distances."""
    return words(name) in (("from",), ("from", "to"), ("origin", "destination"))


def naming_rank(name: str) -> int | None:
    """How well a column of this name would name the rows: 0 is best, None is not at all."""
    parts = words(name)
    for rank, pattern in enumerate(_NAMING):
        if parts and pattern.fullmatch(parts[-1]):
            return 2 * rank + (len(parts) > 1)
    return None


def is_label(name: str) -> bool:
    """Whether a column of this name holds names or codes, even if they are written in digits."""
    parts = words(name)
    if is_blank(name) or naming_rank(name) is not None:
        return True
    return bool(parts) and (
        parts[0] == "id" or parts == ("no",) or bool(_CODES.fullmatch(parts[-1]))
    )


def heads_row_names(name: str, others: Sequence[str]) -> bool:
    """Whether the first column of a table of distances to the sites `others` names its rows."""
    parts = words(name)
    if is_blank(name) or is_corner(name):
        return True
    # "North zone" beside "South zone" is a site, and so are "Site" and "West Point".
    if any(words(other)[-1:] == parts[-1:] for other in others):
        return False
    is_code = is_label(name) and naming_rank(name) not in (2, 3) and parts[1:][-1:] != ("point",)
    return is_code or all(map(_DEMAND.fullmatch, parts))


def no_sites(names: Sequence[str]) -> list[int]:
    """The columns of a table of distances whose names say that they describe its points."""
    endings = Counter(words(name)[-1:] for name in names)
    return [
        at
        for at, name in enumerate(names)
        if _ATTRIBUTES.fullmatch(" ".join(parts := words(name)))
        or (parts and endings[parts[-1:]] == 1 and heads_row_names(name, ()))
    ]


def unused(name: str, taken: Container[str]) -> str:
    """`name`, or `name_2` and so on if that is taken."""
    candidate, count = name, 1
    while candidate in taken:
        count += 1
        candidate = f"{name}_{count}"
    return candidate


def listing(names: Sequence[str]) -> str:
    shown = ", ".join(repr(name[:40]) for name in names[:12])
    return shown + (f" and {len(names) - 12:,} more" if len(names) > 12 else "")


def matching(names: Sequence[str], wanted: str) -> list[int]:
    """Positions of the columns called `wanted`, in any case; or else of column number `wanted`.

    "#3" is the third column even where another is called "3".
    """
    plain = wanted.strip().casefold()
    found = [at for at, name in enumerate(names) if name == wanted]
    found = found or [at for at, name in enumerate(names) if name.strip().casefold() == plain]
    number = re.fullmatch(r"#?([0-9]{1,9})", plain)
    if not found and number and 1 <= int(number[1]) <= len(names):
        return [int(number[1]) - 1]
    return found


def has(names: Sequence[str], wanted: str) -> bool:
    """Whether just one column is called `wanted`, in any case."""
    found = matching(names, wanted)
    return len(found) == 1 and names[found[0]].strip().casefold() == wanted.strip().casefold()


def position(names: Sequence[str], wanted: str) -> int:
    """Where the one column called `wanted` is."""
    found = matching(names, wanted)
    if not found:
        raise InputError(f"there is no column {wanted!r}. The columns are {listing(names)}.")
    if len(found) > 1:
        numbers = " or ".join(str(at + 1) for at in found)
        raise InputError(f"{len(found)} columns are called {wanted!r}. Give its number: {numbers}.")
    return found[0]


def each_name(names: Sequence[str], wanted: Sequence[str] | None) -> list[str]:
    """`wanted` as a list. Commas separate names, unless a column has the comma in its name."""
    given = [wanted] if isinstance(wanted, str) else [str(name) for name in wanted or ()]
    if len(given) > 1 and matching(names, ",".join(given)):
        return [",".join(given)]
    parts = [
        part for text in given for part in ([text] if matching(names, text) else text.split(","))
    ]
    return [name for part in parts for name in _in_range(names, part)]


def _in_range(names: Sequence[str], wanted: str) -> list[str]:
    """The positions that a range such as "2-40" stands for."""
    ends = re.fullmatch(r"\s*([0-9]{1,5})-([0-9]{1,5})\s*", wanted)
    if not ends or matching(names, wanted) or int(ends[1]) > int(ends[2]):
        return [wanted]
    return [f"#{number}" for number in range(int(ends[1]), int(ends[2]) + 1)]
