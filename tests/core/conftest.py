"""Fixtures and hooks for the tests of the core."""

import pytest

from datumgrids.core import FormatError
from support import peers, samples


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_call():
    """Skips a test that reaches a format which needs GDAL, in a Python that has none."""
    outcome = yield
    if peers.HAS_GDAL or outcome.excinfo is None:
        return
    _, error, _ = outcome.excinfo
    if isinstance(error, FormatError) and error.code == "gdal-missing":
        outcome.force_exception(pytest.skip.Exception("this Python has no GDAL"))


@pytest.fixture(scope="session")
def sound_samples(tmp_path_factory):
    """The path of a small file of each format, by the format's key. All tests share them, so alter only copies."""
    return samples.write_samples(tmp_path_factory.mktemp("samples"))
