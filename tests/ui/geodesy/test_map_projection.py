"""Extents, outlines and shapes between a map's CRS and degrees."""

import numpy as np
import pytest
from osgeo import ogr
from pyproj import Transformer
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext, QgsGeometry, QgsRectangle

from datumgrids.core import Bounds
from datumgrids.core.crs.crs import Crs
from datumgrids.ui.geodesy.map_projection import ProjectionAsDrawn, extent_limits, map_projection
from datumgrids.ui.geodesy.outlines import box_shape, line_shape
from datumgrids.ui.geodesy.qgis_crs import to_qgis
from datumgrids.ui.geodesy.shapes import shape_of
from support.site_grid import on_site, site_wkt

SAME_DEGREES = 1e-9
MILLIMETRE = 1e-3


def projection_of(definition):
    return map_projection(QgsCoordinateReferenceSystem(definition))


def test_a_map_without_a_crs_is_in_degrees():
    assert projection_of("").to_degrees(9.0, 50.0) == (9, 50)


def test_an_extent_may_cross_180():
    limits = extent_limits(QgsRectangle(2.8e6, -4e6, 3.9e6, -3e6), Crs.parse(3832))
    assert (round(limits.west), round(limits.east)) == (175, 185)


def test_an_extent_may_hold_a_pole():
    limits = extent_limits(QgsRectangle(-1e6, -1e6, 1e6, 1e6), Crs.parse(3413))
    assert (limits.west, limits.north) == (-180, 90)


def test_an_extent_bulges_beyond_its_corners():
    north, _ = Transformer.from_crs(25832, 4258).transform(500_000, 6_000_000)
    limits = extent_limits(QgsRectangle(300_000, 5e6, 700_000, 6e6), Crs.parse(25832))
    assert limits.north == pytest.approx(north, abs=SAME_DEGREES)


@pytest.mark.parametrize(("code", "parts"), [("EPSG:4326", 2), ("EPSG:3857", 2), ("EPSG:3832", 1), ("EPSG:3338", 1)])
def test_an_outline_is_split_only_where_the_map_is(code, parts):
    shape = box_shape(projection_of(code), Bounds(166, 46, -128, 77))
    assert len(shape.area.asGeometryCollection()) == parts
    assert shape.area.isGeosValid()


@pytest.mark.parametrize(
    "definition", ["EPSG:3857", "EPSG:3413", "EPSG:32755", "ESRI:54009", "PROJ:+proj=ortho +lat_0=40 +R=6371000"]
)
def test_the_whole_earth_has_a_finite_outline_in_any_crs(definition):
    shape = box_shape(projection_of(definition), Bounds(-180, -90, 180, 90))
    vertices = [*shape.lines.vertices(), *shape.area.vertices()]
    assert np.isfinite([(vertex.x(), vertex.y()) for vertex in vertices]).all()


def test_a_line_is_drawn_on_a_site_grid_and_read_back_from_it():
    site = Crs.parse(site_wkt(25832))
    lon, lat = np.array([9.5, 9.501]), np.array([48.6, 48.601])
    on_map = line_shape(map_projection(to_qgis(site)), lon, lat).lines
    expected = on_site(*Transformer.from_crs(4258, 25832, always_xy=True).transform(9.5, 48.6))
    assert (on_map.vertexAt(0).x(), on_map.vertexAt(0).y()) == pytest.approx(expected, abs=MILLIMETRE)
    (path,) = shape_of([on_map], site).paths
    assert path == pytest.approx(np.column_stack([lon, lat]), abs=SAME_DEGREES)


def test_a_layers_outline_is_drawn_with_the_datum_shift_of_the_project():
    layer_crs, canvas_crs = to_qgis(Crs.parse(4314)), to_qgis(Crs.parse(4258))
    context = QgsCoordinateTransformContext()
    context.addCoordinateOperation(layer_crs, canvas_crs, "+proj=affine +xoff=0.25")
    x, y = ProjectionAsDrawn(layer_crs, canvas_crs, context).from_degrees(np.array([9.0]), np.array([50.0]))
    assert (x[0], y[0]) == pytest.approx((9.25, 50))


def test_every_part_of_a_collection_is_in_the_shape_and_empty_ones_are_not():
    collection = (
        "GEOMETRYCOLLECTION(MULTIPOINT(9 50, 10 51), MULTIPOLYGON(((0 0, 1 0, 1 1, 0 0)), ((2 0, 3 0, 3 1, 2 0))), "
        "CIRCULARSTRING(0 0, 1 1, 2 0))"
    )
    geometry = QgsGeometry()
    geometry.fromWkb(bytes(ogr.CreateGeometryFromWkt(collection).ExportToIsoWkb()))  # QGIS 3.22 cannot read that WKT.
    shape = shape_of([geometry, QgsGeometry()], Crs.parse(4326))
    assert (len(shape.polygons), len(shape.paths)) == (2, 3)
    assert shape_of([QgsGeometry(), QgsGeometry.fromWkt("POLYGON EMPTY")], Crs.parse(4326)) is None
