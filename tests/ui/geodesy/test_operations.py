import numpy as np
import pytest
from pyproj import Transformer

from datumgrids.core import Chain, InputError, Step
from datumgrids.ui.geodesy.operations import make_operation
from support import peers


def applied(text, lon, lat, height=100.0, reverse=False):
    found = Chain([Step(make_operation(text))]).apply(lon, lat, height, reverse)
    return found.lon, found.lat, found.height


@pytest.mark.parametrize(("code", "lon", "lat"), [(8048, 145, -37), (1314, -2, 53), (1777, 9, 50), (1188, -100, 40)])
def test_a_code_takes_longitude_first_and_equals_proj(code, lon, lat):
    wanted = Transformer.from_pipeline(f"EPSG:{code}").transform(lat, lon)[::-1]
    assert applied(f"EPSG:{code}", lon, lat) == pytest.approx((*wanted, 100), abs=1e-10)
    assert applied(f"epsg:{code}", *wanted, reverse=True) == pytest.approx((lon, lat, 100), abs=1e-7)


def test_one_from_paris_takes_degrees_from_greenwich():
    lat, lon = Transformer.from_pipeline("EPSG:1193").transform(47, 3)
    assert applied("EPSG:8094", 3, 47)[:2] == pytest.approx((lon, lat), abs=1e-8)


def test_a_proj_string_carries_the_height():
    steps = "+proj=cart +ellps=bessel +step +proj=helmert +x=598 +y=73 +z=418 +step +inv +proj=cart +ellps=GRS80"
    text = f"+proj=pipeline +step {steps}"
    np.testing.assert_allclose(applied(text, 9, 50), peers.cct(text, [9], [50], 100)[:, 0], rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("EPSG:4326", "It is a CRS"),
        ("EPSG:999999", "has no transformation"),
        ("+proj=utm +zone=32", "on longitude, latitude and height"),
        ("+proj=axisswap +order=2,1", "degrees to degrees"),
        ("+proj=longlat +ellps=intl +towgs84=-87,-98,-121", "defines a CRS"),
        ("+proj=nonsense", "cannot run"),
        ("+proj=hgridshift +grids=absent.gsb", "cannot run"),
        ("EPSG:8443", "Give that grid as the step"),
    ],
)
def test_what_cannot_be_a_step_says_why(text, message):
    with pytest.raises(InputError, match=message):
        make_operation(text)
