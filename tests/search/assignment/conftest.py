import pytest

from ballcover.search.assignment import bounding, proving, relaxed, search_large


@pytest.fixture
def first_bounds_alone(monkeypatch):
    """Every problem counts as large and short of capacity. No later bound is sought."""
    monkeypatch.setattr(proving, "MEDIUM", 0)
    monkeypatch.setattr(proving.Prover, "search", lambda *_: False)
    monkeypatch.setattr(relaxed.Relaxed, "is_due", lambda *_: False)
    monkeypatch.setattr(search_large, "bound_by_volume", lambda *_: None)
    monkeypatch.setattr(search_large, "bound_by_islands", lambda *_: None)
    monkeypatch.setattr(search_large, "SLICE", 2e6)
    monkeypatch.setattr(bounding, "MANY_BALLS", 0)
    monkeypatch.setattr(bounding, "MUCH", 0)
