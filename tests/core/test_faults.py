"""Damaged files, files that change, and writes that fail.

Set DATUMGRIDS_THOROUGH=1 to try several times as many damaged files.
"""

import os
import re
import shutil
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

needs_posix = pytest.mark.skipif(os.name == "nt", reason="it needs the limits and permissions of POSIX")

KEYS = [file_format.key for file_format in FORMATS]
TEXT_KEYS = [
    *("ntv2-ascii", "gtx-ascii", "grd", "mnt", "gra", "isg", "slv"),
    *("gravsoft", "gsf", "rednap", "ngs-ascii", "gr3d", "xyz"),
]

MUTATION_COUNT = samples.mutation_count(150)
ABSURD_NUMBERS = (b"0", b"-1", b"1e-99", b"1e308", b"nan", b"9" * 400)
NUMBERS_IN_A_HEADER = 20

KEPT_SHARES = (0, 0.05, 0.5, 0.85)
UNPROVABLE_TRUNCATIONS = [("xyz-lat-lon", 0.5), ("xyz-lon-lat", 0.5), ("cuzk", 0.5)]
"""These lists of nodes state no count and may be sparse, and the cut leaves what could be a whole file."""
PROVABLE_TRUNCATIONS = [
    (key, share) for key in KEYS for share in KEPT_SHARES if (key, share) not in UNPROVABLE_TRUNCATIONS
]

# The offsets of values in the first two headers of an NTv2 file.
NUM_FILE_OFFSET = 40
GS_TYPE_OFFSET = 56
LAT_INC_OFFSET = 312
GS_COUNT_OFFSET = 344
MAX_INT32 = 2**31 - 1
SMALL_ALLOCATION_BYTES = 1e6

OLDER_CONTENT = b"older"
SIGKILL = 9


@pytest.fixture
def sample(key, sound_samples, tmp_path):
    """A copy, which the test may damage, of the sample of the format `key`."""
    if key in samples.BY_GDAL and key not in sound_samples:
        pytest.skip("this Python has no GDAL")
    original = sound_samples[key]
    shutil.copytree(original.parent, tmp_path / key)
    return tmp_path / key / original.name


def error_from_using(path):
    """Returns the `GridError` that using a grid file raises, or None. Any other exception fails the test."""
    try:
        samples.exercise(path)
    except GridError as error:
        return error
    return None


def truncate(path, kept_share):
    os.truncate(path, int(path.stat().st_size * kept_share))


@pytest.mark.parametrize("key", KEYS)
def test_seeded_mutations_give_a_result_or_a_grid_error(sample, key):
    assert open_grid(sample).info.format == key
    refusals = 0
    for damaged in samples.mutations(sample.read_bytes(), MUTATION_COUNT):
        sample.write_bytes(damaged)
        error = error_from_using(sample)
        if error is not None:
            assert sample.stem in str(error)
            refusals += 1
    assert refusals > 0


@pytest.mark.parametrize("key", TEXT_KEYS)
def test_any_number_in_a_text_header_may_be_absurd(sample):
    sound = sample.read_bytes()
    number_count = samples.mutation_count(NUMBERS_IN_A_HEADER * len(ABSURD_NUMBERS)) // len(ABSURD_NUMBERS)
    numbers = list(re.finditer(rb"-?\d[\d.]*", sound))[:NUMBERS_IN_A_HEADER]
    refusals = 0
    for number in numbers[:: NUMBERS_IN_A_HEADER // number_count]:
        for absurd in ABSURD_NUMBERS:
            sample.write_bytes(sound[: number.start()] + absurd + sound[number.end() :])
            if error_from_using(sample) is not None:
                refusals += 1
    assert refusals > number_count


def point_file_of(kind):
    if kind == "utm":
        return "Name,E,N,Zone\nP1,925000.5,4850000.5,32U\nP2,825000,4950000,\n"
    if kind == "dms":
        return samples.POINTS + "P4,48,30,0,9,15,0\n" * 2
    return samples.POINTS


@pytest.mark.parametrize("kind", KINDS)
def test_seeded_mutations_of_a_point_file(tmp_path, kind):
    row_counts = set()
    for damaged in samples.mutations(point_file_of(kind).encode(), MUTATION_COUNT):
        (tmp_path / "in.csv").write_bytes(damaged)
        try:
            samples.exercise_points(tmp_path / "in.csv", kind)
        except GridError:
            row_counts.add(0)
        else:
            row_counts.add(len(data.rows(tmp_path / "out.csv")))
    assert 0 in row_counts
    assert max(row_counts) > 0


@pytest.mark.parametrize(("key", "kept_share"), PROVABLE_TRUNCATIONS)
def test_a_truncated_file_is_refused(sample, kept_share):
    truncate(sample, kept_share)
    with pytest.raises(GridError):
        samples.exercise(sample)


@pytest.mark.parametrize(("key", "kept_share"), UNPROVABLE_TRUNCATIONS)
def test_a_list_that_may_be_truncated_opens_with_a_warning(sample, kept_share):
    truncate(sample, kept_share)
    samples.exercise(sample)
    assert "list-cut-short" in [warning.code for warning in open_grid(sample).warnings()]


@pytest.mark.parametrize(
    ("offset", "value", "blamed"),
    [
        (NUM_FILE_OFFSET, struct.pack("<i", MAX_INT32), "NUM_FILE"),
        (NUM_FILE_OFFSET, struct.pack("<i", -1), "NUM_FILE"),
        (NUM_FILE_OFFSET, struct.pack("<i", 2), "header"),
        (GS_TYPE_OFFSET, b"FURLONGS", "GS_TYPE"),
        (LAT_INC_OFFSET, struct.pack("<d", 0), "spacing"),
        (LAT_INC_OFFSET, struct.pack("<d", float("nan")), "spacing"),
        (LAT_INC_OFFSET, struct.pack("<d", 0.02), "GS_COUNT"),
        (GS_COUNT_OFFSET, struct.pack("<i", MAX_INT32), "GS_COUNT"),
    ],
)
def test_impossible_headers_are_refused_before_any_large_allocation(beta, offset, value, blamed):
    with open(beta, "r+b") as stream:
        stream.seek(offset)
        stream.write(value)
    tracemalloc.start()
    try:
        with pytest.raises(GridError, match=blamed):
            open_grid(beta)
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak_bytes < SMALL_ALLOCATION_BYTES


@pytest.mark.parametrize("parents", [("B", "A"), ("A", "NONE")])
def test_a_cycle_of_parents_is_refused(tmp_path, parents):
    subgrids = [
        Sub(name, west=0, south=0, east=1, north=1, step=1, parent=parent) for name, parent in zip("AB", parents)
    ]
    with pytest.raises(GridError, match="cycle"):
        open_grid(grids.ntv2(tmp_path / "g.gsb", subgrids))


def replace_with_another_grid(path):
    os.replace(grids.nested(path.with_name("another")), path)


def cut_short(path):
    os.truncate(path, 500)


@pytest.mark.parametrize("change", [replace_with_another_grid, cut_short, os.remove])
def test_a_changed_file_gives_no_stale_result_and_is_never_held(beta, change):
    grid = open_grid(beta)
    assert grid.transform(9, 50).ok
    if sys.platform == "linux":  # On Windows the change itself would fail.
        open_files = [os.path.realpath(descriptor) for descriptor in Path("/proc/self/fd").iterdir()]
        assert str(beta) not in open_files
        assert str(beta) not in Path("/proc/self/maps").read_text()
    change(beta)
    with pytest.raises(ChangedError, match=beta.name):
        grid.transform(9, 50)
    with pytest.raises(ChangedError, match=beta.name):
        save_grid(grid, beta.with_name("copy.gsb"))


def contents_of(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize("name", ["out.gsb", "out.tif"])
def test_a_cancel_leaves_the_older_file_and_nothing_else(tmp_path, name):
    def cancel_late(fraction, label):
        if fraction > 0.5:
            raise Cancelled

    (tmp_path / name).write_bytes(OLDER_CONTENT)
    with pytest.raises(Cancelled):
        save_grid(open_grid(data.CHENYX), tmp_path / name, progress=cancel_late)
    assert contents_of(tmp_path) == {name: OLDER_CONTENT}


SAVING_SCRIPT = """
import os, signal, support
support.import_checkout()
from datumgrids.core import GridError, open_grid, save_grid
import support.peers

def progress(fraction, label):
    {on_progress}

grid = open_grid({source!r})
{before_saving}
try:
    save_grid(grid, {output!r}, progress=progress)
except GridError as error:
    print(error)
"""

LIMIT_FILE_SIZE = """
import resource
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (50000, 50000))
"""
DIE_HALF_WAY = f"if fraction > 0.5: os.kill(os.getpid(), {SIGKILL})"
GIVE_UP_ROOT = "if os.geteuid() == 0: os.setuid(65534)"


def save_in_a_process(output, before_saving="", on_progress="pass"):
    """Saves a grid in a child process that runs those statements, and prints any `GridError`."""
    script = SAVING_SCRIPT.format(
        source=str(data.CHENYX), output=output.name, before_saving=before_saving, on_progress=on_progress
    )
    environment = {**os.environ, "PYTHONPATH": str(CHECKOUT / "tests")}
    return subprocess.run(
        [sys.executable, "-c", script], cwd=output.parent, env=environment, capture_output=True, text=True
    )


@pytest.mark.parametrize("name", ["out.gsb", "out.asc", "out.tif"])
@needs_posix
def test_a_full_disk_leaves_the_older_file(tmp_path, name):
    (tmp_path / name).write_bytes(OLDER_CONTENT)
    process = save_in_a_process(tmp_path / name, before_saving=LIMIT_FILE_SIZE)
    assert "Cannot write" in process.stdout
    assert contents_of(tmp_path) == {name: OLDER_CONTENT}


def test_a_kill_in_mid_write_leaves_the_older_file(tmp_path):
    (tmp_path / "out.gsb").write_bytes(OLDER_CONTENT)
    process = save_in_a_process(tmp_path / "out.gsb", on_progress=DIE_HALF_WAY)
    assert abs(process.returncode) == SIGKILL
    assert (tmp_path / "out.gsb").read_bytes() == OLDER_CONTENT


@needs_posix
def test_a_read_only_folder_is_named(tmp_path):
    (tmp_path / "out.gsb").write_bytes(OLDER_CONTENT)
    tmp_path.chmod(0o555)
    process = save_in_a_process(tmp_path / "out.gsb", before_saving=GIVE_UP_ROOT)
    tmp_path.chmod(0o755)
    assert "Cannot write" in process.stdout
    assert (tmp_path / "out.gsb").read_bytes() == OLDER_CONTENT


@pytest.mark.parametrize("name", ["missing/out.gsb", "."])
def test_a_path_that_cannot_be_a_file_is_named(tmp_path, name):
    with pytest.raises(OutputError, match=re.escape(str(tmp_path / name))):
        save_grid(open_grid(data.BETA), tmp_path / name, "ntv2")
