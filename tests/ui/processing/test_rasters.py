import numpy as np
import pytest
from osgeo import gdal, osr
from qgis.core import QgsProcessingOutputLayerDefinition, QgsProject

from datumgrids.core import open_grid
from support import data, grids, peers
from support.processing import Failed, points, run, vertices


def raster(path, values, epsg, left, top, size, nodata=None, prepare=None):
    values = values if values.ndim == 3 else values[None]
    kind = {"uint8": gdal.GDT_Byte, "int16": gdal.GDT_Int16, "float32": gdal.GDT_Float32}[values.dtype.name]
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), values.shape[2], values.shape[1], len(values), kind)
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(epsg)
    dataset.SetSpatialRef(crs)
    dataset.SetGeoTransform((left, size, 0, top, 0, -size))
    if prepare:
        prepare(dataset.GetRasterBand(1))
    for number, band in enumerate(values, 1):
        dataset.GetRasterBand(number).WriteArray(band)
        if nodata is not None:
            dataset.GetRasterBand(number).SetNoDataValue(nodata)
    return path


def centres(dataset):
    left, across, _, top, _, down = dataset.GetGeoTransform()
    return np.meshgrid(
        left + (np.arange(dataset.RasterXSize) + 0.5) * across, top + (np.arange(dataset.RasterYSize) + 0.5) * down
    )


def masked(dataset, number=1):
    band = dataset.GetRasterBand(number)
    return np.where(band.GetMaskBand().ReadAsArray(), band.ReadAsArray(), np.nan)


@pytest.mark.parametrize(
    ("grid", "start", "end", "direction", "left", "top", "size"),
    [
        (data.BETA, 31467, 25832, 0, 3513000, 5404000, 0.5),
        (data.BETA, 25832, 31467, 1, 513000, 5402000, 0.5),
        (data.NTF, 27572, 4171, 0, 600000, 2400000, 0.5),
        (data.NTF, 4171, 27572, 1, 2.3, 48.8, 5e-6),
        ("nested", 4202, 28354, 0, 145.9990, -35.5, 5e-6),
        ("nested", 4283, 4202, 1, 146.0002, -35.5, 5e-6),
    ],
)
def test_a_marked_pixel_lands_where_transform_layer_puts_it(
    nested, tmp_path, grid, start, end, direction, left, top, size
):
    """The nested cases lie just inside a child's edge, where PROJ's own inverse is metres out."""
    row, column = np.mgrid[:160, :160]
    spot = np.exp(-((row - 70) ** 2 + (column - 90) ** 2) / 18).astype(np.float32)
    shared = {"GRID": nested if grid == "nested" else grid, "DIRECTION": direction, "TARGET_CRS": f"EPSG:{end}"}
    run(
        "transformraster",
        INPUT=raster(tmp_path / "in.tif", spot, start, left, top, size),
        RESAMPLING=1,
        OUTPUT=tmp_path / "out.tif",
        **shared,
    )
    point = points(f"EPSG:{start}", [left + 90.5 * size], [top - 70.5 * size])
    wanted = vertices(run("transformlayer", INPUT=point, OUTPUT="memory:", **shared).features())[0]
    result = gdal.Open(str(tmp_path / "out.tif"))
    weight = np.nan_to_num(masked(result))
    found = [np.average(axis, weights=weight) for axis in centres(result)]
    assert (np.abs(np.subtract(found, wanted) / result.GetGeoTransform()[1::4]) < 0.02).all()
    assert result.GetSpatialRef().GetAuthorityCode(None) == str(end)


def warp(tmp_path, values, left=3513000, size=0.5, name="out.tif", parameters=(), **options):
    source = raster(tmp_path / "in é.tif", values, 31467, left, 5404000, size, **options)
    outcome = run(
        "transformraster",
        INPUT=source,
        GRID=data.BETA,
        TARGET_CRS="EPSG:25832",
        OUTPUT=tmp_path / name,
        **dict(parameters),
    )
    return gdal.Open(outcome["OUTPUT"]), outcome


@pytest.mark.parametrize("name", ["out.tif", "out.img"])
def test_bands_type_nodata_and_values_are_kept(tmp_path, name):
    values = np.random.default_rng(1).integers(-5, 900, (3, 300, 300)).astype(np.int16)
    result, outcome = warp(tmp_path, values, nodata=-5, name=name)
    assert np.array_equal(result.ReadAsArray(), values) and result.ReadAsArray().dtype == np.int16
    assert (
        result.GetRasterBand(3).GetNoDataValue() == -5 and result.GetGeoTransform()[1] == 0.5 and not outcome.warnings
    )


def test_a_colour_table_is_kept_and_never_blended(tmp_path):
    table = gdal.ColorTable()
    table.SetColorEntry(9, (10, 20, 30, 255))
    values = np.tile(np.uint8([1, 9]), (50, 25))
    result, outcome = warp(
        tmp_path, values, prepare=lambda band: band.SetColorTable(table), parameters={"RESAMPLING": 2}
    )
    assert result.GetRasterBand(1).GetColorTable().GetColorEntry(9)[:3] == (10, 20, 30)
    assert set(np.unique(result.ReadAsArray())) == {1, 9} and "nearest" in outcome.warnings


@pytest.mark.parametrize(
    "values",
    [np.full((60, 256), 0, np.float32), np.tile(np.arange(256, dtype=np.uint8), (3, 60, 1))],
    ids=["dem", "photo"],
)
def test_pixels_outside_the_grid_become_nodata_with_a_warning(tmp_path, values):
    result, outcome = warp(tmp_path, values, left=3_240_000, size=20)
    lon, lat, _ = peers.cct("+proj=utm +zone=32 +ellps=GRS80", *(axis[30] for axis in centres(result)), inverse=True)
    inside = open_grid(data.BETA).transform(lon, lat, reverse=True).ok
    assert 0 < inside.sum() < len(inside) and np.array_equal(~np.isnan(masked(result)[30]), inside)
    assert "outside the grid" in outcome.warnings and result.RasterCount == len(values.reshape(-1, 60, 256))


@pytest.mark.parametrize(("target", "area"), [("EPSG:4258", 84.4), ("EPSG:25832", 6.57e11)])
def test_a_map_of_the_world_keeps_what_the_grid_covers(tmp_path, target, area):
    source = raster(tmp_path / "in.tif", np.full((360, 720), 7, np.int16), 4314, -180, 90, 0.5)
    outcome = run("transformraster", INPUT=source, GRID=data.BETA, TARGET_CRS=target, OUTPUT=tmp_path / "out.tif")
    result = gdal.Open(outcome["OUTPUT"])
    kept, place = masked(result), result.GetGeoTransform()
    assert np.nanmin(kept) == np.nanmax(kept) == 7
    assert (kept == 7).sum() * place[1] * -place[5] == pytest.approx(area, rel=0.08)


def test_a_raster_wholly_outside_is_refused(tmp_path):
    with pytest.raises(Failed, match="lies outside"):
        warp(tmp_path, np.zeros((9, 9), np.uint8), left=2_500_000)


@pytest.mark.parametrize("name", ["transformraster", "convertrasterheights"])
def test_a_cancel_leaves_the_older_raster(tmp_path, name):
    source = raster(tmp_path / "in.tif", np.zeros((900, 50), np.float32), 31467, 3513000, 5404000, 1)
    (tmp_path / "out.tif").write_bytes(b"older")
    grid = data.BETA if name == "transformraster" else data.EGM96
    assert run(name, cancel_at=20, INPUT=source, GRID=grid, TARGET_CRS="EPSG:25832", OUTPUT=tmp_path / "out.tif") == {}
    assert (tmp_path / "out.tif").read_bytes() == b"older" and [f.name for f in tmp_path.glob("[!i]*")] == ["out.tif"]


@pytest.mark.parametrize(
    ("epsg", "left", "top", "size", "projection"),
    [
        (32618, 300000, 4500000, 2, "+proj=utm +zone=18"),
        (32618, 300000, 4500000, 900, "+proj=utm +zone=18"),
        (32660, 833000, 3000, 10, "+proj=utm +zone=60"),
        (4326, 179, 40, 0.01, ""),
    ],
)
def test_dem_heights_are_converted_at_pixel_centres(tmp_path, epsg, left, top, size, projection):
    stored = np.random.default_rng(2).integers(0, 500, (270, 130)).astype(np.int16)
    source = raster(
        tmp_path / "in.tif", stored, epsg, left, top, size, 7, lambda band: (band.SetScale(0.1), band.SetOffset(100))
    )
    outcome = run("convertrasterheights", INPUT=source, GRID=data.EGM96, OUTPUT=tmp_path / "out.tif")
    result = gdal.Open(outcome["OUTPUT"])
    lon, lat = centres(result)
    if projection:
        lon, lat, _ = peers.cct(f"{projection} +ellps=WGS84", lon, lat, inverse=True)
    wanted = np.where(
        stored == 7, np.nan, stored * 0.1 + 100 - peers.vgridshift(data.EGM96, lon, lat).reshape(stored.shape)
    )
    np.testing.assert_allclose(masked(result), wanted, rtol=0, atol=2e-5)
    assert "floating point" in outcome.said and result.GetGeoTransform() == (left, size, 0, top, 0, -size)


def test_bathymetry_beyond_a_tidal_grid_becomes_nodata_and_other_bands_stay(tmp_path):
    source = raster(tmp_path / "in.tif", np.full((2, 2, 4), 10, np.float32), 4326, 10, 50.2, 0.1)
    tide = grids.gtx(tmp_path / "mllw.gtx", np.full((2, 2), -1.5))
    outcome = run("convertrasterheights", INPUT=source, GRID=tide, DEPTHS=True, OUTPUT=tmp_path / "out.tif")
    result = gdal.Open(outcome["OUTPUT"])
    assert str(masked(result)[0].tolist()) == "[8.5, 8.5, 8.5, nan]" and (masked(result, 2) == 10).all()
    assert "2 pixel(s)" in outcome.warnings


def test_the_picture_of_a_shift_has_the_densest_subgrid_on_top(nested, tmp_path):
    east, north, size = (
        gdal.Open(run("gridtoraster", GRID=nested, QUANTITY=n, OUTPUT=tmp_path / f"{n}.tif")["OUTPUT"])
        for n in (1, 2, 0)
    )
    lon, lat = (axis[130, 70] for axis in centres(north))
    assert (lon, lat) == pytest.approx((143.5, -36.5))
    assert masked(north)[130, 70] == pytest.approx(
        (peers.hgridshift(nested, [lon], [lat])[1, 0] - lat) * 110_968, abs=0.01
    )
    np.testing.assert_allclose(masked(size), np.hypot(masked(east), masked(north)), rtol=1e-6)
    assert np.isnan(masked(size)[0, -1])


def test_the_picture_of_a_geoid_is_its_nodes_and_loads_with_a_ramp(tmp_path):
    outcome = run(
        "gridtoraster",
        GRID=data.EGM96,
        OUTPUT=QgsProcessingOutputLayerDefinition(str(tmp_path / "n.tif"), QgsProject.instance()),
    )
    assert np.array_equal(gdal.Open(outcome["OUTPUT"]).ReadAsArray(), gdal.Open(str(data.EGM96)).ReadAsArray())
    outcome.context.layerToLoadOnCompletionDetails(outcome["OUTPUT"]).postProcessor().postProcessLayer(
        outcome.layer(), outcome.context, None
    )
    assert outcome.layer().renderer().classificationMin() == pytest.approx(-106.99, abs=0.01)
    with pytest.raises(Failed, match="no accuracy to show"):
        run("gridtoraster", GRID=data.EGM96, QUANTITY=3, OUTPUT=tmp_path / "a.tif")


def test_coverage_tells_values_from_padding(tmp_path):
    outcome = run(
        "gridtoraster",
        GRID=grids.gtx(tmp_path / "g.gtx", [[1, 0, -88.8888]] * 2),
        QUANTITY=5,
        OUTPUT=tmp_path / "c.tif",
    )
    assert gdal.Open(outcome["OUTPUT"]).ReadAsArray()[0].tolist() == [1, 0, 0]
