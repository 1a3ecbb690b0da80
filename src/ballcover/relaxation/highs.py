"""HiGHS, set up to obey a run's limits."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from ballcover.runtime.arrays import Floats
from ballcover.runtime.run import Run

# Steps of work per simplex iteration: a fixed part, and a part per stored matrix entry.
STEPS_PER_ITERATION = 8000.0
STEPS_PER_ENTRY = 1.5
STEPS_PER_CALL = 3e5


def new_model() -> highspy.Highs:
    """A silent model that runs on the calling thread, so that forking stays safe."""
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("threads", 1)
    return model


def packed(matrix: NDArray[Any]) -> tuple[int, NDArray[np.int32], NDArray[np.int32], Floats]:
    """The lines of `matrix` as HiGHS takes them: entry count, starts, positions and values."""
    lines, places = np.nonzero(matrix)
    starts = np.searchsorted(lines, np.arange(len(matrix)))
    entries = matrix[lines, places].astype(float)
    return len(lines), starts.astype(np.int32), places.astype(np.int32), entries


def run_model(model: highspy.Highs, run: Run, *, integer: bool = False) -> highspy.HighsModelStatus:
    """Solve `model` and count the work. Raises `Stop` if a limit or Ctrl-C cut it short."""
    run.check()
    status = _run_integer(model, run) if integer else _run_simplex(model, run)
    iterations = max(model.getInfo().simplex_iteration_count, 0) + 5
    run.spend(
        STEPS_PER_CALL + iterations * (STEPS_PER_ITERATION + STEPS_PER_ENTRY * model.getNumNz())
    )
    return status


def _start(model: highspy.Highs) -> highspy.HighsModelStatus:
    """HiGHS keeps a scheduler for each calling thread, whose size the first model to run fixes.

    The caller's own models must find it as they left it.
    """
    model.setOptionValue("threads", 1)
    failed = model.run() == highspy.HighsStatus.kError
    if failed and model.getModelStatus() == highspy.HighsModelStatus.kNotset:
        model.setOptionValue("threads", 0)  # the caller has a larger one, so join it
        model.run()
    else:
        highspy.Highs.resetGlobalScheduler(True)
    return model.getModelStatus()


def _run_simplex(model: highspy.Highs, run: Run) -> highspy.HighsModelStatus:
    """A callback per iteration is dear, so only a model that may run long listens for Ctrl-C."""
    # The limit counts all the time that this model has ever run.
    model.setOptionValue("time_limit", model.getRunTime() + max(run.seconds_left, 0.0) + 1e-3)
    listening = model.getNumNz() > 100_000 or model.getNumRow() > 1500
    status = _listen(model, model.cbSimplexInterrupt, run) if listening else _start(model)
    if status in (highspy.HighsModelStatus.kTimeLimit, highspy.HighsModelStatus.kInterrupt):
        run.check()
    return status


def _run_integer(model: highspy.Highs, run: Run) -> highspy.HighsModelStatus:
    model.setOptionValue("time_limit", max(run.seconds_left, 0.0) + 1e-3)
    status = _listen(model, model.cbMipInterrupt, run)
    if status in (highspy.HighsModelStatus.kTimeLimit, highspy.HighsModelStatus.kInterrupt):
        run.check()
    return status


def _listen(
    model: highspy.Highs, callback: highspy.highs.HighsCallback, run: Run
) -> highspy.HighsModelStatus:
    def poll(event: highspy.highs.HighsCallbackEvent) -> None:
        event.interrupt(run.should_stop())

    callback.subscribe(poll)
    try:
        return _start(model)
    finally:
        callback.unsubscribe(poll)
