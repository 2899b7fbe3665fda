"""Transform Raster, Convert Raster Heights and Grid to Raster put the right values in the right places."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingOutputLayerDefinition, QgsProject

from datumgrids.core import open_grid
from support import data, grids, peers
from support.processing import Failed, error_code, points, run, vertices
from support.rasters import centres, values_of, write_raster

FORWARD = 0
REVERSE = 1
BILINEAR = 1
CUBIC = 2
SIZE, EAST, NORTH, ACCURACY, SEPARATION, COVERAGE = range(6)

PIXEL_TOLERANCE = 0.02
"""GDAL may stray by a hundredth of a pixel, and the centre of a resampled spot is no more exact."""
FLOAT32_ROUNDING = 2e-5
"""Metres, for heights of up to 256 m."""
STUTTGART = (3_513_000, 5_404_000)


# Transform Raster


@pytest.mark.parametrize(
    ("grid", "source_code", "target_code", "direction", "corner", "pixel_size"),
    [
        (data.BETA, 31467, 25832, FORWARD, STUTTGART, 0.5),
        (data.BETA, 25832, 31467, REVERSE, (513000, 5402000), 0.5),
        (data.NTF, 27572, 4171, FORWARD, (600000, 2400000), 0.5),
        (data.NTF, 4171, 27572, REVERSE, (2.3, 48.8), 5e-6),
        ("nested", 4202, 28354, FORWARD, (145.9990, -35.5), 5e-6),
        ("nested", 4283, 4202, REVERSE, (146.0002, -35.5), 5e-6),
    ],
)
def test_a_marked_pixel_lands_where_transform_layer_puts_it(
    nested, tmp_path, grid, source_code, target_code, direction, corner, pixel_size
):
    """The nested cases lie just inside a child's edge, where PROJ's own inverse is metres out."""
    if grid == "nested":
        grid = nested
    row, column = np.mgrid[:160, :160]
    spot = np.exp(-((row - 70) ** 2 + (column - 90) ** 2) / 18).astype(np.float32)
    source = write_raster(tmp_path / "in.tif", spot, f"EPSG:{source_code}", corner, pixel_size)
    left, top = corner
    point = points(f"EPSG:{source_code}", [left + 90.5 * pixel_size], [top - 70.5 * pixel_size])
    parameters = {"GRID": grid, "DIRECTION": direction, "TARGET_CRS": f"EPSG:{target_code}"}
    (expected,) = vertices(run("transformlayer", INPUT=point, OUTPUT="memory:", **parameters).features())

    outcome = run("transformraster", INPUT=source, RESAMPLING=BILINEAR, OUTPUT=tmp_path / "out.tif", **parameters)

    result = gdal.Open(outcome["OUTPUT"])
    weights = np.nan_to_num(values_of(result))
    spot_centre = [np.average(axis, weights=weights) for axis in centres(result)]
    _, pixel_width, _, _, _, pixel_height = result.GetGeoTransform()
    error_in_pixels = np.subtract(spot_centre, expected) / (pixel_width, pixel_height)
    assert np.abs(error_in_pixels).max() < PIXEL_TOLERANCE
    assert result.GetSpatialRef().GetAuthorityCode(None) == str(target_code)


def warp(folder, values, *, corner=STUTTGART, pixel_size=0.5, name="out.tif", resampling=0, **options):
    source = write_raster(folder / "in é.tif", values, "EPSG:31467", corner, pixel_size, **options)
    parameters = {"GRID": data.BETA, "TARGET_CRS": "EPSG:25832", "RESAMPLING": resampling}
    outcome = run("transformraster", INPUT=source, OUTPUT=folder / name, **parameters)
    return gdal.Open(outcome["OUTPUT"]), outcome


@pytest.mark.parametrize("name", ["out.tif", "out.img"])
def test_bands_type_nodata_and_values_are_kept(tmp_path, name):
    values = np.random.default_rng(1).integers(-5, 900, (3, 300, 300)).astype(np.int16)

    result, outcome = warp(tmp_path, values, nodata=-5, name=name)

    assert np.array_equal(result.ReadAsArray(), values)
    assert result.ReadAsArray().dtype == np.int16
    assert result.GetRasterBand(3).GetNoDataValue() == -5
    assert result.GetGeoTransform()[1] == 0.5
    assert outcome.codes == []


def test_a_colour_table_is_kept_and_never_blended(tmp_path):
    table = gdal.ColorTable()
    table.SetColorEntry(9, (10, 20, 30, 255))
    values = np.tile(np.uint8([1, 9]), (50, 25))

    result, outcome = warp(tmp_path, values, prepare=lambda band: band.SetColorTable(table), resampling=CUBIC)

    assert result.GetRasterBand(1).GetColorTable().GetColorEntry(9)[:3] == (10, 20, 30)
    assert set(np.unique(result.ReadAsArray())) == {1, 9}
    assert outcome.codes == ["resampling-changed"]


@pytest.mark.parametrize(
    "values",
    [np.zeros((1, 60, 256), np.float32), np.tile(np.arange(256, dtype=np.uint8), (3, 60, 1))],
    ids=["dem", "photo"],
)
def test_pixels_outside_the_grid_become_nodata_with_a_warning(tmp_path, values):
    row = 30

    result, outcome = warp(tmp_path, values, corner=(3_240_000, 5_404_000), pixel_size=20)

    x, y = centres(result)
    lon, lat, _ = peers.cct("+proj=utm +zone=32 +ellps=GRS80", x[row], y[row], inverse=True)
    is_inside = open_grid(data.BETA).transform(lon, lat, reverse=True).ok
    assert 0 < is_inside.sum() < len(is_inside)
    assert np.array_equal(~np.isnan(values_of(result)[row]), is_inside)
    assert "pixels-outside-grid" in outcome.codes
    assert result.RasterCount == len(values)


@pytest.mark.parametrize(("target", "grid_area"), [("EPSG:4258", 84.4), ("EPSG:25832", 6.57e11)])
def test_a_map_of_the_world_keeps_what_the_grid_covers(tmp_path, target, grid_area):
    source = write_raster(tmp_path / "in.tif", np.full((360, 720), 7, np.int16), "EPSG:4314", (-180, 90), 0.5)

    outcome = run("transformraster", INPUT=source, GRID=data.BETA, TARGET_CRS=target, OUTPUT=tmp_path / "out.tif")

    result = gdal.Open(outcome["OUTPUT"])
    values = values_of(result)
    kept = values[~np.isnan(values)]
    _, pixel_width, _, _, _, pixel_height = result.GetGeoTransform()
    assert set(kept) == {7}
    assert kept.size * abs(pixel_width * pixel_height) == pytest.approx(grid_area, rel=0.08)


def test_a_raster_wholly_outside_is_refused(tmp_path):
    with pytest.raises(Failed) as failure:
        warp(tmp_path, np.zeros((9, 9), np.uint8), corner=(2_500_000, 5_404_000))

    assert failure.value.code == "outside-grid"


@pytest.mark.parametrize(("name", "grid"), [("transformraster", data.BETA), ("convertrasterheights", data.EGM96)])
def test_a_cancel_leaves_the_older_raster(tmp_path, name, grid):
    source = write_raster(tmp_path / "in.tif", np.zeros((900, 50), np.float32), "EPSG:31467", STUTTGART, 1)
    output = tmp_path / "out.tif"
    output.write_bytes(b"older")

    outcome = run(name, cancel_at=20, INPUT=source, GRID=grid, OUTPUT=output)

    assert outcome == {}
    assert output.read_bytes() == b"older"
    assert [file for file in tmp_path.iterdir() if not file.name.startswith("in.tif")] == [output]


# Convert Raster Heights


@pytest.mark.parametrize(
    ("crs", "corner", "pixel_size", "projection"),
    [
        ("EPSG:32618", (300000, 4500000), 2, "+proj=utm +zone=18"),
        ("EPSG:32618", (300000, 4500000), 900, "+proj=utm +zone=18"),
        ("EPSG:32660", (833000, 3000), 10, "+proj=utm +zone=60"),
        ("EPSG:4326", (179, 40), 0.01, ""),
    ],
)
def test_dem_heights_are_converted_at_pixel_centres(tmp_path, crs, corner, pixel_size, projection):
    def set_scale_and_offset(band):
        band.SetScale(0.1)
        band.SetOffset(100)

    stored = np.random.default_rng(2).integers(0, 500, (270, 130)).astype(np.int16)
    source = write_raster(tmp_path / "in.tif", stored, crs, corner, pixel_size, nodata=7, prepare=set_scale_and_offset)

    outcome = run("convertrasterheights", INPUT=source, GRID=data.EGM96, OUTPUT=tmp_path / "out.tif")

    result = gdal.Open(outcome["OUTPUT"])
    lon, lat = centres(result)
    if projection:
        lon, lat, _ = peers.cct(f"{projection} +ellps=WGS84", lon, lat, inverse=True)
    separations = peers.vgridshift(data.EGM96, lon, lat).reshape(stored.shape)
    expected = np.where(stored == 7, np.nan, stored * 0.1 + 100 - separations)
    np.testing.assert_allclose(values_of(result), expected, rtol=0, atol=FLOAT32_ROUNDING)
    assert "floating point" in outcome.said
    left, top = corner
    assert result.GetGeoTransform() == (left, pixel_size, 0, top, 0, -pixel_size)


def test_bathymetry_beyond_a_tidal_grid_becomes_nodata_and_other_bands_stay(tmp_path):
    source = write_raster(tmp_path / "in.tif", np.full((2, 2, 4), 10, np.float32), "EPSG:4326", (10, 50.2), 0.1)
    tide = grids.gtx(tmp_path / "mllw.gtx", np.full((2, 2), -1.5))

    outcome = run("convertrasterheights", INPUT=source, GRID=tide, DEPTHS=True, OUTPUT=tmp_path / "out.tif")

    result = gdal.Open(outcome["OUTPUT"])
    np.testing.assert_array_equal(values_of(result)[0], [8.5, 8.5, 8.5, np.nan])
    assert (values_of(result, 2) == 10).all()
    assert "pixels-outside-grid" in outcome.codes
    assert "2 pixel(s)" in outcome.warnings


# Grid to Raster


def preview(folder, grid, quantity):
    return gdal.Open(run("gridtoraster", GRID=grid, QUANTITY=quantity, OUTPUT=folder / f"{quantity}.tif")["OUTPUT"])


def test_the_preview_of_a_shift_has_the_densest_subgrid_on_top(nested, tmp_path):
    pixel = (130, 70)
    metres_per_degree = 110_968

    east = preview(tmp_path, nested, EAST)
    north = preview(tmp_path, nested, NORTH)
    size = preview(tmp_path, nested, SIZE)

    lon, lat = (axis[pixel] for axis in centres(north))
    shifted_lat = peers.hgridshift(nested, [lon], [lat])[1, 0]
    assert (lon, lat) == pytest.approx((143.5, -36.5))
    assert values_of(north)[pixel] == pytest.approx((shifted_lat - lat) * metres_per_degree, abs=0.01)
    np.testing.assert_allclose(values_of(size), np.hypot(values_of(east), values_of(north)), rtol=1e-6)
    assert np.isnan(values_of(size)[0, -1])


def test_the_preview_of_a_geoid_is_its_nodes_and_loads_with_a_ramp(tmp_path):
    destination = QgsProcessingOutputLayerDefinition(str(tmp_path / "n.tif"), QgsProject.instance())

    outcome = run("gridtoraster", GRID=data.EGM96, OUTPUT=destination)
    details = outcome.context.layerToLoadOnCompletionDetails(outcome["OUTPUT"])
    details.postProcessor().postProcessLayer(outcome.layer(), outcome.context, None)

    assert np.array_equal(gdal.Open(outcome["OUTPUT"]).ReadAsArray(), gdal.Open(str(data.EGM96)).ReadAsArray())
    assert outcome.layer().renderer().classificationMin() == pytest.approx(-106.99, abs=0.01)


def test_a_quantity_that_the_grid_lacks_is_refused(tmp_path):
    assert (
        error_code("gridtoraster", GRID=data.EGM96, QUANTITY=ACCURACY, OUTPUT=tmp_path / "a.tif") == "unknown-quantity"
    )


def test_coverage_tells_values_from_padding(tmp_path):
    grid = grids.gtx(tmp_path / "g.gtx", [[1, 0, -88.8888]] * 2)

    assert preview(tmp_path, grid, COVERAGE).ReadAsArray()[0].tolist() == [1, 0, 0]
