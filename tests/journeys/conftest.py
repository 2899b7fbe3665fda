"""Each journey has a QGIS desktop of its own, on a clean profile with the plugin's zip installed."""

import os
from contextlib import ExitStack

import pytest

from support.desktop import make_profile, package, start_desktop


@pytest.fixture(scope="session")
def plugin_zip(tmp_path_factory):
    return os.environ.get("DATUMGRIDS_ZIP") or package(tmp_path_factory.mktemp("zip"))


@pytest.fixture
def start(plugin_zip, tmp_path):
    """Starts QGIS with some files open, and opens the dock. Afterwards Python must have raised nothing."""
    started = []
    with ExitStack() as stack:

        def start(*files):
            make_profile(tmp_path, plugin_zip)
            desktop = stack.enter_context(start_desktop(tmp_path, files))
            started.append(desktop)
            desktop.wait_until(lambda: len(desktop.legend()) == len(files), "the layers")
            desktop.click("Datum Grids")
            return desktop

        yield start
        for desktop in started:
            assert desktop.ask("python_errors") == []
