"""Between a CRS and degrees from Greenwich on that CRS's own datum.

PROJ is never asked to find its own way between two CRSs here: it would guess a base CRS, or slip in a datum shift.
It is handed a pipeline that holds the map projection and nothing else.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from ..backends.current import proj
from ..backends.pipelines import TO_RADIANS, pipeline, projection_terms
from ..base.ellipsoid import Ellipsoid
from ..base.errors import InputError
from . import krovak
from .crs import Crs

Pair = tuple[np.ndarray, np.ndarray]

CALIBRATION_ARM = 100_000.0
"""The distance in a base CRS's units over which a site calibration is measured."""
CALIBRATION_TOLERANCE = 1e-6
"""In a site grid's units. A calibration that is affine fits to rounding."""
SAME_POSITION = 0.01
"""Metres. File formats round the parameters of a projection."""
SAME_POSITION_RATIO = 1e-8

_MIRRORED_AXES = {("south", "west"): "swu", ("west", "south"): "wsu"}
"""The PROJ string leaves these out for the Austrian Cassini grids, which would mirror them about their origin."""
_PROJ_ANGLE_UNITS = {1.0: "deg", 0.9: "grad"}


class ProjectionLike(Protocol):
    """A `Projection`, or something faster that stands in for one."""

    @property
    def geographic(self) -> bool: ...

    def to_degrees(self, x: np.ndarray, y: np.ndarray) -> Pair: ...

    def from_degrees(self, lon: np.ndarray, lat: np.ndarray) -> Pair: ...


@dataclass(frozen=True)
class Projection:
    """Takes coordinates in a CRS to longitude and latitude on the same datum, and back. Failed points are NaN.

    It holds only text and numbers, so it can be pickled and shared between threads.
    """

    ellipsoid: Ellipsoid
    projection_steps: tuple[str, ...] = ()
    """PROJ steps from radians to eastings and northings. A geographic CRS has none."""
    prime_meridian: float = 0.0
    """Degrees east of Greenwich."""
    degrees_per_unit: float = 1.0
    """For a geographic CRS: 0.9 if it is in grads."""

    @classmethod
    def of(cls, crs: Crs) -> Projection:
        """Raises `InputError` for a CRS that is neither geographic nor a projection that PROJ can run."""
        projection = projection_or_none(crs)
        if projection is None:
            message = f"{crs} is neither latitude and longitude nor a map projection that PROJ can run."
            raise InputError(message, code="unusable-crs")
        return projection

    @classmethod
    def utm(cls, ellipsoid: Ellipsoid, zone: int) -> Projection:
        """A zone of the southern hemisphere has a negative number."""
        step = f"+proj=utm +zone={abs(zone)}"
        if zone < 0:
            step += " +south"
        return cls(ellipsoid, (f"{step} {ellipsoid_terms(ellipsoid)}",))

    @property
    def geographic(self) -> bool:
        return not self.projection_steps

    @property
    def _is_plain_degrees(self) -> bool:
        return self.degrees_per_unit == 1 and self.prime_meridian == 0

    def to_degrees(self, x: np.ndarray, y: np.ndarray) -> Pair:
        """Unprojects."""
        if self.projection_steps:
            return self.project(x, y, inverse=True)
        if self._is_plain_degrees:
            return x, y
        return x * self.degrees_per_unit + self.prime_meridian, y * self.degrees_per_unit

    def from_degrees(self, lon: np.ndarray, lat: np.ndarray) -> Pair:
        """Projects."""
        if self.projection_steps:
            return self.project(lon, lat)
        if self._is_plain_degrees:
            return lon, lat
        return (lon - self.prime_meridian) / self.degrees_per_unit, lat / self.degrees_per_unit

    def project(self, x: np.ndarray, y: np.ndarray, inverse: bool = False) -> Pair:
        """Runs the map projection of a projected CRS, in either direction."""
        run = proj().pipeline(pipeline([TO_RADIANS, *self.projection_steps]))
        new_x, new_y = run((x, y), inverse)
        return new_x, new_y

    def steps(self, around: float | None = None) -> list[str]:
        """PROJ steps from radians to the CRS. Geographic longitudes come out within 180° of `around`, if given."""
        if self.projection_steps:
            return list(self.projection_steps)
        terms = []
        if self.prime_meridian:
            terms.append(f"+pm={self.prime_meridian!r}")
        if around is not None:
            terms.append(f"+lon_wrap={around!r}")
        steps = []
        if terms:
            steps.append(f"+proj=longlat +ellps=GRS80 {' '.join(terms)}")
        unit = _PROJ_ANGLE_UNITS.get(self.degrees_per_unit, repr(math.radians(self.degrees_per_unit)))
        return [*steps, f"+proj=unitconvert +xy_in=rad +xy_out={unit}"]

    @property
    def central_meridian(self) -> float:
        """Degrees east of Greenwich."""
        match = re.search(r"\+(lon_0|lonc|zone)=(\S+)", " ".join(self.projection_steps))
        if match is None:
            return self.prime_meridian
        if match[1] == "zone":
            return self.prime_meridian + float(match[2]) * 6 - 183
        return self.prime_meridian + float(match[2])

    @property
    def utm_zone(self) -> int:
        """The zone if it is plain UTM in metres, negative in the southern hemisphere; else 0."""
        if len(self.projection_steps) != 1 or self.prime_meridian:
            return 0
        step = self.projection_steps[0]
        match = re.search(r"\+proj=utm .*?\+zone=(\d+)", step)
        if match is None or re.search(r"\+to_meter=|\+units=(?!m\b)", step):
            return 0
        if "+south" in step:
            return -int(match[1])
        return int(match[1])


def ellipsoid_terms(ellipsoid: Ellipsoid) -> str:
    """An ellipsoid as a PROJ string gives it."""
    return f"+a={ellipsoid.major!r} +b={ellipsoid.minor!r}"


@lru_cache(maxsize=256)
def projection_or_none(crs: Crs) -> Projection | None:
    """Like `Projection.of`, but gives None where that raises."""
    ellipsoid = crs.ellipsoid
    if ellipsoid is None:
        return None
    if crs.is_geographic:
        degrees_per_unit = round(math.degrees(crs.unit_size), 12)
        return Projection(ellipsoid, prime_meridian=crs.prime_meridian, degrees_per_unit=degrees_per_unit)
    if not crs.is_projected:
        return None
    steps = _projection_steps(crs.horizontal, ellipsoid)
    if not steps:
        return None
    return Projection(ellipsoid, tuple(steps), crs.prime_meridian)


def _projection_steps(crs: Crs, ellipsoid: Ellipsoid) -> list[str]:
    base = crs.derived_from
    if base is not None:
        return _calibrated_steps(crs, base, ellipsoid)
    step = projection_terms(crs.proj_string)
    if not step:
        return krovak.steps(crs.projection_method)
    step = re.sub(r"\+datum=\S+", ellipsoid_terms(ellipsoid), step)
    first_axis, second_axis = crs.axis_directions[:2]
    mirrored_axes = _MIRRORED_AXES.get((first_axis, second_axis))
    if mirrored_axes and not re.search(r"\+axis|\+czech", step):
        step += f" +axis={mirrored_axes}"
    return [step]


def _calibrated_steps(crs: Crs, base: Crs, ellipsoid: Ellipsoid) -> list[str]:
    """For a derived projected CRS. PROJ writes no PROJ string for one, so its conversion is measured instead.

    Three points fix an affine conversion, which is what a site calibration is. A fourth shows whether it is affine.
    """
    base_steps = _projection_steps(base, ellipsoid)
    if not base_steps:
        return []
    x = CALIBRATION_ARM * np.array([0.0, 1.0, 0.0, 3.0])
    y = CALIBRATION_ARM * np.array([0.0, 0.0, 1.0, 7.0])
    site_x, site_y, _ = proj().default_transformation(base.wkt, crs.wkt, (x, y, np.zeros(4)))
    site = np.column_stack([site_x, site_y])
    origin = site[0]
    per_x = (site[1] - origin) / CALIBRATION_ARM
    per_y = (site[2] - origin) / CALIBRATION_ARM
    misfit = np.abs(origin + per_x * x[3] + per_y * y[3] - site[3]).max()
    if not misfit < CALIBRATION_TOLERANCE:
        return []
    terms = {"xoff": origin[0], "yoff": origin[1], "s11": per_x[0], "s12": per_y[0], "s21": per_x[1], "s22": per_y[1]}
    affine = " ".join(f"+{name}={float(value)!r}" for name, value in terms.items())
    return [*base_steps, f"+proj=affine {affine}"]


def same_positions(first: Crs, second: Crs) -> bool:
    """Whether coordinates mean the same in two CRSs, though a file format may have dropped their names or heights."""
    if first.definition == second.definition:
        return True
    first_projection = projection_or_none(first)
    second_projection = projection_or_none(second)
    if first_projection is None or second_projection is None:
        return False
    if first.datum and second.datum and first.datum != second.datum:
        return False
    if not first_projection.ellipsoid.matches(second_projection.ellipsoid):
        return False
    lon = np.full(3, first_projection.central_meridian + 1)
    lat = np.array([-40.0, 5.0, 50.0])
    return np.allclose(
        first_projection.from_degrees(lon, lat),
        second_projection.from_degrees(lon, lat),
        rtol=SAME_POSITION_RATIO,
        atol=SAME_POSITION / first.metres_per_unit,
        equal_nan=True,
    )
