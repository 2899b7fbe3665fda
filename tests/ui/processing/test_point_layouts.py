"""Whatever the layout, a file is read rightly or warned about."""

import os

import numpy as np
import pytest

from support import data, peers, point_files
from support.processing import Failed, run

FILES = int(os.environ.get("POINT_FILES", 300))


def outcome_of(made, grid, folder):
    """Whether every row is right, and whether there was a word of warning."""
    (folder / "in.txt").write_text(made.text, encoding="utf-8")
    given = {"GRID": grid, "DIRECTION": int(grid == data.BETA), "OUTPUT_COORDINATES": 0, **made.parameters}
    try:
        warnings = run("transformpointfile", INPUT=folder / "in.txt", OUTPUT=folder / "out.csv", **given).warnings
    except Failed as error:
        return False, str(error)
    rows, (lon, lat, height) = data.rows(folder / "out.csv"), np.transpose(made.points)
    if grid == data.BETA:
        names, wanted, slack = ("out_lon", "out_lat"), peers.hgridshift(grid, lon, lat, inverse=True), 1e-8
    else:
        names, slack = ("out_lon", "out_lat", "out_height"), [[1e-8], [1e-8], [1e-4]]
        wanted = np.array([lon, lat, height - peers.vgridshift(grid, lon, lat)])
    found = np.array([[float(row[name] or "nan") for row in rows] for name in names])
    return found.shape == wanted.shape and bool((np.abs(found - wanted) < slack).all()), warnings


@pytest.mark.parametrize(
    ("grid", "area"),
    [(data.BETA, (6.5, 47.8, 14.5, 54.5)), (data.EGM96, (-179, -75, 179, 75))],
    ids=["national", "world"],
)
def test_no_layout_is_silently_wrong(tmp_path, grid, area):
    files = [point_files.make(seed, area) for seed in range(FILES)]
    outcomes = [(made, *outcome_of(made, grid, tmp_path)) for made in files]
    assert [made.text for made, right, warned in outcomes if not right and not warned] == []
    # Warning of everything would pass that, too.
    with_header = [right and not warned for made, right, warned in outcomes if made.has_header]
    assert np.mean(with_header) > 0.95
    assert grid != data.BETA or np.mean([right and not warned for _, right, warned in outcomes]) > 0.95
