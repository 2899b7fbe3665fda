"""The points that stand for the area of a search. A transformation's coverage is the share of them that it reaches."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.angles import wrap_longitude
from ..base.bounds import Bounds, near
from ..base.errors import InputError
from ..crs.crs import Crs
from ..crs.extent import Limits, LonLat
from ..crs.projection import Projection

POINTS_PER_SIDE = 15
FULL_COVERAGE_OF_CRS_AREA = 0.6
"""A CRS's area of use takes in sea that no grid has, so this share of it counts as all."""
AREA_ROUNDING = 0.005
"""Degrees. The EPSG database rounds the limits of an area of use to a hundredth."""
PADDING = 1e-6
"""Degrees. It gives the box around a single point a size."""

WHOLE_WORLD = Bounds(-180, -90, 180, 90)


@dataclass(frozen=True, eq=False)
class SamplePoints:
    """Longitudes and latitudes in degrees. There is at least one."""

    lon: np.ndarray
    lat: np.ndarray
    full_coverage: float = 1.0
    """The share of them that counts as all."""

    @classmethod
    def filling(cls, area: Bounds | Limits, full_coverage: float = 1.0) -> SamplePoints:
        """Spreads points evenly over an area, its edges included."""
        columns = np.linspace(area.west, area.east, POINTS_PER_SIDE)
        rows = np.linspace(area.south, area.north, POINTS_PER_SIDE)
        lon, lat = np.meshgrid(columns, rows)
        return cls(wrap_longitude(lon.ravel()), lat.ravel(), full_coverage)

    @classmethod
    def where_both_are_used(cls, source: Crs, target: Crs) -> SamplePoints:
        """Fills the overlap of two CRSs' areas of use."""
        overlap = (source.area_of_use or WHOLE_WORLD).overlap(target.area_of_use or WHOLE_WORLD)
        if overlap is None:
            message = "The two CRSs are for different parts of the world. Check them, or give an area."
            raise InputError(message, code="areas-of-use-apart")
        return cls.filling(overlap, FULL_COVERAGE_OF_CRS_AREA)

    @classmethod
    def unprojected(cls, projection: Projection, x: np.ndarray, y: np.ndarray) -> SamplePoints | None:
        """Takes those of the given points that are on Earth. None if none is."""
        lon, lat = projection.to_degrees(x, y)
        on_earth = (np.abs(lon) <= 360) & (np.abs(lat) <= 90)
        if not on_earth.any():
            return None
        return cls(wrap_longitude(lon[on_earth]), lat[on_earth])

    def __len__(self) -> int:
        return len(self.lon)

    @property
    def centre(self) -> LonLat:
        """The point with the median latitude. Unlike the middle of their box, it is where some of the data is."""
        index = np.argsort(self.lat, kind="stable")[len(self) // 2]
        return float(wrap_longitude(self.lon[index])), float(self.lat[index])

    @property
    def bounds(self) -> Bounds:
        """The box around them, which may cross 180°."""
        lon = wrap_longitude(self.lon, self.centre[0])
        south = max(self.lat.min() - PADDING, -90)
        north = min(self.lat.max() + PADDING, 90)
        return Bounds(lon.min() - PADDING, south, lon.max() + PADDING, north)

    def within(self, area_of_use: Bounds) -> np.ndarray:
        """Whether each is in an area of use."""
        return near(area_of_use, self.lon, self.lat, AREA_ROUNDING)

    def same_as(self, other: SamplePoints) -> bool:
        """Whether both are the very same positions."""
        return np.array_equal(self.lon, other.lon) and np.array_equal(self.lat, other.lat)
