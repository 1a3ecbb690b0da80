"""Large files: reading ten million pairs, and the report of the world's places in Chromium.

python benchmarks/files.py
"""

import shutil
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
from instances import places
from measure import peak_megabytes, print_header, print_row
from playwright.sync_api import sync_playwright

import ballcover
from ballcover.io.dataset import ReadOptions
from ballcover.io.read import read_input
from ballcover.viz.map import render_map

POINTS, SITES, PAIRS_PER_POINT = 200_000, 50_000, 50


def timed(name, job):
    peak_megabytes()
    began = time.perf_counter()
    value = job()
    print_row(name, f"{time.perf_counter() - began:.1f}", f"{peak_megabytes():.0f}")
    return value


def write_pairs(path):
    rows = np.arange(POINTS * PAIRS_PER_POINT)
    points = rows // PAIRS_PER_POINT
    minutes = np.random.default_rng(0).uniform(1, 60, len(rows)).round(2)
    sites = (points + rows % PAIRS_PER_POINT) % SITES
    pl.DataFrame({"point": points, "site": sites, "minutes": minutes}).write_csv(path)


def report(path):
    X = places()[:, :2]
    plan = ballcover.fewest(X, 100, metric="geo", time_limit=3)
    name = f"Writing the report of {len(X):,} places and {len(plan.radii):,} circles"
    path.write_text(timed(name, lambda: render_map(X, plan)), encoding="utf-8")
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(offline=True)
        began = time.perf_counter()
        page.goto(path.as_uri())
        page.wait_for_selector("#clusters table")
        print_row("Opening it in Chromium", f"{time.perf_counter() - began:.1f}", "")


def main():
    print_header("Job", "Seconds", "Peak MB")
    with TemporaryDirectory() as scratch:
        write_pairs(path := Path(scratch, "pairs.csv"))
        options = ReadOptions(pairs="point,site,minutes")
        timed("Reading ten million pairs from CSV", lambda: read_input(path, options))
        report(Path(scratch, "report.html"))


if __name__ == "__main__":
    main()
