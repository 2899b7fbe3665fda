"""What reading a point file needs to know about a CRS."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..base.bounds import Bounds
from ..base.ellipsoid import Ellipsoid
from ..crs.crs import Crs
from ..crs.projection import Projection, ProjectionLike

FAR_OUTSIDE_DEGREES = 5.0
"""No one uses a map projection this far beyond its area of use."""
_WIDEST_TELLING_AREA_DEGREES = 180
"""A wider area of use, as of a CRS for the whole Earth, is no help in telling columns apart."""


class CrsFacts(NamedTuple):
    """What a CRS says about the numbers that are in it. The defaults stand for no CRS."""

    name: str = ""
    zone: int = 0
    """The zone if it is UTM in metres, negative in the south; else 0."""
    area: Bounds | None = None
    """The area of use."""
    x_north: bool = False
    """Whether the CRS calls its northing X."""
    unit: str = ""
    """The unit of eastings and northings."""


@dataclass(frozen=True)
class PointCrs:
    """What it takes to read or to print the coordinates of the input or the output. The defaults stand for no CRS."""

    projection: ProjectionLike | None = None
    facts: CrsFacts = CrsFacts()
    utm_ellipsoid: Ellipsoid | None = None
    """It may come from a grid's header, where no CRS is given."""

    @classmethod
    def of(cls, crs: Crs) -> PointCrs:
        """Raises `InputError` for a CRS that is neither geographic nor projected."""
        projection = Projection.of(crs)
        horizontal = crs.horizontal
        area = horizontal.area_of_use
        if area is not None and area.width > _WIDEST_TELLING_AREA_DEGREES:
            area = None
        facts = CrsFacts(
            name=horizontal.code or horizontal.name or "the CRS",
            zone=projection.utm_zone,
            area=area,
            x_north=crs.x_is_northing,
            unit=crs.horizontal_unit,
        )
        return cls(projection, facts, projection.ellipsoid)

    @property
    def is_projected(self) -> bool:
        """Whether it has eastings and northings."""
        return self.projection is not None and not self.projection.geographic
