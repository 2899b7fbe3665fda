"""Turns the area that a user typed or picked into the limits of an extract."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..base.angles import DECIMAL, LATITUDE, LONGITUDE, Angle, Axis, check_range, parse_angle
from ..base.bounds import Bounds
from ..base.errors import InputError, LimitsError
from ..base.notices import Notice
from ..grids.grid import Grid
from .shape import Corners, Shape

LIMITS = "limits"
RADIUS = "radius"
SUBGRID = "subgrid"
EXTENT = "extent"
POLYGON = "polygon"
MODES = (LIMITS, RADIUS, SUBGRID, EXTENT, POLYGON)
"""In the order of the choices of Extract Grid's MODE."""

MAX_RADIUS_M = 10_000_000


@dataclass(frozen=True)
class Area:
    """An area as the user gave it. Each mode reads its own fields and the margin, and ignores the rest.

    Angles are text in the given `notation`, and distances are metres.
    """

    mode: str = LIMITS
    north: str = ""
    south: str = ""
    west: str = ""
    east: str = ""
    latitude: str = ""
    longitude: str = ""
    radius: float = 0.0
    subgrid: str = ""
    extent: tuple[float, float, float, float] | None = None
    """West, south, east and north in degrees. It may be a single point if there is a margin."""
    notation: str = DECIMAL
    margin: float = 0.0
    shape: Shape | None = None

    @property
    def widened(self) -> Shape | None:
        """The shape with the area's margin, or None if the mode does not use a shape."""
        if self.shape is None or self.mode != POLYGON:
            return None
        return replace(self.shape, margin=self.margin)


class _Signs(NamedTuple):
    """The factors for typed longitudes and latitudes: 1 to take them as typed, -1 for the other hemisphere."""

    lon: int
    lat: int

    def notices(self) -> list[Notice]:
        notices = []
        if self.lat < 0:
            notices.append(_hemisphere_notice("latitudes", "south"))
        if self.lon < 0:
            notices.append(_hemisphere_notice("longitudes", "west"))
        return notices


def resolve(grid: Grid, area: Area) -> tuple[Bounds, list[Notice]]:
    """Returns the limits of an area in degrees, margin included, and a warning for anything that was assumed."""
    notices: list[Notice] = []
    if area.mode == LIMITS:
        limits, notices = _typed_limits(grid, area)
        corners = Corners.of(limits)
    elif area.mode == RADIUS:
        centre, notices = circle_centre(grid, area)
        corners = Corners.of(_box_around_circle(grid, centre, area.radius))
    elif area.mode == SUBGRID:
        corners = Corners.of(grid.subgrids[grid.find(area.subgrid)].bounds)
    elif area.mode == EXTENT:
        corners = _extent_corners(area)
    elif area.mode == POLYGON:
        corners = _shape_corners(area)
    else:
        raise InputError(
            f"'{area.mode}' is not a way to give limits. Use one of: {', '.join(MODES)}.", code="unknown-mode"
        )
    if not area.margin >= 0:  # This refuses NaN too.
        raise LimitsError(f"The margin is {area.margin:g} m, but it cannot be negative.", code="invalid-margin")
    return grid.ellipsoid.widen(*corners, area.margin), list(notices)


def read_angle(text: str, role: str, axis: Axis, notation: str) -> Angle:
    """Parses one typed angle. An error calls it by its `role`, such as "north limit"."""
    try:
        angle = parse_angle(text, axis, notation)
        check_range(angle.degrees, axis)
    except InputError as error:
        raise LimitsError(f"The {role} is not valid: {error}.", code="invalid-angle") from error
    return angle


def circle_centre(grid: Grid, area: Area) -> tuple[tuple[float, float], list[Notice]]:
    """Returns the longitude and latitude of an area's location, and a warning if its hemisphere was assumed."""
    lat = read_angle(area.latitude, "latitude of the location", axis=LATITUDE, notation=area.notation)
    lon = read_angle(area.longitude, "longitude of the location", axis=LONGITUDE, notation=area.notation)
    if not 0 < area.radius <= MAX_RADIUS_M:
        raise LimitsError(
            f"The radius is {area.radius:g} m, but it must be more than 0 and at most {MAX_RADIUS_M // 1000:,} km, "
            "which takes in half the Earth. For a larger area give limits.",
            code="invalid-radius",
        )
    for signs in _signs_to_try([lon], [lat]):
        centre = (signs.lon * lon.degrees, signs.lat * lat.degrees)
        if grid.reaches(_box_around_circle(grid, centre, area.radius)):
            return centre, signs.notices()
    return (lon.degrees, lat.degrees), []


def _box_around_circle(grid: Grid, centre: tuple[float, float], radius: float) -> Bounds:
    lon, lat = centre
    return grid.ellipsoid.widen(*Corners(west=lon, south=lat, east=lon, north=lat), radius)


def _extent_corners(area: Area) -> Corners:
    if area.extent is None:
        raise LimitsError(
            "No extent is given. Choose one, or choose another way to give the limits.", code="missing-limits"
        )
    corners = Corners(*area.extent)
    is_point_or_line = corners.west == corners.east or corners.south == corners.north
    if is_point_or_line and not area.margin:
        raise LimitsError("The extent is a single point or line, which has no area. Add a margin.", code="needs-margin")
    return corners


def _shape_corners(area: Area) -> Corners:
    if area.shape is None:
        raise LimitsError("No polygon is given. Draw one, or choose a layer that has features.", code="missing-limits")
    if not area.shape.polygons and not area.margin:
        raise LimitsError("Points and lines have no area. Add a margin.", code="needs-margin")
    return area.shape.box


def _typed_limits(grid: Grid, area: Area) -> tuple[Bounds, list[Notice]]:
    """Reads the four limits. Unsigned ones that miss the grid are tried in the other hemispheres."""
    north = read_angle(area.north, "north limit", axis=LATITUDE, notation=area.notation)
    south = read_angle(area.south, "south limit", axis=LATITUDE, notation=area.notation)
    west = read_angle(area.west, "west limit", axis=LONGITUDE, notation=area.notation)
    east = read_angle(area.east, "east limit", axis=LONGITUDE, notation=area.notation)
    for signs in _signs_to_try([west, east], [south, north]):
        corners = Corners(
            west=signs.lon * west.degrees,
            south=signs.lat * south.degrees,
            east=signs.lon * east.degrees,
            north=signs.lat * north.degrees,
        )
        if _reaches_in_any_order(grid, corners):
            return Bounds(*corners), signs.notices()
    return Bounds(west=west.degrees, south=south.degrees, east=east.degrees, north=north.degrees), []


def _reaches_in_any_order(grid: Grid, corners: Corners) -> bool:
    """Tells whether limits reach the grid, even if a pair of them is swapped.

    A swapped pair is thereby reported as such, and is not moved to the other hemisphere.
    """
    south, north = sorted((corners.south, corners.north))
    with suppress(LimitsError):
        return grid.reaches(Bounds(west=corners.west, south=south, east=corners.east, north=north))
    with suppress(LimitsError):
        return grid.reaches(Bounds(west=corners.east, south=south, east=corners.west, north=north))
    return False


def _signs_to_try(longitudes: list[Angle], latitudes: list[Angle]) -> list[_Signs]:
    """Returns the possible combinations of hemispheres, beginning with the angles as typed."""
    return [_Signs(lon, lat) for lon in _possible_signs(longitudes) for lat in _possible_signs(latitudes)]


def _possible_signs(angles: list[Angle]) -> list[int]:
    """Allows the other hemisphere only if none of an axis's angles has a sign or a hemisphere letter."""
    if any(angle.signed for angle in angles):
        return [1]
    return [1, -1]


def _hemisphere_notice(angles: str, hemisphere: str) -> Notice:
    return Notice(
        "hemisphere-assumed",
        f"The {angles} have no sign and miss the grid as typed, so they were taken as {hemisphere}.",
    )
