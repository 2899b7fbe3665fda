"""Deciding whether a GeoTIFF holds shifts or heights, which many files do not state."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..backends.gdal import import_gdal
from ..base.notices import Notice
from . import geotiff_bands
from .geotiff_bands import HEIGHT_WORDS, LAT_SHIFT, LON_SHIFT, UNCERTAINTY_WORDS, band_name, text_of
from .probe import Probe

if TYPE_CHECKING:
    from osgeo import gdal

_AXIS_WORDS = re.compile(r"east|north|lat|lon", re.IGNORECASE)

_MIN_HEIGHT_TO_UNCERTAINTY = 25
"""A height is at least this many times its uncertainty, while the two axes of a shift are of like size."""

_AS_HEIGHTS = "heights, with an uncertainty"
_AS_SHIFTS = "shifts in arc-seconds, north and then east"


class TiffContent(NamedTuple):
    """What a file is taken to hold, with a warning if that is a guess."""

    holds_shifts: bool
    notices: tuple[Notice, ...] = ()


def identify_content(probe: Probe, image: gdal.Dataset) -> TiffContent:
    """Judges by the first image: by its TYPE, else by its bands' descriptions, and else by their units and values."""
    stated_type = image.GetMetadataItem("TYPE")
    if stated_type:
        return _by_type(probe, stated_type)
    if geotiff_bands.is_picture(image):
        raise probe.refuse("it is an ordinary image, not a datum grid", code="not-a-grid")
    if geotiff_bands.surface_of(image):
        return TiffContent(holds_shifts=False)
    bands = geotiff_bands.bands_of(image)
    names = [band_name(band) for band in bands]
    if LON_SHIFT in names or LAT_SHIFT in names:
        return TiffContent(holds_shifts=True)
    if any(_AXIS_WORDS.search(name) and not HEIGHT_WORDS.search(name) for name in names):
        quoted_names = ", ".join(f"'{name}'" for name in names)
        raise probe.refuse(
            f"it states no TYPE, and its bands ({quoted_names}) do not tell their unit and sign. Describe them as "
            "latitude_offset and longitude_offset, in arc-seconds north and east",
            code="bands-unclear",
        )
    return _guess(probe, bands, names)


def _by_type(probe: Probe, stated_type: str) -> TiffContent:
    if stated_type in geotiff_bands.SHIFT_TYPES:
        return TiffContent(holds_shifts=True)
    if any(stated_type == labels.type for labels in geotiff_bands.HEIGHT_LABELS.values()):
        return TiffContent(holds_shifts=False)
    if stated_type == "DEFORMATION_MODEL":
        raise probe.refuse(
            "it is one part of a deformation model. Open the model's .json, in the same folder", code="part-of-model"
        )
    raise probe.refuse(
        f"its TYPE is {stated_type}, which is neither heights, shifts nor velocities", code="unsupported-content"
    )


def _guess(probe: Probe, bands: list[gdal.Band], names: list[str]) -> TiffContent:
    units = [text_of(band.GetUnitType()) for band in bands]
    if any(unit in geotiff_bands.UNITS_PER_DEGREE for unit in units):
        return TiffContent(holds_shifts=True, notices=(_inferred_notice(probe, "shifts"),))
    is_named_as_heights = any(HEIGHT_WORDS.search(name) or UNCERTAINTY_WORDS.search(name) for name in names)
    if len(bands) == 1 or any(units) or is_named_as_heights:
        return TiffContent(holds_shifts=False, notices=(_inferred_notice(probe, "heights"),))
    if geotiff_bands.is_alpha(bands[1]) or _is_uncertainty_of(bands[1], bands[0]):
        return TiffContent(holds_shifts=False, notices=(_ambiguous_notice(probe, _AS_HEIGHTS, _AS_SHIFTS),))
    return TiffContent(holds_shifts=True, notices=(_ambiguous_notice(probe, _AS_SHIFTS, _AS_HEIGHTS),))


def _inferred_notice(probe: Probe, content: str) -> Notice:
    return Notice("content-assumed", f"'{probe.name}' does not state its TYPE; by its bands it is read as {content}.")


def _ambiguous_notice(probe: Probe, chosen: str, alternative: str) -> Notice:
    return Notice(
        "content-ambiguous",
        f"'{probe.name}' does not say what its bands hold. They are read as {chosen}, but could be {alternative}. "
        "Set its TYPE to settle that.",
    )


def _is_uncertainty_of(band: gdal.Band, main_band: gdal.Band) -> bool:
    """An uncertainty is never negative, and is far smaller than the value that it belongs to."""
    values = _middle_row(main_band)
    uncertainties = _middle_row(band)
    if not values.size or not uncertainties.size or uncertainties.min() < 0:
        return False
    return bool(np.median(np.abs(values)) > _MIN_HEIGHT_TO_UNCERTAINTY * np.median(uncertainties))


def _middle_row(band: gdal.Band) -> np.ndarray:
    """Returns the valid values in a band's middle row. There are none if it cannot be read."""
    window = {"xoff": 0, "yoff": band.YSize // 2, "xsize": band.XSize, "ysize": 1}
    values = np.frombuffer(band.ReadRaster(**window, buf_type=import_gdal().GDT_Float64) or b"")
    mask = np.frombuffer(band.GetMaskBand().ReadRaster(**window) or b"", np.uint8)
    if len(mask) != len(values):
        return np.empty(0)
    return values[(mask > 0) & np.isfinite(values)]
