"""Which band of a GeoTIFF holds what, in which unit and with which sign."""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple

import numpy as np

from ..base.errors import InputError
from ..base.units import ARC_SECOND, METRE, METRES_PER_UNIT, length_unit
from .gtx import NULL as GTX_NULL
from .probe import Probe
from .text import decode

SHIFT_TYPES = ("HORIZONTAL_OFFSET", "GEOGRAPHIC_3D_OFFSET")
WITH_OFFSETS = ("GEOGRAPHIC_3D_OFFSET", "ELLIPSOIDAL_HEIGHT_OFFSET")
SURFACES = {
    "geoid": ("VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL", "geoid_undulation"),
    "tidal": ("VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL", "hydroid_height"),
    "vertical": ("VERTICAL_OFFSET_VERTICAL_TO_VERTICAL", "vertical_offset"),
    "ellipsoidal": ("ELLIPSOIDAL_HEIGHT_OFFSET", "ellipsoidal_height_offset"),
}
SHIFT_BANDS = ("longitude_offset", "latitude_offset", "longitude_offset_accuracy", "latitude_offset_accuracy")

_PER_DEGREE = {ARC_SECOND: 3600.0, "degree": 1.0, "radian": math.pi / 180}
_BY_GDAL = re.compile(r"(Longitude|Latitude) (?:Offset \((arc seconds|radians)\)|Error)")
"""How GDAL's NTv2, NTv1, CTable2 and NADCON drivers describe their bands. Its copies keep longitudes positive west."""
OF_HEIGHTS = re.compile(r"geoid|undulation|height|separation|anomal|vertical|hydroid", re.IGNORECASE)
OF_ERRORS = re.compile(r"uncert|accura|error|sigma|st(andar)?d|precision|rms|quality|varian", re.IGNORECASE)


class Band(NamedTuple):
    number: int
    null: float | None
    scale: float
    offset: float
    divisor: float


class Role(NamedTuple):
    """What a band means. A later image that does not say has it from the one before."""

    number: int
    unit: str = ""
    sign: int = 1


def text_of(value: str | bytes | None) -> str:
    """GDAL hands back bytes where a file's text is not UTF-8."""
    return decode(value if isinstance(value, bytes) else (value or "").encode(errors="replace"))


def _bands(image: Any) -> list[Any]:
    return [image.GetRasterBand(number + 1) for number in range(image.RasterCount)]


def _name(band: Any) -> str:
    described = text_of(band.GetDescription())
    by_gdal = _BY_GDAL.fullmatch(described)
    return f"{by_gdal[1].lower()}_offset{'' if by_gdal[2] else '_accuracy'}" if by_gdal else described


def numbers_by_name(image: Any) -> dict[str, int]:
    return {_name(band): band.GetBand() for band in reversed(_bands(image))}


def copied_by_gdal(image: Any) -> bool:
    return any(_BY_GDAL.fullmatch(text_of(band.GetDescription())) for band in _bands(image))


def band_source(image: Any, number: int, divisor: float, null: float | None = None) -> Band:
    band = image.GetRasterBand(number)
    stated = band.GetNoDataValue()
    return Band(number, null if stated is None else stated, band.GetScale() or 1.0, band.GetOffset() or 0.0, divisor)


def shift_roles(probe: Probe, image: Any, earlier: dict[str, Role]) -> dict[str, Role]:
    """By the names in `SHIFT_BANDS`. PROJ's converter describes the bands of only the first image of a large file."""
    if image.RasterCount < 2:
        raise probe.refuse("one of its images has a single band, and shifts need one for each axis")
    named = {name: number for name, number in numbers_by_name(image).items() if name in SHIFT_BANDS}
    if (SHIFT_BANDS[0] in named) != (SHIFT_BANDS[1] in named):
        raise probe.refuse("it describes the band of one axis, and does not say which holds the other")
    numbers = {name: role.number for name, role in earlier.items()} or dict(zip(SHIFT_BANDS, (2, 1)))
    roles = {}
    for name, number in (named if SHIFT_BANDS[0] in named else {**numbers, **named}).items():
        if number <= image.RasterCount:
            band, before = image.GetRasterBand(number), earlier.get(name, Role(number))
            by_gdal = _BY_GDAL.fullmatch(text_of(band.GetDescription()))
            unit = text_of(band.GetUnitType()) or ("radian" if by_gdal and by_gdal[2] == "radians" else before.unit)
            stated = band.GetMetadataItem("positive_value") or ("west" if by_gdal else "")
            # PROJ, which defines the format, heeds the sign only on a band that is described as the longitude's.
            signed = name == SHIFT_BANDS[0] and name in named and stated
            roles[name] = Role(number, unit, (-1 if stated == "west" else 1) if signed else before.sign)
    if not all(name in roles for name in SHIFT_BANDS[:2]):
        raise probe.file.corrupt("one of its images has fewer bands than the first describes")
    return roles


def shift_sources(probe: Probe, image: Any, roles: dict[str, Role]) -> tuple[Band, ...]:
    sources = []
    for number, unit, sign in (roles[name] for name in SHIFT_BANDS[:2]):
        if unit and unit not in _PER_DEGREE:
            raise probe.refuse(f"its shifts are in '{unit}', which is not an angle")
        sources.append(band_source(image, number, sign * _PER_DEGREE[unit or ARC_SECOND]))
    if all(name in roles for name in SHIFT_BANDS[2:]):
        sources += [band_source(image, roles[name].number, 1.0) for name in SHIFT_BANDS[2:]]
    return tuple(sources)


def surface_of(image: Any) -> str:
    named = numbers_by_name(image)
    return next((key for key, (_, description) in SURFACES.items() if description in named), "")


def height_role(probe: Probe, image: Any, earlier: Role | None) -> Role:
    surface = surface_of(image)
    if surface:
        number = numbers_by_name(image)[SURFACES[surface][1]]
    elif earlier and earlier.number <= image.RasterCount:
        number = earlier.number
    else:
        number = next((band.GetBand() for band in _bands(image) if not OF_ERRORS.search(_name(band))), 1)
    unit = re.sub(r"^(unspecified|unknown|none)$", "", text_of(image.GetRasterBand(number).GetUnitType()))
    try:
        return Role(number, length_unit(unit) if unit else earlier.unit if earlier else "")
    except InputError as error:
        raise probe.refuse(f"its values are in '{unit}', which is not a unit of height") from error


def height_source(image: Any, role: Role) -> Band:
    """A copy of a GTX may keep that format's marker without declaring it."""
    return band_source(image, role.number, 1 / METRES_PER_UNIT[role.unit or METRE], GTX_NULL)


def transparency(gdal: Any, image: Any) -> tuple[int, bool]:
    """The number of the alpha band or 0, and whether there is a mask. `gdalwarp` marks empty nodes so."""
    alpha = next((band.GetBand() for band in _bands(image) if band.GetColorInterpretation() == gdal.GCI_AlphaBand), 0)
    return alpha, image.GetRasterBand(1).GetMaskFlags() == gdal.GMF_PER_DATASET


def holds_shifts(probe: Probe, gdal: Any, image: Any) -> tuple[bool, list[str]]:
    """Whether it is a shift grid, and a notice if that is a guess."""
    stated = image.GetMetadataItem("TYPE")
    if stated in SHIFT_TYPES or stated in (name for name, _ in SURFACES.values()):
        return stated in SHIFT_TYPES, []
    if stated == "DEFORMATION_MODEL":
        raise probe.refuse("it is one part of a deformation model. Open the model's .json, in the same folder")
    if stated:
        raise probe.refuse(f"its TYPE is {stated}, which is neither heights, shifts nor velocities")
    if not image.RasterCount or image.GetRasterBand(1).DataType == gdal.GDT_Byte:
        raise probe.refuse("it is an ordinary picture, not a datum grid")
    bands, names = _bands(image), numbers_by_name(image)
    if any(name in names for name in SHIFT_BANDS[:2]) or surface_of(image):
        return not surface_of(image), []
    if any(re.search(r"(east|north|lat|lon)", name, re.IGNORECASE) for name in names if not OF_HEIGHTS.search(name)):
        listed = ", ".join(f"'{_name(band)}'" for band in bands)
        raise probe.refuse(
            f"it states no TYPE, and its bands ({listed}) do not tell their unit and sign. Describe them as "
            "latitude_offset and longitude_offset, in arc-seconds north and east"
        )
    units = [text_of(band.GetUnitType()) for band in bands]
    if any(unit in _PER_DEGREE for unit in units):
        shifts = True
    elif len(bands) == 1 or any(units) or any(OF_HEIGHTS.search(n) or OF_ERRORS.search(n) for n in names):
        shifts = False
    else:
        shifts = bands[1].GetColorInterpretation() != gdal.GCI_AlphaBand and not _second_is_uncertainty(gdal, bands)
        readings = ["heights, with an uncertainty", "shifts in arc-seconds, north and then east"]
        return shifts, [
            f"'{probe.name}' does not say what its bands hold. They are read as {readings[shifts]}, but could be "
            f"{readings[not shifts]}. Set its TYPE to settle that."
        ]
    what = "shifts" if shifts else "heights"
    return shifts, [f"'{probe.name}' does not state its TYPE; by its bands it is read as {what}."]


def _second_is_uncertainty(gdal: Any, bands: list[Any]) -> bool:
    """Never negative, and far smaller than the first band. The two axes of a shift are of one order."""
    middle = []
    for band in bands[:2]:
        width, row = band.XSize, band.YSize // 2
        values = np.frombuffer(band.ReadRaster(0, row, width, 1, buf_type=gdal.GDT_Float64) or b"")
        valid = np.frombuffer(band.GetMaskBand().ReadRaster(0, row, width, 1) or b"", np.uint8)
        middle.append(values[(valid > 0) & np.isfinite(values)] if len(valid) == len(values) else values[:0])
    if not (middle[0].size and middle[1].size):
        return False
    return bool(middle[1].min() >= 0 and np.median(np.abs(middle[0])) > 25 * np.median(middle[1]))
