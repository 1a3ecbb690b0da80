"""The map as a browser shows it. Every request is answered here, so none leaves the machine."""

import re
import shutil
import sys
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
from matplotlib import image

import ballcover
from ballcover import InputError
from ballcover.viz.map import render_map

pytest.importorskip("folium")

LEAFLET = Path(__file__).parents[1] / "browser" / "node_modules" / "leaflet" / "dist"
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]

# Three groups, of which the first lies across the date line.
PLACES = np.array(
    [
        *([-17, 179.9], [-17.5, -179], [-16.5, 178.8]),
        *([-22, -174], [-22.5, -173], [-21, -175]),
        *([-25, 172], [-26, 173], [-24, 171]),
    ]
)
NAMES = [
    "<script>window.attacked = 1</script>",
    "`${window.attacked = 1}`",
    "{{ 7 * 7 }} {% raw %} {# x",
    "<img src=x onerror='window.attacked = 1'>",
    "</script><!--<script>",
    'back\\slash "quoted" &amp;',
    "${x} {{x}}",
    "Zürich 東京",
    "$a_b$",
]


def greedy(places, k=3, objective="max"):
    return ballcover.solve(places, k, objective, "geo", method="greedy", time_limit=None)


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on PATH")
    if not LEAFLET.is_dir():
        pytest.skip("Leaflet is missing: npm install --prefix tests/browser --no-package-lock")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a map from a file. The test fails if the page logs an error or asks for more."""
    page, faults, tile = browser.new_page(), [], BytesIO()
    image.imsave(tile, np.full((1, 1, 3), 0.9))

    def answer(route):
        if leaflet := re.search(r"/leaflet@[\d.]+/dist/(.+)", route.request.url):
            route.fulfill(path=LEAFLET / leaflet[1])
        elif "/MapServer/tile/" in route.request.url:
            route.fulfill(body=tile.getvalue(), content_type="image/png")
        else:
            faults.append(route.request.url)
            route.abort()

    page.route(re.compile("^(?!file:)"), answer)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", faults.append)
    page.set_default_timeout(120_000)

    def open_page(text):
        (tmp_path / "map.html").write_text(text, encoding="utf-8")
        page.goto((tmp_path / "map.html").as_uri())
        return page

    yield open_page
    page.close()
    assert faults == []


def pixel_of(page, place):
    """Where a place is on the screen, in whichever copy of the world is on view."""
    name = page.locator(".folium-map").get_attribute("id")
    return page.evaluate(
        f"""([latitude, longitude]) => {{
            longitude += 360 * Math.round(({name}.getCenter().lng - longitude) / 360);
            const {{x, y}} = {name}.latLngToContainerPoint([latitude, longitude]);
            return [x, y];
        }}""",
        list(place),
    )


def popup(page):
    """The lines of the open popup, which is then closed."""
    lines = page.locator(".leaflet-popup-content").last.inner_text().splitlines()
    page.locator(".leaflet-popup-close-button").last.dispatch_event("click")
    page.wait_for_selector(".leaflet-popup", state="detached")
    return lines


def test_each_cluster_has_one_circle_and_a_popup(show):
    result = greedy(PLACES)
    page = show(render_map(PLACES, result, center_names=["A", "B", "C"]))
    assert page.locator("path.ball").count() == page.locator("path.center").count() == 3
    assert "9 points in 3 clusters" in page.inner_text("#summary")
    assert "internet" not in page.inner_text("#summary")
    for ball in page.locator("path.ball").all():
        box = ball.bounding_box()
        assert box["width"] == pytest.approx(box["height"], rel=0.05)
    page.locator("path.center").nth(1).click()
    assert popup(page) == ["Cluster 1: B", f"Range: {result.radii[1]:.5g} km", "Points: 3"]
    page.locator("#summary tbody tr").nth(2).click()
    assert popup(page)[0] == "Cluster 2: C"


def test_names_stay_text(show):
    result = greedy(PLACES, 9)
    page = show(render_map(PLACES, result, NAMES))
    expected = [NAMES[row] for row in result.center_indices]
    assert page.locator("#summary td:nth-child(2)").all_inner_texts() == expected
    for label, name in enumerate(expected):
        page.locator("#summary tbody tr").nth(label).click()
        assert popup(page)[0] == f"Cluster {label}: {name}"

    page = show(render_map(PLACES, greedy(PLACES, 3, "diameters"), NAMES))
    assert page.locator("path.diameter").count() == 3
    for place, name in zip(PLACES, NAMES, strict=True):
        page.mouse.move(*pixel_of(page, place))
        assert page.locator(".leaflet-tooltip").last.inner_text() == name
        page.mouse.click(*pixel_of(page, place))
        assert popup(page)[0] == name
    assert page.evaluate("window.attacked") is None


def test_points_are_painted_on_both_sides_of_the_date_line(show):
    page = show(render_map(PLACES, greedy(PLACES, 1)))
    page.add_style_tag(content="canvas { opacity: 1 !important } svg { display: none }")
    screen = image.imread(BytesIO(page.screenshot()))
    for x, y in (pixel_of(page, place) for place in PLACES):
        assert screen[round(y), round(x), :3] * 255 == pytest.approx([0x1F, 0x77, 0xB4], abs=9)


def test_sites_and_points_left_out_are_shown(show):
    places, sites = np.vstack([PLACES, [[-10, 165]]]), PLACES[::3] + 0.5
    result = ballcover.solve(places, 3, "max", "geo", sites=sites, outliers=1, time_limit=None)
    page = show(render_map(places, result, [*"abcdefghi", "Far"]))
    assert "Sites" in page.locator(".leaflet-control-layers-overlays").text_content()
    page.mouse.click(*pixel_of(page, places[-1]))
    assert popup(page) == ["Far", "Left out"]
    page.mouse.click(*pixel_of(page, sites[0]))
    assert popup(page)[0] == f"Cluster {result.labels[0]}"


def test_a_hundred_thousand_points_make_a_light_page(show):
    places = np.random.default_rng(0).normal([48, 10], 2, (100_000, 2))
    places[-1] = 48, -5
    result = ballcover.solve(places, 1, "max", "geo", "greedy", None, polish=False)
    text = render_map(places, result, [f"Place {row}" for row in range(len(places))])
    assert len(text) < 5e6
    page = show(text)
    assert page.locator("*").count() < 500
    page.mouse.click(*pixel_of(page, places[-1]))
    assert popup(page)[0] == "Place 99999"


def test_radians_give_the_same_ranges_in_kilometres():
    in_radians = ballcover.solve(np.radians(PLACES), 3, "max", "haversine", method="greedy")
    ranges = re.findall(r"<td>([\d.]+) km</td>", render_map(np.radians(PLACES), in_radians))
    assert sorted(map(float, ranges)) == pytest.approx(sorted(greedy(PLACES).radii), rel=1e-4)


def test_data_that_is_not_geographic_is_refused():
    with pytest.raises(InputError, match=r"latitudes and longitudes.*'euclidean'"):
        render_map(PLACES, ballcover.solve(PLACES, 2, method="greedy"))


def test_names_must_match_the_points():
    with pytest.raises(InputError, match=r"names must have one entry per point \(9\); got 2"):
        render_map(PLACES, greedy(PLACES), ["a", "b"])


def test_a_missing_folium_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "folium", None)
    with pytest.raises(InputError, match="pip install folium"):
        render_map(PLACES, greedy(PLACES))
