"""The LP for many points of low dimension, in which a ball is a few runs of a k-d tree."""
