"""Coordinate reference systems, through pyproj.

A system is any text that PROJ accepts, so that it can be stored. PROJ is loaded only for systems
other than plain longitude and latitude.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ballcover.model.errors import InputError
from ballcover.model.names import UNITS
from ballcover.runtime.arrays import Floats
from ballcover.runtime.setup_clock import setup_clock

WGS84 = "EPSG:4326"
_PLAIN = (WGS84, "OGC:CRS84", "urn:ogc:def:crs:OGC:1.3:CRS84")

# The feet of old surveys differ by less than this, which is far below the sphere's own error.
_SAME_UNIT = 1e-4
_SAMPLE_POINTS = 500
_STEP_METRES = 10.0
_DIRECTIONS = np.array([(math.cos(turn), math.sin(turn)) for turn in np.arange(8) * math.pi / 8])


@dataclass(frozen=True, eq=False)
class Geometry:
    """Points with x or longitude first. NaN stands for a row without a point."""

    xy: Floats
    system: str | None = None
    # False for columns that are merely called latitude and longitude, whose datum is anyone's.
    is_declared: bool = True

    def into(self, system: str) -> Floats:
        """The points in another system. Infinity stands for one that has no place there."""
        assert self.system is not None
        if self.system == system or (not self.is_declared and is_in_degrees(system)):
            return self.xy
        xy = np.column_stack(_transformer(self.system, system).transform(*self.xy.T))
        xy[np.isnan(self.xy).any(axis=1)] = np.nan
        return xy


def system_of(declared: Any) -> str | None:
    """The system that a file or a frame declares, in any of PROJ's notations."""
    if declared is None:
        return None
    if isinstance(declared, str) and declared in _PLAIN:
        return WGS84
    with setup_clock:
        from pyproj import CRS
        from pyproj.exceptions import CRSError

    try:
        crs = CRS.from_user_input(declared)
    except (CRSError, TypeError, ValueError):
        raise InputError(f"its coordinate system is not understood: {declared!r:.80}.") from None
    if crs.is_geocentric:
        raise InputError(f"its system, {crs.name}, is geocentric. Save it in {WGS84}.")
    if crs.is_compound:
        crs = crs.sub_crs_list[0]
    # GeoPackage has entries of this name for files without a system.
    if not (crs.is_geographic or crs.is_projected) or crs.name.startswith("Undefined"):
        return None
    code = crs.to_authority(min_confidence=100)
    system = ":".join(code) if code else crs.to_wkt()
    return WGS84 if system in _PLAIN else system


@lru_cache(maxsize=16)
def _crs(system: str) -> Any:
    with setup_clock:
        from pyproj import CRS

    return CRS(system)


@lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> Any:
    with setup_clock:
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(_crs(source), _crs(target), always_xy=True)
    except ProjError:
        raise InputError(f"{name(source)} cannot be converted to {name(target)}.") from None


def name(system: str) -> str:
    return system if "[" not in system else repr(_crs(system).name)


def is_geographic(system: str | None) -> bool:
    return system is not None and (system == WGS84 or _crs(system).is_geographic)


def is_projected(system: str | None) -> bool:
    return system is not None and not is_geographic(system)


def is_in_degrees(system: str) -> bool:
    """Whether the coordinates are longitude and latitude as they stand, unlike grads from Paris."""
    if system == WGS84:
        return True
    crs = _crs(system)
    return bool(
        crs.is_geographic
        and not crs.is_derived
        and crs.prime_meridian.longitude == 0
        and math.isclose(crs.axis_info[0].unit_conversion_factor, math.radians(1))
    )


def length_unit(system: str) -> str | None:
    """A projected system's unit, if it is among `UNITS`."""
    kilometres = _crs(system).axis_info[0].unit_conversion_factor / 1000
    nearest = min(UNITS, key=lambda unit: abs(UNITS[unit] / kilometres - 1))
    return nearest if abs(UNITS[nearest] / kilometres - 1) < _SAME_UNIT else None


def distortion(geometry: Geometry) -> float:
    """The largest share by which a projection misstates a distance among these points.

    Short steps in all directions show its scale, and the distances between the outermost points
    show its bends and cuts, such as that of a world map along the date line.
    """
    assert geometry.system is not None
    xy = geometry.xy[np.isfinite(geometry.xy).all(axis=1)]
    if not len(xy):
        return 0.0
    crs = _crs(geometry.system)
    metres = crs.axis_info[0].unit_conversion_factor
    along = (xy @ direction for direction in _DIRECTIONS)
    outermost = xy[[at for values in along for at in (values.argmin(), values.argmax())]]
    sample = np.vstack([outermost, xy[:: 1 + len(xy) // _SAMPLE_POINTS]])
    stepped = sample[:, None] + _DIRECTIONS * _STEP_METRES / metres
    first, second = np.triu_indices(len(outermost), 1)
    starts = np.vstack([np.repeat(sample, len(_DIRECTIONS), axis=0), outermost[first]])
    ends = np.vstack([stepped.reshape(-1, 2), outermost[second]])

    # Within its own datum, no shift is applied that could jump from one region to the next.
    unproject = _transformer(geometry.system, crs.geodetic_crs.to_wkt()).transform
    degrees = math.degrees(crs.geodetic_crs.axis_info[0].unit_conversion_factor)
    angles = degrees * np.array([*unproject(*starts.T), *unproject(*ends.T)])
    on_globe = crs.get_geod().inv(*angles)[2]
    on_map = np.hypot(*(ends - starts).T) * metres
    usable = np.isfinite(on_globe) & (on_globe > 0) & (on_map > _STEP_METRES / 2)
    return float(np.abs(on_map[usable] / on_globe[usable] - 1).max(initial=0.0))


def may_be_degrees(xy: Floats) -> bool:
    """Whether coordinates of no known system fit longitude and latitude, and are not all whole."""
    if xy.shape[1] != 2 or (np.abs(xy) > [180, 90]).any():
        return False
    return bool((xy % 1 > 0).any())
