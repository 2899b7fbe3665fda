"""The zip, a clone and pip, each as a user would install it."""

import configparser
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from support import CHECKOUT, data
from support.desktop import make_profile, package

pytestmark = pytest.mark.slow


def clone(folder):
    left_out = shutil.ignore_patterns(
        ".git", ".venv", "build", "dist", "__pycache__", ".*_cache", ".qgis-settings", "*.egg-info"
    )
    return shutil.copytree(CHECKOUT, folder, ignore=left_out)


def test_the_zip_is_reproducible_and_keeps_the_repositorys_rules(tmp_path):
    first, second = (package(tmp_path / name, "--homepage", "https://example.org/a%20b") for name in "ab")
    assert first.read_bytes() == second.read_bytes() and first.stat().st_size < 25e6
    archive = zipfile.ZipFile(first)
    names = archive.namelist()
    assert {f"datumgrids/{name}" for name in ("__init__.py", "metadata.txt", "LICENSE", "help/index.md")} <= set(names)
    assert [
        n for n in names if not n.startswith("datumgrids/") or re.search(r"/\.|\.\.|\\|tests/|pycache|\.(pyc|sh)$", n)
    ] == []
    assert not any(entry.external_attr >> 16 & 0o111 for entry in archive.infolist())
    metadata = configparser.ConfigParser()
    metadata.read_string(archive.read("datumgrids/metadata.txt").decode())
    general = dict(metadata["general"])
    assert (general["homepage"], general["email"], general["qgismaximumversion"]) == (
        "https://example.org/a%20b",
        "",
        "4.99",
    )
    assert {"name", "description", "about", "author", "tracker", "repository"} <= set(
        general
    ) and "supportsqt6" not in general


def test_pip_installs_the_core_without_qgis_or_gdal(tmp_path):
    options = ["--no-deps", "--no-build-isolation", "--no-index", "--target", tmp_path / "site"]
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *options, clone(tmp_path / "any-name")],
        check=True,
        capture_output=True,
    )
    script = f"""
import sys
sys.modules.update(qgis=None, osgeo=None, PyQt5=None)
import datumgrids.core.points
from datumgrids.core import open_grid
print(open_grid({str(data.BETA)!r}).transform(9, 50).ok)
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path / "site", text=True) == "True\n"


def test_a_clone_is_a_plugin_that_qgis_process_runs_through_the_demo(tmp_path):
    clone(tmp_path / "plugins" / "datumgrids")
    environment = {**os.environ, "QGIS_PLUGINPATH": str(tmp_path / "plugins"), "QT_QPA_PLATFORM": "offscreen"}
    printed = subprocess.check_output([CHECKOUT / ".ci/demo", tmp_path / "demo"], env=environment, text=True)
    assert "same results as the source" in printed and "513169.37" in printed and "Hamburg" in printed


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    """What `support/in_desktop.py` saw in the QGIS desktop, on a clean profile."""
    folder = tmp_path_factory.mktemp("desktop")
    environment = {
        **os.environ,
        "QT_QPA_PLATFORM": "xcb",
        "ZIP": str(package(folder)),
        "FOLDER": str(folder),
        "PATH": "/usr/bin",
    }
    environment.pop("QGIS_CUSTOM_CONFIG_PATH", None)
    make_profile(folder, None)
    command = [
        "xvfb-run",
        "-a",
        "qgis",
        "--nologo",
        "--noversioncheck",
        "--profiles-path",
        folder,
        "--code",
        CHECKOUT / "tests/support/in_desktop.py",
    ]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=200)
    assert (folder / "seen.json").exists(), done.stderr
    return {**json.loads((folder / "seen.json").read_text()), "exit": done.returncode}


def test_the_zip_installs_and_its_dock_extracts_into_the_history(session):
    assert session["dock opened"] and session["extracted"] and session["in history"]
    assert session["errors"] == [] and session["exit"] == 0


def test_the_dock_leads_to_the_algorithms_with_the_grid_filled_in(session):
    assert session["dialog"] == ["Transform Layer", True]


def test_the_dock_asks_for_unknown_datums_and_opens_the_chain_that_it_made(session):
    assert session["datums"] == [True, False] and session["chain"] == "A chain of 2 steps\nDHDN → ETRS89 → WGS 84"


def test_the_dock_builds_a_grid_from_marks_opens_it_and_checks_it(session):
    assert session["marks"][0] == "site.gtx" and session["marks"][1] < 1e-3


def test_a_project_whose_grid_has_gone_says_so(session):
    assert "gone.gsb" in session["missing grid"]


def test_the_dock_is_not_made_until_it_is_wanted(session):
    assert session["docks at start"] == 0


def test_unloading_leaves_nothing_behind(session):
    before, loaded, after, again, *later = session["census"]
    assert before == after and loaded == again and all(counts == before for counts in later)
    assert all(loaded[what] > before[what] for what in before)


def test_no_dialog_outlives_the_plugin(session):
    assert all(session["open at unload"]) and session["left after unload"] == [0] * 6 and session["cancelled"]


def test_qgis_is_the_way_to_proj_after_a_reload_too(session):
    assert session["backends"] == ["QgisBackend", "QgisBackend"]
