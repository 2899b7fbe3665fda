"""A polynomial as a fast stand-in for a map projection, over the small area that a batch of points covers.

Only the projection is replaced, which is smooth. Grids are still looked up for every point, so no sub-grid boundary or
NoData node is smeared. Where no polynomial is accurate enough, the projection itself is used.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Callable, NamedTuple

import numpy as np

from ..crs.projection import ProjectionLike

TOLERANCE_M = 5e-5
"""The most by which a polynomial may miss the projection. It applies to the source's and to the target's."""
FIT_TOLERANCE_SHARE = 0.8
"""A fit must keep within this share of the tolerance at its check points, to leave room for the points between."""
MAX_METRES_PER_DEGREE = 112_000

MIN_POINTS = 2000
"""For a smaller batch, a fit costs more than it saves."""
MIN_BOX_PROJECTED = 500.0
MIN_BOX_DEGREES = 0.005
"""A smaller batch is treated as if it were this wide, in the projection's unit or in degrees."""
BOX_DIVISIONS = 4
"""A box's edges lie on multiples of its nominal size, a power of two, divided by this."""
CACHED_FITS = 64

POLYNOMIAL_DEGREES = (2, 3, 4, 5, 6)
FIT_NODES_PER_SIDE = 12
CHECK_NODES_PER_SIDE = 25
SPOT_CHECKS_PER_BATCH = 32
POINTS_PER_CHUNK = 16384
"""A polynomial is evaluated in chunks, so that the table of monomials stays small."""

CoordinatePair = tuple[np.ndarray, np.ndarray]
Conversion = Callable[[np.ndarray, np.ndarray], CoordinatePair]


class _Box(NamedTuple):
    """The area of a fit, in the coordinates that the polynomial takes."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, x: np.ndarray, y: np.ndarray, min_size: float) -> _Box | None:
        """Returns a box that holds the points, or None if any is not finite.

        Its edges are round numbers, so that neighbouring batches share a fit while the result for a batch depends on
        that batch alone.
        """
        tight = cls(west=x.min(), south=y.min(), east=x.max(), north=y.max())
        if not np.isfinite(tight).all():
            return None
        size = max(tight.east - tight.west, tight.north - tight.south, min_size)
        step = 2.0 ** math.ceil(math.log2(size)) / BOX_DIVISIONS
        west, south, east, north = (math.floor(edge / step) * step for edge in tight)
        return cls(west=west, south=south, east=east + step, north=north + step)

    def nodes(self, fractions: np.ndarray) -> CoordinatePair:
        """Returns the points at every pair of these fractions of the width and the height."""
        eastings = self.west + fractions * (self.east - self.west)
        northings = self.south + fractions * (self.north - self.south)
        x, y = np.meshgrid(eastings, northings)
        return x.ravel(), y.ravel()

    def monomials(self, x: np.ndarray, y: np.ndarray, degree: int) -> np.ndarray:
        """Returns 1, u, v, u², uv, v² and so on as rows, where u and v run from -1 to 1 across the box."""
        rows = np.empty((_monomial_count(degree), len(x)))
        rows[0] = 1
        u = _normalise(x, self.west, self.east, out=rows[1])
        v = _normalise(y, self.south, self.north, out=rows[2])
        # The monomials of one degree are those of the degree before times u, and then the last of those times v.
        for power in range(2, degree + 1):
            previous = rows[_monomial_count(power - 2) : _monomial_count(power - 1)]
            current = rows[_monomial_count(power - 1) : _monomial_count(power)]
            np.multiply(previous, u, out=current[:-1])
            np.multiply(previous[-1], v, out=current[-1])
        return rows


def _monomial_count(degree: int) -> int:
    """Returns the number of monomials in two variables up to a degree."""
    return (degree + 1) * (degree + 2) // 2


def _normalise(values: np.ndarray, low: float, high: float, *, out: np.ndarray) -> np.ndarray:
    np.subtract(values, (low + high) / 2, out=out)
    out *= 2 / (high - low)
    return out


@dataclass(frozen=True, eq=False)
class _Polynomial:
    """A pair of polynomials in two variables, which is valid within a box."""

    box: _Box
    degree: int
    coefficients: np.ndarray
    """A row for each of the two results, and a column for each monomial."""

    def __call__(self, x: np.ndarray, y: np.ndarray) -> CoordinatePair:
        results = np.empty((2, len(x)))
        for start in range(0, len(x), POINTS_PER_CHUNK):
            chunk = slice(start, start + POINTS_PER_CHUNK)
            np.matmul(self.coefficients, self.box.monomials(x[chunk], y[chunk], self.degree), out=results[:, chunk])
        return results[0], results[1]


def _largest_error(exact: CoordinatePair, approximate: CoordinatePair) -> float:
    return np.hypot(exact[0] - approximate[0], exact[1] - approximate[1]).max()


def _fit_polynomial(exact: Conversion, box: _Box, tolerance: float) -> _Polynomial | None:
    """Returns the polynomial of the lowest degree that keeps within the tolerance over a box, if there is one."""
    # Chebyshev nodes crowd towards the edges, where the error of a fit on even nodes would peak.
    angles = (np.arange(FIT_NODES_PER_SIDE) + 0.5) * np.pi / FIT_NODES_PER_SIDE
    fit_x, fit_y = box.nodes((1 - np.cos(angles)) / 2)
    check_x, check_y = box.nodes(np.linspace(0, 1, CHECK_NODES_PER_SIDE))
    fit_values = np.array(exact(fit_x, fit_y))
    check_values = exact(check_x, check_y)
    if not np.isfinite(fit_values).all() or not np.isfinite(check_values).all():
        return None

    mean = fit_values.mean(axis=1, keepdims=True)  # Taken out of the fit, to keep its precision.
    for degree in POLYNOMIAL_DEGREES:
        design = box.monomials(fit_x, fit_y, degree).T
        solution = np.linalg.lstsq(design, (fit_values - mean).T, rcond=None)[0]
        coefficients = solution.T.copy()
        coefficients[:, :1] += mean
        polynomial = _Polynomial(box, degree, coefficients)
        if _largest_error(check_values, polynomial(check_x, check_y)) <= FIT_TOLERANCE_SHARE * tolerance:
            return polynomial
    return None


class _FittedConversion:
    """One direction of a projection. `tolerance` is in the unit of its results, and `min_box` in that of its input."""

    def __init__(self, exact: Conversion, *, tolerance: float, min_box: float) -> None:
        self._exact = exact
        self._tolerance = tolerance
        self._min_box = min_box

        @lru_cache(maxsize=CACHED_FITS)
        def polynomial_for(box: _Box) -> _Polynomial | None:
            return _fit_polynomial(exact, box, tolerance)

        self._polynomial_for = polynomial_for

    def __call__(self, x: np.ndarray, y: np.ndarray) -> CoordinatePair:
        approximate = self._approximate(x, y)
        if approximate is None:
            return self._exact(x, y)
        return approximate

    def _approximate(self, x: np.ndarray, y: np.ndarray) -> CoordinatePair | None:
        if x.size < MIN_POINTS:
            return None
        box = _Box.around(x, y, self._min_box)
        if box is None:
            return None
        polynomial = self._polynomial_for(box)
        if polynomial is None:
            return None

        new_x, new_y = polynomial(x, y)
        spots = slice(None, None, len(x) // SPOT_CHECKS_PER_BATCH)
        if _largest_error(self._exact(x[spots], y[spots]), (new_x[spots], new_y[spots])) <= self._tolerance:
            return new_x, new_y
        return None


class FittedProjection:
    """A projection that uses polynomials wherever they agree with the true one.

    Each polynomial is checked on a lattice over its box, and again at some points of each batch. `metres` is the size
    of the unit of the projection's eastings.
    """

    def __init__(self, projection: ProjectionLike, metres: float = 1.0) -> None:
        self.geographic = projection.geographic
        self._unproject: Conversion = projection.to_degrees
        self._project: Conversion = projection.from_degrees
        if not projection.geographic:
            self._unproject = _FittedConversion(
                projection.to_degrees, tolerance=TOLERANCE_M / MAX_METRES_PER_DEGREE, min_box=MIN_BOX_PROJECTED
            )
            self._project = _FittedConversion(
                projection.from_degrees, tolerance=TOLERANCE_M / metres, min_box=MIN_BOX_DEGREES
            )

    def to_degrees(self, x: np.ndarray, y: np.ndarray) -> CoordinatePair:
        """Returns the longitudes and latitudes of projected coordinates."""
        return self._unproject(x, y)

    def from_degrees(self, lon: np.ndarray, lat: np.ndarray) -> CoordinatePair:
        """Returns the projected coordinates of longitudes and latitudes."""
        return self._project(lon, lat)
