"""Codes and PROJ strings as steps of a chain, as QGIS runs them."""

import numpy as np
import pytest
from pyproj import Transformer

from datumgrids.core import Chain, InputError, Step
from datumgrids.core.backends.proj import ProjError
from datumgrids.core.datums.operations import make_operation
from support import peers

HEIGHT = 100.0
SAME_DEGREES = 1e-10
ROUND_TRIP_DEGREES = 1e-7
"""A Helmert transformation in reverse starts from another height."""
PARIS_ROUNDING_DEGREES = 1e-8


def applied(definition, lon, lat, reverse=False):
    result = Chain([Step(make_operation(definition))]).apply(lon, lat, HEIGHT, reverse)
    return result.lon, result.lat, result.height


@pytest.mark.parametrize(("code", "lon", "lat"), [(8048, 145, -37), (1314, -2, 53), (1777, 9, 50), (1188, -100, 40)])
def test_a_code_takes_longitude_first_and_equals_proj(code, lon, lat):
    new_lat, new_lon = Transformer.from_pipeline(f"EPSG:{code}").transform(lat, lon)
    assert applied(f"EPSG:{code}", lon, lat) == pytest.approx((new_lon, new_lat, HEIGHT), abs=SAME_DEGREES)
    back = applied(f"epsg:{code}", new_lon, new_lat, reverse=True)
    assert back == pytest.approx((lon, lat, HEIGHT), abs=ROUND_TRIP_DEGREES)


def test_a_transformation_from_paris_takes_degrees_from_greenwich():
    expected_lat, expected_lon = Transformer.from_pipeline("EPSG:1193").transform(47, 3)
    lon, lat, _ = applied("EPSG:8094", 3, 47)
    assert (lon, lat) == pytest.approx((expected_lon, expected_lat), abs=PARIS_ROUNDING_DEGREES)


def test_a_proj_string_carries_the_height():
    steps = "+proj=cart +ellps=bessel +step +proj=helmert +x=598 +y=73 +z=418 +step +inv +proj=cart +ellps=GRS80"
    pipeline = f"+proj=pipeline +step {steps}"
    expected = peers.cct(pipeline, [9], [50], HEIGHT)[:, 0]
    np.testing.assert_allclose(applied(pipeline, 9, 50), expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("definition", "code"),
    [
        ("EPSG:4326", "crs-as-operation"),
        ("EPSG:999999", "unknown-operation"),
        ("+proj=utm +zone=32", ProjError.code),
        ("+proj=axisswap +order=2,1", "not-a-datum-shift"),
        ("+proj=longlat +ellps=intl +towgs84=-87,-98,-121", "crs-as-operation"),
        ("+proj=nonsense", ProjError.code),
        ("+proj=hgridshift +grids=absent.gsb", ProjError.code),
        ("EPSG:8443", "operation-lacks-grid"),
    ],
)
def test_what_cannot_be_a_step_says_why(definition, code):
    with pytest.raises(InputError) as failure:
        make_operation(definition)
    assert failure.value.code == code
