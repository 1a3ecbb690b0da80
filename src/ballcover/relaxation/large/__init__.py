"""The LP of a large problem: first-order steps, on rows and columns that come and go."""
