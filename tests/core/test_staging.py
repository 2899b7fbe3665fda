"""Outputs appear whole or not at all, on Windows as on Linux, and on shares that lie about inodes."""

import errno
import itertools
import os
import sqlite3
import stat
import subprocess
import sys
from contextlib import closing
from pathlib import Path, PureWindowsPath

import pytest

from datumgrids.core import Cancelled, ChangedError, GridError, OutputError, open_grid, save_grid
from datumgrids.core.base.paths import read_only_uri, same_file
from datumgrids.core.base.staging import staged
from datumgrids.core.points import PointTransformer, transform_point, transform_point_file
from datumgrids.core.points.single import append_point
from support import data, peers

on_windows = pytest.mark.skipif(os.name != "nt", reason="only Windows keeps an open file from being replaced")
SHAPEFILE = ("a.dbf", "a.prj", "a.shp")

MOVES_TO_REPLACE_SHAPEFILE = 7
"""Three older files and their index move aside, and three new ones move in."""


def contents(folder):
    """Returns the bytes of each file in a folder, by name."""
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def write_shapefile(folder, content, **options):
    """Stages every file of a shapefile with the same content."""
    with staged(folder / "a.shp", **options) as temporary:
        for name in SHAPEFILE:
            temporary.with_name(name).write_bytes(content)


def with_inodes(monkeypatch, numbers):
    """Makes `os.stat` report the next of `numbers` as the inode, as some shares do."""
    real_stat = os.stat

    def lying_stat(*arguments, **options):
        result = real_stat(*arguments, **options)
        fields = list(result)
        fields[stat.ST_INO] = next(numbers)
        return os.stat_result(fields, {"st_mtime_ns": result.st_mtime_ns, "st_ctime_ns": result.st_ctime_ns})

    monkeypatch.setattr(os, "stat", lying_stat)


def test_a_folder_that_refuses_is_asked_once(tmp_path, monkeypatch):
    asked = []

    def refuse(path, *arguments):
        asked.append(path)
        assert len(asked) < 5
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(os, "mkdir", refuse)
    with pytest.raises(OutputError, match="access is denied. Check that the folder is writable"):
        save_grid(open_grid(data.BETA), tmp_path / "out.gsb")


def test_the_staging_folder_is_as_open_as_any_new_folder(tmp_path):
    """On Windows a file keeps the access list of the folder that it was made in."""
    (tmp_path / "plain").mkdir()
    with staged(tmp_path / "out") as temporary:
        assert stat.S_IMODE(temporary.parent.stat().st_mode) == stat.S_IMODE((tmp_path / "plain").stat().st_mode)


def test_a_cancel_is_reported_as_one_while_a_traceback_holds_the_file_open(tmp_path):
    def write(path):
        stream = open(path, "wb")  # noqa: SIM115
        stream.write(b"half")
        raise Cancelled

    with pytest.raises(Cancelled), staged(tmp_path / "out.tif") as temporary:
        write(temporary)
    assert contents(tmp_path) == {}


@peers.needs_gdal
@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="open files are listed in /proc")
def test_a_cancelled_geotiff_is_closed_before_it_is_deleted(tmp_path):
    def cancel(fraction, label):
        raise Cancelled

    # The error is kept, since its traceback is what could hold the file open.
    with pytest.raises(Cancelled) as raised:
        save_grid(open_grid(data.BETA), tmp_path / "out.tif", progress=cancel)
    open_files = [os.path.realpath(descriptor) for descriptor in Path("/proc/self/fd").iterdir()]
    assert raised.value.code == "cancelled"
    assert [file for file in open_files if "out.tif" in file] == []


@on_windows
@pytest.mark.parametrize("name", ["out.gsb", "out.gsb.aux.xml"])
def test_an_output_that_is_open_elsewhere_fails_before_any_work(tmp_path, name):
    work = []
    with open(tmp_path / name, "wb"), pytest.raises(OutputError, match=f"{name}'") as raised:
        save_grid(open_grid(data.BETA), tmp_path / "out.gsb", progress=lambda *step: work.append(step))
    assert raised.value.code == "file-in-use"
    assert work == []
    assert contents(tmp_path) == {name: b""}


@on_windows
def test_a_file_that_is_opened_during_the_work_leaves_the_older_set_whole(tmp_path):
    write_shapefile(tmp_path, b"older")
    with open(tmp_path / "a.prj", "rb"), pytest.raises(OutputError, match="a.prj'") as raised:
        write_shapefile(tmp_path, b"newer")
    assert raised.value.code == "file-in-use"
    assert contents(tmp_path) == dict.fromkeys(SHAPEFILE, b"older")


@pytest.mark.parametrize("failing", range(MOVES_TO_REPLACE_SHAPEFILE))
def test_whichever_move_fails_the_older_set_stays_whole(tmp_path, monkeypatch, failing):
    write_shapefile(tmp_path, b"older")
    (tmp_path / "a.qix").write_bytes(b"older")
    real_replace = os.replace
    moves = itertools.count()

    def replace(old, new):
        if next(moves) == failing:
            raise OSError(errno.EIO, "Input/output error")
        real_replace(old, new)

    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(OutputError):
        write_shapefile(tmp_path, b"newer", companions=["a.qix"])
    assert contents(tmp_path) == dict.fromkeys((*SHAPEFILE, "a.qix"), b"older")


def test_what_described_the_older_file_goes_with_it(tmp_path):
    (tmp_path / "out.gsb.aux.xml").write_bytes(b"older")
    save_grid(open_grid(data.BETA), tmp_path / "out.gsb")
    assert list(contents(tmp_path)) == ["out.gsb"]


def test_no_file_of_a_source_is_replaced_by_a_sidecar(tmp_path):
    (tmp_path / "a.prj").write_bytes(b"source")
    with pytest.raises(OutputError, match="'a.prj'") as raised:
        write_shapefile(tmp_path, b"newer", sources=[tmp_path / "a.prj"])
    assert raised.value.code == "output-is-source"
    assert contents(tmp_path) == {"a.prj": b"source"}


def test_no_error_names_the_staging_folder(tmp_path):
    with pytest.raises(GridError) as raised, staged(tmp_path / "out") as temporary:
        raise GridError(f"'{temporary}' is bad")
    assert str(raised.value) == f"'{tmp_path / 'out'}' is bad"


def test_a_second_run_replaces_the_read_only_log(tmp_path):
    for row in ("48,9", "49,9"):
        (tmp_path / "in.csv").write_text(f"lat,lon\n{row}\n")
        transform_point_file(tmp_path / "in.csv", tmp_path / "out.csv", PointTransformer(open_grid(data.BETA)))
    assert data.rows(tmp_path / "out.csv")[0]["lat"] == "49"
    assert len(contents(tmp_path)) == 3


def test_a_point_is_appended_to_a_file_that_is_being_read(tmp_path):
    point = transform_point(PointTransformer(open_grid(data.BETA)), {"lat": "50", "lon": "9"})
    append_point(tmp_path / "p.csv", "A", point, [])
    with open(tmp_path / "p.csv") as reader:
        append_point(tmp_path / "p.csv", "B", point, [])
        assert [line[:2] for line in reader] == ["na", "A,", "B,"]


@pytest.mark.parametrize("number", [0, 7])
def test_two_files_with_one_inode_number_are_two(beta, tmp_path, monkeypatch, number):
    (tmp_path / "out.gsb").write_bytes(b"older")
    with_inodes(monkeypatch, itertools.repeat(number))
    save_grid(open_grid(beta), tmp_path / "out.gsb")
    assert open_grid(tmp_path / "out.gsb").node_count == 5208
    assert same_file(beta, beta)


def test_one_file_with_changing_inode_numbers_is_one(beta, monkeypatch):
    with_inodes(monkeypatch, itertools.count(1))
    assert open_grid(beta).transform(9, 50).ok
    with pytest.raises(OutputError, match="same file") as raised:
        save_grid(open_grid(beta), beta)
    assert raised.value.code == "output-is-source"


@pytest.mark.skipif(os.name == "nt", reason="Windows hands a file's date of creation on to its replacement")
def test_a_replacement_of_the_same_size_and_date_is_noticed(beta, tmp_path):
    grid = open_grid(beta)
    before = beta.stat()
    subprocess.run([sys.executable, "-c", ""], check=True)  # Lets the file system's clock tick.
    (tmp_path / "new").write_bytes(beta.read_bytes()[::-1])
    os.utime(tmp_path / "new", ns=(before.st_atime_ns, before.st_mtime_ns))
    os.replace(tmp_path / "new", beta)
    with pytest.raises(ChangedError):
        grid.transform(9, 50)


def test_sqlite_takes_the_uri_of_any_path(tmp_path):
    path = tmp_path / "a é#%;b.db"
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("CREATE TABLE t AS SELECT 7")
    with closing(sqlite3.connect(read_only_uri(path), uri=True)) as connection:
        assert connection.execute("SELECT * FROM t").fetchall() == [(7,)]


def test_the_host_of_a_network_share_stays_in_the_path_of_its_uri():
    assert read_only_uri(PureWindowsPath(r"\\server\gis\proj.db")) == "file:////server/gis/proj.db?mode=ro"
