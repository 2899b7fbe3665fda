"""What scripts and saved models rely on. These lists may grow; nothing in them may change or move."""

import pytest

from datumgrids.ui.common import words
from support import data, peers
from support.models import through_saved_model
from support.processing import points, run, vertices

MODE_RADIUS = 1

DECLARED = "GRID_UNIT GRID_NULL"
HEIGHTS = f"INPUT GRID DIRECTION METHOD TARGET_GRID HEIGHT_UNIT DEPTHS OFFSET {DECLARED} OUTPUT"
HEIGHTS += " TARGET_GRID_UNIT TARGET_GRID_NULL REPORT"
COUNTS = "TRANSFORMED_COUNT REJECTED_COUNT"
MARKS = (
    "INPUT SOURCE_X SOURCE_Y SOURCE_CRS TARGET_X TARGET_Y TARGET_CRS HEIGHT_FIELD TARGET_HEIGHT_FIELD RESIDUALS REPORT"
)
RELEASED = {
    "extractgrid": (
        "GRID MODE NORTH SOUTH WEST EAST LATITUDE LONGITUDE RADIUS SUBGRID EXTENT ANGLE_FORMAT MARGIN FORMAT "
        f"OUTPUT {DECLARED}",
        "OUTPUT LOG SUBGRID_COUNT NODE_COUNT MAX_DIFFERENCE",
    ),
    "inspectgrid": (f"GRID REPORT OUTPUT ACCURACY_UNIT {DECLARED}", "REPORT OUTPUT SUBGRID_COUNT VALID"),
    "transformlayer": (
        "INPUT GRID DIRECTION TARGET_CRS ADD_FIELDS ACCURACY_UNIT METHOD HEIGHT_UNIT OUTPUT REJECTED REPORT",
        f"OUTPUT REJECTED {COUNTS}",
    ),
    "convertgrid": (f"GRID FORMAT OUTPUT {DECLARED}", "OUTPUT MAX_DIFFERENCE"),
    "convertheights": (f"{HEIGHTS} HEIGHT_FIELD ADD_FIELDS REJECTED", f"OUTPUT REJECTED {COUNTS}"),
    "transformpointfile": (
        "INPUT GRID DIRECTION COORDINATES OUTPUT_COORDINATES ZONE COLUMNS SOURCE_CRS TARGET_CRS ENCODING "
        f"ACCURACY_UNIT METHOD HEIGHT_UNIT {DECLARED} OUTPUT REPORT SHEET LAYER SAME_LAYOUT",
        f"OUTPUT LOG LAYER SAME_LAYOUT {COUNTS}",
    ),
    "transformraster": ("INPUT GRID DIRECTION TARGET_CRS RESAMPLING OUTPUT REPORT", "OUTPUT"),
    "convertrasterheights": (f"{HEIGHTS} BAND", "OUTPUT"),
    "gridtoraster": (f"GRID QUANTITY ACCURACY_UNIT {DECLARED} OUTPUT", "OUTPUT"),
    "chaingrids": (" ".join(f"STEP_{n} REVERSE_{n}" for n in range(1, 9)), "OUTPUT"),
    "chainvdatum": ("FOLDER FROM TO GEOID", "OUTPUT"),
    "findgrids": ("SOURCE_CRS TARGET_CRS EXTENT FOLDER OUTPUT REPORT", "OUTPUT REPORT FOUND"),
    "transformpointcloud": (
        "INPUT GRID DIRECTION SOURCE_CRS TARGET_CRS HEIGHT_UNIT METHOD OUTPUT REJECTED GRID_FORMAT GRID_PART",
        f"OUTPUT REJECTED {COUNTS}",
    ),
    "checkgrid": (f"{MARKS} GRID DIRECTION", "RESIDUALS REPORT RMS"),
    "buildgrid": (
        f"{MARKS} BASE_GRID SPACING MARGIN LENGTH NOISE BLUNDER FORMAT OUTPUT",
        "OUTPUT RESIDUALS REPORT RMS",
    ),
    "setgriddatums": ("GRID SOURCE_CRS TARGET_CRS", ""),
}


@pytest.mark.parametrize("name", RELEASED)
def test_released_names_stand_and_every_parameter_has_help(provider, name):
    algorithm = provider.algorithm(name)
    parameters, outputs = RELEASED[name]
    assert set(parameters.split()) <= {parameter.name() for parameter in algorithm.parameterDefinitions()}
    assert set(outputs.split()) <= {output.name() for output in algorithm.outputDefinitions()}
    assert algorithm.shortHelpString()
    for parameter in algorithm.parameterDefinitions():
        assert parameter.help(), parameter.name()


def test_formats_keep_their_numbers():
    released = (
        "ntv2 ntv2-big-endian ntv2-australian ntv2-ascii ntv2-free geotiff gtx gtx-ascii ngs-bin byn ggf grd mnt gra"
    )
    assert list(words.FORMAT_KEYS[:17]) == [None, *released.split(), "hypack-geo", "isg"]


def test_a_saved_model_feeds_an_extract_to_transform_layer(tmp_path):
    towns = points("EPSG:4314", [9.2], [48.8])
    steps = {
        "extractgrid": {
            "GRID": str(data.BETA),
            "MODE": MODE_RADIUS,
            "LATITUDE": "48 48 N",
            "LONGITUDE": "9,2",
            "RADIUS": 5000,
        },
        "transformlayer": {
            "INPUT": run("native:savefeatures", INPUT=towns, OUTPUT=tmp_path / "t.gpkg")["OUTPUT"],
            "TARGET_CRS": "EPSG:4258",
        },
    }
    features = through_saved_model(steps, tmp_path / "chain.model3")
    by_proj = tuple(peers.hgridshift(data.BETA, [9.2], [48.8])[:, 0])
    assert vertices(features)[0] == pytest.approx(by_proj, abs=1e-10)
