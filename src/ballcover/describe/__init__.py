"""A result in plain words and figures, for the page, the plots, the workbook and the command."""

from ballcover.describe.balance import cures, lopsided
from ballcover.describe.description import Description, describe
from ballcover.describe.figures import ball_costs, left_out

__all__ = ["Description", "ball_costs", "cures", "describe", "left_out", "lopsided"]
