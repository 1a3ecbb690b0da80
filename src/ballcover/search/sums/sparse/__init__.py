"""Sums over the pairs in reach, for sparse tables and capped radii."""
