"""Every backend keeps the one contract, so that a job gives the same answer through each."""

import json
import pickle

import numpy as np
import pytest
from pyproj import Transformer

from datumgrids.core import Chain, GridError, Step
from datumgrids.core.backends.current import proj, use_backend
from datumgrids.core.backends.osr_backend import OsrBackend
from datumgrids.core.backends.pipelines import TO_RADIANS, pipeline
from datumgrids.core.backends.proj import ProjError
from datumgrids.core.backends.pyproj_backend import PyprojBackend
from datumgrids.core.crs.crs import Crs
from datumgrids.core.crs.projection import Projection
from datumgrids.core.datums.operations import make_operation
from datumgrids.ui.geodesy.backend import QgisBackend
from support import peers

UTM_32 = pipeline([TO_RADIANS, "+proj=utm +zone=32 +ellps=GRS80"])
MICROMETRE = 1e-6
NANODEGREE = 1e-9


@pytest.fixture(params=[OsrBackend, PyprojBackend, QgisBackend])
def backend(request):
    before = proj()
    use_backend(request.param())
    yield proj()
    use_backend(before)


def test_a_pipeline_gives_what_cct_gives_in_the_shape_that_it_was_given(backend):
    lon = np.array([[9.0, 10.0], [11.0, 8.5]])
    lat = np.array([[50.0, 51.0], [52.0, 47.0]])
    expected = peers.cct("+proj=utm +zone=32 +ellps=GRS80", lon.ravel(), lat.ravel())

    x, y = backend.pipeline(UTM_32)((lon, lat))
    back = backend.pipeline(UTM_32)((x, y), inverse=True)

    assert x.shape == (2, 2)
    np.testing.assert_allclose([x.ravel(), y.ravel()], expected[:2], rtol=0, atol=MICROMETRE)
    np.testing.assert_allclose(back, [lon, lat], rtol=0, atol=NANODEGREE)


def test_a_point_that_fails_is_nan_and_spares_the_others(backend):
    x, y = backend.pipeline(UTM_32)((np.array([9.0, 9.0, np.nan]), np.array([50.0, 95.0, 50.0])))

    assert np.isnan(x).tolist() == [False, True, True]
    assert np.isnan(y).tolist() == [False, True, True]


def test_no_points_give_no_points(backend):
    x, y = backend.pipeline(UTM_32)((np.zeros(0), np.zeros(0)))

    assert x.shape == y.shape == (0,)


def test_a_pipeline_that_proj_refuses_is_an_error(backend):
    with pytest.raises(ProjError):
        backend.pipeline(pipeline([TO_RADIANS, "+proj=nonsense"]))


def test_a_pipeline_of_our_files_takes_a_time_axis(backend):
    drift = pipeline(["+proj=helmert +dx=0.01 +t_epoch=2000"])

    x, _, _, _ = backend.pipeline(drift, file_version=1)([np.array([value]) for value in (0.0, 0.0, 0.0, 2010.0)])

    assert x[0] == pytest.approx(0.1)


@pytest.mark.parametrize("code", ["EPSG:27572", "EPSG:7415", "EPSG:8044", "EPSG:4979", "EPSG:5703", "EPSG:6529+6360"])
def test_a_crs_is_read_alike(backend, code):
    assert json.loads(backend.read_crs(code).projjson) == json.loads(PyprojBackend().read_crs(code).projjson)


def test_a_deprecated_crs_is_not_replaced_by_its_successor(backend):
    """EPSG:2171 and its successor have false northings that are 180 km apart."""
    assert "+y_0=5647000" in backend.read_crs("EPSG:2171").proj_string


def test_an_unknown_crs_is_none(backend):
    assert backend.read_crs("EPSG:258322") is None


def test_the_folders_hold_the_database(backend):
    assert any((folder / "proj.db").is_file() for folder in backend.data_folders())


def test_the_default_transformation_takes_longitude_first_and_refuses_a_ballpark(backend):
    point = [np.array([value]) for value in (145.0, -37.0, 0.0)]
    expected = Transformer.from_crs(4939, 7843, always_xy=True).transform(145, -37, 0)

    moved = backend.default_transformation("EPSG:4939", "EPSG:7843", point)
    unrelated = backend.default_transformation("EPSG:4939", "+proj=longlat +ellps=bessel", point)

    assert np.ravel(moved) == pytest.approx(expected, abs=NANODEGREE)
    assert np.isnan(unrelated).all()


@pytest.mark.parametrize(
    ("code", "lon", "lat"),
    [(8048, 145, -37), (1314, -2, 53), (1188, -100, 40), (1891, 23, 38), (1447, 15, 38), (15948, 9, 50)],
)
def test_a_registered_operation_takes_longitude_first(backend, code, lon, lat):
    if type(backend) is OsrBackend:
        with pytest.raises(GridError) as refusal:
            make_operation(f"EPSG:{code}")
        assert refusal.value.code == "pyproj-missing"
        return
    expected_lat, expected_lon = Transformer.from_pipeline(f"EPSG:{code}").transform(lat, lon)

    moved = Chain([Step(make_operation(f"EPSG:{code}"))]).apply(lon, lat)

    assert (moved.lon, moved.lat) == pytest.approx((expected_lon, expected_lat), abs=NANODEGREE)


def test_a_projection_can_be_pickled(backend):
    projection = pickle.loads(pickle.dumps(Projection.of(Crs.parse("EPSG:25832"))))

    x, _ = projection.from_degrees(np.array([9.0]), np.array([50.0]))

    assert x[0] == pytest.approx(500_000, abs=MICROMETRE)
