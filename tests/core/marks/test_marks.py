"""Building a grid from marks on a known surface, and checking grids against marks that PROJ moved."""

from dataclasses import replace

import numpy as np
import pytest

from datumgrids.core import Cancelled, InputError, open_grid
from datumgrids.core.marks import BuildRequest, Marks, Residuals, build_grid, check_grid, collocation
from datumgrids.core.marks.collocation import Problem, Settings, Surface
from support import data, peers
from support.marks import MEAN_SEPARATION, METRES_PER_LAT, METRES_PER_LON, NOISE, surveyed, wave

FOOT = 0.3048
SOUND_RMS = 3 * NOISE
"""A small survey without blunders predicts itself this well: its noise, and a little of the signal between marks."""
HORIZONTAL_NOISE = NOISE * 2**0.5
"""The RMS length of a mark's own error. No grid can predict a new mark better."""
AGREEMENT_WITH_PROJ_M = 1e-5


def build(marks, path, **settings):
    return build_grid(BuildRequest(marks, path, **settings))


def refusal(job, *arguments, **settings):
    """Returns the error of a job that must be refused."""
    with pytest.raises(InputError) as raised:
        job(*arguments, **settings)
    return raised.value


def codes(result):
    return [warning.code for warning in result.warnings]


def at_first(count, marks, amount):
    """Returns an array that has `amount` for the first `count` marks, and zero for the others."""
    return np.where(np.arange(len(marks)) < count, amount, 0)


def with_heights_swapped(marks):
    return replace(marks, height=marks.new_height, new_height=marks.height)


# The fit


def test_leaving_one_out_is_the_same_as_fitting_again():
    xy, values = np.split(np.random.default_rng(1).uniform(0, 50, (40, 3)), [2], axis=1)
    settings = Settings(length=10, noise=0.1)
    with_all = Surface(Problem.of(xy, values), settings)
    without_first = Surface(Problem.of(xy[1:], values[1:]), settings)

    assert with_all.errors[0] == pytest.approx(values[0] - without_first(xy[:1])[0])
    assert with_all.variances[0] == pytest.approx(without_first.variance(xy[:1])[0])


@pytest.mark.parametrize("in_patches", [False, True])
def test_proj_finds_the_predicted_error_at_new_marks_and_the_bytes_repeat(tmp_path, monkeypatch, in_patches):
    if in_patches:
        monkeypatch.setattr(collocation, "WHOLE", 100)
        monkeypatch.setattr(collocation, "OWN", 40)
        monkeypatch.setattr(collocation, "PATCH", 120)
    path = tmp_path / "a.gsb"
    built = build(surveyed(300), path)
    assert not built.warnings
    # The suggested spacing aims to add a tenth of the RMS.
    assert built.gridding_cost < 0.15 * built.rms

    new_marks = surveyed(400, seed=2)
    lon, lat = peers.hgridshift(path, new_marks.lon, new_marks.lat)
    east = (lon - new_marks.new_lon) * METRES_PER_LON
    north = (lat - new_marks.new_lat) * METRES_PER_LAT
    true_rms = np.sqrt(np.mean(east**2 + north**2))
    assert true_rms > HORIZONTAL_NOISE
    # The leave-one-out RMS is a little optimistic, since the settings were chosen to make it least.
    assert true_rms < 1.25 * built.rms
    assert built.rms < 2 * NOISE

    # The true RMS includes the edges of the survey, so the middle should be predicted as somewhat better.
    in_the_middle = np.hypot(*open_grid(path).accuracy(10.5, 50.5))
    beyond_the_marks = np.hypot(*open_grid(path).accuracy(9.88, 49.92))
    assert 0.7 * true_rms < in_the_middle < 1.1 * true_rms
    assert beyond_the_marks > 2 * in_the_middle

    build(surveyed(300), tmp_path / "b.gsb")
    assert path.read_bytes() == (tmp_path / "b.gsb").read_bytes()


def test_marks_that_nearly_coincide_do_not_flatter(tmp_path):
    marks = surveyed(60, heights=True)
    tripled = marks.only(np.repeat(np.arange(60), 3))
    tripled = replace(tripled, lon=tripled.lon + np.tile([0, 2e-4, -1e-4], 60))

    # If copies vouched for each other the RMS would be near zero. They do change the spacing, and so the settings.
    assert build(tripled, tmp_path / "b.gtx").rms == pytest.approx(build(marks, tmp_path / "a.gtx").rms, rel=0.15)


def test_a_suggested_grid_is_wide_enough_for_every_format(tmp_path):
    built = build(surveyed(8, heights=True, side=0.2), tmp_path / "n.geo")

    assert built.format_name == "HYPACK GEO"
    assert built.residuals.rms < SOUND_RMS


def test_a_spacing_that_is_too_coarse_is_warned_of(tmp_path):
    built = build(surveyed(60, heights=True), tmp_path / "n.gtx", spacing=50_000)

    assert codes(built) == ["coarse-spacing"]


def test_a_helmert_is_carried_far_beyond_the_marks(tmp_path):
    helmert = (
        "+proj=pipeline +step +proj=cart +ellps=GRS80 +step +proj=helmert +x=-87 +y=-98 +z=-121 "
        "+step +inv +proj=cart +ellps=GRS80"
    )
    marks = surveyed(12)
    new_lon, new_lat = peers.cct(helmert, marks.lon, marks.lat)[:2]
    build(replace(marks, new_lon=new_lon, new_lat=new_lat), tmp_path / "g.gsb", margin=100_000)

    moved = open_grid(tmp_path / "g.gsb").transform(11.9, 51.6)
    expected = peers.cct(helmert, 11.9, 51.6)[:2, 0].tolist()
    # About 0.1 m of a 130 m shift, some 90 km from the marks.
    assert (moved.lon, moved.lat) == pytest.approx(expected, abs=1e-6)


def test_a_cancel_leaves_nothing(tmp_path):
    def cancel(fraction, label):
        if fraction > 0.7:
            raise Cancelled

    with pytest.raises(Cancelled):
        build_grid(BuildRequest(surveyed(30), tmp_path / "g.gsb"), cancel)
    assert not list(tmp_path.iterdir())


# Blunders


@pytest.mark.parametrize(
    ("heights", "count", "planted"), [(False, 300, 12), (True, 300, 6), (True, 150, 1), (False, 30, 3), (True, 20, 1)]
)
def test_blunders_of_ten_times_the_noise_are_found_and_no_others(tmp_path, heights, count, planted):
    marks = surveyed(count, heights=heights, side=0.4)
    alternating_signs = (-1) ** np.arange(count)
    errors = at_first(planted, marks, 10 * NOISE) * alternating_signs
    if heights:
        built = build(replace(marks, height=marks.height + errors), tmp_path / "g.gtx")
    else:
        built = build(replace(marks, new_lat=marks.new_lat + errors / METRES_PER_LAT), tmp_path / "g.gsb")

    assert built.blunders.tolist() == list(range(planted))
    assert codes(built)[0] == "blunders"
    assert built.warnings[0].startswith(f"{planted} mark(s)")


@pytest.mark.parametrize(("count", "planted"), [(7, 1), (10, 1), (12, 2), (20, 4), (30, 6), (100, 20)])
def test_gross_blunders_do_not_hide_each_other_in_a_small_survey(tmp_path, count, planted):
    marks = surveyed(count, heights=True, side=0.1)
    built = build(replace(marks, height=marks.height + at_first(planted, marks, 2)), tmp_path / "n.gtx")

    assert built.blunders.tolist() == list(range(planted))
    assert built.rms < SOUND_RMS


@pytest.mark.parametrize("count", [6, 9, 15, 40, 300])
def test_sound_marks_are_kept(tmp_path, count):
    noisy_heights = surveyed(count, heights=True, side=0.2)
    assert not build(noisy_heights, tmp_path / "g.tif").warnings

    scattered = surveyed(count, side=2)
    exact_shifts = Marks(scattered.lon, scattered.lat, *peers.hgridshift(data.BETA, scattered.lon, scattered.lat))
    assert not build(exact_shifts, tmp_path / "g.tif").warnings


@pytest.mark.parametrize(
    ("metres", "code", "detail"),
    [
        (100, "outlying-marks", "RMS is 0.000 m"),
        (3000, "outlying-marks", "RMS is 0.000 m"),
        (30_000, "outlying-marks", "RMS is 0.000 m"),
        (5_000_000, "marks-not-checked", "nowhere near"),
    ],
)
def test_a_gross_blunder_spoils_neither_a_build_nor_a_check(tmp_path, metres, code, detail):
    index = 30
    name = "31"
    lon, lat = np.random.default_rng(2).uniform(0, 0.25, (2, 40)) + [[9], [48.6]]
    new_lon, new_lat = peers.hgridshift(data.BETA, lon, lat)
    new_lat[index] -= metres / METRES_PER_LAT
    marks = Marks(lon, lat, new_lon, new_lat)

    built = build(marks, tmp_path / "a.gsb")
    without_it = build(marks.only(np.arange(40) != index), tmp_path / "b.gsb")
    # Not exactly equal, since the blunder's position still counts for the spacing, and so for the settings.
    assert built.rms == pytest.approx(without_it.rms, rel=0.2)
    assert set(built.blunders) <= {index}
    assert name in built.warnings[0]

    (warning,) = check_grid(open_grid(data.BETA), marks).warnings
    assert warning.code == code
    assert name in warning
    assert detail in warning


# Marks that cannot be right


@pytest.mark.parametrize(
    ("column", "count", "error", "code"), [("height", 5, 2000, "mark-heights-too-far"), ("lon", 1, 10, "stray-marks")]
)
def test_impossible_and_stray_marks_are_left_out(tmp_path, column, count, error, code):
    marks = surveyed(12, heights=True, side=0.2)
    spoilt = getattr(marks, column) + at_first(count, marks, error)
    built = build(replace(marks, **{column: spoilt}), tmp_path / "n.gtx")

    assert codes(built)[0] == code
    assert built.warnings[0].startswith(f"{count} mark(s)")
    assert built.rms < SOUND_RMS
    assert built.grid.bounds.east < 11


def test_old_and_new_values_that_are_the_same_are_warned_of(tmp_path):
    marks = surveyed(30, heights=True)
    built = build(replace(marks, height=marks.new_height), tmp_path / "n.gtx")

    assert codes(built)[0] == "marks-unchanged"


def test_marks_on_two_different_datums_are_warned_of(tmp_path):
    marks = surveyed(30, heights=True)
    offsets = np.tile([0, 20], 15)
    built = build(replace(marks, height=marks.height + offsets), tmp_path / "n.gtx")

    assert codes(built)[0] == "inconsistent-marks"


def test_four_marks_are_too_few(tmp_path):
    error = refusal(build, surveyed(30, heights=True).only(np.arange(4)), tmp_path / "n.gtx")

    assert error.code == "too-few-marks"
    assert "marks: 4" in str(error)


def test_marks_in_a_line_are_refused(tmp_path):
    marks = surveyed(30, heights=True)

    assert refusal(build, replace(marks, lat=40 + marks.lon), tmp_path / "n.gtx").code == "marks-in-a-line"


def test_marks_that_lie_in_a_line_without_their_blunder_are_warned_of(tmp_path):
    rng = np.random.default_rng(1)
    lon = np.append(np.linspace(10, 10.05, 12), 10.025)
    lat = np.append(50 + rng.normal(0, 1e-4, 12), 50.003)  # Within metres of a line, but for one 330 m from it.
    separations = np.append(45 + rng.normal(0, 0.002, 12), 47)
    built = build(Marks(lon, lat, height=100 + separations, new_height=np.full(13, 100)), tmp_path / "n.gtx")

    assert built.blunders.tolist() == [12]
    assert codes(built) == ["blunders", "marks-in-a-line"]


def test_a_repeated_mark_that_disagrees_is_named(tmp_path):
    marks = surveyed(30, heights=True)
    repeated = replace(marks.only([*range(30), 0]), names=[*marks.names, "again"])
    repeated.height[-1] += 1
    warning = build(repeated, tmp_path / "n.gtx").warnings[0]

    assert warning.code == "repeated-marks-disagree"
    assert "1 and again" in warning
    assert "1.000 m" in warning


@pytest.mark.parametrize(("spacing", "shown"), [(-1.0, "is -1,"), (2e7, "below 10,000,000")])
def test_a_setting_out_of_range_is_refused_with_the_range(tmp_path, spacing, shown):
    assert shown in str(refusal(build, surveyed(30), tmp_path / "g.gsb", spacing=spacing))


# Building on a base grid


@pytest.fixture
def marks_on_egm96():
    marks = surveyed(40, heights=True)
    return replace(marks, height=marks.height - MEAN_SEPARATION + peers.vgridshift(data.EGM96, marks.lon, marks.lat))


@pytest.fixture
def hybrid_geoid(marks_on_egm96, tmp_path):
    return build(marks_on_egm96, tmp_path / "hybrid.gtx", base=open_grid(data.EGM96), spacing=1000, margin=3000)


def test_a_geoid_on_a_base_includes_it_and_proj_applies_it(hybrid_geoid, tmp_path):
    expected = peers.vgridshift(data.EGM96, 10.5, 50.5) + wave(10.5, 50.5)
    assert peers.vgridshift(tmp_path / "hybrid.gtx", 10.5, 50.5) == pytest.approx(expected, abs=3 * hybrid_geoid.rms)
    # The spacing is rounded to whole arc-seconds, of which this is 32.
    assert hybrid_geoid.grid.subgrids[0].lattice.lat_step * METRES_PER_LAT == pytest.approx(1000, rel=0.05)


def test_swapped_heights_are_refused_by_the_base(marks_on_egm96, hybrid_geoid, tmp_path):
    error = refusal(build, with_heights_swapped(marks_on_egm96), tmp_path / "n.gtx", base=hybrid_geoid.grid)

    assert error.code == "marks-reversed"


def test_heights_in_feet_are_refused_by_the_base(marks_on_egm96, hybrid_geoid, tmp_path):
    in_feet = replace(marks_on_egm96, height=marks_on_egm96.height / FOOT, new_height=marks_on_egm96.new_height / FOOT)
    error = refusal(build, in_feet, tmp_path / "n.gtx", base=hybrid_geoid.grid)

    assert error.code == "marks-wrong-unit"
    assert "the heights in feet" in str(error)


def test_a_large_offset_from_the_base_is_warned_of(marks_on_egm96, hybrid_geoid, tmp_path):
    raised = replace(marks_on_egm96, height=marks_on_egm96.height + 30)
    warning = build(raised, tmp_path / "n.gtx", base=hybrid_geoid.grid).warnings[0]

    assert warning.code == "large-residuals"
    assert "30.0 m" in warning


# Checking a grid


@pytest.fixture(scope="module")
def shifted():
    """Marks that BETA2007 fits exactly."""
    marks = surveyed(20)
    return Marks(marks.lon, marks.lat, *peers.hgridshift(data.BETA, marks.lon, marks.lat))


@pytest.fixture(scope="module")
def levelled(shifted):
    """Marks that EGM96 fits exactly."""
    orthometric = np.linspace(100, 900, len(shifted))
    ellipsoidal = orthometric + peers.vgridshift(data.EGM96, shifted.lon, shifted.lat)
    return Marks(shifted.lon, shifted.lat, height=ellipsoidal, new_height=orthometric)


def test_a_check_gives_the_residuals_east_and_north(shifted):
    metres_per_lat = 111_240
    checked = check_grid(open_grid(data.BETA), replace(shifted, new_lat=shifted.new_lat + 0.01 / metres_per_lat))
    east, north = checked.residuals.across

    assert east == pytest.approx(0, abs=AGREEMENT_WITH_PROJ_M)
    assert north == pytest.approx(0.01, abs=AGREEMENT_WITH_PROJ_M)
    assert not checked.warnings
    assert Residuals.of(checked.chain, shifted).rms < AGREEMENT_WITH_PROJ_M


def test_a_check_names_what_looks_wrong_with_positions(shifted):
    grid = open_grid(data.BETA)
    swapped = Marks(shifted.new_lon, shifted.new_lat, shifted.lon, shifted.lat)
    unmoved = replace(shifted, new_lon=shifted.lon, new_lat=shifted.lat)
    offset = replace(shifted, new_lon=shifted.new_lon + 2e-5)

    assert codes(check_grid(grid, swapped))[0] == "marks-reversed"
    assert codes(check_grid(grid, unmoved))[0] == "marks-on-one-datum"
    assert codes(check_grid(grid, offset))[0] == "systematic-bias"


def test_a_check_notices_swapped_heights(levelled):
    assert codes(check_grid(open_grid(data.EGM96), with_heights_swapped(levelled)))[0] == "marks-reversed"


@pytest.mark.parametrize(("old_unit", "named"), [(FOOT, "the heights in feet"), (1, "new heights alone in feet")])
def test_a_check_says_which_heights_are_in_feet(levelled, old_unit, named):
    marks = replace(levelled, height=levelled.height / old_unit, new_height=levelled.new_height / FOOT)
    warning = check_grid(open_grid(data.EGM96), marks).warnings[0]

    assert warning.code == "marks-wrong-unit"
    assert named in warning


def test_old_heights_of_zero_are_not_blamed_on_the_unit(levelled):
    checked = check_grid(open_grid(data.EGM96), replace(levelled, height=np.zeros(len(levelled))))

    assert codes(checked)[0] == "large-residuals"


def test_a_shift_grid_cannot_check_positions_and_heights_at_once(shifted, levelled):
    marks = replace(shifted, height=levelled.height, new_height=levelled.new_height)

    assert refusal(check_grid, open_grid(data.BETA), marks).code == "marks-of-both-kinds"


def test_a_check_suggests_swapping_latitude_and_longitude(shifted):
    error = refusal(check_grid, open_grid(data.BETA), Marks(shifted.lat, shifted.lon, shifted.new_lat, shifted.new_lon))

    assert error.code == "no-mark-checked"
    assert "latitude and longitude swapped" in str(error)
