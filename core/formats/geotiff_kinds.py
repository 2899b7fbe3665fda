"""How a GeoTIFF names the bands of the kinds of grid whose nodes hold lengths."""

from __future__ import annotations

from typing import Any, NamedTuple

from ..base.units import METRE, METRES_PER_UNIT, unit_in
from ..grids.geocentric_grid import GeocentricGrid
from ..grids.grid import Grid
from ..grids.projected_grid import ProjectedGrid
from ..grids.velocity_grid import VelocityGrid
from .geotiff_bands import Band, band_source, numbers_by_name, text_of
from .probe import Probe


class Kind(NamedTuple):
    grid: type[Grid]
    type: str
    bands: tuple[str, ...]
    extra: tuple[str, ...] = ()
    """Bands that come all together or not at all."""
    unit: str = METRE
    factor: float = 1.0
    """Of that unit to one of ours."""


_VELOCITIES = ("east_velocity", "north_velocity", "up_velocity")
KINDS = {
    kind.grid.kind: kind
    for kind in (
        Kind(GeocentricGrid, "GEOCENTRIC_TRANSLATION", ("x_translation", "y_translation", "z_translation")),
        # PROJ would add a band named geoid_undulation to heights, and passes over this one.
        Kind(ProjectedGrid, "HORIZONTAL_OFFSET", ("easting_offset", "northing_offset"), ("geoid_height",)),
        Kind(
            VelocityGrid,
            "VELOCITY",
            _VELOCITIES,
            tuple(f"{name}_accuracy" for name in _VELOCITIES),
            "millimetres per year",
            1000.0,
        ),
    )
}


def kind_of(image: Any) -> Kind | None:
    stated, names = image.GetMetadataItem("TYPE"), numbers_by_name(image)
    named = (kind for kind in KINDS.values() if kind.bands[0] in names and stated in (None, kind.type))
    typed = (kind for kind in KINDS.values() if stated == kind.type and kind.grid is not ProjectedGrid)
    return next(named, None) or next(typed, None)


def sources(probe: Probe, image: Any, kind: Kind, earlier: tuple[Band, ...]) -> tuple[Band, ...]:
    """A later image that does not describe its bands has them as the one before."""
    names = numbers_by_name(image)
    if kind.bands[0] in names:
        wanted = (*kind.bands, *kind.extra * all(name in names for name in kind.extra))
        numbers = [names.get(name, 0) for name in wanted][: len(earlier) or None]
    else:
        numbers = [band.number for band in earlier] or list(range(1, len(kind.bands) + 1))
    if not all(1 <= number <= image.RasterCount for number in numbers) or len(numbers) < len(earlier):
        raise probe.refuse(f"its TYPE is {kind.type}, but it lacks one of the bands {', '.join(kind.bands)}")
    before = [band.divisor for band in earlier] or [kind.factor] * len(numbers)
    return tuple(band_source(image, at, _divisor(probe, image, at, kind, was)) for at, was in zip(numbers, before))


def _divisor(probe: Probe, image: Any, number: int, kind: Kind, default: float) -> float:
    band = image.GetRasterBand(number)
    stated, sense = text_of(band.GetUnitType()), band.GetMetadataItem("positive_value")
    if not stated:
        return default if not sense else abs(default) * (-1 if sense in ("west", "south") else 1)
    yearly = any(word in stated for word in ("year", "yr", "/a"))
    if not unit_in(stated) or yearly != (kind.grid is VelocityGrid):
        raise probe.refuse(f"its values are in '{stated}', where {kind.unit} is expected")
    return (-1 if sense in ("west", "south") else 1) / METRES_PER_UNIT[unit_in(stated)]
