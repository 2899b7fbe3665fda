"""Whatever the layout, a file is read rightly or warned about."""

import os
from typing import NamedTuple

import numpy as np

from support import data, peers, point_files
from support.processing import Failed, run

FILES_PER_GRID = 30
if os.environ.get("DATUMGRIDS_THOROUGH") == "1":
    FILES_PER_GRID = 300

GERMANY = (6.5, 47.8, 14.5, 54.5)
WORLD = (-179, -75, 179, 75)

FORWARD = 0
REVERSE = 1
DECIMAL_DEGREES = 0

TOLERANCES = {"out_lon": 1e-8, "out_lat": 1e-8, "out_height": 1e-4}
"""About 1 mm in degrees, and the last printed decimal of a height."""
MIN_CLEAN_SHARE = 0.95
"""A warning for every file would also leave none silently wrong, so nearly all must be right without one."""


class Trial(NamedTuple):
    file: point_files.GeneratedFile
    is_right: bool
    was_warned: bool
    """A refusal counts as a warning."""


def try_file(file, expected, folder, **parameters):
    """`expected` has an array for each output column that is checked."""
    source = folder / "in.txt"
    source.write_text(file.text, encoding="utf-8")
    output = folder / "out.csv"
    parameters |= file.parameters
    try:
        outcome = run(
            "transformpointfile", INPUT=source, OUTPUT=output, OUTPUT_COORDINATES=DECIMAL_DEGREES, **parameters
        )
    except Failed:
        return Trial(file, is_right=False, was_warned=True)
    rows = data.rows(output)
    is_right = all(column_matches(rows, name, values) for name, values in expected.items())
    return Trial(file, is_right=is_right, was_warned=bool(outcome.codes))


def column_matches(rows, name, expected):
    actual = np.array([float(row[name] or "nan") for row in rows])
    return len(actual) == len(expected) and bool((np.abs(actual - expected) < TOLERANCES[name]).all())


def silently_wrong(trials):
    return [trial.file.text for trial in trials if not trial.is_right and not trial.was_warned]


def clean_share(trials):
    return np.mean([trial.is_right and not trial.was_warned for trial in trials])


def with_header(trials):
    return [trial for trial in trials if trial.file.has_header]


def test_no_layout_is_silently_wrong_on_a_national_grid(tmp_path):
    trials = []
    for seed in range(FILES_PER_GRID):
        file = point_files.generate(seed, GERMANY)
        lon, lat, _ = np.transpose(file.points)
        new_lon, new_lat = peers.hgridshift(data.BETA, lon, lat, inverse=True)
        expected = {"out_lon": new_lon, "out_lat": new_lat}
        trials.append(try_file(file, expected, tmp_path, GRID=data.BETA, DIRECTION=REVERSE))

    assert silently_wrong(trials) == []
    assert clean_share(with_header(trials)) > MIN_CLEAN_SHARE
    assert clean_share(trials) > MIN_CLEAN_SHARE


def test_no_layout_is_silently_wrong_on_a_world_geoid(tmp_path):
    """Without a header such a grid cannot tell latitude from longitude, so those files may well get a warning."""
    trials = []
    for seed in range(FILES_PER_GRID):
        file = point_files.generate(seed, WORLD)
        lon, lat, height = np.transpose(file.points)
        expected = {"out_lon": lon, "out_lat": lat, "out_height": height - peers.vgridshift(data.EGM96, lon, lat)}
        trials.append(try_file(file, expected, tmp_path, GRID=data.EGM96, DIRECTION=FORWARD))

    assert silently_wrong(trials) == []
    assert clean_share(with_header(trials)) > MIN_CLEAN_SHARE
