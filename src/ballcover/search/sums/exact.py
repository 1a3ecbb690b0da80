"""The order in which the parts of the search take turns."""

from __future__ import annotations

from dataclasses import replace

from ballcover.model.proof import Branch, Weights
from ballcover.relaxation.node import Node
from ballcover.runtime.tolerances import OPTIMAL_GAP
from ballcover.search.sums.diving import Diver
from ballcover.search.sums.incumbent import Incumbent
from ballcover.search.sums.local.improver import Improver
from ballcover.search.sums.pool import Pool
from ballcover.search.sums.program import ask_highs
from ballcover.search.sums.root import Root
from ballcover.search.sums.tree import Expander
from ballcover.search.tree import Expansion, Tree

WARM_UP_STEPS = 2e6
FIRST_TURN_STEPS = 3e8
FIRST_PROGRAM_NODES = 500
# With this many balls, the gap is a sum of many local ones, which branching alone cannot close.
MANY_BALLS = 40
# So few points that take this much work have a weak LP, which HiGHS's many kinds of cut may mend.
FEW_POINTS, STUBBORN = 100, 8e8
# A dive starts from one of this many best nodes.
DIVE_STARTS = 8


def close_gap(incumbent: Incumbent) -> None:
    """Improve the cover and the bound until `Settled` or `Stop`, or until nothing more helps."""
    run, improver = incumbent.run, Improver(incumbent)
    improver.work_alone(WARM_UP_STEPS)
    pool, diver = Pool(incumbent), Diver(incumbent, improver)
    root = Root(incumbent, improver, pool, diver)
    root.solve()

    steps = FIRST_TURN_STEPS
    while (reduction := pool.complete() if root.is_ripe else None) is None:
        steps, cost = max(steps, run.work / 2), incumbent.cost
        root.refine(steps)
        improver.work_alone(steps / 4)
        if not run.is_limited and incumbent.cost == cost and root.has_stalled:
            if (reduction := pool.complete()) is None:
                return
            break
        steps *= 2

    expander = Expander(incumbent, improver, pool.sites, root.points)
    tree = _planted(incumbent, expander, diver, replace(pool.node), reduction)
    nodes = FIRST_PROGRAM_NODES
    while True:
        cost, branching = incumbent.cost, tree.search(steps)
        if not branching and incumbent.bound >= incumbent.cost * (1 - OPTIMAL_GAP):
            return
        is_due = _suits_highs(incumbent) or not branching
        hopeful = is_due and ask_highs(incumbent, pool.sites, pool.node, nodes)
        if not branching:
            improver.work_alone(steps)
            if not hopeful and not run.is_limited and incumbent.cost == cost:
                return
        steps, nodes = 2 * steps, 4 * nodes


def _suits_highs(incumbent: Incumbent) -> bool:
    is_stubborn = incumbent.problem.space.n_points <= FEW_POINTS and incumbent.run.work > STUBBORN
    return is_stubborn or len(incumbent.balls.sites) >= MANY_BALLS


def _planted(
    incumbent: Incumbent, expander: Expander, diver: Diver, root: Node, first_step: Weights
) -> Tree[Node]:
    """A tree whose proof starts from the certificate, and which dives now and then."""

    def expand(node: Node) -> Expansion:
        if diver.is_ready and expander.descent is not None:
            starts = tree.best_nodes(DIVE_STARTS)
            diver.dive(expander.descent, starts[incumbent.run.rng.integers(len(starts))])
        return expander.expand(node)

    bound, branch = incumbent.certificate.bound, Branch([first_step])
    tree = Tree(incumbent, root, expand, bound=bound, branch=branch, ledger=expander.ledger)
    return tree
