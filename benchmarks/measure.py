"""One solve, warm, in a process of its own so that its peak memory is its own."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

import ballcover


class Measured(NamedTuple):
    """`result` has been verified, in `verify_seconds`. Memory includes the input and Python."""

    result: ballcover.Result
    seconds: float
    megabytes: float
    verify_seconds: float
    verify_megabytes: float

    def seconds_to_gap(self, gap):
        """When the gap first fell this far, or None."""
        seconds = seconds_until(self.result, lambda costs, bounds: costs - bounds <= gap * costs)
        return seconds if seconds < np.inf else None


def seconds_until(result, is_reached):
    seconds, costs, bounds = result.history.T
    reached = is_reached(costs, bounds)
    return seconds[reached.argmax()] if reached.any() else np.inf


def warm_up(objectives=("squared",)):
    """Load the kernels, or compile them."""
    points = np.random.default_rng(0).random((9000, 2))
    for objective in objectives:
        radius = {"count": 0.5, "uncovered": 0.1}.get(objective)
        asked = {"time_limit": None, "max_radius": radius}
        ballcover.solve(points[:60], 4, objective, work_limit=100, **asked)
        ballcover.solve(points, 8, objective, work_limit=400, **asked)


def peak_megabytes():
    """The peak resident memory since the last call. Needs Linux."""
    status = Path("/proc/self/status").read_text()
    Path("/proc/self/clear_refs").write_text("5")
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def _measure(load, arguments, options):
    warm_up([options.get("objective", "radii")])
    X, metric = load(*arguments)
    peak_megabytes()
    began = time.perf_counter()
    result = ballcover.solve(X, metric=metric, **options)
    solved, megabytes = time.perf_counter(), peak_megabytes()
    ballcover.verify(X, result, strict=result.certificate.rests_on is None)
    return Measured(
        result, solved - began, megabytes, time.perf_counter() - solved, peak_megabytes()
    )


def measure(load, *arguments, **options):
    """Solve `load(*arguments)`, which gives the data and the metric."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as child:
        return child.submit(_measure, load, arguments, options).result()


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*cells):
    print()
    print_row(*cells)
    print_row(*["---"] * len(cells))
