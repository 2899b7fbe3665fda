import hashlib
import os

import pytest

from datumgrids.core import open_grid
from datumgrids.core.jobs.inspection import LAT_SHIFT, inspect
from datumgrids.core.jobs.report import html_report
from datumgrids.core.reports.thumbnail import thumbnail
from support import data, grids
from support.grids import Sub
from support.peers import gdal, needs_gdal

ROOT = Sub("ROOT", 0, 40, 6, 46, 1)


def said(inspection, level):
    return {finding.rule: finding.text for finding in reversed(inspection.findings) if finding.level == level}


@needs_gdal
def test_ranges_and_checksum_agree_with_gdal_and_hashlib():
    inspection, dataset = inspect(open_grid(data.BETA)), gdal.Open(str(data.BETA))
    assert inspection.valid and not said(inspection, "warning")
    assert inspection.checksums == [hashlib.sha256(data.BETA.read_bytes()).hexdigest()]
    assert inspection.total.ranges[LAT_SHIFT] == pytest.approx(dataset.GetRasterBand(1).ComputeRasterMinMax(False))


@pytest.mark.parametrize(
    ("others", "rule"),
    [
        ([Sub("A", 1, 41, 2, 42, 0.5, "ROOT"), Sub("A", 3, 41, 4, 42, 0.5, "ROOT")], "Names"),
        ([Sub("A", 5, 41, 7, 42, 0.5, "ROOT")], "Nesting"),
        ([Sub("A", 7, 41, 8, 42, 0.5, "GONE")], "Nesting"),
        ([Sub("A", 0, 40, 4, 44, 2, "ROOT")], "Nesting"),
        ([Sub("A", 1.5, 41, 2, 42, 0.5, "ROOT")], "Alignment"),
        ([Sub("A", 1, 41, 3, 42, 0.5)], "Overlap"),
    ],
)
def test_each_broken_rule_is_found(tmp_path, others, rule):
    inspection = inspect(open_grid(grids.ntv2(tmp_path / "g.gsb", [ROOT, *others])))
    assert not inspection.valid and list(said(inspection, "broken")) == [rule]


def test_the_jump_at_broome_is_a_warning_in_metres(national84):
    inspection = inspect(open_grid(national84))
    assert inspection.valid and "1.870 m between BROOME and WA_0301" in said(inspection, "warning")["Seams"]


def test_text_from_the_file_stays_text(tmp_path):
    subs = [Sub("<script>", 0, 40, 6, 46, 1), Sub("<img x=", 1.5, 41, 2, 42, 0.5, "<script>")]
    path = tmp_path / ("b&.gsb" if os.name == "nt" else "<b>.gsb")
    page = html_report(inspect(open_grid(grids.ntv2(path, subs, VERSION="<i>&"))))
    assert not any(markup in page for markup in ("<script>", "<img x", "<b>", "<i>"))
    assert "&lt;script&gt;" in page and "&lt;i&gt;&amp;" in page


@needs_gdal
def test_the_small_map_is_a_png_that_gdal_reads(nested, tmp_path):
    picture = thumbnail(open_grid(nested))
    (tmp_path / "map.png").write_bytes(picture.png)
    pixels = gdal.Open(str(tmp_path / "map.png")).ReadAsArray()
    assert pixels.shape[1] == 480 and pixels[0, -1] == 250 and pixels[-1, -1] < 250
    assert 160 < picture.low < picture.high < 210
