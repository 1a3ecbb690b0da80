"""The bound where there are too many points for the simplex method."""
