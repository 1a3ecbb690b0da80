"""Limits count work, and leave out the time that getting ready takes."""

from types import SimpleNamespace

import pytest

from ballcover.runtime import setup_clock as clock_module
from ballcover.runtime.run import Run, Stop
from ballcover.runtime.setup_clock import setup_clock


def test_time_spent_getting_ready_is_not_on_the_limit(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(clock_module, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(setup_clock, "_finished", 0.0)
    run = Run(time_limit=1.0, n_jobs=1)
    with setup_clock, setup_clock:
        clock.now += 30.0
        assert not run.should_stop()
    clock.now += 0.5
    assert run.seconds == pytest.approx(0.5)
    clock.now += 0.6
    assert run.should_stop()
    assert run.stop_reason == "time_limit"


def test_a_subproblem_stops_alone_but_spends_the_whole_runs_work():
    run = Run(work_limit=10, n_jobs=1)
    part = run.limited(2e6)
    part.spend(3e6)
    with pytest.raises(Stop):
        part.check()
    assert (run.work, run.should_stop()) == (3e6, False)
    run.spend(7e6)
    assert run.limited(1e9).should_stop()
    with run.unstoppable():
        assert not run.should_stop()


def test_a_subproblem_may_go_on_until_its_bound_is_half_of_its_cost():
    part = Run(n_jobs=1).limited(1e6, unbounded=5e6)
    part.report(cost=3.0, lower_bound=1.0)
    part.spend(2e6)
    assert not part.should_stop()
    part.report(lower_bound=1.5)
    assert part.should_stop()
