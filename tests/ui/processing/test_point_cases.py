"""Files as data collectors, GNSS programs and spreadsheets write them. The expected values are from cct."""

import csv
import json

import pytest

from support import CHECKOUT, data
from support.processing import run

FOLDER = CHECKOUT / "tests/cases/points"
CASES = list(csv.DictReader((FOLDER / "cases.tsv").read_text("utf-8").splitlines(), delimiter="\t", quoting=3))

# Without a header, a geoid of the whole Earth cannot tell latitude from longitude.
TWO_WAYS = "mixedid ids_N1 decid time_llh pcode_enz lonlatdepth ddm_sp"
WARNED = {
    **dict.fromkeys(TWO_WAYS.split(), "can be read in two ways"),
    **dict.fromkeys(("firstrow_empty", "firstrow_bad"), "1 row(s) have no result"),
    **dict.fromkeys(("ngs_sheet", "dms_sp_pre"), "No column of heights"),
    "bandS": "18S is taken as south",
    "exif_dms": "gives heights above a geoid or sea level",
    "spcs_ft2": "nothing states the unit of the heights",
}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_case(request, tmp_path, case):
    grid = request.getfixturevalue("shared")(case["grid"]) if "/" in case["grid"] else case["grid"]
    given = {"INPUT": FOLDER / case["file"], "GRID": grid, **json.loads(case["parameters"])}
    outcome = run("transformpointfile", OUTPUT=tmp_path / "out.csv", **given)
    rows, wanted, name = data.rows(tmp_path / "out.csv"), json.loads(case["expected"]), case["file"].partition(".")[0]
    assert WARNED[name] in outcome.warnings if name in WARNED else outcome.warnings == ""
    if name == "bandS":  # Washington and Patagonia both have that northing in "18S".
        assert "give the zone as 18N" in outcome.warnings
        assert not run("transformpointfile", OUTPUT=tmp_path / "out.csv", ZONE="18N", **given).warnings
        rows = data.rows(tmp_path / "out.csv")
    assert len(rows) == wanted.pop("rows", len(rows))
    row = rows[wanted.pop("row", 1) - 1]
    for column, value in wanted.items():
        assert float(row[column]) == pytest.approx(value, abs=2e-8 if column in ("out_lat", "out_lon") else 0.002)
