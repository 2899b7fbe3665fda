import pytest

from datumgrids.core import FormatError
from support import peers


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_call():
    """The core runs without GDAL, except on GeoTIFF."""
    outcome = yield
    error = outcome.excinfo and outcome.excinfo[1]
    if not peers.HAS_GDAL and isinstance(error, FormatError) and "need GDAL" in str(error):
        outcome.force_exception(pytest.skip.Exception("this Python has no GDAL"))
