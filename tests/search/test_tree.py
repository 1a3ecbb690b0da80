"""The generic tree, on a toy: a node is some costs, and its bound is a bit under the least."""

import math

import numpy as np
import pytest

from ballcover.model.proof import Leaf, LeftOut, Weights
from ballcover.runtime.run import Run
from ballcover.search import tree
from ballcover.search.incumbent import Incumbent
from ballcover.search.tree import Expansion, Tree

COSTS = np.random.default_rng(0).uniform(100, 200, 64)


def searched(costs=COSTS, **limits):
    """Each step carries the bound that it stands for in its `serve`."""
    with Run(**limits) as run:
        incumbent = Incumbent(run)

        def expand(node):
            run.spend(1e6)
            run.check()
            bound = node.min() - (len(node) - 1)
            if len(node) == 1:
                incumbent.accept(node, node[0])
                return Expansion(bound, [Weights(serve=bound)])
            return Expansion(bound, [Weights(serve=bound)], LeftOut(0), np.split(node, 2))

        incumbent.accept(costs[:1], costs[0])
        with incumbent.searching():
            Tree(incumbent, costs, expand).search(math.inf)
    return incumbent


def least_leaf(steps, bound=0.0):
    while not isinstance(step := next(steps), Leaf):
        if isinstance(step, LeftOut):
            return min(least_leaf(steps, bound), least_leaf(steps, bound))
        bound = max(bound, step.serve)
    return bound


@pytest.mark.parametrize("work_limit", [2, 5, 12, None])
def test_the_proof_bears_out_the_bound_whenever_the_search_ends(work_limit):
    incumbent = searched(work_limit=work_limit)
    evidence = incumbent.evidence()
    assert evidence.rests_on is None
    assert incumbent.bound <= evidence.proof.bound <= least_leaf(iter(evidence.proof.steps))
    assert incumbent.bound <= COSTS.min()
    assert incumbent.is_settled == (work_limit is None)


@pytest.mark.parametrize(("cap", "value"), [("MAX_PROOF_BYTES", 4000), ("MAX_DEPTH", 2)])
def test_a_full_proof_claims_only_what_it_recorded(cap, value, monkeypatch):
    monkeypatch.setattr(tree, cap, value)
    incumbent = searched()
    evidence = incumbent.evidence()
    assert incumbent.is_settled and evidence.rests_on == "memory"
    assert evidence.proof.bound <= least_leaf(iter(evidence.proof.steps)) < incumbent.bound


def test_a_tree_without_covers_proves_that_there_is_none():
    with Run() as run:
        incumbent = Incumbent(run)
        assert not Tree(incumbent, None, lambda _: Expansion(math.inf)).search(math.inf)
    assert incumbent.bound == incumbent.evidence().proof.bound == math.inf


def test_a_solvers_bound_is_marked_and_refused_if_a_cover_contradicts_it():
    with Run() as run:
        incumbent = Incumbent(run)
        incumbent.accept(None, 10.0)
        incumbent.trust_solver(11.0)
        assert incumbent.bound == 0 and incumbent.evidence().rests_on is None
        incumbent.trust_solver(9.0)
        assert incumbent.bound == 9 and incumbent.evidence().rests_on == "highs"
