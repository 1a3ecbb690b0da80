"""Free centres where all balls have one radius: `count`, `uncovered` and `max`."""
