"""Geocentric, projected and velocity grids, triangulations and deformation models: published answers and PROJ's."""

import json
import pickle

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
from datumgrids.core.jobs.inspection import inspect
from datumgrids.core.jobs.report import html_report
from datumgrids.core.reports.quantities import evaluate, quantities_of
from support import agencies, data, peers
from support.peers import cct, gdal, needs_gdal

pytestmark = needs_gdal

LAMBERT_II = (
    "+proj=lcc +lat_1=46.8 +lat_0=46.8 +lon_0=2.337229166667 +k_0=0.99987742 +x_0=6e5 +y_0=22e5 +ellps=clrk80ign"
)
LAMBERT_93 = "+proj=lcc +lat_0=46.5 +lon_0=3 +lat_1=49 +lat_2=44 +x_0=7e5 +y_0=66e5 +ellps=GRS80"
NATIONAL = "+proj=tmerc +lat_0=49 +lon_0=-2 +k=0.9996012717 +x_0=4e5 +y_0=-1e5 +ellps="
YKJ = "+proj=tmerc +lon_0=27 +x_0=3500000 +ellps=intl"
CART = "+proj=cart +ellps=GRS80"


def table(path, *names):
    return [np.array([float(row[name]) for row in data.rows(path)]) for name in names]


def apart(moved, lon, lat):
    return GRS80.length((moved.lon - lon + 180) % 360 - 180, moved.lat - lat, lat)


@pytest.mark.parametrize("name", ["fr_ign_gr3df97a.tif", "gr3df97a.txt", "gr3df97a.tac"])
def test_france_as_ign_publishes_it(shared, more, name):
    grid = open_grid(more(f"geocentric/{name}"))
    x, y, *wanted = table(shared("points/ign_ntf_r93.csv"), "lambert2e_x", "lambert2e_y", "lambert93_x", "lambert93_y")
    old, new = cct(LAMBERT_II, x, y, inverse=True)[:2], cct(LAMBERT_93, *wanted, inverse=True)[:2]
    assert apart(grid.transform(*old), *new).max() < 0.00125 and not grid.warnings()
    assert apart(grid.transform(*new, reverse=True), *old).max() < 0.0015  # Heights of 0 on the other datum.
    lon, lat, *translation = table(
        more("geocentric/ign_worked_example.csv"), "rgf93_lon", "rgf93_lat", "tx", "ty", "tz"
    )
    assert grid._look_up(lon, lat)[0] == pytest.approx(np.array(translation), abs=5e-4)


def test_new_caledonia_in_text_is_its_twin(shared, more):
    one, other = open_grid(shared("mnt/gr3dnc03a.mnt")), open_grid(more("geocentric/nc_dittt_gr3dnc03a.tif"))
    lon, lat = data.scattered(one.bounds, 200, inset=0.01)
    moved = other.transform(lon, lat)
    assert apart(one.transform(lon, lat), moved.lon, moved.lat).max() < 1e-4


def test_native_ostn15_both_ways(shared, more):
    grid = open_grid(more("projected/ostn15_native_repacked.tif"))
    lon, lat, east, north = table(
        shared("points/ostn15_etrs89_to_osgb36.csv"), "etrs_lon", "etrs_lat", "osgb_e", "osgb_n"
    )
    moved = grid.transform(lon, lat)
    assert np.abs(cct(NATIONAL + "airy", moved.lon, moved.lat)[:2] - [east, north]).max() < 0.001
    lon, lat, east, north = table(
        more("projected/ostn15_osgb36_to_etrs89.csv"), "etrs_lon", "etrs_lat", "osgb_e", "osgb_n"
    )
    misses = np.sort(apart(grid.transform(*cct(NATIONAL + "airy", east, north, inverse=True)[:2], True), lon, lat))
    assert misses[-3] < 0.001 and misses[-1] < 0.006  # Ordnance Survey's series for the projection fails far west.
    x, y, *shifts = table(more("projected/ostn15_published_nodes.csv"), "etrs89_e", "etrs89_n", "shift_e", "shift_n")
    assert np.subtract(grid.shift(x, y)[:2], [x, y]) == pytest.approx(np.array(shifts), abs=1e-5)


def test_ordnance_surveys_text_gives_its_published_positions_and_heights(shared, more, tmp_path):
    names = ("etrs89_e", "etrs89_n", "shift_e", "shift_n", "geoid_height")
    path = agencies.ostn(
        tmp_path / "data.txt", sorted(zip(*table(more("projected/ostn15_published_nodes.csv"), *names)))
    )
    names = ("etrs_lon", "etrs_lat", "etrs_h", "osgb_e", "osgb_n", "ortho_h")
    lon, lat, height, *wanted = table(shared("points/ostn15_etrs89_to_osgb36.csv"), *names)
    moved = Chain([open_grid(path)]).apply(lon, lat, height)
    found = cct(NATIONAL + "airy", moved.lon[moved.ok], moved.lat[moved.ok], moved.height[moved.ok])
    assert moved.ok.sum() >= 39 and np.abs(found - np.array(wanted)[:, moved.ok]).max() < 0.0011
    assert open_grid(path, part="geoid").sample(lon[0], lat[0]).value == pytest.approx(
        height[0] - wanted[2][0], abs=1e-3
    )
    assert Chain([open_grid(path, part="shifts")]).apply(lon[0], lat[0], 5.0).height == 5


@pytest.mark.parametrize("name", ["cz_cuzk_table_-y-x_3_v1710.tif", "table_yx_3_v1710.csv"])
def test_the_czech_grid(more, name):
    grid = open_grid(more(f"projected/{name}"))
    x, y, *wanted = table(more("projected/czech_5514_to_5516.csv"), "src_e", "src_n", "dst_e", "dst_n")
    assert np.array(grid.shift(x, y)[:2]) == pytest.approx(np.array(wanted), abs=2.5e-4)
    assert np.array(grid.shift(*wanted, reverse=True)[:2]) == pytest.approx(np.array([x, y]), abs=2.5e-4)
    assert grid.shift(-700000, -1100000)[:2] == pytest.approx((-5699999.914, -6100000.018), abs=1e-6)
    assert grid.shift(-900000, -1225000).ok == name.endswith(".csv") and not grid.warnings()  # That copy has no gaps.


def test_modified_krovak_gives_the_registrys_example(tmp_path):
    plane = open_grid(agencies.czech(tmp_path / "table_yx.dat")).info.target_plane
    lon, lat = np.array([16 + 50 / 60 + 59.179 / 3600]), np.array([50 + 12 / 60 + 32.442 / 3600])
    found = plane.project(lon, lat, False)
    assert np.ravel(found) == pytest.approx([-5568990.91, -6050538.71], abs=0.025)  # Its inputs are good to 15 mm.
    assert np.ravel(plane.project(*found, True)) == pytest.approx([lon[0], lat[0]], abs=1e-10)


def test_czech_stations_through_the_table_are_plausible(more):
    names = ("etrs89_lon", "etrs89_lat", "etrs89_h", "jtsk_y_west", "jtsk_x_south")
    lon, lat, height, west, south = table(more("projected/czepos_stations.csv"), *names)
    helmert = "+x=572.213 +y=85.334 +z=461.94 +rx=-4.9732 +ry=-1.529 +rz=-5.2484 +s=3.5378 +convention=coordinate_frame"
    steps = f"+proj=pipeline +step {CART} +step +inv +proj=helmert {helmert} +step +inv +proj=cart +ellps=bessel"
    moved = open_grid(more("projected/cz_cuzk_table_-y-x_3_v1710.tif")).transform(
        *cct(steps, lon, lat, height)[:2], True
    )
    misses = np.hypot(*(cct("+proj=krovak +ellps=bessel", moved.lon, moved.lat)[:2] + [west, south]))
    assert np.median(misses) < 0.025 and misses.max() < 0.1


def test_canadian_velocities(more):
    chain = Chain([open_grid(more("velocity/ca_nrc_NAD83v70VG.tif"))])
    names = [f"{end}_{axis}" for end in ("src", "dst") for axis in ("x", "y", "z", "epoch")]
    *start, before, x, y, z, after = np.ravel(table(more("velocity/csrs_v7_epoch_xyz.csv"), *names))
    moved = chain.at(before, after).apply(*cct(CART, *start, inverse=True))
    assert np.ravel(cct(CART, moved.lon, moved.lat, moved.height)) == pytest.approx([x, y, z], abs=5.5e-4)
    moved = chain.at(2002, 2010).apply(-79.5, 60.5, 0.0)
    assert apart(moved, -79.499999630188, 60.4999999378478) < 1e-5 and moved.height == pytest.approx(
        0.0603169668, abs=1e-5
    )


def test_alaskas_velocities_go_by_priority_in_a_copy_too(more, tmp_path):
    grid = open_grid(more("ggxf/alaska_velocity.ggxf"))
    names = ("nodeLongitude", "nodeLatitude", "velocityEast", "velocityNorth", "velocityUp")
    lon, lat, *wanted = table(more("ggxf/alaska_velocity_expected.csv"), *names)
    assert not convert_grid(grid, tmp_path / "a.tif").notices and inspect(grid).valid
    for own in (grid, open_grid(tmp_path / "a.tif")):
        assert np.array(own.velocity(lon, lat)[:3]) == pytest.approx(np.array(wanted), abs=5.1e-5)
    moved = Chain([grid]).at(2000, 2030).apply(lon, lat, 0.0)
    assert apart(moved, *by_proj("velocity", tmp_path / "a.tif", lon, lat)[:2]).max() < 1e-4


def test_finlands_triangulations(more):
    lon, lat, _ = cct(YKJ, [3210000, 1e6], [6700000] * 2, inverse=True)
    moved = open_chain(more("tin/fi_nls_ykj_etrs35fin.json")).apply(lon, lat)
    found = cct("+proj=utm +zone=35 +ellps=GRS80", moved.lon[0], moved.lat[0])
    assert np.ravel(found[:2]) == pytest.approx([209948.3217, 6697187.0009], abs=5.1e-5)
    assert moved.status.tolist() == [Status.OK, Status.OUTSIDE]
    heights = open_chain(more("tin/fi_nls_n60_n2000.json"))
    assert (
        heights.apply(lon[0], lat[0], 10).height == pytest.approx(10.2886, abs=5.1e-5) and not heights.moves_positions
    )


def test_norways_triangulation_gives_its_vertices(more):
    path = more("tin/no_kv_ETRS89NO_NGO48_TIN.json")
    lon, lat, *wanted = np.array(json.loads(path.read_text())["vertices"][:3000]).T
    chain = open_chain(path)
    assert np.nanmax(apart(chain.apply(lon, lat), *wanted)) < 2e-5 and chain.apply(lon, lat).ok.mean() > 0.999


def test_nzgd2000(more):
    chain = open_chain(more("deformation/nz_linz_nzgd2000-20180701.json"))
    names = [f"{frame}_{axis}" for frame in ("nzgd2000", "itrf96") for axis in ("lon", "lat", "h")]
    *columns, epochs = np.array(table(more("deformation/linz_nzgd2000_20180701.csv"), *names, "epoch"))
    for epoch in np.unique(epochs):
        lon, lat, height, *wanted = (column[epochs == epoch] for column in columns)
        moved, back = chain.at(None, epoch).apply(lon, lat, height), chain.at(epoch, 2000).apply(*wanted, reverse=True)
        assert np.hypot(apart(moved, *wanted[:2]), moved.height - wanted[2]).max() < 1.4e-4
        assert apart(back, lon, lat).max() < 2e-4
    assert chain.at(2020).apply(150, -40).status == Status.OUTSIDE
    with pytest.raises(InputError, match="needs the epoch"):
        chain.apply(174, -41)
    with pytest.raises(InputError, match="outside the years"):
        chain.at(1850).apply(174, -41)


def test_a_model_says_what_it_lacks(more, tmp_path):
    model = more("deformation/nz_linz_nzgd2000-20180701.json")
    (tmp_path / model.name).write_bytes(model.read_bytes())
    with pytest.raises(ReadError, match="needs 'nz_linz.*tif'"):
        open_chain(tmp_path / model.name)
    packed = agencies.zipped(tmp_path / "nz.zip", {path.name: path for path in model.parent.glob("nz_*")})
    assert open_chain(packed).at(2020).apply(174, -41).lon == open_chain(model).at(2020).apply(174, -41).lon
    with pytest.raises(FormatError, match="Open the model's .json"):
        open_grid(more("deformation/nz_linz_nzgd2000-ndm-grid02.tif"))


def test_a_triangulation_is_a_step_of_a_saved_chain_and_may_be_damaged(tmp_path):
    path = agencies.triangulation(tmp_path / "a mesh.json")
    save_chain(open_chain(path).inverse(), tmp_path / "t.chain")
    moved = open_chain(tmp_path / "t.chain").apply(10.501, 50.252)
    assert (moved.lon, moved.lat) == pytest.approx((10.5, 50.25), abs=1e-12)
    sound = json.loads(path.read_text())
    for key in sound.keys() - {"file_type"}:
        for value in (None, 7, "x", [], [[]], [[1, "a"]], [[0, 1, 99]]):
            path.write_text(json.dumps({**sound, key: value}))
            try:
                open_chain(path).apply(10.5, 50.25)
            except GridError as error:
                assert path.name in str(error)


def by_proj(kind, path, lon, lat):
    if kind == "velocity":
        step = f"+proj=deformation +dt=30 +grids={path} +ellps=GRS80"
        return cct(f"+proj=pipeline +step {CART} +step {step} +step +inv {CART}", lon, lat)
    if kind == "geocentric":
        step = f"+proj=xyzgridshift +grids={path} +grid_ref=output_crs +ellps=GRS80"
        return cct(f"+proj=pipeline +step +proj=cart +ellps=clrk80ign +step {step} +step +inv {CART}", lon, lat)
    if peers.proj_version() < (9, 4):
        return None
    steps = f"{NATIONAL}GRS80 +step +proj=gridshift +grids={path} +step +inv {NATIONAL}airy"
    return cct(f"+proj=pipeline +step {steps}", lon, lat)


@pytest.mark.parametrize("make", [agencies.gr3d, agencies.ostn, agencies.velocities])
def test_each_kind_is_inspected_pictured_converted_and_cut_and_proj_applies_the_extract(tmp_path, make):
    grid = open_grid(make(tmp_path / "source"))
    (x, y), area = grid.bounds.centre, grid.bounds
    limits = Bounds(x - area.width / 8, y - area.height / 8, x + area.width / 8, y + area.height / 8)
    lon, lat = data.scattered(limits, 200)
    assert grid.headline in html_report(inspect(grid))
    assert all(np.isfinite(evaluate(grid, name, lon, lat)).all() for name in quantities_of(grid))
    assert convert_grid(grid, tmp_path / "whole.tif").rounding < 1e-12
    result = run_extract(ExtractRequest(grid.path, tmp_path / "cut.tif", Area("extent", extent=limits.as_typed())))
    assert result.node_count < grid.node_count / 2 and result.comparison.difference < 1e-6 and not result.notices
    chain = Chain([pickle.loads(pickle.dumps(open_grid(tmp_path / "cut.tif")))]).at(2000, 2030)
    moved, theirs = chain.apply(lon, lat, 0.0), by_proj(grid.kind, tmp_path / "cut.tif", lon, lat)
    assert chain.datum_path() == Chain([grid]).datum_path() and (
        theirs is None or apart(moved, *theirs[:2]).max() < 1e-4
    )
    assert (
        apart(chain.with_fixed_epochs().apply(moved.lon, moved.lat, moved.height, reverse=True), lon, lat).max() < 1e-3
    )
    assert chain.apply([x + 180, np.nan], [-y, y]).status.tolist() == [Status.OUTSIDE, Status.INVALID]
    with pytest.raises(GridError, match=r"\.tif"):
        convert_grid(grid, tmp_path / "g.gsb")


def test_heights_on_a_projected_lattice(tmp_path):
    image = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "n.tif"), 30, 9, 1, gdal.GDT_Float64)
    image.SetGeoTransform((499_500, 1000, 0, 5_508_500, 0, -1000))
    image.SetProjection("EPSG:25832")
    image.SetMetadataItem("TYPE", "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL")
    image.WriteRaster(0, 0, 30, 9, agencies.HILLS[::-1].tobytes())
    image = None
    lon, lat, _ = cct("+proj=utm +zone=32 +ellps=GRS80", [503_000, 503_500], [5_502_000] * 2, inverse=True)
    area = Area("radius", latitude=str(lat[0]), longitude=str(lon[0]), radius=900)
    assert run_extract(ExtractRequest(tmp_path / "n.tif", tmp_path / "cut.tif", area)).node_count == 25
    wanted = [agencies.HILLS[2, 3], agencies.HILLS[2, 3:5].mean()]
    assert open_grid(tmp_path / "cut.tif").sample(lon, lat).value == pytest.approx(wanted, abs=1e-8)


def test_a_missing_epoch_is_an_error_and_the_direction_does_not_turn_time(tmp_path):
    chain = Chain([open_grid(agencies.velocities(tmp_path / "v.tif"))])
    for epochs, lacking in (
        ((), "SOURCE_EPOCH and TARGET_EPOCH"),
        ((2010,), "Give TARGET"),
        ((None, 2010), "SOURCE_EPOCH in"),
    ):
        with pytest.raises(InputError, match=lacking):
            chain.at(*epochs).apply(12, 51)
    with pytest.raises(InputError, match="decimal year"):
        chain.at(10, 20)
    assert chain.at(2000, 2020).apply(12, 51).lon == chain.at(2000, 2020).apply(12, 51, reverse=True).lon > 12
    assert "stays at the input's epoch" in Chain([open_grid(data.BETA)]).at(2000, 2020).warnings()[0]


def test_a_chain_may_fix_epochs_and_refuses_others(tmp_path):
    grid = open_grid(agencies.velocities(tmp_path / "v.tif"))
    save_chain(Chain([Step(grid, epochs=(None, 2000)), Step(grid)]), tmp_path / "v.chain")
    chain, whole = open_chain(tmp_path / "v.chain"), Chain([grid]).at(2020, 1990).apply(12, 51, 0.0)
    assert chain.at(2020, 1990).apply(12, 51, 0.0).lon == pytest.approx(whole.lon, abs=1e-11)
    assert chain.at(1990, 2020).apply(whole.lon, whole.lat, reverse=True).lon == pytest.approx(12, abs=1e-10)
    with pytest.raises(InputError, match="at epoch 2000, but 2005"):
        Chain(chain.steps[:1]).at(2020, 2005).apply(12, 51)
