"""The order in which the parts of the search take turns."""

from __future__ import annotations

import math

from ballcover.search.sums.counting import Thinner
from ballcover.search.sums.incumbent import Incumbent
from ballcover.search.sums.local.improver import Improver
from ballcover.search.sums.program import Program
from ballcover.search.sums.root import Root
from ballcover.search.sums.tree import Tree

WARM_UP_STEPS = 2e6
FIRST_TURN_STEPS = 3e8
FIRST_PROGRAM_NODES = 500
# With this many balls, the gap is a sum of many local ones, which branching alone cannot close.
MANY_BALLS = 40


def close_gap(incumbent: Incumbent) -> None:
    """Improve the cover and the bound until `Settled` or `Stop`, or until nothing more helps."""
    if thinner := Thinner.within_reach(incumbent):
        thinner.work(thinner.first_turn)
    improver = Improver(incumbent)
    improver.work_alone(WARM_UP_STEPS)
    while True:
        root = Root(improver)
        root.solve()
        if not root.is_coarse:
            _take_turns(root, thinner)
        if not root.is_coarse:
            return


def _take_turns(root: Root, thinner: Thinner | None) -> None:
    """Give each part that can still help a turn, then turns twice as long."""
    incumbent, problem, run = root.incumbent, root.problem, root.run
    tree, steps, nodes = None, FIRST_TURN_STEPS, FIRST_PROGRAM_NODES
    while not root.is_coarse and math.isfinite(incumbent.bound):
        cost = incumbent.cost
        if thinner:
            thinner.work(steps)
        if tree is None and root.is_ripe and root.pool.complete():
            tree = Tree(root)
        if tree is None:
            steps = max(steps, run.work / 2)
            root.refine(steps)
        branching = tree is not None and tree.search(steps)
        many_balls = len(incumbent.guide.sites) >= MANY_BALLS or problem.objective == "count"
        program = None
        if tree is not None and (many_balls or not branching):
            program = Program.within_reach(root, last_resort=not branching)
        if program is not None and not program.solve(nodes):
            return
        if not branching:
            root.improver.work_alone(steps if tree else steps / 4)
            if program is None and not run.is_limited and incumbent.cost == cost:
                return
        steps, nodes = 2 * steps, 4 * nodes
