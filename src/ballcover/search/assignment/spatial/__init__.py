"""Annealing over k-d trees, with a price on every rule, for balls that hold many points."""
