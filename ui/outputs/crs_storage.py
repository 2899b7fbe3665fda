"""How much of a CRS an output is given, and the warning for what it does not state in the end."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from osgeo import gdal, ogr

from ...core.backends.gdal import gdal_failures, not_none
from ...core.base.datums import ELLIPSOID, Datum
from ...core.base.errors import GridError
from ...core.base.notices import Notice
from ...core.base.units import plural
from ...core.crs.crs import Crs
from ...core.crs.gdal_crs import to_gdal
from ...core.crs.height_axis import HeightAxis
from ...core.crs.projection import same_positions
from ...core.transform.plan_epochs import SAME_EPOCH
from ..common.words import tr
from ..vectors.ogr_source import crs_of_ogr_layer
from .contents import Contents
from .drivers import CrsCapacity
from .writers import without_ogr_exceptions


def storable_crs(crs: Crs, capacity: CrsCapacity) -> Crs:
    """Returns the CRS if a format can hold it, else its horizontal part.

    A format that is given more than it can hold may state no CRS at all, or WGS 84.
    """
    if capacity == CrsCapacity.DEFINITION:
        return crs
    if capacity == CrsCapacity.DEFINITION_AND_METADATA and not _is_better_in_metadata(crs):
        return crs
    if capacity == CrsCapacity.PAIR_OF_CODES and crs.code:
        return crs
    if capacity == CrsCapacity.ONE_CODE and crs.code and "+" not in crs.code:
        return crs
    return crs.horizontal


def _is_better_in_metadata(crs: Crs) -> bool:
    """Heights without a code cost a CRS the code of its positions too, at least in QGIS.

    That price is worth paying for feet or depths, since any other program would take those for metres upward. But GDAL
    would read a geographic CRS with ellipsoidal feet back as the registered one, in metres.
    """
    if crs.code or not crs.horizontal.code:
        return False
    return crs.height_axis == HeightAxis() or (crs.is_geographic and crs.vertical_datum == ELLIPSOID)


def add_heights_to_file(path: Path, crs: Crs, metadata: Mapping[str, str]) -> None:
    """Gives the layer of a written file the heights of its CRS, which QGIS 3.22 leaves out, and some metadata.

    It fails with RuntimeError, as GDAL does, so use it within `gdal_failures`.
    """
    dataset = not_none(gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_UPDATE))
    layer = None
    try:
        layer = not_none(dataset.GetLayer(0))
        written_crs = crs_of_ogr_layer(dataset, layer)
        if crs.height_axis is not None and written_crs is not None and written_crs.height_axis is None:
            _try_to_alter_crs(layer, crs)
        for name, value in metadata.items():
            layer.SetMetadataItem(name, value)
    finally:
        # GDAL closes a file when its last reference goes, and a traceback would keep these.
        del layer, dataset


def _try_to_alter_crs(layer: ogr.Layer, crs: Crs) -> None:
    """A refusal does not fail the run. The file is read back, and a warning names what it does not state."""
    if not hasattr(layer, "AlterGeomFieldDefn"):  # From GDAL 3.6.
        return
    with suppress(GridError), gdal_failures(GridError), without_ogr_exceptions():
        column = ogr.GeomFieldDefn(layer.GetGeometryColumn(), layer.GetGeomType())
        column.SetSpatialRef(to_gdal(crs))
        layer.AlterGeomFieldDefn(0, column, ogr.ALTER_GEOM_FIELD_DEFN_SRS_FLAG)


def add_spatial_index(path: Path) -> None:
    """Indexes the layer of a GeoPackage that was written without. It fails as `add_heights_to_file` does."""
    dataset = not_none(gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_UPDATE))
    layer = None
    try:
        layer = not_none(dataset.GetLayer(0))
        table = _sql_text(layer.GetName())
        column = _sql_text(layer.GetGeometryColumn())
        dataset.ReleaseResultSet(not_none(dataset.ExecuteSQL(f"SELECT CreateSpatialIndex({table}, {column})")))
    finally:
        del layer, dataset


def _sql_text(text: str) -> str:
    escaped = text.replace("'", "''")
    return f"'{escaped}'"


def crs_warnings(
    label: str,
    contents: Contents,
    stored_crs: Crs | None,
    *,
    expected_positions: Crs | None = None,
    lost_z: bool = False,
    describes_field: bool = False,
) -> list[Notice]:
    """Returns one warning for all that matters of the contents' CRS and that the output does not state.

    `expected_positions` is the CRS that it should state for its positions, or None if they need no check.
    `describes_field` tells whether it says, apart from its CRS, what the heights in a converted field are.
    """
    crs = contents.crs
    losses = []
    remedy = tr("Note that with the data, or write a new GeoPackage (.gpkg).")
    if expected_positions is not None and (stored_crs is None or not same_positions(stored_crs, expected_positions)):
        losses.append(tr("its CRS is {}").format(expected_positions.horizontal.at_epoch(None)))
        remedy = tr("Assign that CRS when you open it, or write a new GeoPackage (.gpkg).")

    heights = contents.converted_heights
    has_height_field = heights is not None and bool(heights.field)
    has_heights = has_height_field or (contents.has_z and not lost_z)
    if has_heights and crs.height_axis is not None and not _states_heights_of(crs, stored_crs):
        losses.append(_about_lost_heights(crs.vertical_datum, crs.height_axis, stored_crs))
    if heights is not None and has_height_field and contents.has_z and not describes_field:
        losses.append(tr("the field '{}' holds {}").format(heights.field, _in_words(heights.datum, heights.axis)))

    if crs.epoch is not None and not _states_epoch(crs.epoch, stored_crs):
        losses.append(tr("the coordinate epoch is {:g}").format(crs.epoch))
    if not losses:
        return []
    message = tr("'{}' cannot state that {}.").format(label, tr(", nor that ").join(losses))
    return [Notice("crs-not-stored", f"{message} {remedy}")]


def _states_heights_of(crs: Crs, stored_crs: Crs | None) -> bool:
    if stored_crs is None or stored_crs.height_axis != crs.height_axis:
        return False
    datum = crs.vertical_datum
    stored_datum = stored_crs.vertical_datum
    if datum.code or stored_datum.code:
        return datum.code == stored_datum.code
    return _plain_name(datum) == _plain_name(stored_datum)


def _plain_name(datum: Datum) -> str:
    """Returns the letters and digits of the name. A .prj file has underscores for all other characters."""
    return "".join(character for character in datum.name.casefold() if character.isalnum())


def _states_epoch(epoch: float, stored_crs: Crs | None) -> bool:
    if stored_crs is None or stored_crs.epoch is None:
        return False
    return abs(stored_crs.epoch - epoch) <= SAME_EPOCH


def _about_lost_heights(datum: Datum, axis: HeightAxis, stored_crs: Crs | None) -> str:
    text = tr("the result has {}").format(_in_words(datum, axis))
    if stored_crs is None or stored_crs.height_axis is None:
        return text
    return tr("{} (it states {})").format(text, _in_words(stored_crs.vertical_datum, stored_crs.height_axis))


def _in_words(datum: Datum, axis: HeightAxis) -> str:
    """Returns a phrase such as "depths in metres below LAT NL"."""
    surface = str(datum) or tr("an unknown vertical datum")
    if datum == ELLIPSOID:
        surface = tr("the ellipsoid")
    unit = tr("an unknown unit")
    if axis.unit:
        unit = plural(axis.unit)
    if axis.depths:
        return tr("depths in {} below {}").format(unit, surface)
    return tr("heights in {} above {}").format(unit, surface)
