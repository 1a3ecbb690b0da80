"""Covers whose points must be assigned to balls: `capacity` and `min_size`."""
