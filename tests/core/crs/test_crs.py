"""A CRS is read whole from every form, and is taken apart and put together without loss."""

import pickle

import numpy as np
import pytest

from datumgrids.core import InputError
from datumgrids.core.base.datums import ELLIPSOID, Datum
from datumgrids.core.crs.crs import Crs
from datumgrids.core.crs.height_axis import HeightAxis
from datumgrids.core.crs.projection import Projection, same_positions
from datumgrids.core.crs.stored import completed
from support.site_grid import on_site, site_wkt

pyproj = pytest.importorskip("pyproj")

US_FEET_UP = HeightAxis("US survey foot")
NAP = Datum("EPSG:5709", "NAP")
HALF_A_MILLIMETRE = 5e-4
HALF_A_MILLIMETRE_IN_DEGREES = 5e-9


def forms_of(code):
    crs = pyproj.CRS(code)
    return [code, code.lower(), crs.to_wkt(), crs.to_wkt("WKT1_GDAL"), crs.to_wkt("WKT1_ESRI"), crs.to_json()]


@pytest.mark.parametrize("text", forms_of("EPSG:26713+5702"))
def test_a_compound_crs_is_whole_in_every_form(text):
    crs = Crs.parse(text)

    assert crs.datum == Datum("EPSG:4267", "NAD27")
    assert crs.vertical_datum == Datum("EPSG:5702", "NGVD29")
    assert crs.height_axis == US_FEET_UP
    assert crs.horizontal.code == "EPSG:26713"


@pytest.mark.parametrize(
    ("text", "horizontal", "vertical_datum", "axis"),
    [
        ("EPSG:25832", "EPSG:25832", Datum(), None),
        ("EPSG:4937", "EPSG:4258", ELLIPSOID, HeightAxis()),
        ("EPSG:7415", "EPSG:28992", NAP, HeightAxis()),
        ("EPSG:6529+6358", "EPSG:6529", Datum("EPSG:5703", "NAVD88"), HeightAxis("US survey foot", depths=True)),
        ("EPSG:4978", "EPSG:4978", Datum(), None),
    ],
)
def test_the_parts_of_a_crs(text, horizontal, vertical_datum, axis):
    crs = Crs.parse(text)

    assert crs.horizontal.code == horizontal
    assert crs.vertical_datum == vertical_datum
    assert crs.height_axis == axis


@pytest.mark.parametrize(
    ("horizontal", "datum", "axis", "code"),
    [
        ("EPSG:28992", NAP, HeightAxis(), "EPSG:7415"),
        ("EPSG:25832", NAP, HeightAxis(), "EPSG:25832+5709"),
        ("EPSG:6529", Datum("EPSG:5703", "NAVD88"), US_FEET_UP, "EPSG:6529+6360"),
        ("EPSG:4258", ELLIPSOID, HeightAxis(), "EPSG:4937"),
        ("EPSG:28992", NAP, HeightAxis("foot", depths=True), ""),
        ("EPSG:6529", ELLIPSOID, US_FEET_UP, ""),
        ("EPSG:25832", Datum("", "harbour"), HeightAxis(depths=True), ""),
        ("EPSG:6529", Datum(), US_FEET_UP, ""),
    ],
)
def test_any_heights_can_be_stated_and_read_back(horizontal, datum, axis, code):
    crs = Crs.parse(horizontal).with_heights(datum, axis)
    read_back = Crs.parse(crs.wkt)

    assert crs.code in (code, "EPSG:8753")  # Newer databases have a code for the third.
    assert read_back.vertical_datum == datum
    assert read_back.height_axis == axis
    assert read_back.horizontal.code == horizontal


@pytest.mark.parametrize("text", ["EPSG:7912@2026.5", "EPSG:7912 @ 2026.5", "COORDINATEMETADATA[{wkt},EPOCH[2026.5]]"])
def test_an_epoch_is_read_and_stays_with_the_parts(text):
    crs = Crs.parse(text.format(wkt=Crs.parse("EPSG:7912").wkt))

    assert crs.epoch == crs.horizontal.epoch == Crs.parse(crs.text).epoch == 2026.5
    assert crs.is_dynamic


@pytest.mark.parametrize("text", ["EPSG:258322", "EPSG:25832+1", "", "ETRS89", "/etc/hostname", "GEOGCS[", "EPSG:8048"])
def test_what_is_not_a_crs_is_refused(text):
    with pytest.raises(InputError) as refusal:
        Crs.parse(text)

    assert refusal.value.code == "unknown-crs"


@pytest.mark.parametrize(
    ("text", "datum_code"),
    [("EPSG:27572", "EPSG:4275"), ("+proj=tmerc +datum=OSGB36", "EPSG:4277"), ("+proj=tmerc +ellps=airy", "")],
)
def test_a_datum_goes_by_one_code(text, datum_code):
    assert Crs.parse(text).datum.code == datum_code


def test_a_crs_can_be_pickled():
    crs = Crs.parse("EPSG:7415@2020")

    assert pickle.loads(pickle.dumps(crs)) == crs


@pytest.mark.parametrize(
    "code", [27572, 31467, 27700, 2056, 5514, 2065, 2046, 2263, 3857, 28992, 31251, 32661, 27200, 4807, 4805, 8044]
)
def test_degrees_are_from_greenwich_on_the_crss_own_datum(code):
    peer = pyproj.CRS(code)
    west, south, east, north = peer.area_of_use.bounds
    lon = np.array([0.4 * west + 0.6 * east])
    lat = np.array([0.4 * south + 0.6 * north])
    degrees_per_unit = np.degrees(peer.geodetic_crs.axis_info[0].unit_conversion_factor)
    meridian = np.degrees(peer.prime_meridian.longitude * peer.prime_meridian.unit_conversion_factor)
    to_crs = pyproj.Transformer.from_crs(peer.geodetic_crs, peer, always_xy=True)
    x, y = to_crs.transform((lon - meridian) / degrees_per_unit, lat / degrees_per_unit)
    tolerance = HALF_A_MILLIMETRE if peer.is_projected else HALF_A_MILLIMETRE_IN_DEGREES

    projection = Projection.of(Crs.parse(code))

    np.testing.assert_allclose(projection.to_degrees(x, y), [lon, lat], rtol=0, atol=HALF_A_MILLIMETRE_IN_DEGREES)
    np.testing.assert_allclose(projection.from_degrees(lon, lat), [x, y], rtol=0, atol=tolerance)


@pytest.mark.parametrize("binding", ["", "+towgs84=598,73,418", "+nadgrids=BETA2007.gsb"])
def test_a_custom_crs_brings_no_datum_shift_with_it(binding):
    projection = Projection.of(Crs.parse(f"+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel {binding}"))
    expected = pyproj.Transformer.from_crs(31467, 4314, always_xy=True).transform(3_500_000, 5_400_000)

    lon, lat = projection.to_degrees(np.array([3_500_000.0]), np.array([5_400_000.0]))

    assert (lon[0], lat[0]) == pytest.approx(expected, abs=1e-11)


def test_a_site_calibration_is_a_projection_on_the_datum_of_its_base():
    crs = Crs.parse(site_wkt(25832))
    expected = on_site(*pyproj.Transformer.from_crs(4258, 25832, always_xy=True).transform(9.2, 48.8))

    x, y = Projection.of(crs).from_degrees(np.array([9.2]), np.array([48.8]))

    assert crs.datum.name == "ETRS89"
    assert (x[0], y[0]) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("code", ["EPSG:4978", "EPSG:5703"])
def test_a_crs_without_a_map_has_no_projection(code):
    with pytest.raises(InputError) as refusal:
        Projection.of(Crs.parse(code))

    assert refusal.value.code == "unusable-crs"


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [
        ("EPSG:25832", "EPSG:5555", True),
        ("EPSG:25832", "+proj=utm +zone=32 +ellps=GRS80", True),
        ("EPSG:25832", "EPSG:32632", False),
        ("EPSG:25832", "EPSG:25833", False),
    ],
)
def test_whether_positions_mean_the_same(first, second, same):
    assert same_positions(Crs.parse(first), Crs.parse(second)) is same


def test_a_file_gives_back_the_heights_and_the_epoch_that_a_program_dropped():
    whole = completed(Crs.parse("EPSG:25832"), Crs.parse("EPSG:25832+7837@2020.5"))

    assert whole.text == "EPSG:25832+7837@2020.5"
