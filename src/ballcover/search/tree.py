"""Best-first branch and bound that records its proof. A search supplies what to do at a node."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any, Generic, NamedTuple, TypeVar

from ballcover.model.proof import (
    MAX_DEPTH,
    MAX_PROOF_BYTES,
    Backup,
    Branch,
    Cut,
    Fork,
    Proof,
    Step,
    Weights,
    size_of,
)
from ballcover.search.incumbent import Incumbent

Node = TypeVar("Node")


class Expansion(NamedTuple):
    """What came of working on a node.

    `steps` narrow the node, and prove `bound` if that is more than the node had. The `children`
    are those for yes and for no to `fork`. Without a fork there may be one: the node itself, to be
    taken up again. A node without children is done, and stays in the proof with its bound.
    """

    bound: float
    steps: Sequence[Step] = ()
    fork: Fork | None = None
    children: Sequence[Any] = ()


@dataclass(eq=False)
class Ledger:
    """The cuts of one proof and the memory that it takes. The trees of its parts share one."""

    cuts: list[Cut | Backup] = field(default_factory=list)
    size: int = 0

    def number(self, cut: Cut | Backup) -> int:
        """List a cut, and say by what number `Weights` may name it."""
        self.cuts.append(cut)
        self.size += size_of(cut)
        return len(self.cuts) - 1


class _Open(NamedTuple):
    bound: float
    order: int  # of equal bounds the newest goes first, so that the search dives
    depth: int
    branch: Branch
    node: Any


class Tree(Generic[Node]):
    """Always expands the node of least bound, which is the bound of the whole search.

    `expand` offers the covers that it finds to the incumbent, and may set aside whatever cannot
    beat the incumbent's cutoff. It may raise `Stop` or `Settled`: the node then stays open.

    The incumbent's `evidence` includes this tree's proof, however early the search ends. Pass a
    `branch` that holds earlier steps, and the `bound` that they prove, to go on from them. Past
    `MAX_PROOF_BYTES` or `MAX_DEPTH` the search goes on, but the proof stays as it was.
    """

    def __init__(
        self,
        incumbent: Incumbent[Any],
        root: Node,
        expand: Callable[[Node], Expansion],
        *,
        bound: float = 0.0,
        branch: Branch | None = None,
        ledger: Ledger | None = None,
    ) -> None:
        self._incumbent, self._expand = incumbent, expand
        self._branch, self._ledger = branch or Branch(), ledger or Ledger()
        self._order = count(0, -1)
        self._open = [_Open(bound, next(self._order), 0, self._branch, root)]
        self._least_leaf, self._reported = math.inf, 0.0
        self._bound_when_full: float | None = None
        self.expansions = 0
        incumbent.provers.append(self)

    @property
    def bound(self) -> float:
        least_open = self._open[0].bound if self._open else math.inf
        # A better cover lowers the cutoff, but what was proven stays so.
        return max(self._reported, min(least_open, self._least_leaf, self._incumbent.cutoff))

    @property
    def is_full(self) -> bool:
        return self._bound_when_full is not None

    @property
    def recorded_bound(self) -> float:
        """The part of `bound` that the recorded steps prove."""
        return min(self.bound, math.inf if self._bound_when_full is None else self._bound_when_full)

    def proof(self) -> Proof:
        bound = min(self._incumbent.rounded(self.recorded_bound), self._incumbent.cost)
        return Proof(bound, self._branch.flattened(), tuple(self._ledger.cuts))

    def best_nodes(self, most: int) -> list[Node]:
        return [entry.node for entry in heapq.nsmallest(most, self._open)]

    def search(self, steps: float) -> bool:
        """Go on for about this long. Returns whether there is more to gain."""
        incumbent, run = self._incumbent, self._incumbent.run
        until = run.work + steps
        while True:
            self._reported = self.bound
            incumbent.raise_bound(self._reported)
            if not self._open or self._open[0].bound >= min(incumbent.cutoff, self._least_leaf):
                return False
            if run.work >= until:
                return True
            run.check()
            self._replace_best(self._expand(self._open[0].node))
            self.expansions += 1

    def _replace_best(self, expansion: Expansion) -> None:
        parent = self._open[0]
        bound = max(parent.bound, expansion.bound)
        if bound >= self._incumbent.cutoff:
            expansion = Expansion(bound, expansion.steps)
        branches = self._record(parent, expansion)
        heapq.heappop(self._open)
        if not expansion.children:
            self._least_leaf = min(self._least_leaf, bound)
        depth = parent.depth + (expansion.fork is not None)
        for child, branch in reversed(list(zip(expansion.children, branches, strict=False))):
            heapq.heappush(self._open, _Open(bound, next(self._order), depth, branch, child))

    def _record(self, parent: _Open, expansion: Expansion) -> Sequence[Branch]:
        """The branches for the children."""
        branch, ledger, fork = parent.branch, self._ledger, expansion.fork
        size = sum(map(size_of, expansion.steps)) + (size_of(fork) if fork else 0)
        if self.is_full or ledger.size + size > MAX_PROOF_BYTES or parent.depth >= MAX_DEPTH:
            self._bound_when_full = self.recorded_bound
            return branch, branch
        if expansion.bound > parent.bound and branch.steps and _only_bounds(branch.steps[-1]):
            ledger.size -= size_of(branch.steps.pop())
        ledger.size += size
        branch.steps += expansion.steps
        return branch.fork(fork) if fork else (branch,)


def _only_bounds(step: Step) -> bool:
    """Whether a better bound for the same node makes `step` needless."""
    return isinstance(step, Weights) and math.isinf(step.cutoff)
