"""The certified searches."""
