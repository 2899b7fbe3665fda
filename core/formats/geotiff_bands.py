"""Which band of a GeoTIFF holds which shift or height, in which unit and with which sign."""

from __future__ import annotations

import math
import re
from typing import TYPE_CHECKING, NamedTuple

from ..backends.gdal import import_gdal
from ..base.errors import InputError
from ..base.units import ARC_SECOND, METRE, METRES_PER_UNIT, length_unit
from .gtx import NODATA as GTX_NODATA
from .probe import Probe
from .text import decode

if TYPE_CHECKING:
    from osgeo import gdal

# The descriptions of a shift grid's bands.
LON_SHIFT = "longitude_offset"
LAT_SHIFT = "latitude_offset"
LON_ACCURACY = "longitude_offset_accuracy"
LAT_ACCURACY = "latitude_offset_accuracy"

# Values of the metadata item TYPE.
HORIZONTAL_TYPE = "HORIZONTAL_OFFSET"
GEOGRAPHIC_3D_TYPE = "GEOGRAPHIC_3D_OFFSET"
ELLIPSOIDAL_HEIGHT_TYPE = "ELLIPSOIDAL_HEIGHT_OFFSET"
SHIFT_TYPES = (HORIZONTAL_TYPE, GEOGRAPHIC_3D_TYPE)


class HeightLabels(NamedTuple):
    """The TYPE of a height grid, and the description of its band."""

    type: str
    band: str


HEIGHT_LABELS = {
    "geoid": HeightLabels("VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL", "geoid_undulation"),
    "tidal": HeightLabels("VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL", "hydroid_height"),
    "vertical": HeightLabels("VERTICAL_OFFSET_VERTICAL_TO_VERTICAL", "vertical_offset"),
    "ellipsoidal": HeightLabels(ELLIPSOIDAL_HEIGHT_TYPE, "ellipsoidal_height_offset"),
}
"""By the values of `GridInfo.surface`."""

UNITS_PER_DEGREE = {ARC_SECOND: 3600.0, "degree": 1.0, "radian": math.pi / 180}

HEIGHT_WORDS = re.compile(r"geoid|undulation|height|separation|anomal|vertical|hydroid", re.IGNORECASE)
UNCERTAINTY_WORDS = re.compile(r"uncert|accura|error|sigma|st(andar)?d|precision|rms|quality|varian", re.IGNORECASE)

_GDAL_DESCRIPTION = re.compile(r"(?P<axis>Longitude|Latitude) (?:Offset \((?P<unit>arc seconds|radians)\)|Error)")
"""How GDAL's NTv2, NTv1, CTable2 and NADCON drivers describe their bands. Its copies keep longitudes positive west."""

_DEFAULT_SHIFT_NUMBERS = {LON_SHIFT: 2, LAT_SHIFT: 1}
"""The bands that PROJ takes if none is described."""

_NO_UNIT = ("unspecified", "unknown", "none")


class BandRole(NamedTuple):
    """Which band holds a quantity, and how. A later image that does not say has it as the one before."""

    number: int
    unit: str = ""
    sign: int = 1


class StoredBand(NamedTuple):
    """A band to read. A node's value is (stored * scale + offset) / divisor."""

    number: int
    nodata: float | None
    scale: float
    offset: float
    divisor: float


def text_of(value: str | bytes | None) -> str:
    """Returns text from GDAL as one clean line. GDAL hands back bytes where a file's text is not UTF-8."""
    if value is None:
        return ""
    if isinstance(value, bytes):
        return decode(value)
    return decode(value.encode(errors="replace"))


def metadata_of(image: gdal.Dataset) -> dict[str, str]:
    """Returns an image's metadata items."""
    return {text_of(key): text_of(value) for key, value in image.GetMetadata().items()}


def bands_of(image: gdal.Dataset) -> list[gdal.Band]:
    """Returns an image's bands. They are valid only as long as the image is kept."""
    return [image.GetRasterBand(number) for number in range(1, image.RasterCount + 1)]


def _gdal_description(band: gdal.Band) -> re.Match[str] | None:
    return _GDAL_DESCRIPTION.fullmatch(text_of(band.GetDescription()))


def band_name(band: gdal.Band) -> str:
    """Returns a band's description, in PROJ's words if one of GDAL's drivers for shift grids wrote it."""
    description = _gdal_description(band)
    if description is None:
        return text_of(band.GetDescription())
    axis = description["axis"].lower()
    if description["unit"]:
        return f"{axis}_offset"
    return f"{axis}_offset_accuracy"


def numbers_by_name(image: gdal.Dataset) -> dict[str, int]:
    """Returns the bands' numbers by their names. Of two bands with one name, the first counts."""
    return {band_name(band): band.GetBand() for band in reversed(bands_of(image))}


def copied_by_gdal(image: gdal.Dataset) -> bool:
    """Tells whether an image is GDAL's translation of an NTv2, NTv1, CTable2 or NADCON file."""
    return any(_gdal_description(band) for band in bands_of(image))


def is_picture(image: gdal.Dataset) -> bool:
    """Tells whether an image has no bands, or bands of bytes, which no datum grid has."""
    return not image.RasterCount or image.GetRasterBand(1).DataType == import_gdal().GDT_Byte


def is_alpha(band: gdal.Band) -> bool:
    """Tells whether a band is an alpha band, with which `gdalwarp` marks nodes without a value."""
    return band.GetColorInterpretation() == import_gdal().GCI_AlphaBand


def alpha_band_number(image: gdal.Dataset) -> int | None:
    """Returns the number of the image's alpha band, if it has one."""
    for band in bands_of(image):
        if is_alpha(band):
            return band.GetBand()
    return None


def has_mask(image: gdal.Dataset) -> bool:
    """Tells whether an image has a mask for all its bands."""
    return image.GetRasterBand(1).GetMaskFlags() == import_gdal().GMF_PER_DATASET


def stored_band(image: gdal.Dataset, number: int, *, divisor: float, default_nodata: float | None = None) -> StoredBand:
    """Returns how to read a band, with the NoData value, scale and offset that it states."""
    band = image.GetRasterBand(number)
    nodata = band.GetNoDataValue()
    if nodata is None:
        nodata = default_nodata
    return StoredBand(
        number=number, nodata=nodata, scale=band.GetScale() or 1.0, offset=band.GetOffset() or 0.0, divisor=divisor
    )


def shift_roles(probe: Probe, image: gdal.Dataset, previous_roles: dict[str, BandRole]) -> dict[str, BandRole]:
    """Finds the bands of the shifts and their accuracies, and returns them by PROJ's names for them.

    PROJ's converter describes the bands of only the first image of a large file, so the roles in the previous image
    are the defaults.
    """
    if image.RasterCount < 2:
        raise probe.refuse(
            "one of its images has a single band, and shifts need one for each axis", code="band-missing"
        )
    shift_names = (LON_SHIFT, LAT_SHIFT, LON_ACCURACY, LAT_ACCURACY)
    described = {name: number for name, number in numbers_by_name(image).items() if name in shift_names}
    if (LON_SHIFT in described) != (LAT_SHIFT in described):
        raise probe.refuse(
            "it describes the band of one axis, and does not say which holds the other", code="bands-unclear"
        )

    if LON_SHIFT in described:
        numbers = described
    elif previous_roles:
        numbers = {name: role.number for name, role in previous_roles.items()} | described
    else:
        numbers = _DEFAULT_SHIFT_NUMBERS | described

    roles = {}
    for name, number in numbers.items():
        if number > image.RasterCount:
            continue
        band = image.GetRasterBand(number)
        previous = previous_roles.get(name, BandRole(number))
        sign = previous.sign
        # PROJ, which defines the format, heeds the sign only on a band that is described as the longitude's.
        if name == LON_SHIFT and name in described:
            sign = _longitude_sign(band, default=sign)
        roles[name] = BandRole(number, _shift_unit(band) or previous.unit, sign)
    if LON_SHIFT not in roles or LAT_SHIFT not in roles:
        raise probe.file.corrupt("one of its images has fewer bands than the first describes")
    return roles


def _shift_unit(band: gdal.Band) -> str:
    unit = text_of(band.GetUnitType())
    description = _gdal_description(band)
    if not unit and description and description["unit"] == "radians":
        return "radian"
    return unit


def _longitude_sign(band: gdal.Band, default: int) -> int:
    positive_direction = band.GetMetadataItem("positive_value")
    if positive_direction == "west":
        return -1
    if positive_direction:
        return 1
    if _gdal_description(band):
        return -1
    return default


def shift_bands(probe: Probe, image: gdal.Dataset, roles: dict[str, BandRole]) -> tuple[StoredBand, ...]:
    """Returns the bands to read for a shift grid: longitude and latitude, and then their accuracies if it has both."""
    bands = []
    for name in (LON_SHIFT, LAT_SHIFT):
        role = roles[name]
        unit = role.unit or ARC_SECOND
        if unit not in UNITS_PER_DEGREE:
            raise probe.refuse(f"its shifts are in '{unit}', which is not an angle", code="unsupported-unit")
        bands.append(stored_band(image, role.number, divisor=role.sign * UNITS_PER_DEGREE[unit]))
    if LON_ACCURACY in roles and LAT_ACCURACY in roles:
        bands.append(stored_band(image, roles[LON_ACCURACY].number, divisor=1.0))
        bands.append(stored_band(image, roles[LAT_ACCURACY].number, divisor=1.0))
    return tuple(bands)


def surface_of(image: gdal.Dataset) -> str:
    """Returns the key of `HEIGHT_LABELS` whose band the image has, or "" if it has none of them."""
    numbers = numbers_by_name(image)
    for surface, labels in HEIGHT_LABELS.items():
        if labels.band in numbers:
            return surface
    return ""


def height_role(probe: Probe, image: gdal.Dataset, previous: BandRole | None) -> BandRole:
    """Finds the band of the heights, and their unit. Their role in the previous image is the default."""
    number = _height_band_number(image, previous)
    unit = text_of(image.GetRasterBand(number).GetUnitType())
    if unit and unit not in _NO_UNIT:
        try:
            return BandRole(number, length_unit(unit))
        except InputError as error:
            raise probe.refuse(
                f"its values are in '{unit}', which is not a unit of height", code="unsupported-unit"
            ) from error
    if previous is not None:
        return BandRole(number, previous.unit)
    return BandRole(number)


def _height_band_number(image: gdal.Dataset, previous: BandRole | None) -> int:
    surface = surface_of(image)
    if surface:
        return numbers_by_name(image)[HEIGHT_LABELS[surface].band]
    if previous is not None and previous.number <= image.RasterCount:
        return previous.number
    for band in bands_of(image):
        if not UNCERTAINTY_WORDS.search(band_name(band)):
            return band.GetBand()
    return 1


def height_band(image: gdal.Dataset, role: BandRole) -> StoredBand:
    """Returns the band to read for a height grid. A copy of a GTX may keep GTX's NoData value without declaring it."""
    units_per_metre = 1 / METRES_PER_UNIT[role.unit or METRE]
    return stored_band(image, role.number, divisor=units_per_metre, default_nodata=GTX_NODATA)
