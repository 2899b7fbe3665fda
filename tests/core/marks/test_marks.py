"""Building a grid from marks on a known surface, and checking grids against marks that PROJ moved."""

from dataclasses import replace

import numpy as np
import pytest

from datumgrids.core import Cancelled, InputError, open_grid
from datumgrids.core.marks import BuildRequest, Marks, Residuals, build_grid, check_grid, collocation
from datumgrids.core.marks.collocation import Problem, Settings, Surface
from support import data, peers
from support.marks import NOISE, surveyed, wave


def build(marks, path, **more):
    return build_grid(BuildRequest(marks, path, **more))


def test_leaving_one_out_is_the_same_as_fitting_again():
    xy, values = np.split(np.random.default_rng(1).uniform(0, 50, (40, 3)), [2], axis=1)
    whole, without = (Surface(Problem.of(xy[first:], values[first:]), Settings(10, 0.1)) for first in (0, 1))
    assert whole.errors[0] == pytest.approx(values[0] - without(xy[:1])[0])
    assert whole.variances[0] == pytest.approx(without.variance(xy[:1])[0])


@pytest.mark.parametrize("patched", [False, True])
def test_proj_finds_the_predicted_error_at_new_marks_and_the_bytes_repeat(tmp_path, monkeypatch, patched):
    for name, size in (("WHOLE", 100), ("OWN", 40), ("PATCH", 120)) * patched:
        monkeypatch.setattr(collocation, name, size)
    built, fresh = build(surveyed(300), tmp_path / "a.gsb"), surveyed(400, seed=2)
    lon, lat = peers.hgridshift(tmp_path / "a.gsb", fresh.lon, fresh.lat)
    error = np.sqrt(np.mean(((lon - fresh.new_lon) * 71_000) ** 2 + ((lat - fresh.new_lat) * 111_200) ** 2))
    assert NOISE * 2**0.5 < error < 1.25 * built.rms < 0.025 and not built.warnings
    near, far = (np.hypot(*open_grid(tmp_path / "a.gsb").accuracy(*place)) for place in ((10.5, 50.5), (9.88, 49.92)))
    assert 0.7 * error < near < 1.1 * error and far > 2 * near and built.gridding_cost < 0.15 * built.rms
    build(surveyed(300), tmp_path / "b.gsb")
    assert (tmp_path / "a.gsb").read_bytes() == (tmp_path / "b.gsb").read_bytes()


@pytest.mark.parametrize(
    ("heights", "count", "planted"), [(False, 300, 12), (True, 300, 6), (True, 150, 1), (False, 30, 3), (True, 20, 1)]
)
def test_blunders_of_ten_times_the_noise_are_found_and_no_others(tmp_path, heights, count, planted):
    marks = surveyed(count, heights, side=0.4)
    slip = 10 * NOISE * (np.arange(count) < planted) * (-1) ** np.arange(count)
    spoilt = (
        replace(marks, height=marks.height + slip)
        if heights
        else replace(marks, new_lat=marks.new_lat + slip / 111_200)
    )
    built = build(spoilt, tmp_path / ("g.gtx" if heights else "g.gsb"))
    assert built.blunders.tolist() == list(range(planted)) and f"{planted} mark(s) are left out" in built.warnings[0]


@pytest.mark.parametrize(("count", "planted"), [(7, 1), (10, 1), (12, 2), (20, 4), (30, 6), (100, 20)])
def test_gross_blunders_do_not_hide_each_other_in_a_small_survey(tmp_path, count, planted):
    marks = surveyed(count, True, side=0.1)
    built = build(replace(marks, height=marks.height + 2 * (np.arange(count) < planted)), tmp_path / "n.gtx")
    assert built.blunders.tolist() == list(range(planted)) and built.rms < 3 * NOISE


@pytest.mark.parametrize("count", [6, 9, 15, 40, 300])
def test_sound_marks_are_kept(tmp_path, count):
    lon, lat = surveyed(count, side=2).lon, surveyed(count, side=2).lat
    for marks in (surveyed(count, True, side=0.2), Marks(lon, lat, *peers.hgridshift(data.BETA, lon, lat))):
        assert not build(marks, tmp_path / "g.tif").warnings


def test_impossible_and_stray_marks_are_left_out_by_name(tmp_path):
    marks, first = surveyed(12, True, side=0.2), np.arange(12) < 1
    for spoilt, why in (
        (
            replace(marks, height=marks.height + 2000 * (np.arange(12) < 5)),
            "5 mark(s) have heights that differ by more",
        ),
        (replace(marks, lon=marks.lon + 10 * first), "1 mark(s) lie far from all the others"),
    ):
        built = build(spoilt, tmp_path / "n.gtx")
        assert why in built.warnings[0] and built.rms < 3 * NOISE and built.grid.bounds.east < 11


def test_marks_that_mean_nothing_are_not_passed_in_silence(tmp_path):
    marks = surveyed(30, True)
    for spoilt, why in (
        (replace(marks, height=marks.new_height), "the grid changes nothing"),
        (replace(marks, height=marks.height + 20 * (np.arange(30) % 2)), "do not agree with each other"),
    ):
        assert why in build(spoilt, tmp_path / "n.gtx").warnings[0]


def test_a_suggested_lattice_is_wide_enough_for_every_format(tmp_path):
    built = build(surveyed(8, True, side=0.2), tmp_path / "n.geo")
    assert built.format_name == "HYPACK GEO" and built.residuals.rms < 3 * NOISE


def test_marks_that_nearly_coincide_do_not_flatter(tmp_path):
    marks = surveyed(60, True)
    twice = marks.only(np.repeat(np.arange(60), 3))
    twice = replace(twice, lon=twice.lon + np.tile([0, 2e-4, -1e-4], 60))
    assert build(twice, tmp_path / "b.gtx").rms == pytest.approx(build(marks, tmp_path / "a.gtx").rms, rel=0.15)


def test_a_geoid_on_a_base_includes_it_and_proj_applies_it(tmp_path):
    marks = surveyed(40, True)
    marks = replace(marks, height=marks.height - 45 + peers.vgridshift(data.EGM96, marks.lon, marks.lat))
    built = build(marks, tmp_path / "n.gtx", base=open_grid(data.EGM96), spacing=1000, margin=3000)
    wanted = peers.vgridshift(data.EGM96, 10.5, 50.5) + wave(10.5, 50.5)
    assert peers.vgridshift(tmp_path / "n.gtx", 10.5, 50.5) == pytest.approx(wanted, abs=3 * built.rms)
    assert built.grid.subgrids[0].lattice.lat_step * 111_200 == pytest.approx(1000, rel=0.05)
    with pytest.raises(InputError, match="swapped"):
        build(replace(marks, height=marks.new_height, new_height=marks.height), tmp_path / "n.gtx", base=built.grid)
    in_feet = replace(marks, height=marks.height / 0.3048, new_height=marks.new_height / 0.3048)
    with pytest.raises(InputError, match="with the heights in feet"):
        build(in_feet, tmp_path / "n.gtx", base=built.grid)
    assert (
        "by 30.0 m" in build(replace(marks, height=marks.height + 30), tmp_path / "o.gtx", base=built.grid).warnings[0]
    )


def test_a_helmert_is_carried_far_beyond_the_marks(tmp_path):
    steps = "+proj=cart +ellps=GRS80 +step +proj=helmert +x=-87 +y=-98 +z=-121 +step +inv +proj=cart +ellps=GRS80"
    marks = surveyed(12)
    build(
        Marks(marks.lon, marks.lat, *peers.cct(f"+proj=pipeline +step {steps}", marks.lon, marks.lat)[:2]),
        tmp_path / "g.gsb",
        margin=1e5,
    )
    moved, wanted = (
        open_grid(tmp_path / "g.gsb").transform(11.9, 51.6),
        peers.cct(f"+proj=pipeline +step {steps}", 11.9, 51.6),
    )
    assert (moved.lon, moved.lat) == pytest.approx(wanted[:2, 0].tolist(), abs=1e-6)


def test_marks_that_cannot_make_a_grid_say_why(tmp_path):
    marks = surveyed(30, True)
    for spoilt, cause in (
        (marks.only(np.arange(4)), "too few marks: 4"),
        (replace(marks, lat=40 + marks.lon), "in a line"),
    ):
        with pytest.raises(InputError, match=cause):
            build(spoilt, tmp_path / "n.gtx")
    repeated = marks.only(np.arange(31) % 30)
    repeated = replace(repeated, height=repeated.height + (np.arange(31) == 30), names=[*marks.names, "again"])
    assert "1 and again are at one place, but differ by 1.000 m" in build(repeated, tmp_path / "n.gtx").warnings[0]


def test_a_cancel_leaves_nothing(tmp_path):
    def cancel(fraction, label):
        if fraction > 0.7:
            raise Cancelled

    with pytest.raises(Cancelled):
        build_grid(BuildRequest(surveyed(30), tmp_path / "g.gsb"), cancel)
    assert not list(tmp_path.iterdir())


def test_a_check_gives_the_residuals_and_names_what_looks_wrong():
    lon, lat, shift, geoid = surveyed(20).lon, surveyed(20).lat, open_grid(data.BETA), open_grid(data.EGM96)
    new = peers.hgridshift(data.BETA, lon, lat)
    checked = check_grid(shift, Marks(lon, lat, new[0], new[1] + 0.01 / 111_240))
    assert (
        checked.residuals.across == pytest.approx(np.array([[0], [0.01]]) + 0 * lon, abs=1e-5) and not checked.warnings
    )
    levelled = np.linspace(100, 900, 20)
    height = levelled + peers.vgridshift(data.EGM96, lon, lat)
    for grid, marks, hint in (
        (shift, Marks(*new, lon, lat), "direction looks wrong"),
        (shift, Marks(lon, lat, lon, lat), "on one datum already"),
        (shift, Marks(lon, lat, new[0] + 2e-5, new[1]), "another datum"),
        (geoid, Marks(lon, lat, height=levelled, new_height=height), "direction looks wrong"),
        (geoid, Marks(lon, lat, height=height / 0.3048, new_height=levelled / 0.3048), "the heights in feet"),
        (geoid, Marks(lon, lat, height=height, new_height=levelled / 0.3048), "new heights alone in feet"),
    ):
        assert hint in check_grid(grid, marks).warnings[0]
    assert "unit" not in check_grid(geoid, Marks(lon, lat, height=0 * lon, new_height=levelled)).warnings[0]
    with pytest.raises(InputError, match="Give one of the two, or a chain"):
        check_grid(shift, Marks(lon, lat, *new, height, levelled))
    assert Residuals.of(checked.chain, Marks(lon, lat, *new)).rms < 1e-5
    with pytest.raises(InputError, match="latitude and longitude swapped"):
        check_grid(shift, Marks(lat, lon, *new[::-1]))


@pytest.mark.parametrize("metres", [100, 3000, 30_000, 5_000_000])
def test_a_gross_blunder_spoils_neither_a_build_nor_a_check(tmp_path, metres):
    lon, lat = np.random.default_rng(2).uniform(0, 0.25, (2, 40)) + [[9], [48.6]]
    new_lon, new_lat = peers.hgridshift(data.BETA, lon, lat)
    marks = Marks(lon, lat, new_lon, new_lat - metres / 111_200 * (np.arange(40) == 30))
    built, without = build(marks, tmp_path / "a.gsb"), build(marks.only(np.arange(40) != 30), tmp_path / "b.gsb")
    assert (
        built.rms == pytest.approx(without.rms, rel=0.2) and set(built.blunders) <= {30} and "31" in built.warnings[0]
    )
    (warning,) = check_grid(open_grid(data.BETA), marks).warnings
    assert "31" in warning and ("RMS is 0.000 m" if metres < 1e6 else "nowhere near") in warning
