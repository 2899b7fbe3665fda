"""GeoTIFFs as other programs write them."""

import numpy as np
import pytest

from datumgrids.core import GridError, open_grid
from support import data, grids, peers, samples
from support.peers import gdal, needs_gdal

pytestmark = needs_gdal


def translated(source, folder, options=""):
    gdal.Translate(str(folder / "copy.tif"), str(source), options=options).FlushCache()
    return folder / "copy.tif"


def add_image(path, layers, west=10.0, north=52.0, step=0.25, names=(), units=(), west_band=0, **tags):
    options = ["APPEND_SUBDATASET=YES"] * path.exists()
    rows, columns = np.shape(layers[0])
    image = gdal.GetDriverByName("GTiff").Create(str(path), columns, rows, len(layers), gdal.GDT_Float32, options)
    image.SetProjection("EPSG:4326")
    image.SetGeoTransform((west - step / 2, step, 0, north + step / 2, 0, -step))
    image.SetMetadata(tags)
    for place, values in enumerate(layers):
        band = image.GetRasterBand(place + 1)
        band.WriteArray(np.asarray(values))
        band.SetDescription((*names, *[""] * 4)[place])
        band.SetUnitType((*units, *[""] * 4)[place])
        if place + 1 == west_band:
            band.SetMetadataItem("positive_value", "west")
    return path


@pytest.mark.parametrize("options", ["", "-ot Float64", "-a_nodata none", "-co COMPRESS=DEFLATE"])
def test_gdals_copy_of_a_gtx_keeps_its_nulls(tmp_path, options):
    values = grids.hills()
    values[2:4, 3] = -88.8888
    source = grids.gtx(tmp_path / "g.gtx", values)
    copy = open_grid(translated(source, tmp_path, options))
    assert np.array_equal(data.nodes(copy), data.nodes(open_grid(source)), equal_nan=True)


def test_gdals_copy_of_reunions_geoid(shared, tmp_path):
    theirs = np.isnan(data.nodes(open_grid(translated(shared("gtx/RAR07_bl.gtx"), tmp_path))))
    assert theirs.any() and np.array_equal(theirs, np.isnan(data.nodes(open_grid(shared("gtx/RAR07_bl.gtx")))))


@pytest.mark.parametrize("options", ["", "-b 1 -b 2", "-b 2 -b 1"])
def test_gdals_copy_of_a_gsb_shifts_as_proj_does_with_the_original(tmp_path, options):
    grid = open_grid(translated(data.BETA, tmp_path, options))
    lon, lat = data.scattered(grid.bounds)
    moved = grid.transform(lon, lat)
    np.testing.assert_allclose([moved.lon, moved.lat], peers.hgridshift(data.BETA, lon, lat), rtol=0, atol=2e-10)
    assert (grid.info.source_datum, grid.info.source_crs, grid.ellipsoid.major) == ("DHDN90", "", 6377397.155)
    assert ["one sub-grid" in warning and "PROJ" not in warning for warning in grid.warnings()] == [True]


@pytest.mark.parametrize("name", ["prvi", "ntv1_can.dat"])
def test_gdals_copy_of_an_older_format(more, tmp_path, name):
    if not gdal.IdentifyDriver(str(more("formats", name))):
        pytest.skip("this GDAL no longer reads the format")
    lon, lat, east, north = {"prvi": (-67.5, 17.5, 1.34639, -7.07141)}.get(name, (-69, 50, 1.83010, 0.12763))
    details = open_grid(translated(more("formats", name), tmp_path)).describe(lon, lat)
    assert (details.lon_seconds, details.lat_seconds) == pytest.approx((east, north), abs=1e-5)


def test_gdals_copy_of_a_geoid_in_ntv2_is_a_geoid(tmp_path):
    source = grids.ntv2(tmp_path / "g.gsb", grids.NESTED[:1], SYSTEM_T="AHD_1971")
    assert np.array_equal(data.nodes(open_grid(translated(source, tmp_path))), data.nodes(open_grid(source)))


def test_gdals_copy_of_half_a_pair_is_no_geoid(tmp_path):
    with pytest.raises(GridError, match="single band"):
        open_grid(translated(samples.records_file(tmp_path / "g.los", grids.hills() / 20), tmp_path))


@pytest.mark.parametrize(
    ("names", "units", "order"),
    [
        (("geoid_undulation", "geoid_undulation_accuracy"), (), 1),
        (("geoid_undulation_accuracy", "geoid_undulation"), (), -1),
        (("N", "uncertainty"), (), 1),
        (("1-sigma", "Geoid height"), (), -1),
        ((), ("metre", "metre"), 1),
        ((), (), 1),
    ],
)
def test_a_geoid_with_an_uncertainty_band_is_a_geoid(tmp_path, names, units, order):
    layers = [grids.hills()[::-1], np.full((9, 30), 0.03)][::order]
    grid = open_grid(add_image(tmp_path / "g.tif", layers, names=names, units=units))
    assert grid.kind == "height" and grid.sample(10, 50).value == 42


def test_two_undescribed_bands_of_one_order_are_shifts_with_both_readings_named(tmp_path):
    grid = open_grid(add_image(tmp_path / "g.tif", [np.full((3, 3), 6.0), np.full((3, 3), 0.6)]))
    assert grid.describe(10.1, 51.9).lon_seconds == pytest.approx(0.6) and "could be heights" in grid.warnings()[0]


def test_bands_of_unknown_unit_and_sign_are_refused(tmp_path):
    with pytest.raises(GridError, match="do not tell their unit and sign"):
        open_grid(add_image(tmp_path / "g.tif", [np.ones((3, 3))] * 2, names=("dLon", "dLat")))


def test_children_inherit_band_order_unit_sign_and_accuracies(tmp_path):
    def layers(*values):
        return [np.full((5, 5), value) for value in values]

    names = ("longitude_offset", "latitude_offset", "latitude_offset_accuracy", "longitude_offset_accuracy")
    units, path = ("degree", "degree", "metre", "metre"), tmp_path / "g.tif"
    add_image(path, layers(1e-3, 2e-3, 1, 2), names=names, units=units, west_band=1, TYPE="HORIZONTAL_OFFSET")
    add_image(path, layers(3e-3, 4e-3, 0.25, 0.5), 10.25, 51.75, 0.0625)
    details = open_grid(path).describe(10.3, 51.6)
    wanted = peers.hgridshift(path, [10.3], [51.6])[:, 0]
    assert (details.moved.lon, details.moved.lat) == pytest.approx(tuple(wanted), abs=1e-9)
    assert tuple(wanted) == pytest.approx((10.297, 51.604), abs=1e-9)
    assert (details.lat_accuracy, details.lon_accuracy) == pytest.approx((0.25, 0.5))


def test_children_inherit_the_band_and_unit_of_heights(tmp_path):
    names, path = ("accuracy", "geoid_undulation"), tmp_path / "g.tif"
    tags = {"TYPE": "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL"}
    add_image(path, [np.ones((5, 5)), np.full((5, 5), 90)], names=names, units=["US survey foot"] * 2, **tags)
    add_image(path, [np.ones((5, 5)), np.full((5, 5), 100)], 10.25, 51.75, 0.0625)
    assert open_grid(path).sample(10.3, 51.6).value == pytest.approx(100 * 1200 / 3937)


@pytest.mark.parametrize("mask", [False, True])
@pytest.mark.parametrize("shifts", [False, True])
def test_nodes_that_alpha_or_a_mask_marks_as_empty_have_no_value(tmp_path, shifts, mask):
    kind = "HORIZONTAL_OFFSET" if shifts else "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL"
    source, path = add_image(tmp_path / "g.tif", [np.ones((9, 9))] * (1 + shifts), TYPE=kind), tmp_path / "wide.tif"
    gdal.Warp(str(path), str(source), options="-dstalpha -te 5 49.875 12.125 52.125").FlushCache()
    grid = open_grid(translated(path, tmp_path, f"-b 1 {'-b 2' * shifts} -mask {2 + shifts}") if mask else path)
    assert (grid.transform if shifts else grid.sample)([7, 11], 51).ok.tolist() == [False, True]
