import os
import shutil

import pytest
from hypothesis import HealthCheck, settings

import support
from support import data

support.import_checkout()

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(config, items):
    """Leaves out the slow tests, unless the run is thorough or chooses tests by their marks."""
    if os.environ.get("DATUMGRIDS_THOROUGH") == "1" or config.option.markexpr:
        return
    config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("slow")])
    items[:] = [item for item in items if not item.get_closest_marker("slow")]


@pytest.fixture(scope="session")
def shared():
    """The path of a real grid or table."""
    if not data.SHARED.is_dir():
        pytest.skip("the real grids and published results in ../shared/data are absent")
    return data.SHARED.joinpath


@pytest.fixture(scope="session")
def more(shared):
    """The same, in the second collection."""
    if not shared("../more-data").is_dir():
        pytest.skip("the real grids and published results in ../shared/more-data are absent")
    return shared("../more-data").resolve().joinpath


@pytest.fixture(scope="session")
def national84(shared):
    return shared("ntv2/National 84 (02.07.01).gsb")


@pytest.fixture(scope="session")
def national66(shared):
    return shared("ntv2/A66 National (13.09.01).gsb")


@pytest.fixture
def beta(tmp_path):
    """A copy of BETA2007 that a test may damage."""
    return tmp_path / shutil.copy(data.BETA, tmp_path)


@pytest.fixture
def nested(tmp_path):
    return support.grids.nested(tmp_path / "nested.gsb")
