"""`Transformer.from_crs`, as a script uses it."""

import pickle
from pathlib import Path

import numpy as np
import pytest

from datumgrids.core import Bounds, Chain, GridError, Status, Step, Transformer, open_grid
from support import data

pyproj = pytest.importorskip("pyproj")

HUNDREDTH_MILLIMETRE = 1e-5
MILLIMETRE = 0.001
STUTTGART = Bounds(9, 48.5, 9.5, 49)
GAUSS_KRUGER_POINT = (3_513_000, 5_403_000)


def by_pyproj(source, target, *point):
    return pyproj.Transformer.from_crs(source, target, always_xy=True).transform(*point)


def gauss_kruger_to_utm(x, y):
    """With the grid given by its path, since a wheel of pyproj does not look where it is installed."""
    lon, lat = by_pyproj(31467, 4314, x, y)
    shift = pyproj.Transformer.from_pipeline(f"+proj=hgridshift +grids={Path(data.BETA).resolve().as_posix()}")
    return by_pyproj(4258, 25832, *shift.transform(lon, lat))


def geoid_height(path, lon, lat, height):
    return pyproj.Transformer.from_pipeline(f"+proj=vgridshift +grids={path}").transform(lon, lat, height)[2]


def error_code(*arguments, **options):
    with pytest.raises(GridError) as refusal:
        Transformer.from_crs(*arguments, **options)
    return refusal.value.code


def test_the_search_finds_the_grid():
    transformer = Transformer.from_crs("EPSG:31467", "EPSG:25832", area=Bounds(9, 50, 10, 51))

    result = transformer.transform(3_513_000, 5_603_000)

    assert [path.name for path in transformer.chain.paths] == ["BETA2007.gsb"]
    assert (result.x, result.y) == pytest.approx(gauss_kruger_to_utm(3_513_000, 5_603_000), abs=HUNDREDTH_MILLIMETRE)
    assert (result.z, result.ok, result.status) == (None, True, Status.OK)
    assert transformer.accuracy == pytest.approx(0.9)


@pytest.mark.parametrize("form", [str, open_grid, lambda path: Chain([Step(open_grid(path))])])
def test_a_given_grid_runs_in_the_direction_that_the_crss_show(form):
    utm = gauss_kruger_to_utm(*GAUSS_KRUGER_POINT)
    transformer = Transformer.from_crs(25832, 31467, grid=form(data.BETA))

    result = transformer.transform(*utm, 250)

    assert (result.x, result.y, result.z) == pytest.approx((*GAUSS_KRUGER_POINT, 250), abs=HUNDREDTH_MILLIMETRE)
    assert transformer.warnings == []


def test_arrays_keep_their_shape_and_a_failed_point_is_nan_with_its_reason():
    result = Transformer.from_crs(4314, 4258, grid=data.BETA).transform([[9, 30]], 50, 100)

    assert result.ok.tolist() == [[True, False]]
    assert result.status.tolist() == [[Status.OK, Status.OUTSIDE]]
    assert np.isnan([result.x, result.y, result.z])[:, 0].tolist() == [[False, True]] * 3


def test_heights_reach_a_compound_crs_that_has_no_code(shared):
    pytest.importorskip("osgeo", reason="the geoid is a GeoTIFF")
    area = Bounds(-6.3, 53.3, -6.2, 53.4)
    folders = [shared("../world-data")]
    transformer = Transformer.from_crs("EPSG:4937", "EPSG:2157+5731", area=area, folders=folders)

    result = transformer.transform(-6.26, 53.35, 70)

    assert (result.x, result.y) == pytest.approx(by_pyproj(4258, 2157, -6.26, 53.35), abs=MILLIMETRE)
    assert result.z == pytest.approx(13.873, abs=MILLIMETRE)
    assert transformer.warnings == []


def test_a_grid_that_is_newer_than_the_database_is_known_by_its_name(shared):
    pytest.importorskip("osgeo", reason="the geoid is a GeoTIFF")
    geoid = shared("../world-data/de_bkg_gcg2016.tif")
    transformer = Transformer.from_crs("EPSG:4937", "EPSG:25832+7837", Bounds(9, 53, 10, 54), folders=[geoid.parent])
    expected = geoid_height(geoid, 9.5, 53.5, 50)

    assert transformer.transform(9.5, 53.5, 50).z == pytest.approx(expected, abs=MILLIMETRE)
    assert transformer.warnings == []


def test_a_geoid_leaves_positions_to_the_last_bit():
    result = Transformer.from_crs("EPSG:4979", "EPSG:4326+5773").transform(-77.1, 40.1, 0)

    assert (result.x, result.y) == (-77.1, 40.1)
    assert result.z == pytest.approx(
        geoid_height(Path(data.EGM96).resolve().as_posix(), -77.1, 40.1, 0), abs=MILLIMETRE
    )


def test_on_one_datum_only_the_projection_and_the_unit_change():
    transformer = Transformer.from_crs("EPSG:2263+6360", "EPSG:26918+5703")

    result = transformer.transform(1_000_000, 200_000, 3937)

    assert (result.x, result.y) == pytest.approx(by_pyproj(2263, 26918, 1_000_000, 200_000), abs=HUNDREDTH_MILLIMETRE)
    assert result.z == pytest.approx(1200)
    assert (transformer.accuracy, transformer.warnings) == (0, [])


def test_a_time_dependent_step_takes_the_epoch():
    chain = Chain([Step("EPSG:8049")])
    expected = by_pyproj(7912, 7843, 145, -37, 10, 2026.5)[:3]

    result = Transformer.from_crs(7912, 7843, grid=chain, source_epoch=2026.5).transform(145, -37, 10)

    assert (result.x, result.y, result.z) == pytest.approx(expected, abs=1e-9)


def test_a_better_grid_that_is_missing_is_a_warning_unless_its_accuracy_is_required():
    london = Bounds(-0.2, 51.4, 0, 51.6)

    assert [warning.code for warning in Transformer.from_crs(27700, 4258, london).warnings] == ["better-grid-missing"]
    with pytest.raises(GridError, match="OSTN15") as refusal:
        Transformer.from_crs(27700, 4258, london, required_accuracy=0.1)
    assert refusal.value.code == "accuracy-not-met"


def test_what_cannot_be_done_is_refused_with_its_cause(tmp_path):
    assert error_code("EPSG:31467", "EPSG:258322") == "unknown-crs"
    assert error_code("EPSG:4937", "EPSG:25832+7837", STUTTGART) in ("grid-missing", "no-transformation")
    assert error_code("EPSG:31467", "EPSG:25832", folders=[tmp_path / "absent"]) == "no-such-folder"


def test_it_can_be_sent_to_another_process():
    transformer = Transformer.from_crs(31467, 25832, grid=data.BETA)

    copy = pickle.loads(pickle.dumps(transformer))

    assert copy.transform(*GAUSS_KRUGER_POINT) == transformer.transform(*GAUSS_KRUGER_POINT)
