"""The bands of GeoTIFFs whose nodes hold lengths: geocentric translations, projected shifts and velocities."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..base.units import METRE, METRES_PER_UNIT, unit_in
from ..grids.geocentric_grid import GeocentricGrid
from ..grids.grid import Grid
from ..grids.projected_grid import ProjectedGrid
from ..grids.velocity_grid import VelocityGrid
from .geotiff_bands import HORIZONTAL_TYPE, StoredBand, numbers_by_name, stored_band, text_of
from .probe import Probe

if TYPE_CHECKING:
    from osgeo import gdal

_PER_YEAR_WORDS = ("year", "yr", "/a")


@dataclass(frozen=True)
class LengthKind:
    """How a GeoTIFF labels one kind of grid whose nodes hold lengths."""

    grid_class: type[Grid]
    type: str
    """The value of the metadata item TYPE."""
    bands: tuple[str, ...]
    optional_bands: tuple[str, ...] = ()
    """These count only if all are present."""
    unit: str = METRE
    units_per_metre: float = 1.0


GEOCENTRIC = LengthKind(
    grid_class=GeocentricGrid,
    type="GEOCENTRIC_TRANSLATION",
    bands=("x_translation", "y_translation", "z_translation"),
)
PROJECTED = LengthKind(
    grid_class=ProjectedGrid,
    type=HORIZONTAL_TYPE,
    bands=("easting_offset", "northing_offset"),
    optional_bands=("geoid_height",),  # PROJ ignores this name. It would add a geoid_undulation to heights.
)
VELOCITY = LengthKind(
    grid_class=VelocityGrid,
    type="VELOCITY",
    bands=("east_velocity", "north_velocity", "up_velocity"),
    optional_bands=("east_velocity_accuracy", "north_velocity_accuracy", "up_velocity_accuracy"),
    unit="millimetres per year",
    units_per_metre=1000.0,
)

LENGTH_KINDS = {kind.grid_class.kind: kind for kind in (GEOCENTRIC, PROJECTED, VELOCITY)}
"""By the values of `Grid.kind`."""


def length_kind_of(image: gdal.Dataset) -> LengthKind | None:
    """Returns the kind that an image's bands or its TYPE show, or None if it holds angles or heights."""
    stated_type = image.GetMetadataItem("TYPE")
    numbers = numbers_by_name(image)
    for kind in LENGTH_KINDS.values():
        if kind.bands[0] in numbers and stated_type in (None, kind.type):
            return kind
    for kind in (GEOCENTRIC, VELOCITY):  # A projected grid has the same TYPE as one of angles.
        if stated_type == kind.type:
            return kind
    return None


def length_bands(
    probe: Probe, image: gdal.Dataset, kind: LengthKind, *, previous_bands: tuple[StoredBand, ...]
) -> tuple[StoredBand, ...]:
    """Returns the bands to read. An image that does not describe its bands has them as the previous image does."""
    numbers = _band_numbers(image, kind, previous_bands)
    if len(numbers) < len(previous_bands) or not all(1 <= number <= image.RasterCount for number in numbers):
        raise probe.refuse(
            f"its TYPE is {kind.type}, but it lacks one of the bands {', '.join(kind.bands)}", code="band-missing"
        )
    bands = []
    for index, number in enumerate(numbers):
        default_divisor = kind.units_per_metre
        if previous_bands:
            default_divisor = previous_bands[index].divisor
        divisor = _divisor(probe, image.GetRasterBand(number), kind, default=default_divisor)
        bands.append(stored_band(image, number, divisor=divisor))
    return tuple(bands)


def _band_numbers(image: gdal.Dataset, kind: LengthKind, previous_bands: tuple[StoredBand, ...]) -> list[int]:
    """Returns the numbers of the kind's bands, with 0 for one that is missing."""
    described = numbers_by_name(image)
    if kind.bands[0] not in described:
        if previous_bands:
            return [band.number for band in previous_bands]
        return list(range(1, len(kind.bands) + 1))
    names = kind.bands
    if all(name in described for name in kind.optional_bands):
        names += kind.optional_bands
    if previous_bands:
        names = names[: len(previous_bands)]
    return [described.get(name, 0) for name in names]


def _divisor(probe: Probe, band: gdal.Band, kind: LengthKind, *, default: float) -> float:
    """Returns what to divide a band's values by, to have metres (or metres a year) east, north or up."""
    positive_direction = band.GetMetadataItem("positive_value")
    sign = 1
    if positive_direction in ("west", "south"):
        sign = -1
    stated_unit = text_of(band.GetUnitType())
    if not stated_unit:
        if positive_direction:
            return sign * abs(default)
        return default
    unit = unit_in(stated_unit)
    is_per_year = any(word in stated_unit for word in _PER_YEAR_WORDS)
    if not unit or is_per_year != (kind is VELOCITY):
        raise probe.refuse(f"its values are in '{stated_unit}', where {kind.unit} is expected", code="unsupported-unit")
    return sign / METRES_PER_UNIT[unit]
