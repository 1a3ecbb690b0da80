"""The search for sums on many points of low dimension, whose work follows what is near a ball."""
