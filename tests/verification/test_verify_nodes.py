"""No step proves more than listing the covers shows. Weights are tuned to prove all they can."""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest

from ballcover import VerificationError
from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.model.proof import (
    Assigned,
    AtLeast,
    Backup,
    Cut,
    Leaf,
    LeftOut,
    Proof,
    Reduce,
    SomeBall,
    Split,
    Weights,
)
from ballcover.runtime.run import Run
from ballcover.verification.forks import sides
from ballcover.verification.formula import apply_weights
from ballcover.verification.node import Node
from ballcover.verification.tree import proven_by

POINTS, SITES = np.arange(4), np.arange(3)
RUN = Run(n_jobs=1)


class Cover(NamedTuple):
    radii: dict[int, float]
    left_out: set[int]
    cost: float


def some(rng, items, share=0.5):
    return items[rng.random(len(items)) < share]


def random_problem(rng, **asked):
    table = rng.integers(0, 6, (len(POINTS), len(SITES))) + rng.choice([0, 0.5])
    optional = {
        "max_radius": rng.integers(3, 6, 3),
        "min_radius": rng.integers(0, 3, 3),
        "outliers": 2,
        "coverage": rng.integers(1, 3, 4),
        "serve": 0.6,
        "weights": rng.integers(1, 5, 4),
        "required": np.array([1]),
    }
    if not asked:
        optional |= {"opening_cost": rng.integers(0, 3, 3), "penalty": rng.integers(0, 6, 4)}
    asked = {name: value for name, value in optional.items() if rng.random() < 0.3} | asked
    options = Options(int(rng.integers(2, 4)), metric="precomputed", sites=True, **asked)
    return build_problem(table, options), table


def covers_of(problem, table):
    def each(values, count):
        return np.broadcast_to(values, count)

    ball_cost, choices = problem.ball_cost, []
    for site in SITES:
        floor, cap = each(ball_cost.min_radius, 3)[site], each(ball_cost.max_radius, 3)[site]
        radii = {radius for radius in (floor, *table[:, site]) if floor <= radius <= cap}
        choices.append([*radii] if site in problem.required else [None, *radii])
    for choice in itertools.product(*choices):
        radii = {site: radius for site, radius in enumerate(choice) if radius is not None}
        holders = sum((table[:, site] <= radius for site, radius in radii.items()), np.zeros(4))
        short = set(POINTS[holders < problem.coverage])
        cost = sum(
            each(ball_cost.opening, 3)[site] + ball_cost.rate * radius**ball_cost.exponent
            for site, radius in radii.items()
        )
        for size in range(len(short), problem.outliers + 1) if len(radii) <= problem.k else ():
            for out in map(list, itertools.combinations(POINTS, size)):
                if (
                    short <= set(out)
                    and each(problem.weights, 4)[out].sum() <= problem.spare_weight
                ):
                    yield Cover(radii, set(out), cost + each(problem.penalty, 4)[out].sum())


def random_fork(rng):
    ball = SomeBall(
        some(rng, POINTS, 0.3), float(rng.integers(4)), some(rng, SITES, 0.3), some(rng, SITES, 0.2)
    )
    count = AtLeast(int(rng.integers(1, 3)), bool(rng.integers(2)))
    return [ball, ball, LeftOut(int(rng.integers(4))), count][rng.integers(4)]


def says_yes(fork, cover, table):
    if isinstance(fork, LeftOut):
        return fork.point in cover.left_out
    if isinstance(fork, AtLeast):
        return len(cover.left_out if fork.left_out else cover.radii) >= fork.count
    return any(
        (site in fork.sites or not len(fork.sites))
        and site not in fork.without
        and radius >= max([fork.radius, *table[fork.points, site]])
        for site, radius in cover.radii.items()
    )


def climbed(score, size, rng):
    """Weights that score well, and their score."""
    best = 2 * rng.random(size)
    most = score(best)
    for _ in range(25):
        tried = np.maximum(best + rng.normal(size=size) * (rng.random(size) < 0.4) * 2, 0.0)
        if (found := score(tried)) >= most:
            best, most = tried, found
    return best, most


@pytest.mark.parametrize("seed", range(48))
def test_weights_bound_the_covers_of_their_node_and_close_only_dear_sites(seed):
    rng = np.random.default_rng(seed)
    problem, table = random_problem(rng)
    covers, node = list(covers_of(problem, table)), Node.root(problem)
    for fork in (random_fork(rng) for _ in range(seed % 4)):
        answer = says_yes(fork, covers[rng.integers(len(covers))], table) if covers else True
        node = sides(problem.space, node, fork, RUN)[not answer]
        covers = [cover for cover in covers if says_yes(fork, cover, table) == answer]
    assert not (covers and node.is_empty)
    cuts = (Cut(POINTS[:3]), Cut(POINTS, 3), Backup(2, SITES[:1]))

    def applied(weights, **more):
        serve = weights[7] * (problem.spare_weight < np.inf)
        step = Weights(POINTS, weights[:4], answers=weights[8:], serve=serve, **more)
        step = replace(step, cuts=np.arange(3), cut_weights=weights[4:7])
        return apply_weights(problem, node, step, cuts, RUN)

    weights, bound = climbed(lambda each: applied(each)[0].bound, 8 + len(node.answers), rng)
    assert all(bound <= cover.cost for cover in covers)
    assert not covers or applied(weights, is_ray=True)[0].bound == 0
    for cutoff in bound + np.array([0.3, 1.5]):
        narrowed, aside = applied(weights, cutoff=cutoff)
        assert aside >= cutoff
        for cover in covers:
            stays = {*narrowed.sites[narrowed.required]} <= cover.radii.keys() <= {*narrowed.sites}
            assert stays or cover.cost >= aside


@pytest.mark.parametrize("seed", range(36))
def test_reductions_that_pass_prove_no_more_than_the_optimum(seed):
    rng = np.random.default_rng(seed)
    objective = ["count", "uncovered"][seed % 2]
    asked = {"objective": objective, "max_radius": 2, "min_radius": 0} if seed % 3 else {}
    problem, table = random_problem(rng, **asked)
    optimum = min((cover.cost for cover in covers_of(problem, table)), default=math.inf)
    for _ in range(10):
        points, price = some(rng, POINTS, 0.8), float(rng.choice([0, 0.5, 1]))
        parts = rng.integers(2, size=len(points)) * (len(points) > 1)
        split = Split(points, parts, 2 * rng.random(len(points)), np.unique(parts), price)
        steps = [Reduce(points, some(rng, SITES, 0.7))] * rng.integers(2) + [split]
        for own in (points[parts == part] for part in split.searched):
            yes, no = (Weights(own, 3 * rng.random(len(own))) for _ in range(2))
            steps += [random_fork(rng), yes, Leaf(), no, Leaf()]
        try:
            assert proven_by(problem, Proof(1.0, tuple(steps)), RUN) <= optimum
        except VerificationError as error:
            assert any(word in str(error) for word in ("dominate", "splits", "set aside"))


def assignments_of(problem, table):
    """Each way to give the points to sites, or with -1 to none, and its least cost."""
    for owners in map(np.array, itertools.product(range(-1, 3), repeat=4)):
        groups = {site: owners == site for site in set(owners) - {-1}}
        fits = all(
            own.sum() >= problem.min_size and problem.weights[own].sum() <= problem.capacity
            for own in groups.values()
        )
        if fits and len(groups) <= problem.k and (owners < 0).sum() <= problem.outliers:
            radii = sum(table[own, site].max() for site, own in groups.items())
            yield owners, radii + problem.penalty * (owners < 0).sum()


@pytest.mark.parametrize("seed", range(24))
def test_weights_on_assignments_bound_the_covers_of_their_node(seed):
    rng = np.random.default_rng(seed)
    table, demand = rng.integers(0, 6, (4, 3)) * 1.0, rng.integers(1, 4, 4) * rng.choice([1, 0.9])
    asked = [{"capacity": 5}, {"min_size": 2}, {"capacity": 5, "min_size": 2}][seed % 3]
    asked |= {"outliers": 1, "penalty": 3} if seed % 2 else {}
    options = Options(3, metric="precomputed", sites=True, weights=demand, **asked)
    problem = build_problem(table, options)
    covers, node = list(assignments_of(problem, table)), Node.root(problem)
    for _ in range(seed % 4 if covers else 0):
        fork = Assigned(int(rng.integers(4)), some(rng, np.arange(-1, 3), 0.35))
        answer = covers[rng.integers(len(covers))][0][fork.point] in fork.sites
        node = sides(problem.space, node, fork, RUN)[not answer]
        covers = [cover for cover in covers if (cover[0][fork.point] in fork.sites) == answer]

    def bound(weights):
        step = Weights(POINTS, weights[:4] / 4, weights[4:] - 1, is_exact=seed % 8 < 4)
        return apply_weights(problem, node, step, (), RUN)[0].bound

    assert climbed(bound, 8, rng)[1] <= min((cost for _, cost in covers), default=math.inf)
