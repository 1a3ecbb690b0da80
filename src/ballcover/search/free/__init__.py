"""The certified search for Euclidean balls whose centres may lie anywhere."""
