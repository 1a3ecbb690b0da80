"""The report as a browser shows it, with the network off."""

import re
import shutil
from io import BytesIO

import numpy as np
import pytest
from matplotlib import colors, image

import ballcover
from ballcover import InputError
from ballcover.viz import outlines, style
from ballcover.viz.map import render_map
from tests.plans import plan

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
TILES = "http://localhost/tiles/{z}/{x}/{y}.png"

# Three groups, of which the first lies across the date line.
PLACES = np.array(
    [
        *([-17, 179.9], [-17.5, -179], [-16.5, 178.8]),
        *([-22, -174], [-22.5, -173], [-21, -175]),
        *([-25, 172], [-26, 173], [-24, 171]),
    ]
)
THREE = {0: 200, 3: 200, 6: 200}
NAMES = [
    "<script>window.ran = 1</script>",
    "`${window.ran = 1}`",
    "{{ 7 * 7 }} {% raw %} {# x",
    "<img src=x onerror='window.ran = 1'>",
    "</script><!--<script>",
    'back\\slash "quoted" &amp;',
    "${x} {{x}}",
    "Zürich 東京",
    "$a_b$",
]


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page from a file. The test fails if the page logs an error or asks for anything."""
    page, faults = browser.new_page(), []

    def refuse(route):
        faults.append(route.request.url)
        route.abort()

    page.route(re.compile("^(?!file:)"), refuse)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.set_default_timeout(60_000)

    def open_page(text):
        (tmp_path / "report.html").write_text(text, encoding="utf-8")
        page.goto((tmp_path / "report.html").as_uri())
        page.wait_for_selector("#clusters table")
        return page

    open_page.page = page
    yield open_page
    page.close()
    assert faults == []


def pixel_of(page, place):
    """Where a place is on the screen, in whichever copy of the world is on view."""
    return page.evaluate(
        """([latitude, longitude]) => {
            const { map } = report;
            longitude += 360 * Math.round((map.getCenter().lng - longitude) / 360);
            const { x, y } = map.latLngToContainerPoint([latitude, longitude]);
            const box = map.getContainer().getBoundingClientRect();
            return [box.x + x, box.y + y];
        }""",
        list(map(float, place)),
    )


def colours_at(page, places):
    screen = image.imread(BytesIO(page.screenshot()))
    pixels = [pixel_of(page, place) for place in places]
    return np.array([screen[int(y), int(x), :3] for x, y in pixels])


def is_like(found, colour, within=0.02):
    return (np.abs(found - colors.to_rgb(colour)).max(axis=1) < within).tolist()


def popup(page):
    """The lines of the open popup."""
    return page.locator(".leaflet-popup-content").last.inner_text().splitlines()


def rows(page, section):
    return [row.split("\t") for row in page.locator(f"{section} tbody tr").all_inner_texts()]


def test_the_report_states_the_plan_its_sites_and_who_is_left_out(show):
    places, people = np.vstack([PLACES, [[-25, 162]]]), [*range(1, 10), 5]
    asked = {"max_radius": 200, "units": "mi", "weights": people, "required": [3], "capacity": 30}
    labels = np.array([0, 0, 0, 1, 1, 1, 2, 2, 2, -1])
    result = plan(places, THREE, "uncovered", labels=labels, **asked)
    page = show(render_map(places, result, [*"abcdefghi", "Far"], demand="people"))
    assert page.inner_text("h1") == "3 sites serve 90% of the people within 200 miles."
    assert "Proven optimal" in page.inner_text(".proof")
    assert page.locator("#clusters th").all_inner_texts() == [
        *("Site", "Range (mi)", "Places", "People", "% full")
    ]
    ranges = [f"{np.ceil(10 * radius) / 10:.1f}" for radius in result.radii]
    assert rows(page, "#clusters") == [
        ["g", ranges[2], "3", "24", "80"],
        ["drequired", ranges[1], "3", "15", "50"],
        ["a", ranges[0], "3", "6", "20"],
    ]
    assert rows(page, "#left-out") == [["Far", "g", "626.1", "5"]]
    page.mouse.click(*pixel_of(page, places[-1]))
    assert popup(page)[:5] == ["Far", "Site", "left out", "Nearest site", "g"]

    page.click("#clusters th button")
    assert [row[0] for row in rows(page, "#clusters")] == ["a", "drequired", "g"]
    page.fill("#clusters input", "G")
    page.click("#clusters tbody tr")
    assert popup(page)[:3] == ["g", "Cluster", "2"]


def test_users_text_stays_text(show):
    result = plan(PLACES, dict.fromkeys(range(5), 0), outliers=4, weights=np.ones(9))
    tile = BytesIO()
    image.imsave(tile, np.full((1, 1, 3), 0.9))
    show.page.route("**/tiles/**", lambda route: route.fulfill(body=tile.getvalue()))
    options = {"demand": NAMES[3], "tiles": TILES, "attribution": NAMES[3]}
    page = show(render_map(PLACES, result, NAMES, **options))
    assert [row[0] for row in rows(page, "#clusters") + rows(page, "#left-out")] == NAMES
    assert NAMES[3] in page.inner_text(".lists")
    assert NAMES[3] in page.inner_text(".leaflet-control-attribution")
    page.wait_for_selector(".leaflet-tile-loaded")
    for row in (0, 3, 6):
        page.evaluate("() => { report.map.closePopup(); report.fitPlan(); }")
        for _ in range(30):  # the map may still be moving, and the mouse then misses
            page.mouse.move(*pixel_of(page, PLACES[row]))
            if page.locator(".leaflet-tooltip").all_inner_texts()[-1:] == [NAMES[row]]:
                break
            page.wait_for_timeout(100)
        assert page.locator(".leaflet-tooltip").last.inner_text() == NAMES[row]
    page.mouse.click(*pixel_of(page, PLACES[6]))
    assert popup(page)[0] == NAMES[6]
    assert page.evaluate("window.ran") is None


def test_points_are_painted_on_both_sides_of_the_date_line_until_hidden(show):
    page = show(render_map(PLACES, plan(PLACES, {0: 2000})))
    others = np.delete(PLACES, [0, 1], axis=0)  # the centre's mark and name lie on these
    assert all(is_like(colours_at(page, others), style.colour(0), 0.15))
    page.click("#legend >> text=Place")
    assert not any(is_like(colours_at(page, others), style.colour(0), 0.15))


@pytest.mark.parametrize(
    ("places", "inside", "outside"),
    [
        ([[75, 0], [40, 0], [75, 100], [75, -100]], [[78, 90], [84, -170]], [[62, 170], [25, 0]]),
        ([[0, 0], [0, 120], [0, -120], [-60, 0]], [[70, 170], [-70, 170]], [[0, 125], [20, -130]]),
    ],
    ids=["one pole", "both poles"],
)
def test_a_circle_round_a_pole_is_tinted_inside_only(show, places, inside, outside):
    page = show(render_map(places, plan(places, {0: 20_000})))
    page.add_style_tag(content=".leaflet-outlines-pane { display: none }")
    page.evaluate("() => { report.map.setView([30, 0], 1, { animate: false }); }")
    assert is_like(colours_at(page, inside + outside), outlines.SEA) == [False] * 2 + [True] * 2


def test_land_and_sea_show_without_a_connection(show):
    places = [[48.85, 2.35], [51.5, -0.13]]
    page = show(render_map(places, plan(places, {0: 0, 1: 0})))
    land, sea = colours_at(page, [[49.4, 1.8], [50.3, 0.2]])
    assert is_like(land[None], outlines.LAYERS[0].colour) == is_like(sea[None], outlines.SEA) == [1]
    assert "Natural Earth" in page.inner_text(".leaflet-control-attribution")


def test_the_control_steps_through_a_sweep(show):
    results = [plan(PLACES, THREE), plan(PLACES, {0: 2000}, bound=900)]
    page = show(render_map(PLACES, results))
    assert page.inner_text("#sweep output") == "3" and len(rows(page, "#clusters")) == 3
    page.press("#sweep input", "ArrowLeft")
    assert page.inner_text("#sweep output") == "1" and len(rows(page, "#clusters")) == 1
    assert page.inner_text("h1:visible").startswith("1 site reaches all 9 places")
    assert "below 900 km" in page.inner_text(".proof:visible")
    assert "optimal" not in page.inner_text("header:visible")
    page.click("#sweep circle >> nth=1")
    assert page.inner_text("h1:visible").startswith("3 sites")


def test_many_points_and_circles_make_a_light_page(show):
    places = np.random.default_rng(0).normal([48, 10], 2, (100_000, 2))
    places[-1] = 48, -9
    result = plan(places, dict.fromkeys(range(1000), 20), outliers=len(places))
    text = render_map(places, result, [f"Town {row}" for row in range(len(places))])
    assert len(text) < 4e6
    page = show(text)
    assert page.locator("*").count() < 3000
    page.mouse.click(*pixel_of(page, places[-1]))
    assert popup(page)[0] == "Town 99999"
    page.click("#clusters .more")
    assert page.locator("#clusters tbody tr").count() == 400


def test_data_that_is_not_on_the_earth_has_a_report_too(show):
    cloud = np.random.default_rng(0).random((30, 3)) * 1e-9
    page = show(render_map(cloud, ballcover.solve(cloud, 2, "diameters", method="greedy")))
    assert page.locator("#clusters th").all_inner_texts() == ["Cluster", "Diameter", "Points"]
    assert "Projected from 3 dimensions" in page.inner_text("#legend")
    page.click("#clusters tbody tr")
    assert popup(page)[0].startswith("Cluster")


def test_a_free_centre_is_listed_with_its_place(show):
    places = [[10, 20], [12, 20]]
    page = show(render_map(places, ballcover.solve(places, 1, "max", "geo", centers="free")))
    assert rows(page, "#clusters")[0][-2:] == ["11.00000", "20.00000"]


def test_radians_give_ranges_in_kilometres(show):
    radians = np.radians(PLACES)
    page = show(render_map(radians, plan(radians, {0: 1}, metric="haversine"), None, ["A"]))
    assert rows(page, "#clusters") == [["A", f"{np.ceil(plan(PLACES, {0: 2000}).cost):,.0f}", "9"]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"names": ["a", "b"]}, r"names must have one entry per point \(9\); got 2"),
        ({"tiles": TILES}, "needs attribution"),
        ({"attribution": "me"}, "give both"),
        ({"tiles": "tiles.png", "attribution": "me"}, "an address such as"),
        ({"tiles": f"{TILES}?key={{key}}", "attribution": "me"}, "the field {key}"),
        ({"result": []}, "one for each k"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        render_map(PLACES, **{"result": plan(PLACES, THREE)} | options)
