"""Local search for good covers."""
