"""Transform Point Cloud, on real files and beside Transform Layer."""

import os
import sys

import laspy
import numpy as np
import pytest
from pyproj import CRS

from datumgrids.core import Cancelled
from datumgrids.core.clouds import laz, open_cloud
from datumgrids.ui.clouds import pdal
from datumgrids.ui.clouds.crs import crs_of
from datumgrids.ui.geodesy.registry import surface_of
from support import clouds, data, grids
from support.processing import Failed, run, solid, xyz


def transform(source, output, grid=data.EGM96, **more):
    return run("transformpointcloud", INPUT=source, GRID=grid, OUTPUT=output, **more)


def test_laspy_reads_every_real_file_with_all_else_equal(more, tmp_path):
    paths = sorted(more("pointclouds").glob("*.la?"))
    for path in paths:
        given = {"simple1_3.las": "EPSG:32632"}.get(path.name, "EPSG:2994" if "simple" in path.name else None)
        given = "EPSG:2994" if path.name == "extrabytes.las" else given
        for suffix in (".las", ".laz"):
            outcome = transform(path, tmp_path / f"out{suffix}", SOURCE_CRS=given)
            clouds.assert_all_else_is_kept(path, outcome["OUTPUT"])
            assert np.array_equal(clouds.xyz(path)[:2], clouds.xyz(outcome["OUTPUT"])[:2])
            assert laspy.read(outcome["OUTPUT"]).header.parse_crs().is_projected, path.name
    assert len(paths) == 10


def test_autzen_matches_its_table_in_feet(more, tmp_path):
    grid = more("pointclouds/g1999u01_oregon_window.tif")
    outcome = transform(more("pointclouds/autzen.las"), tmp_path / "o.las", grid, DIRECTION=1, METHOD=1)
    wanted = [float(row["z_plus_geoid_ft"]) for row in data.rows(more("pointclouds/autzen_geoid99_computed.csv"))]
    assert clouds.xyz(tmp_path / "o.las")[2] == pytest.approx(wanted, abs=0.0051) and "to be feet" in outcome.warnings
    again = transform(tmp_path / "o.las", tmp_path / "back.las", grid, METHOD=1)  # Now it states its unit.
    assert clouds.xyz(tmp_path / "back.las") == pytest.approx(clouds.xyz(more("pointclouds/autzen.las")), abs=0.0101)
    assert "feet" not in again.warnings


def test_a_drop_of_400_feet_moves_the_offset_and_keeps_the_evlr(more, tmp_path):
    source = more("pointclouds/1_4_w_evlr.las")
    grid = grids.gtx(tmp_path / "g.gtx", np.full((9, 9), 400 * 1200 / 3937), -110, 32, 1, ">f8")
    outcome = transform(source, tmp_path / "o.las", grid)
    assert clouds.xyz(tmp_path / "o.las")[2] == pytest.approx(clouds.xyz(source)[2] - 400, abs=2e-6)
    assert "offset of Z moved" in outcome.said
    clouds.assert_all_else_is_kept(source, tmp_path / "o.las")


@pytest.mark.parametrize(
    ("name", "code", "surface", "unit"),
    [
        ("1_4_w_evlr.las", "EPSG:2903", "NAVD88", "US survey foot"),
        ("append-bug.laz", "EPSG:2154", "", None),
        ("autzen.las", "EPSG:2994", "", None),
        ("simple.copc.laz", "EPSG:2991", "NAVD88", "US survey foot"),
        ("simple1_3.las", "", "", "metre"),
    ],
)
def test_what_real_files_state(more, name, code, surface, unit):
    crs, stated, notices = crs_of(open_cloud(more(f"pointclouds/{name}")))
    assert (crs.authid(), str(surface_of(stated.vertical)), next(iter(stated.units.values()), None)) == (
        code,
        surface,
        unit,
    )
    assert not notices


def test_two_crss_that_differ_are_named_and_none_is_an_error(more, tmp_path):
    crs, stated, notices = crs_of(open_cloud(more("pointclouds/file_with_both_wkt_and_geotiff_vlrs.las")))
    assert "2011" in crs.toWkt() and list(stated.units.values()) == ["US survey foot"] and len(notices) <= 1
    with pytest.raises(Failed, match="SOURCE_CRS"):
        transform(more("pointclouds/simple.las"), tmp_path / "o.las")


@pytest.mark.parametrize(("version", "point_format"), [("1.2", 1), ("1.4", 6)])
@pytest.mark.parametrize(("target", "scale"), [(None, 0.001), ("EPSG:4258", 1e-8), ("EPSG:25833", 0.001)])
def test_a_cloud_and_a_layer_agree_to_the_clouds_scale(tmp_path, version, point_format, target, scale):
    x, y, z = np.random.default_rng(1).uniform((3.5e6, 5.4e6, 0), (3.53e6, 5.43e6, 900), (3000, 3)).T.round(3)
    source = clouds.write(tmp_path / "in.las", x, y, z, "EPSG:31467", version, point_format)
    chain = run("chaingrids", STEP_1=data.BETA, STEP_2=data.EGM96, OUTPUT=tmp_path / "c.chain")["OUTPUT"]
    outcome = transform(source, tmp_path / "o.las", chain, TARGET_CRS=target)
    as_layer = run(
        "transformlayer", INPUT=solid("EPSG:31467", x, y, z), GRID=chain, TARGET_CRS=target, OUTPUT="memory:"
    )
    misses = np.abs(clouds.xyz(tmp_path / "o.las") - xyz(as_layer.features())).max(axis=1)
    assert (misses < np.array([scale, scale, 0.001]) * 0.6).all() and not outcome.warnings
    assert laspy.read(tmp_path / "o.las").header.scales.tolist() == [scale, scale, 0.001]
    theirs, (crs, stated, _) = laspy.read(tmp_path / "o.las").header.parse_crs(), crs_of(open_cloud(tmp_path / "o.las"))
    assert f"EPSG:{(theirs.sub_crs_list or [theirs])[0].to_epsg()}" == crs.authid() == (target or "EPSG:25832")
    assert str(surface_of(stated.vertical)) == "EGM96"


@pytest.mark.parametrize(("version", "point_format"), [("1.2", 1), ("1.4", 6)])
def test_the_records_say_what_heights_are_above_so_a_second_run_is_doubted(tmp_path, version, point_format):
    source = clouds.write(tmp_path / "in.las", [5e5], [54e5], [100.0], "EPSG:32632", version, point_format)
    assert not transform(source, tmp_path / "a.las").warnings
    assert "one too many" in transform(tmp_path / "a.las", tmp_path / "b.las").warnings
    assert not transform(tmp_path / "a.las", tmp_path / "c.las", DIRECTION=1).warnings
    assert "one too many" in transform(tmp_path / "c.las", tmp_path / "d.las", DIRECTION=1).warnings
    assert clouds.xyz(tmp_path / "c.las")[2] == pytest.approx([100], abs=0.0011)


def test_a_shift_keeps_z_and_its_datum_and_no_seam_or_null_is_smeared(tmp_path):
    source = clouds.write(tmp_path / "in.las", [35e5], [54e5], [100.0], "EPSG:31467+5783", "1.4", 6)
    assert not transform(source, tmp_path / "o.las", data.BETA).warnings and clouds.xyz(tmp_path / "o.las")[2] == [100]
    assert str(surface_of(crs_of(open_cloud(tmp_path / "o.las")).stated.vertical)) == "DHHN92"
    grid = grids.gtx(tmp_path / "g.gtx", np.where(grids.hills() > 43, -88.8888, grids.hills()), 9, 48.75, 0.001)
    x, y = np.random.default_rng(1).uniform((5e5, 5399.7e3), (502.2e3, 5400.6e3), (5000, 2)).T.round(3)
    source = clouds.write(tmp_path / "in.las", x, y, x * 0, "EPSG:25832")
    outcome = transform(source, tmp_path / "o.las", grid, REJECTED=tmp_path / "r.las")
    as_layer = run(
        "convertheights", INPUT=solid("EPSG:25832", x, y, x * 0), GRID=grid, OUTPUT="memory:", REJECTED="memory:"
    )
    assert 0 < outcome["REJECTED_COUNT"] == as_layer["REJECTED_COUNT"] < 5000
    assert clouds.xyz(tmp_path / "o.las") == pytest.approx(xyz(as_layer.features()), abs=0.0006)


def labelled(path, wkt="", keys=(), title=""):
    """A point at Z = 300 in UTM 10, where EGM96 is at -22.454 m."""
    cloud = laspy.read(clouds.write(path, [5e5], [488e4], [300.0], None, "1.4" if wkt else "1.2", 6 if wkt else 1))
    listed = [(1024, 0, 1, 1), (3072, 0, 1, 26910), *((key, 0, 1, value) for key, value in keys)]
    listed = sorted(listed + [(4097, 34737, len(title) + 1, 0)] * bool(title))
    records = {34735: np.array([(1, 1, 0, len(listed)), *listed], "<u2").tobytes(), 34737: f"{title}|\0".encode()}
    for number, content in ({2112: wkt.encode() + b"\0"} if wkt else records).items():
        cloud.vlrs.append(laspy.VLR("LASF_Projection", number, "", content))
    cloud.write(path)
    return path


UTM = CRS(26910).to_wkt("WKT1_GDAL")
ELLIPSOID_FEET = 'VERT_CS["Ellipsoid (US Feet)",VERT_DATUM["Ellipsoid",2002],UNIT["US survey foot",0.304800609601219]]'


@pytest.mark.parametrize(
    ("stated", "direction", "wanted"),
    [
        ({"wkt": f'COMPD_CS["x",{UTM},{ELLIPSOID_FEET}]'}, 0, 373.669),
        ({"wkt": CRS("EPSG:26910+5715").to_wkt("WKT1_ESRI")}, 1, 322.454),
        ({"keys": [(4096, 5715)]}, 1, 322.454),
        ({"keys": [(4099, 9014)]}, 0, 312.278),
        ({"title": "NAVD88 - Geoid12B (Feet)"}, 1, 226.331),
    ],
)
def test_units_and_depths_are_heard_and_handed_on(tmp_path, stated, direction, wanted):
    transform(labelled(tmp_path / "in.las", **stated), tmp_path / "a.las", DIRECTION=direction)
    transform(tmp_path / "a.las", tmp_path / "b.las", DIRECTION=1 - direction)
    assert [clouds.xyz(tmp_path / name)[2, 0] for name in ("a.las", "b.las")] == pytest.approx([wanted, 300], abs=0.002)


@pytest.mark.parametrize(
    "stated",
    [
        {"wkt": CRS("EPSG:26910+6360").to_wkt("WKT1_ESRI")},
        {"keys": [(4096, 32767), (4098, 5103), (4099, 9003)], "title": "Geoid12B"},
        {"keys": [(4096, 5866), (4099, 9003)]},
    ],
)
def test_a_shift_keeps_what_the_heights_are_above_so_a_geoid_is_not_applied_twice(tmp_path, stated):
    shift = grids.ntv2(tmp_path / "s.gsb", [grids.Sub("S", -125, 43, -122, 46, 1)])
    transform(labelled(tmp_path / "in.las", **stated), tmp_path / "a.las", shift, TARGET_CRS="EPSG:3740")
    before, after = (crs_of(open_cloud(tmp_path / name)).stated for name in ("in.las", "a.las"))
    assert (surface_of(before.vertical), before.depths) == (surface_of(after.vertical), after.depths)
    assert next(iter(after.units.values())) == "US survey foot"
    assert "one too many" in transform(tmp_path / "a.las", tmp_path / "b.las").warnings


def test_a_crs_that_is_typed_counts_or_is_refused(tmp_path):
    transform(labelled(tmp_path / "in.las"), tmp_path / "a.las", SOURCE_CRS="EPSG:26910+6360", DIRECTION=1)
    assert clouds.xyz(tmp_path / "a.las")[2] == pytest.approx([226.331], abs=0.002)
    with pytest.raises(Failed, match="not a CRS"):
        transform(tmp_path / "in.las", tmp_path / "a.las", SOURCE_CRS="EPSG:999999")


@pytest.fixture
def as_pdal(tmp_path, monkeypatch):
    """Debian has no PDAL, so a script that takes its command line stands in."""

    def install(code):
        program = tmp_path / "bin/pdal"
        program.parent.mkdir()
        program.write_text(f"#!{sys.executable}\nimport sys, time, laspy\n{code}\n")
        program.chmod(0o755)
        monkeypatch.setenv("PATH", str(program.parent), prepend=os.pathsep)
        monkeypatch.setattr(laz, "codec", lambda: None)
        return clouds.write(tmp_path / "in.laz", [500000.0, 500010], [5540000.0, 5540010], [100.0, 101], "EPSG:32632")

    return install


def test_without_the_codec_laz_goes_through_pdal(tmp_path, as_pdal):
    source = as_pdal("laspy.read(sys.argv[2]).write(sys.argv[3])")
    output = transform(source, tmp_path / "out.laz")["OUTPUT"]
    clouds.assert_all_else_is_kept(source, output)
    assert laspy.read(output).header.are_points_compressed and clouds.xyz(output)[2] == pytest.approx([52, 53], abs=1)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bin", "in.laz", "out.laz"]


def test_pdals_complaint_is_passed_on(tmp_path, as_pdal):
    with pytest.raises(Failed, match=r"PDAL cannot convert 'in\.laz': bad chunk"):
        transform(as_pdal("sys.exit('bad chunk')"), tmp_path / "out.las")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bin", "in.laz"]


def test_cancelling_stops_pdal(tmp_path, as_pdal):
    def cancel():
        raise Cancelled

    source = as_pdal("time.sleep(20); open(sys.argv[3], 'w')")
    with pytest.raises(Cancelled):
        pdal.converter()(source, tmp_path / "out.las", cancel)
    assert not (tmp_path / "out.las").exists()
