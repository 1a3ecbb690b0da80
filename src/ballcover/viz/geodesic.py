"""Circles and arcs on the globe, as lines that a flat map can draw.

A place is a row of (latitude, longitude) in degrees. Longitudes come unwrapped: they run on past
±180 where a line crosses the date line.
"""

from typing import Any

import numpy as np

from ballcover.model.names import EARTH_RADIUS_KM
from ballcover.runtime.arrays import Floats

# Places that leave no wider band of longitudes empty, in degrees, get the usual world map.
NARROW_GAP = 45.0


def circle(latitude: Any, longitude: Any, radius_km: Any, steps: int = 128) -> Floats:
    """`steps + 1` places at `radius_km` from a centre, anticlockwise round it from the north.

    The last is the same place as the first. Where the circle holds exactly one pole, their
    longitudes differ by 360. Arrays of centres and radii give an array of circles.
    """
    angle = np.minimum(np.expand_dims(radius_km, -1) / EARTH_RADIUS_KM, np.pi)
    bearings = np.linspace(0, 2 * np.pi, steps + 1)
    north, west = np.sin(angle) * np.cos(bearings), np.sin(angle) * np.sin(bearings)
    up = np.radians(np.expand_dims(latitude, -1))
    sine, cosine = np.sin(up), np.cos(up)
    # Unit vectors, with the globe turned so that the centre lies on the prime meridian.
    ring = _places(
        np.cos(angle) * cosine - north * sine, -west, np.cos(angle) * sine + north * cosine
    )
    ring[..., 1] += np.expand_dims(longitude, -1)
    turns = np.round((ring[..., -1, 1] - ring[..., 0, 1]) / 360)
    ring[..., -1, :] = ring[..., 0, :]
    ring[..., -1, 1] += 360 * turns
    return ring


def discs(
    centers: Floats, radii_km: Floats, steps: int = 128, middle: float = 0.0
) -> list[list[list[Floats]]]:
    """The `disc` of each centre. Those clear of the poles and the map's edges are made at once."""
    rings = circle(centers[:, 0], wrapped(centers[:, 1], middle), radii_km, steps)
    is_plain = np.abs(centers[:, 0]) + np.degrees(radii_km / EARTH_RADIUS_KM) < 90
    is_plain &= (np.abs(rings[..., 1] - middle) < 180).all(axis=1) & np.ptp(rings, axis=1).all(1)
    return [
        [[ring]] if plain else disc(center[0], center[1], radius, steps, middle) if radius else []
        for ring, plain, center, radius in zip(rings, is_plain, centers, radii_km, strict=True)
    ]


def disc(
    latitude: float, longitude: float, radius_km: float, steps: int = 128, middle: float = 0.0
) -> list[list[Floats]]:
    """What lies within `radius_km` of a centre, on a map that reaches 180° each way from `middle`.

    Returns polygons as RFC 7946 wants them, but latitude first: each is a closed anticlockwise
    ring followed by its clockwise hole, if any, and is cut at the map's edges. A radius of 0
    gives none.
    """
    west, east = middle - 180, middle + 180
    ring = circle(latitude, float(wrapped(longitude, middle)), radius_km, steps)
    if turns := round((ring[-1, 1] - ring[0, 1]) / 360):
        return [[_cap(ring, turns, west, east)]]
    copies = [_turned(ring, turn) for turn in (-1, 0, 1)]
    pieces = [_between(copy, west, east) for copy in copies]
    pieces = [piece for piece in pieces if len(piece) > 2 and np.ptp(piece, axis=0).all()]
    if radius_km > EARTH_RADIUS_KM * np.pi / 2:  # both poles are inside
        return [_world_without(pieces, west, east)]
    return [[_closed(piece)] for piece in pieces]


def arc(start: Floats, end: Floats, steps: int = 32) -> Floats:
    """`steps + 1` places along a shortest way between two places."""
    first, last = _vector(*start), _vector(*end)
    angle = np.arctan2(np.linalg.norm(np.cross(first, last)), first @ last)
    onward = last - (first @ last) * first
    if np.linalg.norm(onward) < 1e-12:  # the same or opposite places: any direction will do
        onward = _vector(start[0] + 90, start[1])
    along = np.linspace(0, angle, steps + 1)
    vectors = np.outer(first, np.cos(along))
    vectors += np.outer(onward / np.linalg.norm(onward), np.sin(along))
    line = _places(*vectors)
    return _turned(line, round((start[1] - line[0, 1]) / 360))


def wrapped(longitudes: Floats | float, middle: float = 0.0) -> Floats:
    """The same longitudes, within 180 of `middle`."""
    return longitudes - 360 * np.round((np.asarray(longitudes) - middle) / 360)


def middle_longitude(longitudes: Floats) -> float:
    """Where to centre a map so that its edges fall in the widest band that holds no place."""
    taken = np.unique(np.round(wrapped(longitudes)))
    gaps = np.diff(taken, append=taken[0] + 360)
    widest = np.argmax(gaps)
    if gaps[widest] < NARROW_GAP:
        return 0.0
    return float(wrapped(taken[widest] + gaps[widest] / 2 + 180))


def _vector(latitude: float, longitude: float) -> Floats:
    up, round_ = np.radians([latitude, longitude])
    return np.array([np.cos(up) * np.cos(round_), np.cos(up) * np.sin(round_), np.sin(up)])


def _places(x: Floats, y: Floats, z: Floats) -> Floats:
    return np.degrees(np.stack([np.arctan2(z, np.hypot(x, y)), np.unwrap(np.arctan2(y, x))], -1))


def _turned(line: Floats, turns: int) -> Floats:
    return line + np.array([0.0, 360.0 * turns])


def _closed(line: Floats) -> Floats:
    return line if (line[0] == line[-1]).all() else np.vstack([line, line[:1]])


def _between(line: Floats, west: float, east: float) -> Floats:
    """The stretch of `line` between two meridians. If a ring is cut, it starts where it enters."""
    for edge, inward in ((west, 1), (east, -1)):
        inside = inward * (line[:, 1] - edge) > 0
        if inside.all():
            continue
        if (line[0] == line[-1]).all():
            start = np.argmin(inside)
            order = np.r_[start : len(line) - 1, : start + 1]
            line, inside = line[order], inside[order]
        before = np.flatnonzero(inside[:-1] != inside[1:])
        step = line[before + 1] - line[before]
        latitudes = line[before, 0] + step[:, 0] * (edge - line[before, 1]) / step[:, 1]
        crossings = np.column_stack([latitudes, np.full(len(before), edge)])
        line = np.insert(line, before + 1, crossings, axis=0)[np.insert(inside, before + 1, True)]
    return line


def _cap(ring: Floats, turns: int, west: float, east: float) -> Floats:
    """The region between a ring and the pole that it goes round: eastward for the north pole."""
    laps = np.vstack([_turned(ring[:-1], turns * lap) for lap in range(-2, 3)])
    rim = _between(laps, west, east)
    return _closed(np.vstack([rim, [90 * turns, rim[-1, 1]], [90 * turns, rim[0, 1]]]))


def _world_without(pieces: list[Floats], west: float, east: float) -> list[Floats]:
    """The whole map less these clockwise pieces: holes, or notches where they touch an edge."""

    def notches(edge: float) -> list[Floats]:
        return [piece for piece in pieces if piece[0, 1] == edge]

    outline = np.vstack(
        [[-90, west], [-90, east], *notches(east), [90, east], [90, west], *notches(west)]
    )
    return [_closed(outline), *(piece for piece in pieces if west < piece[0, 1] < east)]
