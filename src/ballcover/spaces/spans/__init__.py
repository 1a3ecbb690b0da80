"""Lengths between points, and exact diameters of clusters."""
