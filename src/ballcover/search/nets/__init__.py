"""Searches of very many points, of which many may be left out."""
