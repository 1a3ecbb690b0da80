"""Solving on a local Dask cluster: scale, data beyond memory, and the gain from a second worker.

    python benchmarks/cluster.py [large] [plans] [passes] [groups] [spill] [--scale 0.1]

The points come from a seeded mixture of Gaussians in the plane, and are written to Parquet in a
temporary folder, which needs 1.3 GB; `spill` needs 5 GB more in Dask's temporary folder.
For a short run, pass `large plans passes groups --scale 0.1`.
Each result is verified, and a false one ends the run with an error; a missed target is only marked.
"""

import argparse
import logging
import resource
import sys
import time
from collections import defaultdict
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import ballcover
from ballcover.distributed import connect, read_parquet
from ballcover.inputs.partitioned.scope import partitioned_space
from ballcover.model.balls import BallCost, Balls
from ballcover.model.options import Options
from ballcover.model.space import Query
from ballcover.runtime.run import Run
from ballcover.spaces.partitioned.futures import current_workers
from ballcover.spaces.shortfalls import shortfalls

K, GAP, COMPONENTS = 10, 0.05, 20
FILE_ROWS, POINT_BYTES = 1_000_000, 16

LARGE_POINTS, LARGE_SECONDS, CLIENT_BYTES = 50_000_000, 600, 1e9
SPILL_POINTS, SPILL_SECONDS, SPILL_WORKER_BYTES = 76_000_000, 300, 600_000_000
# This many points make the same six blocks on one worker as on two.
PASS_POINTS, REPEATS = 25_000_000, 3
PLAN_POINTS, PLAN_SECONDS = 30_000_000, 200
GROUPS, GROUP_POINTS = 200, 70
LEAST_SPEED_UP = 1.6

FUTURE_POINTS, FUTURE_WORKERS = 1_000_000_000, 100


def mixture(count, seed):
    """Every seed draws from the same mixture."""
    shape, rng = np.random.default_rng(0), np.random.default_rng([1, seed])
    means, widths = shape.uniform(0, 100, (COMPONENTS, 2)), shape.uniform(1, 3, (COMPONENTS, 1))
    component = rng.integers(COMPONENTS, size=count)
    return means[component] + widths[component] * rng.standard_normal((count, 2))


def parquet_points(folder, count):
    """The first files of one long sequence, so that the parts share what they have written."""
    own = folder / str(count)
    own.mkdir(exist_ok=True)
    for number in range(max(1, round(count / FILE_ROWS))):
        file = folder / f"{number}.parquet"
        if not file.exists():
            table = pa.table(dict(zip("xy", mixture(FILE_ROWS, number).T, strict=True)))
            pq.write_table(table, file, compression="none", use_dictionary=False)
        if not (own / file.name).exists():
            (own / file.name).hardlink_to(file)
    return read_parquet(own)


@contextmanager
def recorded_rounds():
    rounds, log = [], logging.getLogger("ballcover.rounds")
    handler = logging.Handler()
    handler.emit = lambda record: rounds.append(record.traffic)
    log.addHandler(handler)
    log.setLevel(logging.DEBUG)
    try:
        yield rounds
    finally:
        log.removeHandler(handler)
        log.setLevel(logging.NOTSET)


def timed(function):
    began = time.perf_counter()
    value = function()
    return value, time.perf_counter() - began


def median_seconds(function):
    function()
    return np.median([timed(function)[1] for _ in range(REPEATS)])


def peak_client_bytes():
    """Of this process, which also runs the scheduler."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak


def table(title, header, rows):
    print(f"\n### {title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("|", " | ".join(map(str, row)), "|", flush=True)


def target(text, met):
    return f"{text}: {'met' if met else 'MISSED'}"


def solve_and_verify(points, objective, time_limit):
    with recorded_rounds() as rounds:
        result = ballcover.solve(points, K, objective, time_limit=time_limit, gap=GAP)
    return result, rounds, timed(lambda: ballcover.verify(points, result))[1]


def large(folder, scale):
    points = parquet_points(folder, LARGE_POINTS * scale)
    with connect(workers=2) as client:
        result, rounds, verifying = solve_and_verify(points, "squared", LARGE_SECONDS)
        between = client.run(lambda dask_worker: dask_worker.transfer_outgoing_bytes_total)
        latency = round_latency()
    peak = peak_client_bytes()
    in_time = result.seconds <= LARGE_SECONDS
    table(
        f"{len(points):,} points, k = {K}, squared, two workers",
        ["Figure", "Measured", "Target"],
        [
            ["Cost, bound", f"{result.cost:.2f}, {result.lower_bound:.2f}", ""],
            ["Gap", f"{result.gap:.2%}", target(f"≤ {GAP:.0%}", result.gap <= GAP)],
            ["Solve, with reading", f"{result.seconds:.1f} s", target("≤ 600 s", in_time)],
            ["Verify, with reading", f"{verifying:.1f} s", ""],
            ["Between workers, both readings", f"{sum(between.values()) / 1e6:,.0f} MB", ""],
            ["Client's peak", f"{peak / 1e6:.0f} MB", target("< 1 GB", peak < CLIENT_BYTES)],
        ],
    )
    print_rounds(rounds)
    print_estimate(len(points), result.seconds, rounds, latency)


def round_latency():
    """Seconds of a round of one empty task, and what each further task adds."""
    workers = current_workers()

    def empty_round(tasks):
        with workers.scratch() as handles:
            handles.extend(workers.submit("empty", [(lambda *_: None, [])] * tasks))
            workers.gather(handles, Run())

    one, many = (median_seconds(partial(empty_round, tasks)) for tasks in (1, 201))
    return one, (many - one) / 200


def print_rounds(rounds):
    kinds = defaultdict(list)
    for traffic in rounds:
        kinds[traffic.name].append(traffic)
    rows = [
        [
            name,
            len(some),
            f"{np.mean([t.blocks for t in some]):.0f}",
            f"{np.mean([t.seconds for t in some]):.2f} s",
            f"{np.mean([t.sent for t in some]) / 1e3:,.0f} kB",
            f"{np.mean([t.received for t in some]) / 1e3:,.0f} kB",
        ]
        for name, some in [*kinds.items(), ("all", rounds)]
    ]
    header = ["Round", "Count", "Blocks", "Time", "Sent", "Received"]
    table("Its rounds, with the means per round", header, rows)


def print_estimate(count, seconds, rounds, latency):
    """docs/dask.md gives the reasons for each line."""
    growth = FUTURE_POINTS / count
    share = growth * 2 / FUTURE_WORKERS
    reading = sum(t.seconds for t in rounds if t.name == "load")
    passes = [t for t in rounds if t.name != "load"]
    working = sum(t.seconds for t in passes)
    blocks = [max(t.blocks * growth, FUTURE_WORKERS) for t in passes]
    terms = {
        "Reading and indexing": reading * share,
        "Passes": working * share,
        "Scheduling": sum(2 * latency[0] + latency[1] * tasks for tasks in blocks),
        "The client's search": seconds - reading - working,
    }
    moved = np.mean(np.multiply([(t.sent + t.received) / t.blocks for t in passes], blocks))
    table(
        f"An estimate, not a measurement: {FUTURE_POINTS:,} points on {FUTURE_WORKERS} workers",
        ["Term", "Estimate"],
        [
            *([name, f"{value:.0f} s"] for name, value in terms.items()),
            [f"Total, if {len(passes)} rounds still suffice", f"{sum(terms.values()):.0f} s"],
            ["Moved per round, over the whole cluster", f"{moved / 1e6:.1f} MB"],
        ],
    )


def spill(folder, scale):
    """Every round takes all the blocks from disk, so it asks for `max`, which needs the fewest."""
    points = parquet_points(folder, SPILL_POINTS * scale)
    with connect(workers=2, memory_limit=SPILL_WORKER_BYTES):
        result, rounds, verifying = solve_and_verify(points, "max", SPILL_SECONDS)
    size, limit = len(points) * POINT_BYTES, 2 * SPILL_WORKER_BYTES
    table(
        f"{len(points):,} points, k = {K}, max, two workers that are short of memory",
        ["Figure", "Measured", "Target"],
        [
            ["The workers' total limit", f"{limit / 1e6:,.0f} MB", ""],
            ["Coordinates", f"{size / 1e6:,.0f} MB", target("above the limit", size > limit)],
            ["Gap", f"{result.gap:.2%} (stopped by: {result.stop_reason})", ""],
            ["Solve, with reading", f"{result.seconds:.1f} s, {len(rounds)} rounds", ""],
            ["Verify, with reading", f"{verifying:.1f} s", ""],
        ],
    )


def plans(folder, scale):
    points = parquet_points(folder, PLAN_POINTS * scale)
    weights, rows = np.random.default_rng(0).pareto(1.5, len(points)), []
    jobs = {
        "`most`, k = 100, radius 1, weights": partial(
            ballcover.most, points, 100, 1, weights=weights
        ),
        "`fewest`, radius 1, weights, serve 90%": partial(
            ballcover.fewest, points, 1, weights=weights, serve=0.9
        ),
        "`squared`, k = 200": partial(ballcover.solve, points, 200, "squared"),
    }
    with connect(workers=2):
        for name, job in jobs.items():
            try:
                result = job(time_limit=PLAN_SECONDS * scale)
            except ballcover.NoCoverFoundError:
                rows.append([name, "no cover in time", "", "", ""])
                continue
            verifying = timed(partial(ballcover.verify, points, result))[1]
            figures = f"{result.cost:.4g}", f"{result.lower_bound:.4g}"
            rows.append([name, *figures, f"{result.seconds:.1f} s", f"{verifying:.1f} s"])
    title = f"Many balls over {len(points):,} points, two workers"
    table(title, ["Job", "Cost", "Bound", "Solve", "Verify"], rows)


def print_speed_ups(title, one, two):
    rows = [
        [
            name,
            f"{one[name]:.2f} s",
            f"{two[name]:.2f} s",
            f"{one[name] / two[name]:.2f}",
            target(f"≥ {LEAST_SPEED_UP}", one[name] / two[name] >= LEAST_SPEED_UP),
        ]
        for name in one
    ]
    table(title, ["Work", "One worker", "Two workers", "Speed-up", "Target"], rows)


def time_passes(points, workers, answer):
    """The median seconds of each pass, on the balls and weights of a real `answer`."""
    balls = Balls(answer.center_indices, 0.9 * answer.radii)
    query = Query(answer.certificate.points, answer.certificate.weights, K, varied=True)
    with connect(workers=workers):
        space, run = partitioned_space(points, Options(1, metric=None))[0], Run()
        both = {
            "Which points a cover misses": lambda: shortfalls(space, balls, run, deepest=32),
            "The best balls for some weights": lambda: space.price([query], BallCost(2.0), run),
        }
        return {name: median_seconds(one_pass) for name, one_pass in both.items()}


def passes(folder, scale):
    points = parquet_points(folder, PASS_POINTS * scale)
    # The first file's rows have the same numbers in the whole.
    answer = ballcover.solve(mixture(FILE_ROWS, 0)[:3000], K, "squared", gap=GAP)
    seconds = [time_passes(points, workers, answer) for workers in (1, 2)]
    print_speed_ups(f"One pass over {len(points):,} points", *seconds)


def time_groups(count, workers):
    X = np.random.default_rng(0).uniform(size=(count * GROUP_POINTS, 2))
    keys = np.arange(len(X)) // GROUP_POINTS
    with connect(workers=workers) as client:

        def batch(rows):
            options = {"objective": "squared", "time_limit": None, "client": client}
            return ballcover.solve_groups(X[:rows], keys[:rows], K, **options)

        batch(8 * GROUP_POINTS)  # loads the kernels
        found, seconds = timed(lambda: batch(len(X)))
    if found.errors:
        sys.exit(f"some groups have no cover: {found.errors}")
    for group in found.values():
        ballcover.verify(X[group.rows], group.result)
    return {"Proving every optimum": seconds}


def groups(_, scale):
    count = max(2, round(GROUPS * scale))
    title = f"{count} groups of {GROUP_POINTS} points, k = {K}, squared"
    print_speed_ups(title, *(time_groups(count, workers) for workers in (1, 2)))


# `large` comes first: the client's peak memory is that of the whole process so far.
PARTS = {part.__name__: part for part in (large, plans, passes, groups, spill)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(PARTS)}; by default, all")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies every input's size")
    parser.add_argument("--folder", help="where to make the temporary folder")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"unknown part: {', '.join(sorted(unknown))}")
    with TemporaryDirectory(dir=args.folder) as folder:
        for name, part in PARTS.items():
            if name in args.parts or not args.parts:
                part(Path(folder), args.scale)


if __name__ == "__main__":
    main()
