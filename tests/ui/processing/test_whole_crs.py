"""A CRS goes through the algorithms on layers whole: with its heights, their unit and direction, and its epoch."""

from contextlib import closing

import numpy as np
import pytest
from osgeo import ogr, osr
from pyproj import CRS, Transformer
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsGeometry, QgsVectorLayer

from datumgrids.ui.geodesy.layer_crs import crs_of_layer
from support import data, grids, layer_files, peers
from support.layer_runs import MOVED_CORNER
from support.processing import chain_of, error_code, layer, run, solid, stored, vertices, xyz
from support.site_grid import on_site, site_wkt

MILLIMETRE = 0.001
HUNDREDTH_OF_A_FOOT = 0.01
ADD = 1
FEET = 1
MISMATCH = "vertical-datum-mismatch"
STUTTGART = "POINT Z(3513000 5403000 300)"
WORLD_DATA = data.SHARED.parent / "world-data"


class Outputs:
    """Makes the outputs of one test: scratch layers, or files with one extension."""

    def __init__(self, folder, extension):
        self._folder = folder
        self._extension = extension
        self._outcomes = []

    def run(self, algorithm, source, **parameters):
        """Returns the outcome. Its `result` is the scratch layer, or the file opened afresh."""
        output = "memory:"
        if self._extension:
            output = self._folder / f"out{len(self._outcomes)}.{self._extension}"
        outcome = run(algorithm, INPUT=source, OUTPUT=output, **parameters)
        outcome.result = outcome.layer()
        self._outcomes.append(outcome)  # Its context owns the layer.
        return outcome

    def close(self):
        """Lets go of the layers, which must not outlive QGIS."""
        self._outcomes.clear()


@pytest.fixture(params=["", "gpkg", "shp"], ids=["scratch", "gpkg", "shp"])
def outputs(request, tmp_path):
    with closing(Outputs(tmp_path, request.param)) as outputs:
        yield outputs


@pytest.fixture(params=["", "gpkg"], ids=["scratch", "gpkg"])
def lossless_outputs(request, tmp_path):
    with closing(Outputs(tmp_path, request.param)) as outputs:
        yield outputs


def world_grid(name):
    path = WORLD_DATA / name
    if not path.exists():
        pytest.skip(f"{name} is not at hand")
    return path


def file_with(tmp_path, crs, point, name="in.gpkg"):
    return stored(tmp_path / name, [(point, "a")], kind=ogr.wkbPoint25D, crs=crs)


def only_point(outcome):
    return xyz(outcome.features())[:, 0]


def height_of(outcome):
    return only_point(outcome)[2]


# Compound CRSs


@pytest.mark.parametrize("form", ["codes", "wkt", "prj", "layer", "path"])
def test_a_compound_target_is_taken_in_every_form(outputs, tmp_path, form):
    compound = "EPSG:25832+7837"
    prj = tmp_path / "target.prj"
    prj.write_text(CRS(compound).to_wkt("WKT1_ESRI"))
    example = file_with(tmp_path, compound, "POINT Z(0 0 0)", "example.gpkg")
    targets = {
        "codes": compound,
        "wkt": CRS(compound).to_wkt(),
        "prj": prj,
        "layer": QgsVectorLayer(example),
        "path": example,
    }
    geoid = world_grid("de_bkg_gcg2016.tif")
    chain = chain_of(tmp_path / "a.chain", geoid)["OUTPUT"]

    outcome = outputs.run("transformlayer", solid("EPSG:4937", [9], [50], [200]), GRID=chain, TARGET_CRS=targets[form])

    easting, northing = Transformer.from_crs(4258, 25832).transform(50, 9)
    height = 200 - peers.vgridshift(geoid, [9], [50])[0]
    assert only_point(outcome) == pytest.approx([easting, northing, height], abs=MILLIMETRE)
    assert crs_of_layer(outcome.result).code == compound
    assert outcome.codes == []


def test_a_compound_crs_is_read_from_the_inputs_file(outputs, tmp_path):
    source = file_with(tmp_path, "EPSG:31467+7837", STUTTGART)
    outcome = outputs.run("transformlayer", source, GRID=data.BETA)
    assert only_point(outcome) == pytest.approx([*MOVED_CORNER, 300], abs=MILLIMETRE)
    assert crs_of_layer(outcome.result).code == "EPSG:25832+7837"
    assert outcome.codes == []


def test_dublin_from_the_ellipsoid_to_malin_head(outputs, tmp_path):
    chain = chain_of(tmp_path / "a.chain", world_grid("uk_os_OSGM15_Malin.tif"))["OUTPUT"]
    source = solid("EPSG:4937", [-6.26], [53.35], [70])
    outcome = outputs.run("transformlayer", source, GRID=chain, TARGET_CRS="EPSG:2157+5731")
    assert height_of(outcome) == pytest.approx(13.873, abs=MILLIMETRE)
    assert crs_of_layer(outcome.result).code == "EPSG:2157+5731"
    assert outcome.codes == []


def test_feet_survive_a_shift_so_that_a_geoid_can_follow(outputs, tmp_path):
    source = file_with(tmp_path, "EPSG:26713+5702", "POINT Z(500000 3933200 6500)")
    shifted = outputs.run("transformlayer", source, GRID=world_grid("us_noaa_nadcon5_nad27_nad83_1986_conus.tif"))
    assert crs_of_layer(shifted.result).code == "EPSG:26913+5702"

    lifted = outputs.run("convertheights", shifted.result, GRID=data.EGM96, DIRECTION=ADD)

    # EGM96 is 20.15 m below the ellipsoid here. Taken for metres, the heights would become 6479.85.
    assert height_of(lifted) == pytest.approx(6433.88, abs=HUNDREDTH_OF_A_FOOT)


def test_a_mistyped_crs_is_refused(tmp_path):
    common = {"INPUT": file_with(tmp_path, "EPSG:31467", STUTTGART), "TARGET_CRS": "EPSG:258322", "OUTPUT": "memory:"}
    assert error_code("transformlayer", GRID=data.BETA, **common) == "unknown-crs"
    assert error_code("convertheights", GRID=data.EGM96, **common) == "unknown-crs"


# Heights that are not what a grid or a target expects


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32632"])
@pytest.mark.parametrize("is_named", [True, False])
def test_a_geoid_that_is_applied_to_z_twice_is_a_warning(outputs, tmp_path, crs, is_named):
    geoid = data.EGM96
    if not is_named:
        geoid = grids.gtx(tmp_path / "harbour-2020.gtx", np.full((9, 9), 47))
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(11, 51)

    once = outputs.run("convertheights", solid(crs, [x], [y], [100]), GRID=geoid)
    twice = outputs.run("convertheights", once.result, GRID=geoid)
    undone = outputs.run("convertheights", once.result, GRID=geoid, DIRECTION=ADD)
    undone_twice = outputs.run("convertheights", undone.result, GRID=geoid, DIRECTION=ADD)

    assert once.codes == []
    assert twice.codes == [MISMATCH]
    assert undone.codes == []
    assert height_of(undone) == pytest.approx(100, abs=MILLIMETRE)
    assert undone_twice.codes == [MISMATCH]


def test_a_geoid_that_is_applied_to_a_field_twice_is_a_warning(outputs):
    source = layer("Point", "EPSG:4326", ["POINT(11 51)"], field="h:double", values=[100.0])
    once = outputs.run("convertheights", source, GRID=data.EGM96, HEIGHT_FIELD="h")
    twice = outputs.run("convertheights", once.result, GRID=data.EGM96, HEIGHT_FIELD="h")
    assert once.codes == []
    assert twice.codes == [MISMATCH]


def test_a_field_beside_z_keeps_its_own_datum_and_unit_through_other_runs(lossless_outputs):
    outputs = lossless_outputs
    source = layer("PointZ", "EPSG:4326", ["POINT Z(11 51 100)"], field="h:double", values=[100.0])
    field_once = outputs.run("convertheights", source, GRID=data.EGM96, HEIGHT_FIELD="h", HEIGHT_UNIT=FEET)
    z_once = outputs.run("convertheights", field_once.result, GRID=data.EGM96)
    field_twice = outputs.run("convertheights", z_once.result, GRID=data.EGM96, HEIGHT_FIELD="h")
    z_twice = outputs.run("convertheights", z_once.result, GRID=data.EGM96)
    field_undone = outputs.run("convertheights", z_once.result, GRID=data.EGM96, HEIGHT_FIELD="h", DIRECTION=ADD)

    assert field_once.codes == []
    assert z_once.codes == []
    assert field_twice.codes == [MISMATCH]
    assert z_twice.codes == [MISMATCH]
    assert field_undone.features()[0]["h"] == pytest.approx(100, abs=MILLIMETRE)


def test_ostn15_alone_does_not_reach_newlyn(outputs):
    source = solid("EPSG:4258", [-1.5], [52.5], [150])
    ostn15 = world_grid("uk_os_OSTN15_NTv2_OSGBtoETRS.tif")
    outcome = outputs.run("transformlayer", source, GRID=ostn15, TARGET_CRS="EPSG:7405")
    assert outcome.codes == ["vertical-datum-not-reached"]
    assert height_of(outcome) == 150


def test_egm96_on_heights_above_egm2008_is_a_warning(outputs, tmp_path):
    source = file_with(tmp_path, "EPSG:4326+3855", "POINT Z(9 50 100)")
    assert outputs.run("convertheights", source, GRID=data.EGM96, DIRECTION=ADD).codes == [MISMATCH]


@pytest.mark.parametrize("parameters", [{"DEPTHS": True}, {"TARGET_CRS": "EPSG:9287"}])
def test_a_chart_datum_gives_depths_and_leads_back(outputs, more, parameters):
    lat_nl = more("chains/nl_nsgi_nllat2018.tif")
    depths = outputs.run("convertheights", solid("EPSG:4937", [4], [53], [20]), GRID=lat_nl, **parameters)
    assert height_of(depths) == pytest.approx(21.181, abs=MILLIMETRE)
    assert crs_of_layer(depths.result).code == "EPSG:9289"
    assert depths.codes == []

    back = outputs.run("convertheights", depths.result, GRID=lat_nl, DIRECTION=ADD)
    assert height_of(back) == pytest.approx(20, abs=MILLIMETRE)


# Epochs


def point_with_fields(crs, point, **values):
    fields = "&".join(f"field={name}:double" for name in values)
    source = QgsVectorLayer(f"Point?crs={crs}&{fields}", "input", "memory")
    feature = QgsFeature(source.fields())
    feature.setGeometry(QgsGeometry.fromWkt(point))
    feature.setAttributes(list(values.values()))
    source.dataProvider().addFeatures([feature])
    return source


def test_each_converted_field_keeps_its_own_datum_and_unit(lossless_outputs):
    def convert(source, field, **parameters):
        return lossless_outputs.run("convertheights", source, GRID=data.EGM96, HEIGHT_FIELD=field, **parameters)

    first = convert(point_with_fields("EPSG:4326", "POINT(11 51)", h=300.0, elev_ft=1000.0), "h")
    second = convert(first.result, "elev_ft")
    first_again = convert(second.result, "h")
    first_undone = convert(second.result, "h", DIRECTION=ADD)

    assert second.codes == []
    assert first_again.codes == [MISMATCH]
    assert first_undone.codes == []
    assert first_undone.features()[0]["h"] == pytest.approx(300, abs=MILLIMETRE)


def test_a_field_of_depths_does_not_make_depths_of_the_other_fields(lossless_outputs, more):
    source = point_with_fields("EPSG:4258", "POINT(4 53)", h=20.0, elev=45.0)
    chart_datum = more("chains/nl_nsgi_nllat2018.tif")
    first = lossless_outputs.run("convertheights", source, GRID=chart_datum, HEIGHT_FIELD="h", DEPTHS=True)

    second = lossless_outputs.run("convertheights", first.result, GRID=data.EGM96, HEIGHT_FIELD="elev")

    expected = Transformer.from_crs(4979, 9707, always_xy=True).transform(4, 53, 45)[2]
    assert second.features()[0]["elev"] == pytest.approx(expected, abs=MILLIMETRE)


def test_a_second_field_is_still_as_the_first_crs_stated(lossless_outputs):
    source = point_with_fields("EPSG:8712", "POINT(1300000 300000)", top=100.0, base=100.0)
    first = lossless_outputs.run(
        "convertheights", source, GRID=data.EGM96, HEIGHT_FIELD="top", DIRECTION=ADD, TARGET_CRS="EPSG:3433"
    )

    second = lossless_outputs.run("convertheights", first.result, GRID=data.EGM96, HEIGHT_FIELD="base", DIRECTION=ADD)

    (feature,) = second.features()
    assert feature["base"] == pytest.approx(feature["top"])
    assert second.codes == []


@pytest.mark.parametrize("parameters", [{"DEPTHS": True}, {"TARGET_CRS": "EPSG:4326+6360"}])
def test_converting_z_does_not_change_how_a_field_is_read(lossless_outputs, parameters):
    source = layer("PointZ", "EPSG:4979", ["POINT Z(-77 40 20)"], field="h:double", values=[45.0])
    z_converted = lossless_outputs.run("convertheights", source, GRID=data.EGM96, **parameters)

    outcome = lossless_outputs.run("convertheights", z_converted.result, GRID=data.EGM96, HEIGHT_FIELD="h")

    expected = Transformer.from_crs(4979, 9707, always_xy=True).transform(-77, 40, 45)[2]
    assert outcome.features()[0]["h"] == pytest.approx(expected, abs=MILLIMETRE)
    assert outcome.codes == []


def test_a_geopackage_keeps_ellipsoidal_feet_on_a_geographic_crs(tmp_path):
    source = point_with_fields("EPSG:4258", "POINT(11 51)", elev_ft=100.0)
    options = {"GRID": data.EGM96, "HEIGHT_FIELD": "elev_ft", "DIRECTION": ADD}

    outcome = run("convertheights", INPUT=source, OUTPUT=tmp_path / "out.gpkg", **options)

    assert outcome.codes == []
    assert crs_of_layer(QgsVectorLayer(outcome["OUTPUT"])).height_axis.unit == "foot"


@pytest.mark.parametrize("text", ["lat,lon,h,unit\n51,11,100,ft\n", "# Heights in feet\nlat,lon,h\n51,11,100\n"])
def test_a_copy_whose_heights_change_their_unit_says_so(tmp_path, text):
    (tmp_path / "in.csv").write_text(text)
    files = {"INPUT": tmp_path / "in.csv", "OUTPUT": tmp_path / "out.csv", "SAME_LAYOUT": tmp_path / "copy.csv"}

    outcome = run("transformpointfile", GRID=data.EGM96, SOURCE_CRS="EPSG:4326", TARGET_CRS="EPSG:9707", **files)

    assert "outdated-parts-in-copy" in outcome.codes


def test_a_name_that_no_longer_gives_the_unit_is_a_warning(tmp_path):
    options = {"GRID": data.EGM96, "TARGET_CRS": "EPSG:9707"}
    source = point_with_fields("EPSG:4326", "POINT(11 51)", elev_ft=1000.0)
    (tmp_path / "in.csv").write_text("lat,lon,Height (ft)\n51,11,1000\n")
    files = {"INPUT": tmp_path / "in.csv", "OUTPUT": tmp_path / "out.csv", "SAME_LAYOUT": tmp_path / "copy.csv"}

    of_layer = run("convertheights", INPUT=source, HEIGHT_FIELD="elev_ft", OUTPUT=tmp_path / "out.shp", **options)
    undone = run("convertheights", INPUT=of_layer["OUTPUT"], HEIGHT_FIELD="elev_ft", OUTPUT="memory:", **options)
    of_file = run("transformpointfile", SOURCE_CRS="EPSG:4326", **files, **options)

    assert of_layer.codes == ["field-name-outdated"]
    assert "height-unit-contradicted" in undone.codes
    assert of_file.codes == ["outdated-parts-in-copy"]


@pytest.mark.parametrize(("parameters", "codes"), [({}, ["depths-contradicted"]), ({"DEPTHS": True}, [])])
def test_a_field_named_depth_is_not_taken_for_heights_in_silence(parameters, codes):
    source = point_with_fields("EPSG:4326", "POINT(11 51)", depth=20.0)

    outcome = run("convertheights", INPUT=source, GRID=data.EGM96, HEIGHT_FIELD="depth", OUTPUT="memory:", **parameters)

    assert outcome.codes == codes


@pytest.fixture(params=["layer", "geopackage"])
def at_epoch(request, tmp_path):
    """Makes an input of one point whose epoch is stated by its layer's CRS, or by its file."""

    def in_layer(code, epoch, x, y, z):
        source = solid(code, [x], [y], [z])
        crs = QgsCoordinateReferenceSystem(code)
        crs.setCoordinateEpoch(epoch)
        source.setCrs(crs)
        return source

    def in_geopackage(code, epoch, x, y, z):
        crs = osr.SpatialReference()
        crs.SetFromUserInput(code)
        crs.SetCoordinateEpoch(epoch)
        path = tmp_path / "dated.gpkg"
        dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
        table = dataset.CreateLayer("dated", crs, ogr.wkbPoint25D)
        feature = ogr.Feature(table.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(f"POINT Z({x} {y} {z})"))
        table.CreateFeature(feature)
        return path

    return {"layer": in_layer, "geopackage": in_geopackage}[request.param]


@pytest.mark.parametrize(
    ("parameters", "epoch", "codes"),
    [({}, 2026.5, []), ({"SOURCE_EPOCH": 2026.5}, 2026.5, []), ({"SOURCE_EPOCH": 2010}, 2010, ["epoch-contradicted"])],
)
def test_a_stated_epoch_is_used_unless_another_is_chosen(
    lossless_outputs, at_epoch, tmp_path, parameters, epoch, codes
):
    itrf2014_to_gda2020 = chain_of(tmp_path / "a.chain", "EPSG:8049")["OUTPUT"]
    source = at_epoch("EPSG:7912", 2026.5, 145, -37, 0)

    outcome = lossless_outputs.run("transformlayer", source, GRID=itrf2014_to_gda2020, **parameters)

    lat, lon, _, _ = Transformer.from_crs(7912, 7843).transform(-37, 145, 0, epoch)
    assert only_point(outcome)[:2] == pytest.approx([lon, lat], abs=1e-9, rel=0)
    assert crs_of_layer(outcome.result).epoch == epoch
    assert outcome.codes == codes


def test_a_geoid_keeps_the_epoch(lossless_outputs, at_epoch):
    outcome = lossless_outputs.run("convertheights", at_epoch("EPSG:4979", 2021.25, 9, 50, 0), GRID=data.EGM96)
    assert crs_of_layer(outcome.result).text == "EPSG:9707@2021.25"
    assert outcome.codes == []


def test_a_velocity_grid_updates_the_epoch(lossless_outputs, at_epoch):
    velocities = world_grid("ca_nrc_NAD83v70VG.tif")
    source = at_epoch("EPSG:8254", 2010, -123, 49.5, 100)

    outcome = lossless_outputs.run("transformlayer", source, GRID=velocities, TARGET_EPOCH=2020)

    pipeline = (
        "+proj=pipeline +step +proj=cart +ellps=GRS80 "
        f"+step +proj=deformation +dt=10 +grids={velocities} +ellps=GRS80 +step +inv +proj=cart +ellps=GRS80"
    )
    lon, lat, height = Transformer.from_pipeline(pipeline).transform(-123, 49.5, 100)
    assert only_point(outcome)[:2] == pytest.approx([lon, lat], abs=1e-9, rel=0)
    assert height_of(outcome) == pytest.approx(height, abs=MILLIMETRE / 10)
    assert crs_of_layer(outcome.result).text == "EPSG:8254@2020.0"
    assert outcome.codes == []


# Site grids and collections


def test_a_site_grid_is_a_target_and_then_a_source(lossless_outputs):
    source = layer("PointZ", "EPSG:31467", [STUTTGART])
    there = lossless_outputs.run("transformlayer", source, GRID=data.BETA, TARGET_CRS=site_wkt("EPSG:25832"))
    back = lossless_outputs.run("transformlayer", there.result, GRID=data.BETA, TARGET_CRS="EPSG:31467")
    assert only_point(there)[:2] == pytest.approx(on_site(*MOVED_CORNER), abs=MILLIMETRE)
    assert only_point(back)[:2] == pytest.approx(layer_files.CORNER, abs=MILLIMETRE)
    assert there.codes == []
    assert back.codes == []


def test_a_site_grid_from_a_geopackage_takes_a_geoid_once(lossless_outputs, tmp_path):
    x, y = on_site(*MOVED_CORNER)
    source = file_with(tmp_path, site_wkt("EPSG:25832"), f"POINT Z({x} {y} 300)")
    once = lossless_outputs.run("convertheights", source, GRID=data.EGM96)
    twice = lossless_outputs.run("convertheights", once.result, GRID=data.EGM96)

    lat, lon = Transformer.from_crs(25832, 4258).transform(*MOVED_CORNER)
    assert height_of(once) == pytest.approx(300 - peers.vgridshift(data.EGM96, [lon], [lat])[0], abs=MILLIMETRE)
    assert once.codes == []
    assert twice.codes == [MISMATCH]


def test_a_geopackage_of_collections_keeps_its_whole_crs(lossless_outputs, tmp_path):
    rows = [("GEOMETRYCOLLECTION(POINT(3513000 5403000))", "a")]
    source = stored(tmp_path / "in.gpkg", rows, kind=ogr.wkbGeometryCollection, crs="EPSG:31467+7837")
    outcome = lossless_outputs.run("transformlayer", source, GRID=data.BETA)
    assert vertices(outcome.features()) == [pytest.approx(MOVED_CORNER, abs=MILLIMETRE)]
    assert crs_of_layer(outcome.result).code == "EPSG:25832+7837"
    assert outcome.codes == []
