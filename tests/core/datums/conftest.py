from importlib.util import find_spec

import pytest


@pytest.fixture(autouse=True)
def needs_proj():
    if find_spec("pyproj") is None:
        pytest.skip("pyproj is not installed")
