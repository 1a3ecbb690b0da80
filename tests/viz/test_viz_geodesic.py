import numpy as np
import pytest
from sklearn.metrics.pairwise import haversine_distances

from ballcover.model.names import EARTH_RADIUS_KM
from ballcover.viz import geodesic

QUARTER = EARTH_RADIUS_KM * np.pi / 2

DISCS = [
    (30, -97, 300),
    (-17, 179.5, 400),
    (0, 180, 1000),
    (10, -180, 0.01),
    (40, 350, 2000),
    (80, 20, 3000),
    (-75, -170, 4000),
    (90, 0, 500),
    (-90, 45, 12000),
    (45, 0, QUARTER / 2),
    (0, 0, QUARTER),
    (5, 100, 15000),
    (5, 0, 15000),
    (-20, 10, 17000),
    (20, 60, 2 * QUARTER),
    (20, 60, 30000),
]


def kilometres(places, place):
    return EARTH_RADIUS_KM * haversine_distances(np.radians(places), np.radians([place]))[:, 0]


@pytest.mark.parametrize(("latitude", "longitude", "radius"), DISCS[:-2])
def test_a_circle_keeps_its_distance_and_never_jumps(latitude, longitude, radius):
    ring = geodesic.circle(latitude, longitude, radius, steps=64)
    assert ring.shape == (65, 2)
    assert kilometres(ring, (latitude, longitude)) == pytest.approx(radius, rel=1e-6)
    assert np.abs(np.diff(ring[:, 1])).max() <= 180
    assert ring[-1] - ring[0] == pytest.approx([0, 360 * round((ring[-1, 1] - ring[0, 1]) / 360)])


@pytest.mark.parametrize("middle", [0, 170])
def test_a_disc_is_a_valid_shape_that_holds_exactly_the_near_places(middle):
    shapely = pytest.importorskip("shapely")
    rng = np.random.default_rng(0)
    places = rng.uniform([-89, middle - 180], [89, middle + 180], (2000, 2))
    drawn = rng.uniform([-90, -180, 0], [90, 180, 2 * QUARTER], (100, 3)).tolist()
    for latitude, longitude, radius in DISCS + drawn:
        polygons = geodesic.disc(latitude, longitude, radius, 256, middle)
        shape = shapely.MultiPolygon(
            [(outer[:, ::-1], [hole[:, ::-1] for hole in holes]) for outer, *holes in polygons]
        )
        assert shape.is_valid, (latitude, longitude, radius)
        assert all(part.exterior.is_ccw for part in shape.geoms)
        assert middle - 180 <= shape.bounds[0] < shape.bounds[2] <= middle + 180
        beyond = kilometres(places, (latitude, longitude)) - radius
        wrong = shapely.contains_xy(shape, places[:, 1], places[:, 0]) != (beyond < 0)
        assert (np.abs(beyond[wrong]) < 0.01 * radius).all()


def test_a_disc_of_no_radius_is_empty():
    assert geodesic.disc(10, 20, 0) == []


@pytest.mark.parametrize(
    ("start", "end"), [((10, 170), (20, -170)), ((5, 5), (5, 5)), ((30, 0), (-30, 180))]
)
def test_an_arc_is_a_shortest_way(start, end):
    line = geodesic.arc(np.array(start, float), np.array(end, float))
    length = kilometres([start], end)[0]
    assert line[0] == pytest.approx(start)
    assert kilometres(line, start) + kilometres(line, end) == pytest.approx(length, abs=1e-3)
    assert kilometres(line[-1:], end) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("longitudes", "middle"), [([-100, -90], -95), ([170, -176], 177), (range(-150, 180, 10), 0)]
)
def test_the_map_is_centred_on_the_places(longitudes, middle):
    assert geodesic.middle_longitude(np.array(longitudes, float)) == middle
