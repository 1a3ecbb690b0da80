"""HiGHS is shared with the caller."""

from concurrent.futures import ThreadPoolExecutor

import highspy
import pytest

from ballcover.relaxation.highs import new_model, run_model
from ballcover.runtime.run import Run


def half(model):
    model.addCol(1.0, 0, 1, 0, [], [])
    model.addRow(0.5, 1, 1, [0], [1.0])
    return model


def ours():
    with Run() as run:
        return run_model(half(new_model()), run)


def callers():
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("threads", 2)
    half(model).run()
    return model.getModelStatus()


@pytest.mark.parametrize("order", [(ours, callers, ours), (callers, ours, callers)])
def test_the_callers_models_run_before_and_after_ours(order):
    with ThreadPoolExecutor(1) as fresh_thread:
        statuses = [fresh_thread.submit(solve).result() for solve in order]
    assert statuses == [highspy.HighsModelStatus.kOptimal] * 3
