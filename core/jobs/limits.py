"""From what a user typed or picked to the limits of an extract."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

from ..base.angles import DECIMAL, LATITUDE, LONGITUDE, Angle, Axis, check_range, parse_angle
from ..base.bounds import Bounds
from ..base.errors import InputError, LimitsError
from ..grids.grid import Grid
from .shape import Shape

LIMITS, RADIUS, SUBGRID, EXTENT, POLYGON = MODES = ("limits", "radius", "subgrid", "extent", "polygon")


@dataclass(frozen=True)
class Area:
    """Each mode reads its own fields and ignores the rest. Angles are text; distances are metres."""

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
    """West, south, east, north in degrees. It may be a single point if there is a margin."""
    notation: str = DECIMAL
    margin: float = 0.0
    shape: Shape | None = None

    @property
    def widened(self) -> Shape | None:
        """The shape with the margin, if the mode uses one."""
        return replace(self.shape, margin=self.margin) if self.shape and self.mode == POLYGON else None


def resolve(grid: Grid, area: Area) -> tuple[Bounds, list[str]]:
    """The limits, and notices of anything that was assumed."""
    notices: list[str] = []
    if area.mode == LIMITS:
        box = _corners(_typed_limits(grid, area, notices))
    elif area.mode == RADIUS:
        box = _corners(_circle(grid, *location(grid, area, notices), area.radius))
    elif area.mode == SUBGRID:
        box = _corners(grid.subgrids[grid.find(area.subgrid)].bounds)
    elif area.mode == POLYGON:
        if area.shape is None:
            raise LimitsError("No polygon is given. Draw one, or choose a layer that has features.")
        if not area.margin and not area.shape.polygons:
            raise LimitsError("Points and lines have no area. Add a margin.")
        box = area.shape.box
    elif area.mode != EXTENT:
        raise InputError(f"'{area.mode}' is not a way to give limits. Use one of: {', '.join(MODES)}.")
    elif area.extent is None:
        raise LimitsError("No extent is given. Choose one, or choose another way to give the limits.")
    else:
        box = area.extent
        if not area.margin and (box[0] == box[2] or box[1] == box[3]):
            raise LimitsError("The extent is a single point or line, which has no area. Add a margin.")
    if not area.margin >= 0:
        raise LimitsError(f"The margin is {area.margin:g} m, but it cannot be negative.")
    return grid.ellipsoid.widen(*box, area.margin), notices


def read_angle(text: str, role: str, axis: Axis, notation: str) -> Angle:
    """One typed angle, with its `role` named in any error."""
    try:
        angle = parse_angle(text, axis, notation)
        check_range(angle.degrees, axis)
    except InputError as error:
        raise LimitsError(f"The {role} is not valid: {error}.") from error
    return angle


def _corners(bounds: Bounds) -> tuple[float, float, float, float]:
    return bounds.west, bounds.south, bounds.east, bounds.north


def _typed_limits(grid: Grid, area: Area, notices: list[str]) -> Bounds:
    north = read_angle(area.north, "north limit", LATITUDE, area.notation)
    south = read_angle(area.south, "south limit", LATITUDE, area.notation)
    west = read_angle(area.west, "west limit", LONGITUDE, area.notation)
    east = read_angle(area.east, "east limit", LONGITUDE, area.notation)
    for lon_sign, lat_sign in _signs([west, east], [south, north]):
        lons = (lon_sign * west.degrees, lon_sign * east.degrees)
        lats = (lat_sign * south.degrees, lat_sign * north.degrees)
        # Order is ignored in this test, so that a swapped pair is reported as one and not moved across the equator.
        if _reached(grid, lons, lats):
            limits = Bounds(lons[0], lats[0], lons[1], lats[1])
            notices += _hemisphere_notices(lon_sign, lat_sign)
            return limits
    return Bounds(west.degrees, south.degrees, east.degrees, north.degrees)


def _reached(grid: Grid, lons: tuple[float, float], lats: tuple[float, float]) -> bool:
    for west, east in (lons, lons[::-1]):
        with suppress(LimitsError):
            return grid.reaches(Bounds(west, min(lats), east, max(lats)))
    return False


def _circle(grid: Grid, lon: float, lat: float, radius: float) -> Bounds:
    return grid.ellipsoid.widen(lon, lat, lon, lat, radius)


def location(grid: Grid, area: Area, notices: list[str]) -> tuple[float, float]:
    """The longitude and latitude of the centre, in the hemisphere that it is taken to be in."""
    lat = read_angle(area.latitude, "latitude of the location", LATITUDE, area.notation)
    lon = read_angle(area.longitude, "longitude of the location", LONGITUDE, area.notation)
    if not 0 < area.radius <= 1e7:
        raise LimitsError(
            f"The radius is {area.radius:g} m, but it must be more than 0 and at most 10,000 km, which takes in "
            "half the Earth. For a larger area give limits."
        )
    for lon_sign, lat_sign in _signs([lon], [lat]):
        if grid.reaches(_circle(grid, lon_sign * lon.degrees, lat_sign * lat.degrees, area.radius)):
            notices += _hemisphere_notices(lon_sign, lat_sign)
            return lon_sign * lon.degrees, lat_sign * lat.degrees
    return lon.degrees, lat.degrees


def _signs(lons: list[Angle], lats: list[Angle]) -> list[tuple[int, int]]:
    """The readings to try, as typed first. An axis may be turned only if nothing on it carries a sign."""
    lon_signs, lat_signs = ((1,) if any(angle.signed for angle in angles) else (1, -1) for angles in (lons, lats))
    return list(product(lon_signs, lat_signs))


def _hemisphere_notices(lon_sign: int, lat_sign: int) -> list[str]:
    turned = [("latitudes", "south")] * (lat_sign < 0) + [("longitudes", "west")] * (lon_sign < 0)
    return [
        f"The {axis} have no sign and miss the grid as typed, so they were taken as {side}." for axis, side in turned
    ]
