"""Cost and lower bound, over time and over k."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ballcover.describe import describe
from ballcover.describe.amounts import number, titled
from ballcover.describe.sentences import sweep_proof, sweep_question
from ballcover.model.errors import InputError
from ballcover.model.result import Result
from ballcover.runtime.arrays import Floats
from ballcover.viz import marks, style
from ballcover.viz.figures import axes_or_new


def plot_history(result: Result, ax: Axes | None = None) -> Axes:
    """Draw how the cost fell and the bound rose during the search, and return the axes."""
    end = [result.seconds, result.cost, result.lower_bound]
    seconds, costs, bounds = np.vstack([np.reshape(result.history, (-1, 3)), end]).T
    ax = axes_or_new(ax)
    _draw_band(ax, result, seconds, costs, bounds, in_steps=True)
    ax.set_xlim(left=0)
    ax.set(xlabel="seconds")
    words = describe(result)
    marks.caption(ax, words.question, f"{words.answer}\n{words.proof}")
    return ax


def plot_sweep(results: Iterable[Result], ax: Axes | None = None) -> Axes:
    """Draw the cost and bound for each k in the results of `sweep`, and return the axes."""
    results = list(results)
    if not results or any(result.k is None for result in results):
        raise InputError("plot_sweep needs one or more results that each have a k.")
    rows = sorted((result.k, result.cost, result.lower_bound) for result in results)
    ks, costs, bounds = np.array(rows, dtype=float).T
    ax = axes_or_new(ax)
    _draw_band(ax, results[0], ks, costs, bounds, in_steps=False)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    terms = describe(results[0]).terms
    ax.set(xlabel=f"k, the most {terms.ball}s")
    marks.caption(ax, sweep_question(results, terms), sweep_proof(results))
    return ax


def _draw_band(
    ax: Axes, result: Result, x: Floats, costs: Floats, bounds: Floats, *, in_steps: bool
) -> None:
    """The two curves, and between them the band in which the optimum lies."""
    line: dict[str, Any] = {"drawstyle": "steps-post" if in_steps else "default", "markersize": 4}
    ax.plot(x, costs, "o-", color=style.colour(0), label="cost", **line)
    ax.plot(x, bounds, ".--", color=style.colour(1), label="lower bound", **line)
    ax.fill_between(x, bounds, costs, step="post" if in_steps else None, color="0.92")
    terms = describe(result).terms
    ax.set_ylabel(titled(terms.cost_name, terms.cost_unit), parse_math=False)
    ax.yaxis.set_major_formatter(lambda value, _: number(value))
    ax.grid(alpha=0.3)
    ax.legend()
