"""The planner's thread, which does as much work as the search for bounds does meanwhile."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ballcover.model.balls import Balls
from ballcover.runtime.run import Run
from ballcover.search.assignment.lifting import LiftingPlanner
from ballcover.search.assignment.plan import Plan
from ballcover.search.assignment.planner import Planner
from ballcover.search.incumbent import Incumbent
from ballcover.search.turns import Relay


class Escort:
    """The two exchange news after each slice of so many `steps`.

    A `cover` of the relaxed problem waits here until the next one.
    """

    def __init__(
        self, incumbent: Incumbent[Plan], accept: Callable[[Plan], None], steps: float
    ) -> None:
        self._incumbent, self._run, self._accept = incumbent, incumbent.run, accept
        self._relay, self._slice = Relay(self._run, self._take), steps
        self._lead = self._uncounted = 0.0
        self.cover: Balls | None = None
        self.is_alone = False

    @contextmanager
    def of(self, make_planner: Callable[[Run], Planner | LiftingPlanner]) -> Iterator[None]:
        with self._relay:
            self._planner = make_planner(self._relay.branch())
            yield

    @contextmanager
    def turn(self, pace: float = 1.0) -> Iterator[None]:
        """The planner takes `pace` steps for each of the block's. They are counted afterwards,
        since the block measures its own work by the run's."""
        self._follow(0.0)
        with self._run.followed_by(lambda steps: self._follow(pace * steps)):
            yield
        steps, self._uncounted = self._uncounted, 0.0
        self._run.spend(steps)

    def go_on(self, steps: float = 0.0) -> None:
        """Give the planner a slice, of at least so many `steps`."""
        (cover, self.cover), planner = (self.cover, None), self._planner
        available = self._run.steps_left / (1 if self.is_alone else 2)
        asked = cover, max(steps, self._slice), self._incumbent.bound, available
        self._relay.start(lambda _: planner.work(*asked))

    def _follow(self, steps: float) -> None:
        self._lead -= steps
        if self._lead <= 0:
            steps, self._lead = -self._lead, max(self._lead + self._slice, 0.0)
            self.go_on(steps)

    def _take(self, news: tuple[Plan, float]) -> None:
        self._uncounted += news[1]
        if news[0] is not self._incumbent.cover:
            self._accept(news[0])
