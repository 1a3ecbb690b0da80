"""Background jobs that follow one another."""

from contextlib import suppress
from functools import partial

import pytest

from ballcover.runtime.run import Run, Stop
from ballcover.search.incumbent import Settled
from ballcover.search.turns import Relay, meanwhile


def noting(done, number, _):
    done.append(number)
    return number


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_jobs_run_in_order_and_are_taken_a_turn_late(n_jobs):
    done, taken, seen = [], [], []
    with Run(n_jobs=n_jobs) as run, Relay(run, taken.append) as relay:
        for number in range(4):
            relay.start(partial(noting, done, number))
            seen.append(len(taken))
    assert done == taken == [0, 1, 2, 3]
    assert seen == [0, 0, 1, 2]


def test_a_pause_takes_every_job_and_frees_its_thread():
    taken = []
    with Run(n_jobs=2) as run, Relay(run, taken.append) as relay:
        relay.start(partial(noting, [], 0))
        with relay.paused():
            assert (taken, run.lent) == ([0], 0)
        assert run.lent == 1


@pytest.mark.parametrize(("ending", "expected"), [(Stop, [0]), (Settled, [])])
def test_what_is_under_way_counts_at_a_limit_but_not_once_settled(ending, expected):
    taken = []
    with Run() as run, suppress(ending), Relay(run, taken.append) as relay:
        relay.start(partial(noting, [], 0))
        raise ending
    assert taken == expected
    assert run.lent == 0


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_what_a_job_yields_meanwhile_is_taken_even_if_both_are_stopped(n_jobs):
    def job(branch):
        branch.spend(5)
        yield from (1, 2)
        raise Stop

    taken = []
    with Run(n_jobs=n_jobs) as run, pytest.raises(Stop), meanwhile(job, taken.append, run):
        raise Stop
    assert (taken, run.work) == ([1, 2], 5)
