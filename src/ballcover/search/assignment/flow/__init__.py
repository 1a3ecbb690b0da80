"""Augmenting paths over all the balls at once: they turn a rough layout into a tight plan."""
