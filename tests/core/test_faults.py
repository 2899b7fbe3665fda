"""Damaged files, files that change, and writes that fail."""

import os
import re
import struct
import subprocess
import sys
import tracemalloc
from pathlib import Path

import pytest

from datumgrids.core import FORMATS, Cancelled, ChangedError, GridError, OutputError, open_grid, save_grid
from datumgrids.core.points import KINDS
from support import CHECKOUT, data, grids, samples
from support.grids import Sub
from support.peers import needs_gdal

KEYS = [pytest.param(row.key, marks=[needs_gdal] * (row.key in samples.BY_GDAL)) for row in FORMATS]
posix = pytest.mark.skipif(os.name == "nt", reason="it needs the limits and permissions of POSIX")
NEWER_TEXT = ["gravsoft", "gsf", "rednap", "ngs-ascii", "gr3d", "xyz"]
LISTS = ("xyz", "xyz-lat-lon", "xyz-lon-lat", "ausgeoid", "ostn", "cuzk")
"""They state no count, and may be sparse."""


@pytest.fixture
def sample(tmp_path):
    return samples.write_samples(tmp_path)


@pytest.mark.parametrize("key", KEYS)
def test_seeded_mutations_give_a_result_or_a_grid_error(sample, key):
    path, refused = sample[key], 0
    assert open_grid(path).info.format == key
    for damaged in samples.mutations(path.read_bytes(), 150):
        path.write_bytes(damaged)
        try:
            samples.exercise(path)
        except GridError as error:
            assert path.stem in str(error)
            refused += 1
    assert refused


@pytest.mark.parametrize("key", ["ntv2-ascii", "gtx-ascii", "grd", "mnt", "gra", "isg", "slv", *NEWER_TEXT])
def test_any_number_in_a_text_header_may_be_absurd(sample, key):
    sound, refused = sample[key].read_bytes(), 0
    for number in list(re.finditer(rb"-?\d[\d.]*", sound))[:20]:
        for absurd in (b"0", b"-1", b"1e-99", b"1e308", b"nan", b"9" * 400):
            sample[key].write_bytes(sound[: number.start()] + absurd + sound[number.end() :])
            try:
                samples.exercise(sample[key])
            except GridError:
                refused += 1
    assert refused > 20


@pytest.mark.parametrize("kind", KINDS)
def test_seeded_mutations_of_a_point_file(tmp_path, kind):
    outcomes, sound = set(), samples.POINTS + "P4,48,30,0,9,15,0\n" * 2 * (kind == "dms")
    sound = "Name,E,N,Zone\nP1,925000.5,4850000.5,32U\nP2,825000,4950000,\n" if kind == "utm" else sound
    for damaged in samples.mutations(sound.encode(), 150):
        (tmp_path / "in.csv").write_bytes(damaged)
        try:
            samples.exercise_points(tmp_path / "in.csv", kind)
            outcomes.add(len(data.rows(tmp_path / "out.csv")))
        except GridError:
            outcomes.add(0)
    assert 0 in outcomes and len(outcomes) > 1


@pytest.mark.parametrize("key", KEYS)
@pytest.mark.parametrize("share", [0, 0.05, 0.5, 0.85])
def test_a_truncated_file_is_refused(sample, key, share):
    os.truncate(sample[key], int(sample[key].stat().st_size * share))
    with pytest.raises(GridError):
        samples.exercise(sample[key])
        if key in LISTS and "cut short" in " ".join(open_grid(sample[key]).warnings()):
            raise GridError("Said, since it cannot be known.")


@pytest.mark.parametrize(
    ("offset", "value", "cause"),
    [
        (40, struct.pack("<i", 2**31 - 1), "NUM_FILE"),
        (40, struct.pack("<i", -1), "NUM_FILE"),
        (40, struct.pack("<i", 2), "header"),
        (56, b"FURLONGS", "GS_TYPE"),
        (312, struct.pack("<d", 0), "spacing"),
        (312, struct.pack("<d", float("nan")), "spacing"),
        (312, struct.pack("<d", 0.02), "GS_COUNT"),
        (344, struct.pack("<i", 2**31 - 1), "GS_COUNT"),
    ],
)
def test_impossible_headers_are_refused_before_any_large_allocation(beta, offset, value, cause):
    with open(beta, "r+b") as stream:
        stream.seek(offset)
        stream.write(value)
    tracemalloc.start()
    with pytest.raises(GridError, match=cause):
        open_grid(beta)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


@pytest.mark.parametrize("parents", [("B", "A"), ("A", "NONE")])
def test_a_cycle_of_parents_is_refused(tmp_path, parents):
    subs = [Sub(name, 0, 0, 1, 1, 1, parent) for name, parent in zip("AB", parents)]
    with pytest.raises(GridError, match="cycle"):
        open_grid(grids.ntv2(tmp_path / "g.gsb", subs))


@pytest.mark.parametrize("change", ["replace", "truncate", "remove"])
def test_a_changed_file_gives_no_stale_result_and_is_never_held(beta, change):
    grid = open_grid(beta)
    assert grid.transform(9, 50).ok
    if sys.platform == "linux":  # On Windows the change itself would fail.
        held = [os.path.realpath(fd) for fd in Path("/proc/self/fd").iterdir()]
        assert str(beta) not in held and str(beta) not in Path("/proc/self/maps").read_text()
    {
        "replace": lambda: os.replace(grids.nested(beta.with_name("n")), beta),
        "truncate": lambda: os.truncate(beta, 500),
        "remove": beta.unlink,
    }[change]()
    for use in (lambda: grid.transform(9, 50), lambda: save_grid(grid, beta.with_name("copy.gsb"))):
        with pytest.raises(ChangedError, match="Open it again"):
            use()


@pytest.mark.parametrize("name", ["out.gsb", "out.tif"])
def test_a_cancel_leaves_the_older_file_and_nothing_else(tmp_path, name):
    def cancel_late(fraction, label):
        if fraction > 0.5:
            raise Cancelled

    (tmp_path / name).write_bytes(b"older")
    with pytest.raises(Cancelled):
        save_grid(open_grid(data.CHENYX), tmp_path / name, progress=cancel_late)
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == {name: b"older"}


def save_in_a_process(output, before="", progress="None"):
    script = f"""
import os, signal, support
support.import_checkout()
from datumgrids.core import GridError, open_grid, save_grid
import support.peers
grid = open_grid({str(data.CHENYX)!r})
{before}
try:
    save_grid(grid, {output.name!r}, progress=lambda fraction, label: {progress})
except GridError as error:
    print(error)
"""
    environment = {**os.environ, "PYTHONPATH": str(CHECKOUT / "tests")}
    return subprocess.run(
        [sys.executable, "-c", script], cwd=output.parent, env=environment, capture_output=True, text=True
    )


@pytest.mark.parametrize("name", ["out.gsb", "out.asc", "out.tif"])
@posix
def test_a_full_disk_leaves_the_older_file(tmp_path, name):
    (tmp_path / name).write_bytes(b"older")
    limit = "import resource; signal.signal(signal.SIGXFSZ, signal.SIG_IGN)\n"
    limit += "resource.setrlimit(resource.RLIMIT_FSIZE, (50000, 50000))"
    assert "Cannot write" in save_in_a_process(tmp_path / name, limit).stdout
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"older"]


def test_a_kill_in_mid_write_leaves_the_older_file(tmp_path):
    (tmp_path / "out.gsb").write_bytes(b"older")
    killed = save_in_a_process(tmp_path / "out.gsb", progress="fraction > 0.5 and os.kill(os.getpid(), 9)")
    assert abs(killed.returncode) == 9
    assert (tmp_path / "out.gsb").read_bytes() == b"older"


@posix
def test_a_read_only_folder_is_named(tmp_path):
    (tmp_path / "out.gsb").write_bytes(b"older")
    tmp_path.chmod(0o555)
    printed = save_in_a_process(tmp_path / "out.gsb", "os.geteuid() or os.setuid(65534)").stdout
    tmp_path.chmod(0o755)
    assert "Cannot write" in printed and (tmp_path / "out.gsb").read_bytes() == b"older"


@pytest.mark.parametrize("name", ["missing/out.gsb", "."])
def test_a_path_that_cannot_be_a_file_is_named(tmp_path, name):
    with pytest.raises(OutputError, match="Cannot write"):
        save_grid(open_grid(data.BETA), tmp_path / name, "ntv2")
