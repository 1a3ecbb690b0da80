"""Where a plot goes: onto the caller's axes, into a new window, or into a file's bytes."""

from __future__ import annotations

from collections.abc import Callable
from io import BytesIO
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ballcover.inputs.values import one_of

FORMATS = ("png", "svg", "pdf")
INCHES = (8.0, 6.5)
DOTS_PER_INCH = 150


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot  # only here, since it picks a backend and keeps every figure

    return pyplot.figure(figsize=INCHES, layout="constrained").add_subplot()


def render(plot_function: Callable[..., Any], *args: Any, format: str = "png") -> bytes:
    """The content of a PNG, SVG or PDF file that shows `plot_function(*args)`.

    It needs no display and leaves pyplot alone.
    """
    one_of("format", format, FORMATS)
    figure = Figure(figsize=INCHES, layout="constrained")
    plot_function(*args, ax=figure.add_subplot())
    content = BytesIO()
    figure.savefig(content, format=format, dpi=DOTS_PER_INCH, bbox_inches="tight")
    return content.getvalue()
