"""Coordinates from data frames."""

from typing import Any

from ballcover.options import Metric


def is_frame(data: Any) -> bool:
    return hasattr(data, "columns") and hasattr(data, "to_numpy")


def coordinates_of(frame: Any, metric: Metric | None) -> tuple[Any, Metric]:
    """The frame's coordinates, and `metric` or else the one that its columns imply."""
    return frame.to_numpy(), metric or "euclidean"
