"""Pictures of results. The report with its interactive map is in `ballcover.viz.map`."""

from ballcover.viz.clusters import plot_result
from ballcover.viz.curves import plot_history, plot_sweep
from ballcover.viz.figures import render
from ballcover.viz.steps import plot_steps

__all__ = ["plot_history", "plot_result", "plot_steps", "plot_sweep", "render"]
