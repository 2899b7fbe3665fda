"""Files as data collectors, GNSS programs and spreadsheets write them. The expected values are from cct."""

import csv
import json

import pytest

from support import CHECKOUT, data
from support.processing import run

FOLDER = CHECKOUT / "tests/cases/points"
CASE_LINES = (FOLDER / "cases.tsv").read_text("utf-8").splitlines()
CASES = list(csv.DictReader(CASE_LINES, delimiter="\t", quoting=csv.QUOTE_NONE))

ANGLE_TOLERANCE_DEGREES = 2e-8  # About 2 mm.
LENGTH_TOLERANCE_M = 0.002

# Without a header, a geoid of the whole Earth cannot tell latitude from longitude.
AMBIGUOUS_FILES = ("mixedid", "ids_N1", "decid", "time_llh", "pcode_enz", "lonlatdepth", "ddm_sp")
WARNING_CODES = {
    **dict.fromkeys(AMBIGUOUS_FILES, "ambiguous-columns"),
    **dict.fromkeys(("firstrow_empty", "firstrow_bad"), "points-rejected"),
    **dict.fromkeys(("ngs_sheet", "dms_sp_pre"), "no-height-column"),
    "bandS": "points-flagged",
    "exif_dms": "height-type-mismatch",
    "spcs_ft2": "height-unit-assumed",
}
"""By the file's stem. Every other file must give no warning."""


def tolerance_of(column):
    if column in ("out_lat", "out_lon"):
        return ANGLE_TOLERANCE_DEGREES
    return LENGTH_TOLERANCE_M


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_case(request, tmp_path, case):
    source = FOLDER / case["file"]
    output = tmp_path / "out.csv"
    grid = case["grid"]
    if "/" in grid:
        grid = request.getfixturevalue("shared")(grid)
    parameters = {"INPUT": source, "GRID": grid, "OUTPUT": output, **json.loads(case["parameters"])}

    outcome = run("transformpointfile", **parameters)

    if source.stem in WARNING_CODES:
        assert WARNING_CODES[source.stem] in outcome.codes
    else:
        assert outcome.codes == []
    if "points-rejected" in outcome.codes:
        assert outcome["REJECTED_COUNT"] == 1
    if source.stem == "bandS":  # Washington and Patagonia both have that northing in "18S".
        assert "18S is taken as south" in outcome.warnings
        assert "give the zone as 18N" in outcome.warnings
        assert run("transformpointfile", ZONE="18N", **parameters).codes == []

    rows = data.rows(output)
    expected = json.loads(case["expected"])
    if "rows" in expected:
        assert len(rows) == expected.pop("rows")
    row = rows[expected.pop("row", 1) - 1]
    for column, value in expected.items():
        assert float(row[column]) == pytest.approx(value, abs=tolerance_of(column))
