"""The records that `EpsgDatabase` returns. Every code has its authority, as in "EPSG:4326"."""

from __future__ import annotations

from dataclasses import dataclass

from ..base.bounds import Bounds


@dataclass(frozen=True)
class GeodeticCrsRecord:
    """A geographic or a geocentric CRS."""

    code: str
    name: str
    kind: str
    """One of "geographic 2D", "geographic 3D" and "geocentric"."""
    datum_code: str
    datum_name: str
    published: str
    """The date of its datum, as in "1989-01-01". It may be empty."""
    from_greenwich: bool
    deprecated: bool


@dataclass(frozen=True)
class VerticalCrsRecord:
    """A CRS of heights or depths."""

    code: str
    name: str
    datum_code: str
    datum_name: str
    metres_per_unit: float
    positive_down: bool
    deprecated: bool


@dataclass(frozen=True)
class ProjectedCrsRecord:
    """A projected CRS, with one of its areas of use."""

    code: str
    name: str
    conversion_code: str
    """The same for two CRSs that have the same map projection."""
    area_of_use: Bounds
    compound_count: int
    """The number of compound CRSs that it is part of."""


@dataclass(frozen=True)
class RegisteredOperation:
    """A transformation between two CRSs, with one of its areas of use."""

    code: str
    name: str
    method: str
    source_crs: str
    target_crs: str
    accuracy: float | None
    """In metres."""
    grid_names: tuple[str, ...]
    """The agency's names for its grid files. A NADCON pair has two, and a Helmert transformation none."""
    area_name: str
    area_of_use: Bounds
    is_time_dependent_helmert: bool
    superseded: bool
    """Whether another between the same two CRSs has replaced it."""

    @property
    def grid_name(self) -> str:
        """The first of its grid files, or nothing."""
        if not self.grid_names:
            return ""
        return self.grid_names[0]


@dataclass(frozen=True)
class OperationEnds:
    """The CRSs that any coordinate operation connects, be it a single or a concatenated one."""

    source_crs: str
    target_crs: str
    accuracy: float | None


@dataclass(frozen=True)
class GridAlternative:
    """The names under which PROJ publishes an agency's grid."""

    agency_name: str
    proj_name: str = ""
    old_proj_name: str = ""
    inverse: bool = False
    """Whether PROJ's file runs the other way than the agency's."""
    url: str = ""
    is_open: bool = False
    """Whether it has an open licence and can be downloaded directly."""

    @property
    def names(self) -> list[str]:
        """Each of its names once, the agency's first."""
        names = (self.agency_name, self.proj_name, self.old_proj_name)
        return list(dict.fromkeys(name for name in names if name))
