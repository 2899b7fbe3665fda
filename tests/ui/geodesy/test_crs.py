import numpy as np
import pytest
from pyproj import CRS, Transformer
from qgis.core import QgsCoordinateReferenceSystem, QgsRectangle

from datumgrids.core import Bounds, GridError
from datumgrids.ui.geodesy.crs import Degrees
from datumgrids.ui.geodesy.map_projection import map_projection
from datumgrids.ui.geodesy.outlines import box_shape


def degrees(code):
    return Degrees(QgsCoordinateReferenceSystem(code))


@pytest.mark.parametrize(
    "code",
    [27572, 31467, 27700, 2056, 5514, 2065, 2046, 2263, 3857, 28992, 31251, 32661, 27200, 7405, 4807, 4805, 8044],
)
def test_degrees_are_from_greenwich_on_the_crss_own_datum(code):
    crs = CRS(code).to_2d() if hasattr(CRS, "to_2d") else (CRS(code).sub_crs_list or [CRS(code)])[0]
    west, south, east, north = crs.area_of_use.bounds
    lon, lat = np.array([0.4 * west + 0.6 * east]), np.array([0.4 * south + 0.6 * north])
    base, meridian = crs.geodetic_crs, crs.prime_meridian
    unit, offset = (
        np.degrees(base.axis_info[0].unit_conversion_factor),
        np.degrees(meridian.longitude * meridian.unit_conversion_factor),
    )
    x, y = Transformer.from_crs(base, crs, always_xy=True).transform((lon - offset) / unit, lat / unit)
    np.testing.assert_allclose(degrees(f"EPSG:{code}").to_degrees(x, y), [lon, lat], rtol=0, atol=5e-9)
    np.testing.assert_allclose(
        degrees(f"EPSG:{code}").from_degrees(lon, lat), [x, y], rtol=0, atol=5e-4 if crs.is_projected else 5e-9
    )


@pytest.mark.parametrize("datum", ["", "+towgs84=598,73,418", "+nadgrids=BETA2007.gsb"])
def test_a_custom_crs_brings_no_datum_shift_with_it(datum):
    custom = degrees(f"PROJ:+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel {datum}")
    lon, lat = custom.to_degrees(np.array([3500000.0]), np.array([5400000.0]))
    assert (lon[0], lat[0]) == pytest.approx(
        Transformer.from_crs(31467, 4314, always_xy=True).transform(3500000, 5400000), abs=1e-11
    )


@pytest.mark.parametrize(("code", "cause"), [("", "no CRS"), ("EPSG:4978", "neither")])
def test_a_crs_without_a_place_on_earth_is_refused(code, cause):
    with pytest.raises(GridError, match=cause):
        degrees(code)


def test_an_extent_may_cross_180_hold_a_pole_or_bulge():
    west, _, east, _ = degrees("EPSG:3832").box(QgsRectangle(2.8e6, -4e6, 3.9e6, -3e6))
    assert (round(west), round(east)) == (175, 185)
    assert degrees("EPSG:3413").box(QgsRectangle(-1e6, -1e6, 1e6, 1e6))[::3] == (-180, 90)
    top = Transformer.from_crs(25832, 4258).transform(500000, 6000000)[0]
    assert degrees("EPSG:25832").box(QgsRectangle(300000, 5e6, 700000, 6e6))[3] == pytest.approx(top, abs=1e-9)


@pytest.mark.parametrize(("code", "parts"), [("EPSG:4326", 2), ("EPSG:3857", 2), ("EPSG:3832", 1), ("EPSG:3338", 1)])
def test_outlines_part_only_where_the_map_does(code, parts):
    shape = box_shape(map_projection(QgsCoordinateReferenceSystem(code)), Bounds(166, 46, -128, 77))
    assert len(shape.area.asGeometryCollection()) == parts and shape.area.isGeosValid()


@pytest.mark.parametrize(
    "code", ["EPSG:3857", "EPSG:3413", "EPSG:32755", "ESRI:54009", "PROJ:+proj=ortho +lat_0=40 +R=6371000"]
)
def test_the_whole_earth_has_a_finite_outline_in_any_crs(code):
    shape = box_shape(map_projection(QgsCoordinateReferenceSystem(code)), Bounds(-180, -90, 180, 90))
    assert np.isfinite([(v.x(), v.y()) for part in shape for v in part.vertices()]).all()
