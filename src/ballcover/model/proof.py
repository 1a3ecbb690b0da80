"""A whole proof of a lower bound: a tree of steps, which `verify` walks.

A *node* is a set of covers, and has a bound. The root is all covers, with the bound 0. Steps raise
a node's bound, narrow it, or divide it, and a child starts with all that its parent had. The tree
proves the least bound over its leaves, rounded up if every cover costs a whole number.

Points and sites are numbered as in the problem. A ball holds a point if `Space.distances` is at
most its radius, to the last bit. docs/result-format.md has the formulas.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from typing import TypeAlias

import numpy as np

from ballcover.runtime.arrays import Floats, Indices, indices

# A search stops recording once its steps take this much memory, as `size_of` counts it.
MAX_PROOF_BYTES = 256 << 20
# No path from the root may pass more forks and splits than this.
MAX_DEPTH = 5000


def _floats() -> Floats:
    return np.zeros(0)


@dataclass(frozen=True, eq=False)
class Weights:
    """Multipliers on the rows that every cover of the node meets. They raise its bound to

        the sum over rows of weight × demand  -  serve × spare weight
        + the values of the required sites, and of the best other open ones, k in all
        + the values of the points decided to be left out, and of the best undecided ones.

    A site's value is the least, over its balls in this node, of cost less the weight gathered. A
    point's value is penalty + serve × its demand weight, less the weight that leaving it out
    waives. The step costs the checker a pass over the open sites, so record only those that close
    sites or that a leaf relies on.

    Attributes:
        points: Distinct points.
        weights: Per point, not negative, on "`coverage` balls hold it, or it is left out".
            Empty means zeros, here and below.
        assigned: Per point, of either sign, on "it is assigned to one ball, or left out". A ball
            gathers the most that it can from the points that it holds and may be assigned: the
            lesser of a fractional knapsack within `capacity` (rounded down if demand is whole,
            and without points heavier than it), and of the best choice of `min_size` or more. Not
            together with `answers` or `cuts`.
        answers: Not negative, per `SomeBall` fork that the path answered with yes, from the root
            down. Missing ones at the end are 0.
        cuts: Positions in `Proof.cuts`.
        cut_weights: Per cut, not negative.
        serve: Not negative, on "at most the spare weight is left out".
        is_ray: Costs and penalties count as 0. If the sum is then positive, the node has no cover,
            and its bound is infinite.
        is_exact: `assigned` is gathered by whole points, within `capacity` and `min_size` at once.
        cutoff: Closes each site at which every ball would lift the sum to this or more, and makes
            required each site whose absence would. The covers so set aside count as a leaf with
            this bound.
    """

    points: Indices = field(default_factory=indices)
    weights: Floats = field(default_factory=_floats)
    assigned: Floats = field(default_factory=_floats)
    answers: Floats = field(default_factory=_floats)
    cuts: Indices = field(default_factory=indices)
    cut_weights: Floats = field(default_factory=_floats)
    serve: float = 0.0
    is_ray: bool = False
    is_exact: bool = False
    cutoff: float = math.inf


@dataclass(frozen=True, eq=False)
class Cut:
    """A Chvátal-Gomory cut: the rows of `points`, added up, divided, and rounded up.

    A ball that holds h of them counts ceil(h / divisor) times, and a point that is left out
    ceil(its coverage / divisor) times. The demand is ceil(their total coverage / divisor).
    """

    points: Indices
    divisor: int = 2


@dataclass(frozen=True, eq=False)
class Backup:
    """A cut: `point` is left out, or coverage - len(sites) balls not at `sites` hold it."""

    point: int
    sites: Indices


@dataclass(frozen=True, eq=False)
class SomeBall:
    """A fork: does some ball at one of `sites` hold all `points`, with at least this `radius`?

    No `sites` means all but those `without`. A site's *reach* is the largest of `radius` and its
    distances to `points`. No keeps each of these sites' radii strictly below its reach. Yes adds a
    row of demand 1; and if `sites` has just one, it becomes required, with its reach as its least
    radius.
    """

    points: Indices = field(default_factory=indices)
    radius: float = 0.0
    sites: Indices = field(default_factory=indices)
    without: Indices = field(default_factory=indices)


@dataclass(frozen=True, eq=False)
class AtLeast:
    """A fork: are there at least `count` balls? Or with `left_out`, that many points left out?"""

    count: int
    left_out: bool = False


@dataclass(frozen=True, eq=False)
class LeftOut:
    """A fork: is `point` left out? If so it pays its penalty, even where a ball holds it."""

    point: int


@dataclass(frozen=True, eq=False)
class Assigned:
    """A fork: is `point` assigned to a ball at one of `sites`? Among them, -1 stands for left out.

    No bars it from them, and yes from the others. After yes, if there is just one site, that
    becomes required, and its ball must hold the point and take it whole.
    """

    point: int
    sites: Indices


@dataclass(frozen=True, eq=False)
class Reduce:
    """Forget all points but `points`, and close all sites but `sites`, which dominate them.

    Of these points, whatever a site that is closed here can hold, one of `sites` can hold too, and
    costs no more. So one step stands for any number of rounds of dominance. These points need
    coverage 1, and no step may weight `assigned`. Required sites stay open. Later steps name only
    these points, and their `answers` start afresh.
    """

    points: Indices
    sites: Indices


@dataclass(frozen=True, eq=False)
class Split:
    """Forget all points but `points`, which fall into `parts` that no open site reaches two of.

    Each part is a problem of its own, on the sites that reach it, in which a ball costs
    `ball_price` more. Its bound comes from `weights`, with no limit on the number of balls, and is
    rounded up if costs are whole. The node's bound rises to their sum, plus the least cost of the
    required sites in no part, less k × `ball_price`.

    This ends the node, like a leaf. One subtree follows for each of the parts in `searched`, in
    that order, and may raise that part's bound. In it, `answers` start afresh.

    Attributes:
        parts: Per point, a number from 0 to below the number of points.
        weights: Per point, as in `Weights`.
    """

    points: Indices
    parts: Indices
    weights: Floats
    searched: Indices = field(default_factory=indices)
    ball_price: float = 0.0


@dataclass(frozen=True, eq=False)
class Partitions:
    """For diameters and free centres: a tree that puts points into clusters, one by one.

    It raises the bound to the least cost of its leaves. Its nodes are listed in depth-first order,
    and a child that is not listed is a leaf.

    Attributes:
        parents: Per node, its parent's position, or -1 for the root.
        clusters: Per node, the cluster that its parent's point joins here.
        points: Per node, the point that its children place, or -1 at a leaf.
        rims: For free centres, per node, some points of the cluster that changed.
        shares: Weights on `rims`, which prove that cluster's radius.
        origins: For diameters in a metric, the points from which lines are laid out.
    """

    parents: Indices
    clusters: Indices
    points: Indices
    rims: Indices = field(default_factory=indices)
    shares: Floats = field(default_factory=_floats)
    origins: Indices = field(default_factory=indices)


@dataclass(frozen=True, eq=False)
class Pool:
    """Every point moves to the nearest of `points`, within the `slack`, and balls grow to match.

    It comes first, and only one `Weights` and a leaf follow, which number the pools as `points`
    does. With `moves_sites`, each site that is within the slack of one of `points` moves too.
    """

    points: Indices
    slack: float
    moves_sites: bool = False


@dataclass(frozen=True, eq=False)
class Islands:
    """No site reaches two islands within the `radius`, and apart they need more than k balls.

    `parts` numbers the island of each of `points`. All other points make one more. Only a leaf
    follows.
    """

    points: Indices
    parts: Indices
    radius: float


@dataclass(frozen=True, eq=False)
class Leaf:
    """Ends a node, with the best bound that the steps on its path gave."""


Fork: TypeAlias = SomeBall | AtLeast | LeftOut | Assigned
Step: TypeAlias = Weights | Reduce | Partitions | Pool | Islands | Fork | Split | Leaf


@dataclass(frozen=True, eq=False)
class Proof:
    """No cover costs less than `bound`. If that is infinite, there is no cover.

    `steps` are in depth-first order: a fork, all the steps of its yes, then all those of its no.

    Under `max`, and where the bound is infinite, the steps are about counting: each ball costs 1,
    no point has a penalty, and radii are strictly below `bound`. They must prove more than k, as a
    ray does.

    A large proof is stored apart from its result. Until it is loaded, it has no steps, only the
    `digest` by which it is found.
    """

    bound: float
    steps: tuple[Step, ...]
    cuts: tuple[Cut | Backup, ...] = ()
    digest: str | None = None

    @staticmethod
    def of_no_cover(points: Indices, weights: Floats, serve: float = 0.0) -> Proof:
        """From weights that k balls cannot gather."""
        return Proof(math.inf, (Weights(points, weights, serve=serve, is_ray=True), Leaf()))


@dataclass(eq=False)
class Branch:
    """A node of a proof that is being recorded, in any order. It is a leaf until it is divided."""

    steps: list[Step] = field(default_factory=list)
    children: tuple[Branch, ...] = ()

    def fork(self, question: Fork) -> tuple[Branch, Branch]:
        """The branches for yes and for no."""
        self.steps.append(question)
        self.children = yes, no = Branch(), Branch()
        return yes, no

    def split(self, split: Split) -> tuple[Branch, ...]:
        """A branch for each part that is searched."""
        self.steps.append(split)
        self.children = tuple(Branch() for _ in split.searched)
        return self.children

    def flattened(self) -> tuple[Step, ...]:
        """The steps of the tree so far, for a `Proof`."""
        steps: list[Step] = []
        pending = [self]
        while pending:
            branch = pending.pop()
            steps += branch.steps
            if not branch.steps or not isinstance(branch.steps[-1], Fork | Split):
                steps.append(Leaf())
            pending += reversed(branch.children)
        return tuple(steps)


def size_of(step: Step | Cut | Backup) -> int:
    """About how many bytes of memory it takes."""
    values = (getattr(step, each.name) for each in fields(step))
    return 200 + sum(100 + value.nbytes for value in values if isinstance(value, np.ndarray))
