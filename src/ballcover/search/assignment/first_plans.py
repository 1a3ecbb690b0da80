"""How a large problem gets its first plans. They may break rules, which the planner then mends."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.run import Run
from ballcover.search.assignment.bounding import SUMS
from ballcover.search.assignment.clumped import by_clumps
from ballcover.search.assignment.districts import Districts, suits_districts
from ballcover.search.assignment.filling import pruned
from ballcover.search.assignment.greedy import by_greed, suits_greed
from ballcover.search.assignment.plan import Plan, cost_of
from ballcover.search.assignment.planner import Planner
from ballcover.search.assignment.spatial.peeling import by_peeling
from ballcover.search.assignment.spatial.scenes import is_tight, scene_of
from ballcover.search.assignment.spatial.state import Scene
from ballcover.search.assignment.splitting import trimmed
from ballcover.search.assignment.starts import ball_count, by_halving, with_backups
from ballcover.search.assignment.teams import for_teams, from_teams
from ballcover.search.cover.search import patience
from ballcover.spaces.pairs import is_indexed

BY_RADII = (*SUMS, "max")
# Greed is blind to what radii cost. That will do if they make up less than this share.
FLAT = 0.2
# Districts that are not valid after so many rounds are given up.
FIRST_ROUNDS, MOST_ROUNDS = 8, 30
# Before a first bound they get so many steps, or this share; and more while they gain this share.
DISTRICT_STEPS, DISTRICT_SHARE, LARGE_GAIN = 8e8, 0.15, 0.08
# The work on a plan for teams of balls.
TEAM_STEPS_PER_POINT, MOST_TEAM_STEPS = 2.5e4, 1e9


def scene_for(problem: Problem, run: Run) -> Scene | None:
    """None unless a capacity applies to coordinates, without backups."""
    if is_indexed(problem.space) and problem.has_capacity and not problem.has_backups:
        return scene_of(problem, problem.space, run)
    return None


def first_plans(problem: Problem, scene: Scene | None, run: Run) -> Iterator[Plan]:
    """The last is the best. There is none where radii are capped and halving would ignore that."""
    has_radii = problem.objective in BY_RADII
    if has_radii and problem.has_backups and problem.has_capacity and (teams := for_teams(problem)):
        yield from _in_teams(problem, teams, run)
        return
    cost = math.inf
    if suits_greed(problem):
        with patience(problem, run):
            greedy = by_greed(problem, run)
        cost = cost_of(problem, greedy)
        if not has_radii or cost < math.inf:
            yield greedy
        if not has_radii or _cost_of_radii(problem, greedy) < FLAT * cost < math.inf:
            return
    first = _alone(problem, scene, run)
    if first is None and cost < math.inf and not problem.space.steps_per_source:
        first = halved(problem, run)  # far better where the caps are loose
    if first and cost_of(problem, first) <= cost:
        yield first


def _cost_of_radii(problem: Problem, plan: Plan) -> float:
    return float(np.sum(plan.balls.radii**problem.ball_cost.exponent))


def _alone(problem: Problem, scene: Scene | None, run: Run) -> Plan | None:
    if scene and not problem.has_min_size:
        # Peeling leaves scraps, which cost a sum dearly if they must share a few full balls.
        has_scraps = problem.objective in SUMS and is_tight(scene, problem.k)
        if not has_scraps and (first := by_peeling(problem, scene, run)):
            return first
    has_districts = problem.has_capacity and suits_districts(problem)
    if has_districts and (best := deque(first_districts(problem, run), 1)):
        return best[0]
    is_capped = np.all(problem.ball_cost.max_radius < np.inf)
    is_slow = problem.space.steps_per_source > 0  # halving would search a graph many times per ball
    if is_capped and (is_slow or problem.has_capacity or problem.objective not in BY_RADII):
        return None
    plans = [halved(problem, run), *filter(None, [by_clumps(problem, run)])]
    return min(plans, key=lambda plan: cost_of(problem, plan))


def first_districts(problem: Problem, run: Run) -> Iterator[Plan]:
    """Ever better plans, for as long as they come quickly or gain much."""
    least, began = math.inf, run.work
    for done, plan in enumerate(islice(Districts(problem, None, run).rounds(), MOST_ROUNDS), 1):
        if (cost := cost_of(problem, plan)) < least:
            yield plan
        steps = min(DISTRICT_STEPS, DISTRICT_SHARE * run.steps_left)
        is_slow = cost > (1 - LARGE_GAIN) * least and run.work > began + steps
        least = min(least, cost)
        if is_slow or (least == math.inf and done == FIRST_ROUNDS):
            return


def _in_teams(problem: Problem, teams: Problem, run: Run) -> Iterator[Plan]:
    if first := _alone(teams, scene := scene_for(teams, run), run):
        yield from_teams(problem, first, run)
        steps = min(TEAM_STEPS_PER_POINT * problem.space.n_points, MOST_TEAM_STEPS)
        better, _ = Planner(teams, scene, first, run).work(None, steps, 0.0, steps)
        yield from_teams(problem, better, run)


def halved(problem: Problem, run: Run) -> Plan:
    """Balls that are too full let points go, if that is allowed."""
    plan = pruned(problem, by_halving(problem, ball_count(problem), run), run)
    if not problem.outliers or cost_of(problem, plan) < math.inf:
        return plan
    lighter = with_backups(problem, trimmed(problem, plan, run), run)
    return lighter if cost_of(problem, lighter) < math.inf else plan
