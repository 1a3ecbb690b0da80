"""A result in plain words and figures, for the page, the plots, the workbook and the command."""

from ballcover.describe.description import Description, describe
from ballcover.describe.figures import ball_costs, left_out, lopsided

__all__ = ["Description", "ball_costs", "describe", "left_out", "lopsided"]
