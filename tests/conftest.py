from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public instances, which is not part of the project."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the public instances are not in ../shared/data")
    return SHARED_DATA


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time of day, and every worker must name a test alike."""
    return argname if isinstance(val, bytes) else None
