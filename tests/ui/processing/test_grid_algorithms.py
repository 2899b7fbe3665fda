"""Extract Grid, Inspect Grid and Convert Grid, run through Processing."""

from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingOutputLayerDefinition, QgsProject

from datumgrids.core import open_grid
from support import data, grids
from support.processing import Failed, run

# The numbers of the choices, which saved models rely on.
MODE_RADIUS = 1
MODE_SUBGRID = 2
MODE_EXTENT = 3
HP_NOTATION = 1
MILLIMETRES = 2
FORMAT_BYN = 10


@pytest.mark.parametrize(
    ("parameters", "limits"),
    [
        (
            {"NORTH": "33", "SOUTH": "35.30", "WEST": "147", "EAST": "148.3", "ANGLE_FORMAT": HP_NOTATION},
            (147, -36, 149, -33),
        ),
        ({"MODE": MODE_RADIUS, "LATITUDE": "32.5S", "LONGITUDE": "147°30'E", "RADIUS": 60000}, (146, -34, 149, -31)),
        ({"MODE": MODE_SUBGRID, "SUBGRID": "GRAND"}, (143, -37, 144, -36)),
        ({"MODE": MODE_SUBGRID, "SUBGRID": "GRAND", "MARGIN": 10}, (142, -38, 145, -35)),
        ({"MODE": MODE_EXTENT, "EXTENT": "510000,520000,6400000,6410000 [EPSG:20255]"}, (147, -33, 148, -32)),
        ({"MODE": MODE_EXTENT, "EXTENT": "147.5,147.5,-32.5,-32.5 [EPSG:4202]", "MARGIN": 5}, (147, -33, 148, -32)),
    ],
)
def test_extract_in_each_mode(nested, tmp_path, parameters, limits):
    outcome = run("extractgrid", GRID=nested, OUTPUT=tmp_path / "out.gsb", **parameters)
    part = open_grid(outcome["OUTPUT"])
    assert part.bounds.as_typed() == pytest.approx(limits)
    assert outcome["NODE_COUNT"] == part.node_count
    assert outcome["SUBGRID_COUNT"] == len(part.subgrids)
    assert outcome["MAX_DIFFERENCE"] < 1e-7
    assert "Verified" in Path(outcome["LOG"]).read_text()
    assert ("hemisphere-assumed" in outcome.codes) == ("NORTH" in parameters)


def test_a_missing_source_fails_plainly_and_leaves_a_log(tmp_path):
    with pytest.raises(Failed, match="Cannot open .*gone.gsb"):
        run("extractgrid", GRID=tmp_path / "gone.gsb", MODE=MODE_SUBGRID, SUBGRID="A", OUTPUT=tmp_path / "out.gsb")
    assert [file.name for file in tmp_path.iterdir()] == ["out.gsb.log"]


def test_an_extent_in_the_wrong_crs_is_named_and_logged(nested, tmp_path):
    with pytest.raises(Failed, match="not on Earth"):
        run(
            "extractgrid",
            GRID=nested,
            MODE=MODE_EXTENT,
            EXTENT="510000,520000,6400000,6410000 [EPSG:4202]",
            OUTPUT=tmp_path / "o.gsb",
        )
    assert "not on Earth" in (tmp_path / "o.gsb.log").read_text()


def test_a_cancelled_extract_writes_no_grid(tmp_path):
    output = tmp_path / "out.gsb"
    outcome = run("extractgrid", cancel_at=20, GRID=data.CHENYX, MODE=MODE_SUBGRID, SUBGRID="#1", OUTPUT=output)
    assert outcome == {}
    assert [file.name for file in tmp_path.iterdir()] == ["out.gsb.log"]


def test_a_temporary_output_suits_a_height_grid_and_a_bare_name_is_found_in_projs_folder():
    outcome = run(
        "extractgrid",
        GRID="egm96_15.gtx",
        NORTH="-30",
        SOUTH="-40",
        WEST="175E",
        EAST="175W",
        OUTPUT="TEMPORARY_OUTPUT",
    )
    assert open_grid(outcome["OUTPUT"]).sample(-178, -35).value == pytest.approx(19.9170, abs=5e-5)


def test_inspect_writes_a_report_and_a_styled_layer(nested, tmp_path):
    output = QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", QgsProject.instance())
    outcome = run("inspectgrid", GRID=nested, REPORT=tmp_path / "r.html", OUTPUT=output)
    assert outcome["VALID"] is True
    assert outcome["SUBGRID_COUNT"] == 4
    assert "GRAND" in (tmp_path / "r.html").read_text()

    grandchild = outcome.features()[2]
    assert grandchild.attributes()[:3] == ["GRAND", "CHILD", 2]
    assert grandchild.geometry().area() == pytest.approx(1)

    layer = outcome.layer()
    styler = outcome.context.layerToLoadOnCompletionDetails(outcome["OUTPUT"]).postProcessor()
    styler.postProcessLayer(layer, outcome.context, None)
    assert len(layer.renderer().categories()) == 3
    assert layer.labelsEnabled()


@pytest.mark.parametrize(("output_name", "suffix"), [("REPORT", ".html"), ("OUTPUT", ".gpkg")])
def test_inspect_never_writes_over_the_grid(beta, output_name, suffix):
    source = beta.rename(beta.with_suffix(suffix))
    with pytest.raises(Failed) as raised:
        run("inspectgrid", GRID=source, **{output_name: source})
    assert raised.value.code == "output-is-source"
    assert source.read_bytes() == data.BETA.read_bytes()


def test_convert_takes_a_declared_unit_and_nodata_value(tmp_path):
    source = grids.gtx(tmp_path / "mm.gtx", [[1500, 2000], [9999, 250]])
    output = tmp_path / "out.byn"
    run("convertgrid", GRID=source, GRID_UNIT=MILLIMETRES, GRID_NULL=9999, FORMAT=FORMAT_BYN, OUTPUT=output)
    np.testing.assert_array_equal(data.nodes(open_grid(output)).ravel(), [1.5, 2.0, np.nan, 0.25])
