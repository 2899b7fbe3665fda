"""What the planner decides, without QGIS: the direction, the heights, the epoch and the output's CRS."""

from dataclasses import replace

import numpy as np
import pytest

from datumgrids.core import Chain, InputError, Step
from datumgrids.core.base.datums import Datum
from datumgrids.core.crs.crs import Crs
from datumgrids.core.crs.extent import Rectangle
from datumgrids.core.crs.height_axis import HeightAxis
from datumgrids.core.datums.opening import open_transformation
from datumgrids.core.datums.operations import make_operation
from datumgrids.core.transform.plan import plan_transformation
from datumgrids.core.transform.request import DataInfo, TransformRequest
from datumgrids.core.transform.transformer import Transformer
from support import data, grids

MILLIMETRE = 0.001
STUTTGART = (3_513_000, 5_403_000)
ITRF2014_TO_GDA2020 = "EPSG:8049"


def plan_for(grid, source, point, target=None, has_heights=True, **options):
    chain = grid if isinstance(grid, Chain) else open_transformation(grid)
    info = DataInfo.of("input", Crs.parse(source), Rectangle(*point, *point), has_heights=has_heights)
    target_crs = None if target is None else Crs.parse(target)
    return plan_transformation(TransformRequest(chain, info, target_crs, **options))


def height_after(plan, point, z):
    x, y = (np.array([float(value)]) for value in point)
    return Transformer.from_plan(plan).run(x, y, np.array([float(z)])).z[0]


def codes(plan):
    return [warning.code for warning in plan.warnings]


@pytest.mark.parametrize(
    ("source", "point", "reverse", "output"),
    [
        ("EPSG:31467", STUTTGART, False, "EPSG:25832"),
        ("EPSG:4258", (9, 50), True, "EPSG:4314"),
        ("EPSG:31467+5783", STUTTGART, False, "EPSG:5555"),
        ("EPSG:31467+5702", STUTTGART, False, "EPSG:25832+5702"),
    ],
)
def test_without_a_target_data_keeps_its_zone_and_its_heights(source, point, reverse, output):
    plan = plan_for(data.BETA, source, point)

    assert plan.reverse is reverse
    assert plan.output_crs.code == output
    assert codes(plan) == []


def test_ellipsoidal_heights_that_a_grid_leaves_behind_lose_their_label():
    plan = plan_for(data.BETA, "EPSG:4937", (9, 50), "EPSG:31467")

    assert plan.output_crs.code == "EPSG:31467"
    assert any("old datum" in note for note in plan.notes)


@pytest.mark.parametrize("has_heights", [True, False])
def test_a_vertical_datum_that_is_not_reached_is_a_warning(has_heights):
    plan = plan_for(data.BETA, "EPSG:31467", STUTTGART, "EPSG:5555", has_heights=has_heights)

    assert codes(plan) == ["vertical-datum-not-reached"]
    assert plan.output_crs.code == "EPSG:5555"


@pytest.mark.parametrize("has_heights", [True, False])
def test_an_output_does_not_claim_a_vertical_datum_that_its_heights_are_known_not_to_have(has_heights):
    plan = plan_for(data.BETA, "EPSG:31467+5783", STUTTGART, "EPSG:25832+7837", has_heights=has_heights)

    assert len(plan.warnings) == 1
    assert plan.output_crs.code == "EPSG:5555"


def test_one_global_geoid_does_not_stand_in_for_another():
    plan = plan_for(data.EGM96, "EPSG:4326+3855", (9, 50), heights_only=True, reverse=True)

    assert codes(plan) == ["vertical-datum-mismatch"]


@pytest.mark.parametrize("separation", [47.0, 0.5])
def test_a_geoid_of_unknown_datum_that_is_applied_twice_is_noticed(tmp_path, separation):
    geoid = grids.gtx(tmp_path / "harbour.gtx", np.full((9, 9), separation))
    once = plan_for(geoid, "EPSG:4258", (11, 51), heights_only=True, reverse=False)

    twice = plan_for(geoid, once.output_crs.wkt, (11, 51), heights_only=True, reverse=False)
    undone = plan_for(geoid, once.output_crs.wkt, (11, 51), heights_only=True, reverse=True)

    assert codes(once) == codes(undone) == []
    assert codes(twice) == ["vertical-datum-mismatch"]


def test_small_offsets_of_unknown_datums_may_follow_a_geoid(tmp_path):
    offsets = grids.gtx(tmp_path / "offsets.gtx", np.full((9, 9), 0.5))

    assert codes(plan_for(offsets, "EPSG:4258+5783", (11, 51), heights_only=True, reverse=False)) == []


def test_a_geoid_runs_in_reverse_when_the_target_has_ellipsoidal_heights():
    plan = plan_for(data.EGM96, "EPSG:9707", (-77, 40), "EPSG:4979")

    assert height_after(plan, (-77, 40), 0) == pytest.approx(-34.505, abs=MILLIMETRE)
    assert codes(plan) == []


@pytest.mark.parametrize(
    ("source", "options", "z", "expected", "output"),
    [
        ("EPSG:4937", {"depths": True}, 20, 21.181, "EPSG:9289"),
        ("EPSG:4258", {"depths": True}, 20, 21.181, "EPSG:9289"),
        ("EPSG:4937", {"target": "EPSG:9287"}, 20, 21.181, "EPSG:9289"),
        ("EPSG:4937", {}, 20, -21.181, ""),
        ("EPSG:9289", {"reverse": True}, 21.181, 20, "EPSG:4937"),
    ],
)
def test_depths_follow_the_crss(more, source, options, z, expected, output):
    plan = plan_for(more("chains/nl_nsgi_nllat2018.tif"), source, (4, 53), heights_only=True, **options)

    assert height_after(plan, (4, 53), z) == pytest.approx(expected, abs=MILLIMETRE)
    assert plan.output_crs.code == output
    assert codes(plan) == []


def test_a_stated_epoch_is_used_and_kept():
    chain = Chain([Step(make_operation(ITRF2014_TO_GDA2020))])

    plan = plan_for(chain, "EPSG:9000@2026.5", (145, -37), has_heights=False)

    assert plan.chain.with_fixed_epochs().steps[0].epochs == (2026.5, 2026.5)
    assert plan.output_crs.text == "EPSG:7844@2026.5"
    assert codes(plan) == []


def test_a_run_that_does_not_depend_on_time_keeps_the_epoch():
    assert plan_for(data.EGM96, "EPSG:4979@2021.25", (9, 50), heights_only=True).output_crs.epoch == 2021.25


@pytest.mark.parametrize(("chosen", "expected_codes"), [(2020.0, ["epoch-contradicted"]), (2026.5, [])])
def test_a_chosen_epoch_outranks_the_stated_one(chosen, expected_codes):
    chain = Chain([Step(make_operation(ITRF2014_TO_GDA2020))])

    plan = plan_for(chain, "EPSG:9000@2026.5", (145, -37), has_heights=False, source_epoch=chosen)

    assert plan.output_crs.epoch == chosen
    assert codes(plan) == expected_codes


@pytest.mark.parametrize(
    ("source", "target", "reverse"),
    [("EPSG:7912@2024.5", "EPSG:8403@2000", False), ("EPSG:8403@2000", "EPSG:7912@2024.5", True)],
)
def test_a_crss_epoch_that_no_step_leads_to_is_a_warning(source, target, reverse):
    itrf2014_to_etrf2014 = Chain([Step(make_operation("EPSG:8366"))])

    plan = plan_for(itrf2014_to_etrf2014, source, (15, 60), target)

    assert plan.reverse is reverse
    assert plan.output_crs.epoch == 2024.5
    assert codes(plan) == ["epoch-ignored"]


def test_heights_and_positions_of_two_epochs_are_labelled_with_neither(shared):
    velocities = shared("../world-data/ca_nrc_NAD83v70VG.tif")
    heights_moved = plan_for(velocities, "EPSG:8254@2002", (-85, 58), heights_only=True, target_epoch=2025)
    dem = replace(heights_moved.request.source, has_heights=False, has_unconverted_heights=True)
    pixels_moved = plan_transformation(replace(heights_moved.request, source=dem, heights_only=False))

    for plan in (heights_moved, pixels_moved):
        assert plan.output_crs.epoch is None
        assert codes(plan) == ["epochs-differ"]


def with_site_heights(horizontal):
    site_heights = (
        'VERTCRS["Site height",BASEVERTCRS["EGM96 height",VDATUM["EGM96 geoid"]],DERIVINGCONVERSION["Offset",'
        'METHOD["Vertical Offset",ID["EPSG",9616]],PARAMETER["Vertical Offset",100,LENGTHUNIT["metre",1]]],'
        'CS[vertical,1],AXIS["height (H)",up,LENGTHUNIT["metre",1]]]'
    )
    return Crs.parse(horizontal).with_vertical(Crs.parse(site_heights))


def test_a_sites_own_heights_keep_their_offset_through_a_shift():
    assert plan_for(data.BETA, with_site_heights("EPSG:31467"), STUTTGART).output_crs.has_derived_heights


def test_heights_of_an_unknown_datum_are_not_taken_for_a_national_one_in_silence(shared):
    source = Crs.parse("EPSG:4258").with_heights(Datum("", "Site"), HeightAxis())

    plan = plan_for(shared("geotiff/uk_os_OSGM15_GB.tif"), source, (-2, 53), heights_only=True, reverse=True)

    assert codes(plan) == ["vertical-datum-mismatch"]


def test_ellipsoidal_heights_that_change_their_datum_alone_do_not_claim_the_old_ellipsoid():
    chain = Chain([Step(make_operation("EPSG:8970"))])

    plan = plan_for(chain, "EPSG:7912@2020", (-82, 28), heights_only=True, reverse=False)

    assert plan.output_crs.horizontal.code == "EPSG:9000"
    assert plan.output_crs.vertical_datum == Datum("", "NAD83(2011) ellipsoid")


def test_velocities_that_have_nothing_to_do_for_a_dem_say_so(shared):
    velocities = shared("../world-data/ca_nrc_NAD83v70VG.tif")

    plan = plan_for(velocities, "EPSG:8255@2025", (-85, 58), heights_only=True, target_epoch=2025)

    assert codes(plan) == ["epochs-differ"]


def test_a_targets_epoch_is_not_dropped_in_silence():
    assert codes(plan_for(data.BETA, "EPSG:31467", STUTTGART, "EPSG:25832@2020")) == ["epoch-ignored"]


def test_a_sites_own_heights_are_not_taken_for_those_of_their_datum():
    site = with_site_heights("EPSG:4326")

    for source, target in (("EPSG:4979", site), (site, "EPSG:4979")):
        with pytest.raises(InputError) as refusal:
            plan_for(data.EGM96, source, (9, 50), target, reverse=source is site)
        assert refusal.value.code == "derived-vertical-crs"


@pytest.mark.parametrize(("target", "is_apart"), [("EPSG:29903+5731", True), ("EPSG:2157+5731", False)])
def test_points_without_a_crs_are_checked_as_being_on_the_geoids_datum(shared, target, is_apart):
    geoid = open_transformation(shared("../world-data/uk_os_OSGM15_Malin.tif"))
    request = TransformRequest(geoid, DataInfo(position=(-6.26, 53.35)), Crs.parse(target))

    assert ("datum-mismatch" in codes(plan_transformation(request))) is is_apart


def test_points_without_a_crs_are_not_projected_on_a_classical_datum_in_silence():
    request = TransformRequest(open_transformation(data.EGM96), DataInfo(position=(9, 50)), Crs.parse("EPSG:31467"))

    assert codes(plan_transformation(request)) == ["ellipsoid-mismatch"]
