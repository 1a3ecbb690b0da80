"""Distances, and the passes over all points and all sites."""
