"""GDAL's creation options for an output: those that the user gives, and those that follow from the input."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

from ..backends.gdal import import_gdal
from ..base.errors import InputError
from .pixels import stored_bits

if TYPE_CHECKING:
    from osgeo import gdal

GEOTIFF = "GTiff"

_LOSSLESS_CODECS = ("LZW", "DEFLATE", "ZSTD", "PACKBITS", "LZMA")
_CODECS_WITH_PREDICTOR = ("LZW", "DEFLATE", "ZSTD")
_LOSSY_CODEC = re.compile(r"JPEG|JP2|WEBP|JXL|ECW|MRSID|LERC", re.IGNORECASE)
_INTEGER_PREDICTOR = "2"
_FLOATING_POINT_PREDICTOR = "3"

_SEPARATOR = re.compile(r"[|;\s]+|,(?=\w+=)")
"""A comma separates options only before another NAME=, since a value may hold commas."""
_NAME_IN_OPTION_LIST = re.compile(r"""(?:name|alias)=['"](\w+)""")


def parse_options(text: str, driver: str) -> dict[str, str]:
    """Reads options such as "COMPRESS=JPEG|JPEG_QUALITY=90", and refuses any that the driver does not have."""
    words = [word for word in _SEPARATOR.split(text) if word not in ("", "-co")]
    if not words:
        return {}
    option_list = import_gdal().GetDriverByName(driver).GetMetadataItem("DMD_CREATIONOPTIONLIST") or ""
    known_names = _NAME_IN_OPTION_LIST.findall(option_list)
    options = {}
    for word in words:
        if not re.match(r"\w+=.", word):
            raise invalid_options(f"'{word}' is not NAME=VALUE.")
        name, _, value = word.partition("=")
        if name.upper() not in known_names:
            raise invalid_options(f"{driver} has no option {word}.")
        options[name.upper()] = value
    return options


def invalid_options(reason: str) -> InputError:
    """Returns the error for creation options that cannot be used."""
    return InputError(f"The creation options are not valid: {reason}", code="invalid-creation-options")


def option_list(options: Mapping[str, str]) -> list[str]:
    """Returns options in the form that GDAL takes."""
    return [f"{name}={value}" for name, value in options.items()]


def lossy_codec(dataset: gdal.Dataset) -> str:
    """Returns the name of a dataset's compression if that can lose detail, and else nothing."""
    driver = dataset.GetDriver().ShortName
    codec = _codec_of(dataset)
    if _LOSSY_CODEC.search(f"{driver} {codec}"):
        return codec or driver
    return ""


def inherited_options(source: gdal.Dataset, data_type: int, *, keeps_values: bool) -> dict[str, str]:
    """Returns the options that compress a GeoTIFF as its source is compressed, but never with loss.

    `keeps_values` says that the output's values fit into as few bits as the source's do.
    """
    options = {}
    first_band = source.GetRasterBand(1)
    bits = stored_bits(first_band)
    is_packed = keeps_values and bits is not None
    if is_packed:
        options["NBITS"] = str(bits)

    is_geotiff = source.GetDriver().ShortName == GEOTIFF
    codec = _codec_of(source)
    if is_geotiff and not codec:
        return options
    is_usable_fax_codec = codec.startswith("CCITT") and is_packed  # Those take only pixels of one bit.
    if not (is_geotiff and (codec in _LOSSLESS_CODECS or is_usable_fax_codec)):
        codec = "DEFLATE"
    options["COMPRESS"] = codec

    if codec in _CODECS_WITH_PREDICTOR and not is_packed and not first_band.GetColorTable():
        options["PREDICTOR"] = _INTEGER_PREDICTOR
        if "Float" in import_gdal().GetDataTypeName(data_type):
            options["PREDICTOR"] = _FLOATING_POINT_PREDICTOR
    return options


def _codec_of(dataset: gdal.Dataset) -> str:
    return dataset.GetMetadata("IMAGE_STRUCTURE").get("COMPRESSION", "")
