"""The certified search for objectives that sum over balls at given sites."""
