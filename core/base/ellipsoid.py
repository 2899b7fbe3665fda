"""Geometry on an ellipsoid: degrees to metres, geocentric coordinates, and the limits around a radius."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .bounds import Bounds
from .errors import LimitsError

_MIN_MAJOR_METRES = 6.36e6
_MAX_MAJOR_METRES = 6.41e6
# Historical flattenings run from 1/191 (Maupertuis) to 1/334. sped2et-2005 states axes that give 1/149.
_MIN_FLATTENING = 1 / 400
_MAX_FLATTENING = 1 / 180

_SAME_AXIS_METRES = 0.5
"""Covers axes that a header has rounded, and GRS80 against WGS 84."""

_POLE_TO_POLE_METRES = 2e7
_QUADRATURE_POINTS = 16
_VINCENTY_ITERATIONS = 8

_AZIMUTH_SEARCH_ROUNDS = 4
_AZIMUTHS_PER_SIDE = 32
"""Each round of the search for a circle's widest point tries this many azimuths on each side of the best so far."""

_NORTHWARD = 0.0
_SOUTHWARD = 180.0


@dataclass(frozen=True)
class Ellipsoid:
    """Semi-axes in metres, as a file states them. Check `plausible` before computing with them."""

    major: float
    minor: float

    @property
    def flattening(self) -> float:
        """The flattening, (a - b) / a."""
        return 1 - self.minor / self.major

    @property
    def plausible(self) -> bool:
        """Whether the axes could be those of an ellipsoid of the Earth."""
        if not _MIN_MAJOR_METRES < self.major < _MAX_MAJOR_METRES:
            return False
        return _MIN_FLATTENING < self.flattening < _MAX_FLATTENING

    def matches(self, other: Ellipsoid) -> bool:
        """Tells whether both axes agree to half a metre."""
        return max(abs(self.major - other.major), abs(self.minor - other.minor)) < _SAME_AXIS_METRES

    def metres_per_degree(self, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the length of a degree of longitude and of a degree of latitude."""
        eccentricity_squared = 1 - (self.minor / self.major) ** 2
        phi = np.radians(lat)
        w_squared = 1 - eccentricity_squared * np.sin(phi) ** 2
        prime_vertical_degree = np.radians(self.major) / np.sqrt(w_squared)
        east = prime_vertical_degree * np.cos(phi)
        north = prime_vertical_degree * (1 - eccentricity_squared) / w_squared
        return east, north

    def length(self, dlon: np.ndarray, dlat: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Returns the metres spanned by a small difference in degrees."""
        east, north = self.metres_per_degree(lat)
        return np.hypot(dlon * east, dlat * north)

    def cartesian(self, lon: np.ndarray, lat: np.ndarray, height: np.ndarray | float) -> np.ndarray:
        """Converts degrees and ellipsoidal heights to geocentric X, Y and Z in metres, as three rows."""
        axis_ratio_squared = (self.minor / self.major) ** 2
        lam = np.radians(lon)
        phi = np.radians(lat)
        prime_vertical_radius = self.major / np.sqrt(1 - (1 - axis_ratio_squared) * np.sin(phi) ** 2)
        from_axis = (prime_vertical_radius + height) * np.cos(phi)
        x = from_axis * np.cos(lam)
        y = from_axis * np.sin(lam)
        z = (prime_vertical_radius * axis_ratio_squared + height) * np.sin(phi)
        return np.stack([x, y, z])

    def geodetic(self, xyz: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Converts three rows of geocentric X, Y and Z to longitude, latitude and ellipsoidal height.

        This is Bowring's formula, which is good to a micrometre within 10 km of the surface.
        """
        x, y, z = xyz
        a, b = self.major, self.minor
        focal_squared = a * a - b * b
        from_axis = np.hypot(x, y)
        theta = np.arctan2(z * a, from_axis * b)
        phi = np.arctan2(
            z + focal_squared / b * np.sin(theta) ** 3,
            from_axis - focal_squared / a * np.cos(theta) ** 3,
        )
        height = from_axis * np.cos(phi) + z * np.sin(phi) - np.hypot(a * np.cos(phi), b * np.sin(phi))
        return np.degrees(np.arctan2(y, x)), np.degrees(phi), height

    def meridian_arc(self, south: float, north: float) -> float:
        """Returns the metres along a meridian between two latitudes, by Gauss-Legendre quadrature."""
        abscissas, weights = np.polynomial.legendre.leggauss(_QUADRATURE_POINTS)
        half_span = (north - south) / 2
        _, metres_per_degree = self.metres_per_degree(south + half_span * (abscissas + 1))
        return float(half_span * weights @ metres_per_degree)

    def travel(self, lat: float, azimuth: np.ndarray, distance: float) -> tuple[np.ndarray, np.ndarray]:
        """Follows geodesics for `distance` metres. Returns the change of longitude and the latitude reached.

        This is Vincenty's direct solution (1975), and the variables are named for his symbols.
        """
        f = self.flattening
        reduced_lat = np.arctan((1 - f) * np.tan(np.radians(lat)))
        sin_u, cos_u = np.sin(reduced_lat), np.cos(reduced_lat)
        sin_azimuth, cos_azimuth = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
        sigma1 = np.arctan2(sin_u, cos_u * cos_azimuth)
        sin_alpha = cos_u * sin_azimuth
        cos2_alpha = 1 - sin_alpha**2
        u2 = cos2_alpha * ((self.major / self.minor) ** 2 - 1)
        a = 1 + u2 / 16384 * (4096 + u2 * (-768 + u2 * (320 - 175 * u2)))
        b = u2 / 1024 * (256 + u2 * (-128 + u2 * (74 - 47 * u2)))

        spherical_sigma = distance / (self.minor * a)
        sigma = spherical_sigma
        for _ in range(_VINCENTY_ITERATIONS):
            cos_2sigma_m = np.cos(2 * sigma1 + sigma)
            sin_sigma, cos_sigma = np.sin(sigma), np.cos(sigma)
            second_order = cos_sigma * (2 * cos_2sigma_m**2 - 1)
            third_order = b / 6 * cos_2sigma_m * (4 * sin_sigma**2 - 3) * (4 * cos_2sigma_m**2 - 3)
            sigma = spherical_sigma + b * sin_sigma * (cos_2sigma_m + b / 4 * (second_order - third_order))

        end_lat = np.arctan2(
            sin_u * cos_sigma + cos_u * sin_sigma * cos_azimuth,
            (1 - f) * np.hypot(sin_alpha, sin_u * sin_sigma - cos_u * cos_sigma * cos_azimuth),
        )
        dlon_on_sphere = np.arctan2(sin_sigma * sin_azimuth, cos_u * cos_sigma - sin_u * sin_sigma * cos_azimuth)
        c = f / 16 * cos2_alpha * (4 + f * (4 - 3 * cos2_alpha))
        series = sigma + c * sin_sigma * (cos_2sigma_m + c * cos_sigma * (2 * cos_2sigma_m**2 - 1))
        dlon = dlon_on_sphere - (1 - c) * f * sin_alpha * series
        return np.degrees(dlon), np.degrees(end_lat)

    def widen(self, west: float, south: float, east: float, north: float, metres: float) -> Bounds:
        """Returns the smallest limits that hold everything within `metres` of a box, which may be a single point."""
        if not 0 <= metres < _POLE_TO_POLE_METRES:
            raise LimitsError(f"A distance of {metres:g} m does not fit on Earth. Give one from 0 to 20,000 km.")
        if metres == 0:
            return Bounds(west=west, south=south, east=east, north=north)

        reaches_north_pole = self.meridian_arc(north, 90) <= metres
        reaches_south_pole = self.meridian_arc(-90, south) <= metres
        new_north = 90.0
        if not reaches_north_pole:
            new_north = self._latitude_reached(north, _NORTHWARD, metres)
        new_south = -90.0
        if not reaches_south_pole:
            new_south = self._latitude_reached(south, _SOUTHWARD, metres)
        lon_margin = 180.0
        if not (reaches_north_pole or reaches_south_pole):
            lon_margin = self._circle_half_width(max(south, north, key=abs), metres)

        if east - west + 2 * lon_margin >= 360:
            return Bounds(west=-180, south=new_south, east=180, north=new_north)
        return Bounds(west=west - lon_margin, south=new_south, east=east + lon_margin, north=new_north)

    def _latitude_reached(self, lat: float, azimuth: float, metres: float) -> float:
        _, end_lat = self.travel(lat, np.array(azimuth), metres)
        return float(end_lat)

    def _circle_half_width(self, lat: float, radius: float) -> float:
        """Returns the degrees of longitude to the widest point of a circle, which lies poleward of due east."""
        best_azimuth = 90.0
        spread = 90.0
        for _ in range(_AZIMUTH_SEARCH_ROUNDS):
            azimuths = np.linspace(best_azimuth - spread, best_azimuth + spread, 2 * _AZIMUTHS_PER_SIDE + 1)
            dlon, _end_lat = self.travel(lat, azimuths, radius)
            best_azimuth = azimuths[dlon.argmax()]
            spread /= _AZIMUTHS_PER_SIDE
        return float(dlon.max())


GRS80 = Ellipsoid(6378137.0, 6356752.314140356)
