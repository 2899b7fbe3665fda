"""Inspecting and validating a grid, and the report of it."""

import hashlib
import os

import pytest

from datumgrids.core import open_grid
from datumgrids.core.jobs.inspection import LAT_SHIFT, inspect
from datumgrids.core.jobs.inspection_report import html_report
from datumgrids.core.jobs.validate import BROKEN, WARNING
from datumgrids.core.reports.thumbnail import thumbnail
from support import data, grids
from support.grids import Sub
from support.peers import gdal, needs_gdal

ROOT = Sub("ROOT", 0, 40, 6, 46, 1)
OUTSIDE_COLOUR = 250
"""The palette index of a map's background. The shades of values come before it."""


def findings_at(inspection, level):
    return [finding for finding in inspection.findings if finding.level == level]


@needs_gdal
def test_ranges_and_checksum_agree_with_gdal_and_hashlib():
    inspection = inspect(open_grid(data.BETA))
    dataset = gdal.Open(str(data.BETA))
    assert inspection.valid
    assert findings_at(inspection, WARNING) == []
    assert inspection.checksums == [hashlib.sha256(data.BETA.read_bytes()).hexdigest()]
    assert inspection.total.ranges[LAT_SHIFT] == pytest.approx(dataset.GetRasterBand(1).ComputeRasterMinMax(False))


@pytest.mark.parametrize(
    ("subgrids", "rule", "code"),
    [
        ([Sub("A", 1, 41, 2, 42, 0.5, "ROOT"), Sub("A", 3, 41, 4, 42, 0.5, "ROOT")], "Names", "subgrid-name-repeated"),
        ([Sub("A", 5, 41, 7, 42, 0.5, "ROOT")], "Nesting", "subgrid-outside-parent"),
        ([Sub("A", 7, 41, 8, 42, 0.5, "GONE")], "Nesting", "subgrid-parent-missing"),
        ([Sub("A", 0, 40, 4, 44, 2, "ROOT")], "Nesting", "subgrid-sparser-than-parent"),
        ([Sub("A", 1.5, 41, 2, 42, 0.5, "ROOT")], "Alignment", "subgrid-misaligned"),
        ([Sub("A", 1, 41, 3, 42, 0.5)], "Overlap", "subgrids-overlap"),
    ],
)
def test_each_broken_rule_is_found(tmp_path, subgrids, rule, code):
    inspection = inspect(open_grid(grids.ntv2(tmp_path / "g.gsb", [ROOT, *subgrids])))
    (finding,) = findings_at(inspection, BROKEN)
    assert not inspection.valid
    assert finding.rule == rule
    assert finding.text.code == code


def test_the_jump_at_broome_is_a_warning_in_metres(national84):
    inspection = inspect(open_grid(national84))
    largest_jump = findings_at(inspection, WARNING)[0]
    assert inspection.valid
    assert largest_jump.rule == "Seams"
    assert "1.870 m between BROOME and WA_0301" in largest_jump.text


def test_text_from_the_file_is_escaped(tmp_path):
    subgrids = [Sub("<script>", 0, 40, 6, 46, 1), Sub("<img x=", 1.5, 41, 2, 42, 0.5, "<script>")]
    path = tmp_path / "<b>.gsb"
    if os.name == "nt":
        path = tmp_path / "b&.gsb"
    page = html_report(inspect(open_grid(grids.ntv2(path, subgrids, VERSION="<i>&"))))
    for markup in ("<script>", "<img x", "<b>", "<i>"):
        assert markup not in page
    assert "&lt;script&gt;" in page
    assert "&lt;i&gt;&amp;" in page


@needs_gdal
def test_the_small_map_is_a_png_that_gdal_reads(nested, tmp_path):
    picture = thumbnail(open_grid(nested))
    (tmp_path / "map.png").write_bytes(picture.png)
    pixels = gdal.Open(str(tmp_path / "map.png")).ReadAsArray()
    assert pixels.shape[1] == 480
    assert pixels[0, -1] == OUTSIDE_COLOUR
    assert pixels[-1, -1] < OUTSIDE_COLOUR
    assert 160 < picture.low < picture.high < 210
