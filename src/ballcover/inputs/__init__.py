"""Validation, done once at the boundary: from the caller's arguments to a `Problem`."""
