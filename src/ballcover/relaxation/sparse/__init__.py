"""The LP where every ball can be listed, because each site reaches few points."""
