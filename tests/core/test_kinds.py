"""Geocentric, projected and velocity grids, triangulations and deformation models: published answers and PROJ's."""

import importlib
import json
import pickle
import subprocess
import sys

import numpy as np
import pytest

from datumgrids.core import (
    Area,
    Bounds,
    Chain,
    ExtractRequest,
    FormatError,
    GridError,
    InputError,
    ReadError,
    Status,
    Step,
    convert_grid,
    open_chain,
    open_grid,
    run_extract,
    save_chain,
)
from datumgrids.core.base.ellipsoid import GRS80
from datumgrids.core.crs.crs import Crs
from datumgrids.core.jobs.inspection import inspect
from datumgrids.core.jobs.inspection_report import html_report
from datumgrids.core.reports.quantities import evaluate, quantities_of
from support import CHECKOUT, agencies, data, peers, samples
from support.peers import cct, gdal, needs_gdal

pytestmark = needs_gdal

LAMBERT_II = (
    "+proj=lcc +lat_1=46.8 +lat_0=46.8 +lon_0=2.337229166667 +k_0=0.99987742 +x_0=6e5 +y_0=22e5 +ellps=clrk80ign"
)
LAMBERT_93 = "+proj=lcc +lat_0=46.5 +lon_0=3 +lat_1=49 +lat_2=44 +x_0=7e5 +y_0=66e5 +ellps=GRS80"
BRITISH_GRID = "+proj=tmerc +lat_0=49 +lon_0=-2 +k=0.9996012717 +x_0=4e5 +y_0=-1e5"
BRITISH_GRID_ON_AIRY = f"{BRITISH_GRID} +ellps=airy"
BRITISH_GRID_ON_GRS80 = f"{BRITISH_GRID} +ellps=GRS80"
YKJ = "+proj=tmerc +lon_0=27 +x_0=3500000 +ellps=intl"
GUSTERBERG_CASSINI = "+proj=cass +lat_0=48.0384638888889 +lon_0=14.1375138888889 +a=6376045 +rf=310"
"""EPSG:8044, but counted east and north, and with its origin given from Greenwich in place of Ferro."""
GEOCENTRIC = "+proj=cart +ellps=GRS80"

NZGD2000 = "deformation/nz_linz_nzgd2000-20180701.json"

# Tolerances in metres.
MILLIMETRE = 1e-3
TENTH_OF_A_MILLIMETRE = 1e-4
FOUR_DECIMALS = 5.1e-5
"""The rounding of a value that is published to four decimals."""


def table(path, *names):
    """Returns the named columns of a CSV file as arrays."""
    return data.columns(data.rows(path), *names)


def metres_apart(moved, lon, lat):
    """Returns the distance of transformed points from the positions that they should have."""
    dlon = (moved.lon - lon + 180) % 360 - 180
    return GRS80.length(dlon, moved.lat - lat, lat)


def unproject(projection, east, north):
    lon, lat, _ = cct(projection, east, north, inverse=True)
    return lon, lat


def project(projection, lon, lat):
    """Returns eastings and northings as two rows."""
    return cct(projection, lon, lat)[:2]


def east_and_north(shifted):
    return np.array([shifted.east, shifted.north])


def apply_with_proj(kind, path, lon, lat):
    """Returns the positions that PROJ gives with a GeoTIFF of this kind. Velocities are applied for 30 years."""
    if kind == "velocity":
        steps = [GEOCENTRIC, f"+proj=deformation +dt=30 +grids={path} +ellps=GRS80", f"+inv {GEOCENTRIC}"]
    elif kind == "geocentric":
        translation = f"+proj=xyzgridshift +grids={path} +grid_ref=output_crs +ellps=GRS80"
        steps = ["+proj=cart +ellps=clrk80ign", translation, f"+inv {GEOCENTRIC}"]
    else:
        steps = [BRITISH_GRID_ON_GRS80, f"+proj=gridshift +grids={path}", f"+inv {BRITISH_GRID_ON_AIRY}"]
    new_lon, new_lat, _ = cct(" +step ".join(["+proj=pipeline", *steps]), lon, lat)
    return new_lon, new_lat


@pytest.mark.parametrize("name", ["fr_ign_gr3df97a.tif", "gr3df97a.txt", "gr3df97a.tac"])
def test_france_as_ign_publishes_it(shared, more, name):
    grid = open_grid(more(f"geocentric/{name}"))
    points = shared("points/ign_ntf_r93.csv")
    ntf = unproject(LAMBERT_II, *table(points, "lambert2e_x", "lambert2e_y"))
    rgf93 = unproject(LAMBERT_93, *table(points, "lambert93_x", "lambert93_y"))
    assert not grid.warnings()
    assert metres_apart(grid.transform(*ntf), *rgf93).max() < 1.25 * MILLIMETRE
    # The reverse takes heights of 0 on the other datum, which costs a little.
    assert metres_apart(grid.transform(*rgf93, reverse=True), *ntf).max() < 1.5 * MILLIMETRE

    example = more("geocentric/ign_worked_example.csv")
    translations = grid._look_up(*table(example, "rgf93_lon", "rgf93_lat")).values
    assert translations == pytest.approx(np.array(table(example, "tx", "ty", "tz")), abs=0.5 * MILLIMETRE)


def test_new_caledonia_in_text_agrees_with_its_geotiff(shared, more):
    text = open_grid(shared("mnt/gr3dnc03a.mnt"))
    geotiff = open_grid(more("geocentric/nc_dittt_gr3dnc03a.tif"))
    lon, lat = data.scattered(text.bounds, 200, inset=0.01)
    expected = geotiff.transform(lon, lat)
    assert metres_apart(text.transform(lon, lat), expected.lon, expected.lat).max() < TENTH_OF_A_MILLIMETRE


@pytest.fixture
def ostn15(more):
    return open_grid(more("projected/ostn15_native_repacked.tif"))


def test_native_ostn15_forward(ostn15, shared):
    points = shared("points/ostn15_etrs89_to_osgb36.csv")
    moved = ostn15.transform(*table(points, "etrs_lon", "etrs_lat"))
    errors = project(BRITISH_GRID_ON_AIRY, moved.lon, moved.lat) - table(points, "osgb_e", "osgb_n")
    assert np.abs(errors).max() < MILLIMETRE


def test_native_ostn15_in_reverse(ostn15, more):
    points = more("projected/ostn15_osgb36_to_etrs89.csv")
    lon, lat = unproject(BRITISH_GRID_ON_AIRY, *table(points, "osgb_e", "osgb_n"))
    moved = ostn15.transform(lon, lat, reverse=True)
    errors = np.sort(metres_apart(moved, *table(points, "etrs_lon", "etrs_lat")))
    # Ordnance Survey's series for the projection fails at two points in the far west.
    assert errors[:-2].max() < MILLIMETRE
    assert errors.max() < 6 * MILLIMETRE


def test_native_ostn15_has_the_published_nodes(ostn15, more):
    nodes = more("projected/ostn15_published_nodes.csv")
    east, north = table(nodes, "etrs89_e", "etrs89_n")
    shifts = east_and_north(ostn15.shift(east, north)) - [east, north]
    assert shifts == pytest.approx(np.array(table(nodes, "shift_e", "shift_n")), abs=1e-5)


def test_ordnance_surveys_text_gives_its_published_positions_and_heights(shared, more, tmp_path):
    names = ("etrs89_e", "etrs89_n", "shift_e", "shift_n", "geoid_height")
    node_columns = table(more("projected/ostn15_published_nodes.csv"), *names)
    path = agencies.ostn(tmp_path / "data.txt", sorted(zip(*node_columns)))
    points = shared("points/ostn15_etrs89_to_osgb36.csv")
    lon, lat, height = table(points, "etrs_lon", "etrs_lat", "etrs_h")
    east, north, orthometric = table(points, "osgb_e", "osgb_n", "ortho_h")

    moved = Chain([open_grid(path)]).apply(lon, lat, height)
    ok = moved.ok
    projected = cct(BRITISH_GRID_ON_AIRY, moved.lon[ok], moved.lat[ok], moved.height[ok])
    assert ok.sum() >= 39
    assert np.abs(projected - [east[ok], north[ok], orthometric[ok]]).max() < 1.1 * MILLIMETRE

    geoid = open_grid(path, part="geoid")
    assert geoid.sample(lon[0], lat[0]).value == pytest.approx(height[0] - orthometric[0], abs=MILLIMETRE)
    shifts = Chain([open_grid(path, part="shifts")])
    assert shifts.apply(lon[0], lat[0], 5.0).height == 5


@pytest.mark.parametrize(
    ("name", "is_filled"), [("cz_cuzk_table_-y-x_3_v1710.tif", False), ("table_yx_3_v1710.csv", True)]
)
def test_the_czech_grid(more, name, is_filled):
    grid = open_grid(more(f"projected/{name}"))
    points = more("projected/czech_5514_to_5516.csv")
    source = np.array(table(points, "src_e", "src_n"))
    target = np.array(table(points, "dst_e", "dst_n"))
    assert east_and_north(grid.shift(*source)) == pytest.approx(target, abs=0.25 * MILLIMETRE)
    assert east_and_north(grid.shift(*target, reverse=True)) == pytest.approx(source, abs=0.25 * MILLIMETRE)
    assert east_and_north(grid.shift(-700000, -1100000)) == pytest.approx([-5699999.914, -6100000.018], abs=1e-6)
    assert grid.shift(-900000, -1225000).ok == is_filled
    assert not grid.warnings()


def test_modified_krovak_gives_epsgs_example(tmp_path):
    krovak = open_grid(agencies.czech(tmp_path / "table_yx.dat")).info.target_plane
    lon = 16 + 50 / 60 + 59.179 / 3600
    lat = 50 + 12 / 60 + 32.442 / 3600
    projected = krovak.from_degrees(np.array([lon]), np.array([lat]))
    assert np.ravel(projected) == pytest.approx([-5568990.91, -6050538.71], abs=0.025)  # Its inputs are good to 15 mm.
    assert np.ravel(krovak.to_degrees(*projected)) == pytest.approx([lon, lat], abs=1e-10)


def test_czech_stations_through_the_table_are_plausible(more):
    stations = more("projected/czepos_stations.csv")
    helmert = "+x=572.213 +y=85.334 +z=461.94 +rx=-4.9732 +ry=-1.529 +rz=-5.2484 +s=3.5378 +convention=coordinate_frame"
    steps = ["+proj=pipeline", GEOCENTRIC, f"+inv +proj=helmert {helmert}", "+inv +proj=cart +ellps=bessel"]
    lon, lat, _ = cct(" +step ".join(steps), *table(stations, "etrs89_lon", "etrs89_lat", "etrs89_h"))
    moved = open_grid(more("projected/cz_cuzk_table_-y-x_3_v1710.tif")).transform(lon, lat, reverse=True)
    east, north = project("+proj=krovak +ellps=bessel", moved.lon, moved.lat)
    west, south = table(stations, "jtsk_y_west", "jtsk_x_south")
    errors = np.hypot(east + west, north + south)
    assert np.median(errors) < 0.025
    assert errors.max() < 0.1


def test_canadian_velocities(more):
    chain = Chain([open_grid(more("velocity/ca_nrc_NAD83v70VG.tif"))])
    example = more("velocity/csrs_v7_epoch_xyz.csv")
    source_epoch, target_epoch = np.ravel(table(example, "src_epoch", "dst_epoch"))
    source_xyz = np.ravel(table(example, "src_x", "src_y", "src_z"))
    target_xyz = np.ravel(table(example, "dst_x", "dst_y", "dst_z"))
    moved = chain.at(source_epoch, target_epoch).apply(*cct(GEOCENTRIC, *source_xyz, inverse=True))
    moved_xyz = np.ravel(cct(GEOCENTRIC, moved.lon, moved.lat, moved.height))
    assert moved_xyz == pytest.approx(target_xyz, abs=0.55 * MILLIMETRE)

    moved = chain.at(2002, 2010).apply(-79.5, 60.5, 0.0)
    assert metres_apart(moved, -79.499999630188, 60.4999999378478) < 1e-5
    assert moved.height == pytest.approx(0.0603169668, abs=1e-5)


def test_alaskas_velocities_go_by_priority_in_a_copy_too(more, tmp_path):
    original = open_grid(more("ggxf/alaska_velocity.ggxf"))
    points = more("ggxf/alaska_velocity_expected.csv")
    lon, lat = table(points, "nodeLongitude", "nodeLatitude")
    expected = np.array(table(points, "velocityEast", "velocityNorth", "velocityUp"))
    copy_path = tmp_path / "a.tif"
    assert not convert_grid(original, copy_path).notices
    assert inspect(original).valid
    for grid in (original, open_grid(copy_path)):
        velocity = grid.velocity(lon, lat)
        assert np.array([velocity.east, velocity.north, velocity.up]) == pytest.approx(expected, abs=FOUR_DECIMALS)
    moved = Chain([original]).at(2000, 2030).apply(lon, lat, 0.0)
    assert metres_apart(moved, *apply_with_proj("velocity", copy_path, lon, lat)).max() < TENTH_OF_A_MILLIMETRE


def test_finlands_triangulations(more):
    lon, lat = unproject(YKJ, [3210000, 1e6], [6700000, 6700000])
    moved = open_chain(more("tin/fi_nls_ykj_etrs35fin.json")).apply(lon, lat)
    projected = project("+proj=utm +zone=35 +ellps=GRS80", moved.lon[0], moved.lat[0])
    assert np.ravel(projected) == pytest.approx([209948.3217, 6697187.0009], abs=FOUR_DECIMALS)
    assert moved.status.tolist() == [Status.OK, Status.OUTSIDE]

    heights = open_chain(more("tin/fi_nls_n60_n2000.json"))
    assert heights.apply(lon[0], lat[0], 10).height == pytest.approx(10.2886, abs=FOUR_DECIMALS)
    assert not heights.moves_positions


def test_norways_triangulation_gives_its_vertices(more):
    path = more("tin/no_kv_ETRS89NO_NGO48_TIN.json")
    vertices = json.loads(path.read_text())["vertices"][:3000]
    lon, lat, target_lon, target_lat = np.array(vertices).T
    moved = open_chain(path).apply(lon, lat)
    assert np.nanmax(metres_apart(moved, target_lon, target_lat)) < 2e-5
    assert moved.ok.mean() > 0.999


def test_nzgd2000_gives_linzs_published_points(more):
    chain = open_chain(more(NZGD2000))
    points = more("deformation/linz_nzgd2000_20180701.csv")
    nzgd2000 = np.array(table(points, "nzgd2000_lon", "nzgd2000_lat", "nzgd2000_h"))
    itrf96 = np.array(table(points, "itrf96_lon", "itrf96_lat", "itrf96_h"))
    (epochs,) = table(points, "epoch")
    for epoch in np.unique(epochs):
        lon, lat, height = nzgd2000[:, epochs == epoch]
        itrf_lon, itrf_lat, itrf_height = itrf96[:, epochs == epoch]
        moved = chain.at(None, epoch).apply(lon, lat, height)
        errors = np.hypot(metres_apart(moved, itrf_lon, itrf_lat), moved.height - itrf_height)
        assert errors.max() < 0.14 * MILLIMETRE
        back = chain.at(epoch, 2000).apply(itrf_lon, itrf_lat, itrf_height, reverse=True)
        assert metres_apart(back, lon, lat).max() < 0.2 * MILLIMETRE
    assert chain.at(2020).apply(150, -40).status == Status.OUTSIDE


@pytest.mark.parametrize(("epochs", "code"), [((), "missing-epoch"), ((1850,), "epoch-out-of-range")])
def test_nzgd2000_needs_an_epoch_that_it_covers(more, epochs, code):
    chain = open_chain(more(NZGD2000))
    with pytest.raises(InputError) as raised:
        chain.at(*epochs).apply(174, -41)
    assert raised.value.code == code


def test_a_model_names_the_grid_that_it_lacks(more, tmp_path):
    model = more(NZGD2000)
    (tmp_path / model.name).write_bytes(model.read_bytes())
    with pytest.raises(ReadError, match="'nz_linz.*tif'") as raised:
        open_chain(tmp_path / model.name)
    assert raised.value.code == "grid-missing"


def test_a_model_is_read_from_an_archive(more, tmp_path):
    model = more(NZGD2000)
    archive = agencies.zipped(tmp_path / "nz.zip", {path.name: path for path in model.parent.glob("nz_*")})
    assert open_chain(archive).at(2020).apply(174, -41).lon == open_chain(model).at(2020).apply(174, -41).lon


def test_one_grid_of_a_model_is_refused(more):
    with pytest.raises(FormatError, match=r"\.json") as raised:
        open_grid(more("deformation/nz_linz_nzgd2000-ndm-grid02.tif"))
    assert raised.value.code == "part-of-model"


def test_a_triangulation_is_a_step_of_a_saved_chain(tmp_path):
    path = agencies.triangulation(tmp_path / "a mesh.json")
    save_chain(open_chain(path).inverse(), tmp_path / "t.chain")
    moved = open_chain(tmp_path / "t.chain").apply(10.501, 50.252)
    assert (moved.lon, moved.lat) == pytest.approx((10.5, 50.25), abs=1e-12)


def test_a_damaged_triangulation_works_or_is_named_in_the_error(tmp_path):
    path = agencies.triangulation(tmp_path / "a mesh.json")
    intact = json.loads(path.read_text())
    for key in intact.keys() - {"file_type"}:
        for value in (None, 7, "x", [], [[]], [[1, "a"]], [[0, 1, 99]]):
            path.write_text(json.dumps({**intact, key: value}))
            try:
                open_chain(path).apply(10.5, 50.25)
            except GridError as error:
                assert path.name in str(error)


@pytest.fixture(params=[agencies.gr3d, agencies.ostn, agencies.velocities], ids=["geocentric", "projected", "velocity"])
def grid_of_each_kind(request, tmp_path):
    return open_grid(request.param(tmp_path / "source"))


def middle_of(grid):
    """Returns the box around a grid's centre that is a quarter as wide and as high."""
    lon, lat = grid.bounds.centre
    lon_margin = grid.bounds.width / 8
    lat_margin = grid.bounds.height / 8
    return Bounds(west=lon - lon_margin, south=lat - lat_margin, east=lon + lon_margin, north=lat + lat_margin)


def test_each_kind_is_inspected_and_evaluated(grid_of_each_kind):
    grid = grid_of_each_kind
    assert grid.headline in html_report(inspect(grid))
    lon, lat = data.scattered(middle_of(grid), 200)
    for name in quantities_of(grid):
        assert np.isfinite(evaluate(grid, name, lon, lat)).all(), name


def test_each_kind_is_converted_to_geotiff_but_not_to_ntv2(grid_of_each_kind, tmp_path):
    assert convert_grid(grid_of_each_kind, tmp_path / "whole.tif").rounding < 1e-12
    with pytest.raises(GridError, match=r"\.tif"):
        convert_grid(grid_of_each_kind, tmp_path / "g.gsb")


def test_each_kind_is_cut_and_proj_applies_the_extract(grid_of_each_kind, tmp_path):
    grid = grid_of_each_kind
    limits = middle_of(grid)
    extract_path = tmp_path / "cut.tif"
    result = run_extract(ExtractRequest(grid.path, extract_path, Area("extent", extent=limits.as_typed())))
    assert result.node_count < grid.node_count / 2
    assert result.comparison.difference < 1e-6
    assert not result.notices

    unpickled = pickle.loads(pickle.dumps(open_grid(extract_path)))
    chain = Chain([unpickled]).at(2000, 2030)
    assert chain.datum_path() == Chain([grid]).datum_path()

    lon, lat = data.scattered(limits, 200)
    moved = chain.apply(lon, lat, 0.0)
    if grid.kind != "projected" or peers.proj_version() >= (9, 4):  # Older PROJ cannot apply projected grids.
        expected = apply_with_proj(grid.kind, extract_path, lon, lat)
        assert metres_apart(moved, *expected).max() < TENTH_OF_A_MILLIMETRE
    back = chain.with_fixed_epochs().apply(moved.lon, moved.lat, moved.height, reverse=True)
    assert metres_apart(back, lon, lat).max() < MILLIMETRE

    centre_lon, centre_lat = grid.bounds.centre
    antipode_and_nan = chain.apply([centre_lon + 180, np.nan], [-centre_lat, centre_lat])
    assert antipode_and_nan.status.tolist() == [Status.OUTSIDE, Status.INVALID]


def test_heights_on_a_projected_lattice(tmp_path):
    image = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "n.tif"), 30, 9, 1, gdal.GDT_Float64)
    image.SetGeoTransform((499_500, 1000, 0, 5_508_500, 0, -1000))
    image.SetProjection("EPSG:25832")
    image.SetMetadataItem("TYPE", "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL")
    image.WriteRaster(0, 0, 30, 9, np.flipud(agencies.HILLS).tobytes())
    image = None  # This closes the file.

    lon, lat = unproject("+proj=utm +zone=32 +ellps=GRS80", [503_000, 503_500], [5_502_000, 5_502_000])
    area = Area("radius", latitude=str(lat[0]), longitude=str(lon[0]), radius=900)
    assert run_extract(ExtractRequest(tmp_path / "n.tif", tmp_path / "cut.tif", area)).node_count == 25
    on_node = agencies.HILLS[2, 3]
    between_nodes = agencies.HILLS[2, 3:5].mean()
    assert open_grid(tmp_path / "cut.tif").sample(lon, lat).value == pytest.approx([on_node, between_nodes], abs=1e-8)


def cassini_geotiff(path):
    """Writes the hills in EPSG:8044, with nodes 1 km apart from 20 km south and 30 km west of the origin."""
    image = gdal.GetDriverByName("GTiff").Create(str(path), 30, 9, 1, gdal.GDT_Float64)
    image.SetGeoTransform((19_500, 1000, 0, 38_500, 0, -1000))
    image.SetProjection("EPSG:8044")
    image.SetMetadataItem("TYPE", "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL")
    image.WriteRaster(0, 0, 30, 9, agencies.HILLS_FROM_NORTH.tobytes())
    image.FlushCache()
    return path


def cassini_ggxf(path):
    """Writes the same grid as GGXF."""
    crs = Crs.parse("EPSG:8044")
    return agencies.ggxf(path, crs_wkt=crs.wkt, affine=(20_000.0, 0.0, 1000.0, 38_000.0, -1000.0, 0.0))


@pytest.mark.parametrize(("write", "name"), [(cassini_geotiff, "g.tif"), (cassini_ggxf, "g.ggxf")])
def test_a_grid_whose_axes_point_south_and_west_is_not_mirrored(tmp_path, write, name):
    southing = 23_000
    westing = 32_000
    lon, lat = unproject(GUSTERBERG_CASSINI, [-westing], [-southing])
    grid = open_grid(write(tmp_path / name))
    assert grid.sample(lon, lat).value == pytest.approx([agencies.HILLS[2, 3]], abs=TENTH_OF_A_MILLIMETRE)


def test_a_projected_grid_keeps_its_projection_through_a_pickle(tmp_path):
    grid = open_grid(cassini_geotiff(tmp_path / "g.tif"))
    assert pickle.loads(pickle.dumps(grid)).plane == grid.plane


def test_a_projection_that_an_earlier_release_pickled_still_projects():
    module = importlib.import_module("datumgrids.core.formats.proj")
    projection = module.Projection((BRITISH_GRID_ON_AIRY,))
    east, north = projection(np.array([-2.0]), np.array([49.0]), False)
    assert [east[0], north[0]] == pytest.approx([400_000, -100_000], abs=MILLIMETRE)


def test_a_model_names_each_datum_by_its_geographic_2d_crs(tmp_path):
    path = agencies.triangulation(tmp_path / "t.json")
    path.write_text(path.read_text().replace("EPSG:4258", "EPSG:4937"))
    assert open_chain(path).datums().target.code == "EPSG:4258"


@pytest.mark.parametrize(
    ("key", "unwanted"), [("ntv2", {"osgeo", "pyproj"}), ("gtx", {"osgeo", "pyproj"}), ("geotiff", {"pyproj"})]
)
def test_opening_a_grid_imports_only_the_libraries_that_it_needs(tmp_path, key, unwanted):
    path = samples.write_samples(tmp_path / "samples")[key]
    (tmp_path / "datumgrids").symlink_to(CHECKOUT)
    script = "import sys; from datumgrids.core import open_grid; open_grid(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script, path], cwd=tmp_path, text=True).split()
    assert not unwanted.intersection(loaded)


@pytest.fixture
def velocities(tmp_path):
    return open_grid(agencies.velocities(tmp_path / "v.tif"))


@pytest.mark.parametrize(
    ("epochs", "missing"),
    [((), "SOURCE_EPOCH and TARGET_EPOCH"), ((2010,), "Give TARGET"), ((None, 2010), "SOURCE_EPOCH in")],
)
def test_a_missing_epoch_is_named(velocities, epochs, missing):
    with pytest.raises(InputError, match=missing) as raised:
        Chain([velocities]).at(*epochs).apply(12, 51)
    assert raised.value.code == "missing-epoch"


def test_an_epoch_must_be_a_decimal_year(velocities):
    with pytest.raises(InputError) as raised:
        Chain([velocities]).at(10, 20)
    assert raised.value.code == "invalid-epoch"


def test_the_direction_does_not_turn_time(velocities):
    chain = Chain([velocities]).at(2000, 2020)
    forward = chain.apply(12, 51)
    assert forward.lon > 12
    assert chain.apply(12, 51, reverse=True).lon == forward.lon


def test_epochs_that_no_step_uses_give_a_warning():
    chain = Chain([open_grid(data.BETA)]).at(2000, 2020)
    assert chain.warnings()[0].code == "epoch-ignored"


def test_a_chain_may_fix_epochs_and_refuses_others(velocities, tmp_path):
    save_chain(Chain([Step(velocities, epochs=(None, 2000)), Step(velocities)]), tmp_path / "v.chain")
    via_2000 = open_chain(tmp_path / "v.chain")
    direct = Chain([velocities]).at(2020, 1990).apply(12, 51, 0.0)
    assert via_2000.at(2020, 1990).apply(12, 51, 0.0).lon == pytest.approx(direct.lon, abs=1e-11)
    assert via_2000.at(1990, 2020).apply(direct.lon, direct.lat, reverse=True).lon == pytest.approx(12, abs=1e-10)

    with pytest.raises(InputError, match="2000, but 2005") as raised:
        Chain(via_2000.steps[:1]).at(2020, 2005).apply(12, 51)
    assert raised.value.code == "epoch-conflict"
