"""Putting a whole CRS into a raster file, and finding out how much of it the file has kept.

GDAL drops or alters without a word what a format has no room for, so nothing is trusted that has not been read back.
"""

from __future__ import annotations

import secrets
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ..backends.datasets import gdal_option
from ..backends.gdal import gdal_failures, import_gdal, not_none
from ..base.datums import ELLIPSOID
from ..base.errors import GridError
from ..base.units import FOOT, METRE, US_SURVEY_FOOT
from ..crs.crs import Crs
from ..crs.epsg import epsg
from ..crs.gdal_crs import from_gdal, to_gdal
from ..crs.height_axis import HeightAxis
from ..crs.projection import same_positions
from ..datums.matching import DatumMatch, ReferenceSystemInfo, compare_vertical_datums
from .creation_options import GEOTIFF

if TYPE_CHECKING:
    from osgeo import gdal

EPOCH_ROUNDING = 1e-5
"""Years. Formats write an epoch with six decimals."""

_UNIT_CODES = {
    METRE: "EPSG:9001",
    FOOT: "EPSG:9002",
    US_SURVEY_FOOT: "EPSG:9003",
    "fathom": "EPSG:9014",
    "kilometre": "EPSG:9036",
    "millimetre": "EPSG:1025",
    "centimetre": "EPSG:1033",
}


# What a file has kept


def crs_in_file(path: Path | str) -> Crs | None:
    """Returns the CRS that GDAL reads from a raster and the files beside it."""
    with suppress(GridError), gdal_failures(GridError) as gdal:
        dataset = not_none(gdal.Open(str(path)))
        return from_gdal(dataset.GetSpatialRef())
    return None


def lost_parts(crs: Crs, stored: Crs | None) -> list[str]:
    """Says in words what `stored` lacks of a CRS, or has wrong. The list is empty if it means the same."""
    if stored is None or not same_positions(crs, stored):
        return ["its CRS"]
    lost = []
    if crs.vertical_datum and not _same_vertical_datum(crs, stored):
        lost.append(f"the vertical datum of its heights ({crs.vertical_datum})")
    if crs.height_axis is not None and crs.height_axis != stored.height_axis:
        lost.append(f"the unit and direction of its heights ({_axis_in_words(crs.height_axis)})")
    if crs.epoch is not None and (stored.epoch is None or abs(stored.epoch - crs.epoch) > EPOCH_ROUNDING):
        lost.append(f"its coordinate epoch ({crs.epoch:g})")
    return lost


def _same_vertical_datum(first: Crs, second: Crs) -> bool:
    return compare_vertical_datums(ReferenceSystemInfo.of(first), ReferenceSystemInfo.of(second)) == DatumMatch.SAME


def _axis_in_words(axis: HeightAxis) -> str:
    if axis.depths:
        return f"{axis.unit}, positive down"
    return f"{axis.unit}, positive up"


# The forms in which formats take a CRS


def form_for_geotiff_keys(crs: Crs) -> Crs | None:
    """Returns a form of a CRS that a GeoTIFF's own keys hold whole, or None if there is none.

    They cannot hold a site calibration, or depths that have no EPSG code. GDAL uses the keys of GeoTIFF 1.1 by itself
    for a CRS with heights.
    """
    forms = [crs, _with_geographic_3d_code(crs), as_compound(crs)]
    if crs.vertical is not None and crs.vertical.code:
        # Given EPSG:5555 whole, GDAL 3.10 writes user-defined keys. It reads the heights back from their name alone,
        # so nothing seems lost, but other programs find no code for either part.
        forms = [as_compound(crs), crs]
    for form in forms:
        if form is not None and not lost_parts(crs, _through_geotiff_keys(form)):
            return form
    return None


def as_compound(crs: Crs) -> Crs:
    """Returns a CRS with heights as two parts that each carry their codes, which is what most formats need.

    The WKT of a registered compound CRS, such as EPSG:5555, has a code only for the whole, and GeoTIFF has keys only
    for the parts. Ellipsoidal heights on a map projection cannot be put in WKT 1, so they become a vertical CRS that is
    named for them, as in LAS files.
    """
    if crs.height_axis is None or not crs.height_axis.unit:
        return crs
    if crs.vertical is None and crs.code:
        return crs
    if crs.vertical is not None and crs.vertical.code:
        return _joined(crs, crs.vertical.wkt)
    return _joined(crs, _vertical_wkt(crs, crs.height_axis))


def _with_geographic_3d_code(crs: Crs) -> Crs | None:
    """GeoTIFF 1.1 states ellipsoidal heights by the code of a geographic 3D CRS in the place of a vertical one."""
    code = epsg().geographic_3d_code(crs.datum.code)
    if crs.vertical_datum != ELLIPSOID or crs.height_axis != HeightAxis() or not code:
        return None
    return _joined(crs, _vertical_wkt(crs, HeightAxis(), code))


def _joined(crs: Crs, vertical_wkt: str) -> Crs:
    """Returns the positions of `crs` with a vertical CRS. Where PROJ refuses the pair, `crs` is returned as it is."""
    name = f"{crs.horizontal.name or 'unknown'} + {_vertical_name(crs)}"
    compound = Crs.find(f"COMPOUNDCRS[{_quoted(name)},{crs.horizontal.wkt},{vertical_wkt}]")
    if compound is None:
        return crs
    return compound.at_epoch(crs.epoch)


def _vertical_name(crs: Crs) -> str:
    if crs.vertical is None:
        return "ellipsoidal height"
    return crs.vertical.name or "unknown"


def _vertical_wkt(crs: Crs, axis: HeightAxis, code: str = "") -> str:
    """Describes heights that have no vertical CRS in EPSG. GDAL writes a key only for a datum or unit with a code."""
    datum = _quoted(str(crs.vertical_datum) or "unknown")
    record = epsg().vertical_crss.get(crs.vertical_datum.code)
    if record is not None:
        datum = _quoted(record.datum_name) + _identifier(record.datum_code)

    unit_code = _UNIT_CODES.get(axis.unit, "")
    unit = f"{_quoted(axis.unit)},{abs(axis.metres)!r}{_identifier(unit_code)}"
    direction = '"gravity-related height (H)",up'
    if axis.depths:
        direction = '"depth (D)",down'
    return (
        f"VERTCRS[{_quoted(_vertical_name(crs))},VDATUM[{datum}],CS[vertical,1],AXIS[{direction},LENGTHUNIT[{unit}]]"
        f"{_identifier(code)}]"
    )


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _identifier(epsg_code: str) -> str:
    """Returns the WKT that ends an element with its code, or nothing for no code."""
    if not epsg_code:
        return ""
    return f',ID["EPSG",{epsg_code.removeprefix("EPSG:")}]'


def _through_geotiff_keys(crs: Crs) -> Crs | None:
    """Writes a CRS into a GeoTIFF of one pixel in memory, with no .aux.xml file to help, and reads it back."""
    path = f"/vsimem/datumgrids-{secrets.token_hex(8)}.tif"
    with suppress(GridError), gdal_failures(GridError) as gdal, gdal_option("GDAL_PAM_ENABLED", "NO"):
        try:
            _write_one_pixel(path, crs)
            return crs_in_file(path)
        finally:
            gdal.Unlink(path)
    return None


def _write_one_pixel(path: str, crs: Crs) -> None:
    tiff = not_none(import_gdal().GetDriverByName(GEOTIFF).Create(path, 1, 1))
    set_crs(tiff, crs)


# Writing


def set_crs(dataset: gdal.Dataset, crs: Crs) -> None:
    """Gives a dataset a CRS, with its heights and its epoch."""
    dataset.SetSpatialRef(to_gdal(crs))


def store_beside(tiff_path: Path, crs: Crs) -> None:
    """Puts a CRS into the .aux.xml file of a GeoTIFF, if GDAL will. It does so for a file that is open for reading."""
    with suppress(GridError), gdal_failures(GridError) as gdal:
        set_crs(not_none(gdal.Open(str(tiff_path))), crs)
