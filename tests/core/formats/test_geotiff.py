"""GeoTIFFs as other programs write them."""

import numpy as np
import pytest

from datumgrids.core import GridError, open_grid
from support import data, grids, peers, samples
from support.peers import gdal, needs_gdal

pytestmark = needs_gdal

PROJ_TOLERANCE_DEGREES = 2e-10
"""About 0.02 mm. PROJ converts shifts in single precision."""

SHIFT_TYPE = "HORIZONTAL_OFFSET"
GEOID_TYPE = "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL"
CHILD_PLACEMENT = {"west": 10.25, "north": 51.75, "step": 0.0625}


def translated(source, folder, options=""):
    """Returns the path of GDAL's copy of a file as GeoTIFF."""
    gdal.Translate(str(folder / "copy.tif"), str(source), options=options).FlushCache()
    return folder / "copy.tif"


def add_image(path, layers, *, west=10.0, north=52.0, step=0.25, names=(), units=(), west_band=None, **metadata):
    """Adds an image to a GeoTIFF, with one band for each layer. The band numbered `west_band` is positive west."""
    options = []
    if path.exists():
        options.append("APPEND_SUBDATASET=YES")
    rows, columns = np.shape(layers[0])
    image = gdal.GetDriverByName("GTiff").Create(str(path), columns, rows, len(layers), gdal.GDT_Float32, options)
    image.SetProjection("EPSG:4326")
    image.SetGeoTransform((west - step / 2, step, 0, north + step / 2, 0, -step))
    image.SetMetadata(metadata)
    for number, values in enumerate(layers, 1):
        image.GetRasterBand(number).WriteArray(np.asarray(values))
    for number, name in enumerate(names, 1):
        image.GetRasterBand(number).SetDescription(name)
    for number, unit in enumerate(units, 1):
        image.GetRasterBand(number).SetUnitType(unit)
    if west_band is not None:
        image.GetRasterBand(west_band).SetMetadataItem("positive_value", "west")
    return path


def uniform_layers(*values, size=5):
    return [np.full((size, size), value) for value in values]


def refusal_code(path):
    with pytest.raises(GridError) as caught:
        open_grid(path)
    return caught.value.code


@pytest.mark.parametrize("options", ["", "-ot Float64", "-a_nodata none", "-co COMPRESS=DEFLATE"])
def test_gdals_copy_of_a_gtx_keeps_its_nodata(tmp_path, options):
    values = grids.hills()
    values[2:4, 3] = grids.GTX_NODATA
    source = grids.gtx(tmp_path / "g.gtx", values)
    copy = open_grid(translated(source, tmp_path, options))
    assert np.array_equal(data.nodes(copy), data.nodes(open_grid(source)), equal_nan=True)


def test_gdals_copy_of_reunions_geoid(shared, tmp_path):
    source = shared("gtx/RAR07_bl.gtx")
    gaps_in_copy = np.isnan(data.nodes(open_grid(translated(source, tmp_path))))
    assert gaps_in_copy.any()
    assert np.array_equal(gaps_in_copy, np.isnan(data.nodes(open_grid(source))))


@pytest.mark.parametrize("options", ["", "-b 1 -b 2", "-b 2 -b 1"])
def test_gdals_copy_of_a_gsb_shifts_as_proj_does_with_the_original(tmp_path, options):
    grid = open_grid(translated(data.BETA, tmp_path, options))
    lon, lat = data.scattered(grid.bounds)
    moved = grid.transform(lon, lat)
    expected = peers.hgridshift(data.BETA, lon, lat)
    np.testing.assert_allclose([moved.lon, moved.lat], expected, rtol=0, atol=PROJ_TOLERANCE_DEGREES)
    assert grid.info.source_datum == "DHDN90"
    assert grid.info.source_crs == ""
    assert grid.ellipsoid.major == 6377397.155
    assert [warning.code for warning in grid.warnings()] == ["partial-copy"]


@pytest.mark.parametrize(
    ("name", "lon_lat", "expected_seconds"),
    [("prvi", (-67.5, 17.5), (1.34639, -7.07141)), ("ntv1_can.dat", (-69, 50), (1.83010, 0.12763))],
)
def test_gdals_copy_of_an_older_format(more, tmp_path, name, lon_lat, expected_seconds):
    source = more("formats", name)
    if not gdal.IdentifyDriver(str(source)):
        pytest.skip("this GDAL no longer reads the format")
    details = open_grid(translated(source, tmp_path)).describe(*lon_lat)
    assert (details.lon_seconds, details.lat_seconds) == pytest.approx(expected_seconds, abs=1e-5)


def test_gdals_copy_of_a_geoid_in_ntv2_is_a_geoid(tmp_path):
    source = grids.ntv2(tmp_path / "g.gsb", grids.NESTED[:1], SYSTEM_T="AHD_1971")
    copy = open_grid(translated(source, tmp_path))
    assert np.array_equal(data.nodes(copy), data.nodes(open_grid(source)))


def test_gdals_copy_of_half_a_pair_is_no_geoid(tmp_path):
    source = samples.records_file(tmp_path / "g.los", grids.hills() / 20)
    assert refusal_code(translated(source, tmp_path)) == "band-missing"


@pytest.mark.parametrize(
    ("names", "units", "uncertainty_first"),
    [
        (("geoid_undulation", "geoid_undulation_accuracy"), (), False),
        (("geoid_undulation_accuracy", "geoid_undulation"), (), True),
        (("N", "uncertainty"), (), False),
        (("1-sigma", "Geoid height"), (), True),
        ((), ("metre", "metre"), False),
        ((), (), False),
    ],
)
def test_a_geoid_with_an_uncertainty_band_is_a_geoid(tmp_path, names, units, uncertainty_first):
    layers = [np.flipud(grids.hills()), np.full((9, 30), 0.03)]
    if uncertainty_first:
        layers.reverse()
    grid = open_grid(add_image(tmp_path / "g.tif", layers, names=names, units=units))
    assert grid.kind == "height"
    assert grid.sample(10, 50).value == 42


def test_two_undescribed_bands_of_like_size_are_shifts_with_a_warning(tmp_path):
    grid = open_grid(add_image(tmp_path / "g.tif", uniform_layers(6.0, 0.6, size=3)))
    assert grid.describe(10.1, 51.9).lon_seconds == pytest.approx(0.6)
    assert grid.warnings()[0].code == "content-ambiguous"
    assert "could be heights" in grid.warnings()[0]


def test_bands_of_unknown_unit_and_sign_are_refused(tmp_path):
    path = add_image(tmp_path / "g.tif", uniform_layers(1, 1, size=3), names=("dLon", "dLat"))
    assert refusal_code(path) == "bands-unclear"


def test_children_inherit_band_order_unit_sign_and_accuracies(tmp_path):
    path = add_image(
        tmp_path / "g.tif",
        uniform_layers(1e-3, 2e-3, 1, 2),
        names=("longitude_offset", "latitude_offset", "latitude_offset_accuracy", "longitude_offset_accuracy"),
        units=("degree", "degree", "metre", "metre"),
        west_band=1,
        TYPE=SHIFT_TYPE,
    )
    add_image(path, uniform_layers(3e-3, 4e-3, 0.25, 0.5), **CHILD_PLACEMENT)
    details = open_grid(path).describe(10.3, 51.6)
    from_proj = tuple(peers.hgridshift(path, [10.3], [51.6])[:, 0])
    assert from_proj == pytest.approx((10.297, 51.604), abs=1e-9)
    assert (details.moved.lon, details.moved.lat) == pytest.approx(from_proj, abs=1e-9)
    assert (details.lat_accuracy, details.lon_accuracy) == pytest.approx((0.25, 0.5))


def test_children_inherit_the_band_and_unit_of_heights(tmp_path):
    path = add_image(
        tmp_path / "g.tif",
        uniform_layers(1, 90),
        names=("accuracy", "geoid_undulation"),
        units=("US survey foot", "US survey foot"),
        TYPE=GEOID_TYPE,
    )
    add_image(path, uniform_layers(1, 100), **CHILD_PLACEMENT)
    assert open_grid(path).sample(10.3, 51.6).value == pytest.approx(100 * 1200 / 3937)


def widened_with_alpha(folder, band_count, tiff_type):
    """Returns a grid that covers 10 to 12 E, warped to reach 5 E with an alpha band that marks the empty part."""
    source = add_image(folder / "g.tif", [np.ones((9, 9))] * band_count, TYPE=tiff_type)
    gdal.Warp(str(folder / "wide.tif"), str(source), options="-dstalpha -te 5 49.875 12.125 52.125").FlushCache()
    return folder / "wide.tif"


@pytest.mark.parametrize("as_mask", [False, True])
def test_heights_that_alpha_or_a_mask_marks_as_empty_have_no_value(tmp_path, as_mask):
    path = widened_with_alpha(tmp_path, band_count=1, tiff_type=GEOID_TYPE)
    if as_mask:
        path = translated(path, tmp_path, "-b 1 -mask 2")
    assert open_grid(path).sample([7, 11], 51).ok.tolist() == [False, True]


@pytest.mark.parametrize("as_mask", [False, True])
def test_shifts_that_alpha_or_a_mask_marks_as_empty_have_no_value(tmp_path, as_mask):
    path = widened_with_alpha(tmp_path, band_count=2, tiff_type=SHIFT_TYPE)
    if as_mask:
        path = translated(path, tmp_path, "-b 1 -b 2 -mask 3")
    assert open_grid(path).transform([7, 11], 51).ok.tolist() == [False, True]


def test_gdals_band_names_under_a_type_for_heights_are_refused(tmp_path):
    names = ("Latitude Offset (arc seconds)", "Longitude Offset (arc seconds)")
    path = add_image(tmp_path / "g.tif", uniform_layers(1, 2), names=names, TYPE=GEOID_TYPE)
    with pytest.raises(GridError, match="g.tif"):
        open_grid(path)
