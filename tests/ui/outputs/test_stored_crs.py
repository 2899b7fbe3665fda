"""What each format states of a result's heights and epoch when it is opened again, and the warning for the rest."""

import shutil

import numpy as np
import pytest
from osgeo import ogr
from pyproj import Transformer
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeatureSource,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsProperty,
    QgsRemappingSinkDefinition,
    QgsVectorLayer,
)

from datumgrids.core.base.datums import ELLIPSOID
from datumgrids.core.crs.projection import same_positions
from datumgrids.ui.geodesy.layer_crs import crs_of_layer, remembered_heights
from datumgrids.ui.geodesy.qgis_crs import from_qgis
from support import data, grids
from support.layer_runs import transform_to_utm
from support.processing import layer, run, stored
from support.site_grid import on_site, site_wkt

ADD = 1
FEET = 1
UTM_POINT = "POINT Z(640000 5650000 100)"
GEOGRAPHIC_POINT = "POINT Z(11 51 100)"
GAUSS_KRUGER_POINT = "POINT Z(3513000 5403000 100)"
NOT_STORED = "crs-not-stored"


def source_in(tmp_path, crs, point):
    return stored(tmp_path / "in.gpkg", [(point, "a")], kind=ogr.wkbPoint25D, crs=crs)


def convert(tmp_path, output, crs="EPSG:25832", point=UTM_POINT, **parameters):
    parameters.setdefault("GRID", data.EGM96)
    return run("convertheights", INPUT=source_in(tmp_path, crs, point), OUTPUT=output, **parameters)


def registered(tmp_path, output):
    return transform_to_utm(source_in(tmp_path, "EPSG:31467+5783", GAUSS_KRUGER_POINT), output)


def pair(tmp_path, output):
    return transform_to_utm(source_in(tmp_path, "EPSG:31467+5702", GAUSS_KRUGER_POINT), output)


def feet_on_egm96(tmp_path, output):
    return convert(tmp_path, output, HEIGHT_UNIT=FEET)


def unnamed_geoid(tmp_path, output):
    return convert(tmp_path, output, GRID=grids.gtx(tmp_path / "my harbour.gtx", np.full((9, 9), 47)))


def geographic_3d(tmp_path, output):
    return convert(tmp_path, output, "EPSG:4258", GEOGRAPHIC_POINT, DIRECTION=ADD)


def projected_3d(tmp_path, output):
    return convert(tmp_path, output, DIRECTION=ADD)


RESULTS = {
    registered: ("EPSG:25832", "DHHN92", "metre"),
    pair: ("EPSG:25832", "NGVD29", "US survey foot"),
    feet_on_egm96: ("EPSG:25832", "EGM96", "foot"),
    unnamed_geoid: ("EPSG:25832", "my harbour", "metre"),
    geographic_3d: ("EPSG:4258", ELLIPSOID.name, "metre"),
    projected_3d: ("EPSG:25832", ELLIPSOID.name, "metre"),
}
"""By the function that makes a result: its horizontal CRS, its vertical datum and the unit of its heights."""

HELD = {
    "gpkg": list(RESULTS),
    "shp": list(RESULTS),
    "fgb": list(RESULTS),
    "sqlite": list(RESULTS),
    "geojson": [registered, pair, geographic_3d],
    "gml": [registered, geographic_3d],
}


@pytest.mark.parametrize("extension", HELD)
@pytest.mark.parametrize("make", RESULTS)
def test_a_file_states_its_heights_or_the_run_warns(tmp_path, make, extension):
    horizontal_code, datum_name, unit = RESULTS[make]
    outcome = make(tmp_path, tmp_path / f"out.{extension}")
    reopened = QgsVectorLayer(outcome["OUTPUT"])
    crs = crs_of_layer(reopened)

    assert same_positions(from_qgis(reopened.crs()), crs.parse(horizontal_code))
    assert crs.datum.name == "ETRS89"
    if make in HELD[extension]:
        assert outcome.codes == []
        assert crs.vertical_datum.name.replace("_", " ") == datum_name
        assert crs.height_axis.unit == unit
    else:
        assert outcome.codes == [NOT_STORED]
        assert datum_name in outcome.warnings
        assert reopened.crs().authid() == horizontal_code


@pytest.mark.parametrize("name", ["out.gpkg", "in.gpkg|layername=out"])
@pytest.mark.parametrize("make", [make for make in RESULTS if make is not feet_on_egm96])
def test_a_geopackage_shows_a_code_for_any_heights_in_metres(tmp_path, make, name):
    reopened = QgsVectorLayer(make(tmp_path, tmp_path / name)["OUTPUT"])
    horizontal_code, datum_name, _ = RESULTS[make]
    assert from_qgis(reopened.crs()).horizontal.code == horizontal_code
    if make is not pair:  # QGIS 3.44 keeps both parts of a pair, which has no one code.
        assert reopened.crs().authid().startswith("EPSG:")
    assert crs_of_layer(reopened).vertical_datum.name == datum_name


def ellipsoidal_feet(tmp_path, output):
    return convert(tmp_path, output, DIRECTION=ADD, HEIGHT_UNIT=FEET)


def convert_on_site(tmp_path, output, **parameters):
    x, y = on_site(513000, 5403000)
    return convert(tmp_path, output, site_wkt("EPSG:25832"), f"POINT Z({x} {y} 100)", HEIGHT_UNIT=FEET, **parameters)


def site_grid_on_egm96(tmp_path, output):
    return convert_on_site(tmp_path, output)


def site_grid_on_ellipsoid(tmp_path, output):
    return convert_on_site(tmp_path, output, DIRECTION=ADD)


NEEDING_WKT2 = [ellipsoidal_feet, site_grid_on_egm96, site_grid_on_ellipsoid]


@pytest.mark.parametrize("name", ["out.gpkg", "in.gpkg|layername=out"])
@pytest.mark.parametrize("make", NEEDING_WKT2)
def test_a_geopackage_holds_a_crs_that_needs_wkt2(tmp_path, make, name):
    outcome = make(tmp_path, tmp_path / name)
    # While the input is open, QGIS does not see a table that was added in the second in which it opened the file.
    outcome.context.temporaryLayerStore().removeAllMapLayers()
    assert outcome.codes == []
    assert crs_of_layer(QgsVectorLayer(outcome["OUTPUT"])).height_axis.unit == "foot"


@pytest.mark.parametrize("extension", ["shp", "fgb", "sqlite", "geojson", "gml"])
@pytest.mark.parametrize("make", NEEDING_WKT2)
def test_a_crs_that_needs_wkt2_is_stated_or_warned_of(tmp_path, make, extension):
    outcome = make(tmp_path, tmp_path / f"out.{extension}")
    if NOT_STORED not in outcome.codes:
        assert crs_of_layer(QgsVectorLayer(outcome["OUTPUT"])).height_axis.unit == "foot"


def test_each_shapefile_of_a_folder_or_an_archive_has_its_own_heights(tmp_path):
    folder = tmp_path / "shapes"
    folder.mkdir()
    codes = {"egm96": "EPSG:9707", "egm2008": "EPSG:9518", "flat": "EPSG:4326"}
    for name, code in codes.items():
        stored(
            folder / f"{name}.shp", [(GEOGRAPHIC_POINT, "a")], kind=ogr.wkbPoint25D, crs=code, driver="ESRI Shapefile"
        )
    archive = shutil.make_archive(str(folder), "zip", folder)

    for name, code in codes.items():
        assert crs_of_layer(QgsVectorLayer(f"{folder}|layername={name}")).code == code
        assert crs_of_layer(QgsVectorLayer(f"/vsizip/{archive}/{name}.shp")).code == code


def test_a_geopackage_tells_other_programs_of_feet_that_have_no_code(tmp_path):
    dataset = ogr.Open(feet_on_egm96(tmp_path, tmp_path / "out.gpkg")["OUTPUT"])
    stored_crs = dataset.GetLayer(0).GetSpatialRef()
    assert stored_crs.GetAuthorityCode("PROJCS") == "25832"
    assert stored_crs.GetTargetLinearUnits("VERT_CS") == pytest.approx(0.3048)


@pytest.mark.parametrize("name", ["out.gpkg", "it's.gpkg", "in.gpkg|layername=out"])
def test_a_geopackage_with_heights_has_a_spatial_index(tmp_path, name):
    reopened = QgsVectorLayer(pair(tmp_path, tmp_path / name)["OUTPUT"])
    assert reopened.hasSpatialIndex() == QgsFeatureSource.SpatialIndexPresence.SpatialIndexPresent
    assert len(list(reopened.getFeatures(reopened.extent().buffered(1)))) == 1


@pytest.mark.parametrize("make", [feet_on_egm96, projected_3d])
def test_qgis_draws_a_shapefile_whose_crs_has_no_code_in_the_right_place(tmp_path, make):
    reopened = QgsVectorLayer(make(tmp_path, tmp_path / "out.shp")["OUTPUT"])
    to_map = QgsCoordinateTransform(reopened.crs(), QgsCoordinateReferenceSystem("EPSG:4258"), QgsProject.instance())
    expected = Transformer.from_crs(25832, 4258, always_xy=True).transform(640000, 5650000)
    assert tuple(to_map.transform(reopened.extent().center())) == pytest.approx(expected, abs=1e-8, rel=0)


def test_a_replaced_table_does_not_inherit_the_older_ones_heights(tmp_path):
    output = tmp_path / "both.gpkg|layername=out"
    feet_on_egm96(tmp_path, output)
    outcome = transform_to_utm(layer("PointZ", "EPSG:31467", [GAUSS_KRUGER_POINT]), output)
    assert crs_of_layer(QgsVectorLayer(outcome["OUTPUT"])).text == "EPSG:25832"


@pytest.mark.parametrize("extension", ["csv", "xlsx", "ods", "dxf", "sql", "kml", "gpx", "geojsonl"])
def test_a_format_without_room_for_heights_is_warned_of_once(tmp_path, extension):
    outcome = feet_on_egm96(tmp_path, tmp_path / f"out.{extension}")
    assert outcome.codes.count(NOT_STORED) == 1
    assert "heights in feet above EGM96" in outcome.warnings


@pytest.mark.parametrize("extension", ["csv", "dxf", "gml", "geojson", "tab", "sql"])
def test_a_run_without_heights_gets_no_warning(tmp_path, extension):
    source = stored(tmp_path / "in.gpkg", [("POINT(3513000 5403000)", None)], crs="EPSG:31467+5702")
    assert NOT_STORED not in transform_to_utm(source, tmp_path / f"out.{extension}").codes


def test_lost_z_values_are_not_warned_of_again_as_a_lost_crs(tmp_path):
    assert pair(tmp_path, tmp_path / "out.tab").codes == ["z-lost"]


@pytest.mark.parametrize(
    ("name", "is_held"),
    [
        ("out.gpkg", True),
        ("other.gpkg|layername=out", True),
        ("out.fgb", True),
        ("out.shp", False),
        ("out.sqlite", False),
        ("out.gml", False),
    ],
)
def test_a_file_states_its_epoch_or_the_run_warns(tmp_path, name, is_held):
    stored(tmp_path / "other.gpkg", [])
    outcome = convert(tmp_path, tmp_path / name, "EPSG:4326", GEOGRAPHIC_POINT, SOURCE_EPOCH=2021.25)
    crs = crs_of_layer(QgsVectorLayer(outcome["OUTPUT"]))
    if is_held:
        assert crs.text == "EPSG:9707@2021.25"
        assert outcome.codes == []
    else:
        assert crs.text == "EPSG:9707"
        assert outcome.codes == [NOT_STORED]
        assert "2021.25" in outcome.warnings


@pytest.mark.parametrize(("extension", "codes"), [("gpkg", []), ("shp", [NOT_STORED])])
def test_only_a_geopackage_describes_a_field_beside_z(tmp_path, extension, codes):
    source = layer("PointZ", "EPSG:25832", [UTM_POINT], field="h:double", values=[100.0])
    output = tmp_path / f"out.{extension}"
    assert run("convertheights", INPUT=source, GRID=data.EGM96, HEIGHT_FIELD="h", OUTPUT=output).codes == codes


@pytest.mark.parametrize(
    ("make", "srid", "codes"),
    [(registered, "5555", []), (pair, "25832", [NOT_STORED]), (projected_3d, "25832", [NOT_STORED])],
)
def test_postgis_holds_one_code(postgis, tmp_path, make, srid, codes):
    outcome = make(tmp_path, f'postgis:{postgis.uri} table="public"."out" (geom)')
    assert postgis.sql("SELECT ST_SRID(geom) FROM out") == [srid]
    assert outcome.codes == codes
    assert crs_of_layer(outcome.layer()).vertical_datum.name == RESULTS[make][1]


@pytest.mark.parametrize("make", [registered, pair, feet_on_egm96])
def test_spatialite_holds_heights(tmp_path, make):
    outcome = make(tmp_path, f"spatialite://dbname='{tmp_path}/out.sqlite' table=\"out\" (geom)")
    assert outcome.codes == []
    assert crs_of_layer(QgsVectorLayer(outcome["OUTPUT"])).vertical_datum.name == RESULTS[make][1]


@pytest.mark.parametrize(
    ("existing_crs", "codes"), [("EPSG:5555", []), ("EPSG:25832", [NOT_STORED]), ("EPSG:25832+5702", [NOT_STORED])]
)
def test_appending_to_a_layer_that_states_other_heights_or_none_is_a_warning(tmp_path, existing_crs, codes):
    existing = stored(tmp_path / "all.gpkg", [(UTM_POINT, "a")], kind=ogr.wkbPoint25D, crs=existing_crs)
    remapping = QgsRemappingSinkDefinition()
    remapping.addMappedField("name", QgsProperty.fromField("name"))
    output = QgsProcessingOutputLayerDefinition(existing)
    output.setRemappingDefinition(remapping)
    assert registered(tmp_path, output).codes == codes
    assert crs_of_layer(QgsVectorLayer(existing)).code == existing_crs


def load_result(outcome):
    """Adds the output to the project as Processing's dialog does."""
    details = outcome.context.layerToLoadOnCompletionDetails(outcome["OUTPUT"])
    loaded = QgsProject.instance().addMapLayer(QgsVectorLayer(outcome["OUTPUT"]))
    details.postProcessor().postProcessLayer(loaded, outcome.context, None)
    return loaded


@pytest.mark.parametrize(
    ("extension", "code"), [("gml", "EPSG:25832"), ("shp", "EPSG:25832"), ("dxf", "EPSG:25832"), ("kml", "EPSG:4326")]
)
def test_a_loaded_result_knows_what_its_file_cannot_state(tmp_path, extension, code):
    output = QgsProcessingOutputLayerDefinition(str(tmp_path / f"out.{extension}"), QgsProject.instance())
    loaded = load_result(feet_on_egm96(tmp_path, output))
    crs = crs_of_layer(loaded)
    assert crs.horizontal.code == code
    assert crs.height_axis.unit == "foot"
    assert remembered_heights(loaded)[0].name == "EGM96"


def test_the_same_data_is_recognised_under_another_layer_or_by_its_path(tmp_path):
    path = str(tmp_path / "out.gml")
    load_result(feet_on_egm96(tmp_path, QgsProcessingOutputLayerDefinition(path, QgsProject.instance())))
    for same_data in (path, QgsVectorLayer(f"{path}|layername=out")):
        outcome = run("convertheights", INPUT=same_data, GRID=data.EGM96, OUTPUT="memory:")
        assert outcome.codes == ["vertical-datum-mismatch"]


def test_a_layer_whose_file_is_replaced_learns_its_new_heights(tmp_path):
    path = tmp_path / "out.geojson"
    flat_source = layer("PointZ", "EPSG:31467", [GAUSS_KRUGER_POINT])
    shown = QgsProject.instance().addMapLayer(QgsVectorLayer(transform_to_utm(flat_source, path)["OUTPUT"]))

    feet_on_egm96(tmp_path, path)
    assert crs_of_layer(shown).height_axis.unit == "foot"

    transform_to_utm(flat_source, path)
    assert crs_of_layer(shown).height_axis is None
    assert not remembered_heights(shown)[0]
