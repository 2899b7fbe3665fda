"""Distances on an ellipsoid: enough to turn degrees into metres, and a radius into limits."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .bounds import Bounds
from .errors import LimitsError


@dataclass(frozen=True)
class Ellipsoid:
    """Semi-axes in metres, as a file states them. Ask `plausible` before computing with them."""

    major: float
    minor: float

    @property
    def plausible(self) -> bool:
        # Historical ellipsoids run from 1/191 (Maupertuis) to 1/334. sped2et-2005 states axes that give 1/149.
        return 6.36e6 < self.major < 6.41e6 and 1 / 400 < 1 - self.minor / self.major < 1 / 180

    def matches(self, other: Ellipsoid) -> bool:
        """Alike to half a metre, which covers rounded headers and GRS80 against WGS 84."""
        return max(abs(self.major - other.major), abs(self.minor - other.minor)) < 0.5

    def metres_per_degree(self, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Eastward and northward."""
        squared = 1 - (self.minor / self.major) ** 2
        phi = np.radians(lat)
        w = 1 - squared * np.sin(phi) ** 2
        normal = np.radians(self.major) / np.sqrt(w)
        return normal * np.cos(phi), normal * (1 - squared) / w

    def length(self, dlon: np.ndarray, dlat: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Metres spanned by a small difference in degrees."""
        east, north = self.metres_per_degree(lat)
        return np.hypot(dlon * east, dlat * north)

    def cartesian(self, lon: np.ndarray, lat: np.ndarray, height: np.ndarray | float) -> np.ndarray:
        """Geocentric X, Y and Z as three rows."""
        squared, lam, phi = (self.minor / self.major) ** 2, np.radians(lon), np.radians(lat)
        normal = self.major / np.sqrt(1 - (1 - squared) * np.sin(phi) ** 2)
        out = (normal + height) * np.cos(phi)
        return np.stack([out * np.cos(lam), out * np.sin(lam), (normal * squared + height) * np.sin(phi)])

    def geodetic(self, xyz: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Longitude, latitude and height by Bowring's formula, which is good to a micrometre within 10 km."""
        (x, y, z), a, b = xyz, self.major, self.minor
        out = np.hypot(x, y)
        theta = np.arctan2(z * a, out * b)
        phi = np.arctan2(z + (a * a - b * b) / b * np.sin(theta) ** 3, out - (a * a - b * b) / a * np.cos(theta) ** 3)
        height = out * np.cos(phi) + z * np.sin(phi) - np.hypot(a * np.cos(phi), b * np.sin(phi))
        return np.degrees(np.arctan2(y, x)), np.degrees(phi), height

    def meridian_arc(self, south: float, north: float) -> float:
        nodes, weights = np.polynomial.legendre.leggauss(16)
        half = (north - south) / 2
        return float(half * weights @ self.metres_per_degree(south + half * (nodes + 1))[1])

    def travel(self, lat: float, azimuth: np.ndarray, distance: float) -> tuple[np.ndarray, np.ndarray]:
        """Change of longitude and the latitude reached along geodesics (Vincenty's direct solution)."""
        f = 1 - self.minor / self.major
        u1 = np.arctan((1 - f) * np.tan(np.radians(lat)))
        sin_u, cos_u = np.sin(u1), np.cos(u1)
        sin_az, cos_az = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
        sigma1 = np.arctan2(sin_u, cos_u * cos_az)
        sin_alpha = cos_u * sin_az
        cos2_alpha = 1 - sin_alpha**2
        u2 = cos2_alpha * ((self.major / self.minor) ** 2 - 1)
        a = 1 + u2 / 16384 * (4096 + u2 * (-768 + u2 * (320 - 175 * u2)))
        b = u2 / 1024 * (256 + u2 * (-128 + u2 * (74 - 47 * u2)))
        first = sigma = distance / (self.minor * a)
        for _ in range(8):
            mid, sin, cos = np.cos(2 * sigma1 + sigma), np.sin(sigma), np.cos(sigma)
            tail = cos * (2 * mid**2 - 1) - b / 6 * mid * (4 * sin**2 - 3) * (4 * mid**2 - 3)
            sigma = first + b * sin * (mid + b / 4 * tail)
        across = np.hypot(sin_alpha, sin_u * sin - cos_u * cos * cos_az)
        reached = np.arctan2(sin_u * cos + cos_u * sin * cos_az, (1 - f) * across)
        on_sphere = np.arctan2(sin * sin_az, cos_u * cos - sin_u * sin * cos_az)
        c = f / 16 * cos2_alpha * (4 + f * (4 - 3 * cos2_alpha))
        turned = on_sphere - (1 - c) * f * sin_alpha * (sigma + c * sin * (mid + c * cos * (2 * mid**2 - 1)))
        return np.degrees(turned), np.degrees(reached)

    def widen(self, west: float, south: float, east: float, north: float, metres: float) -> Bounds:
        """The smallest limits that hold everything within `metres` of a box, which may be a single point."""
        if not 0 <= metres < 2e7:
            raise LimitsError(f"A distance of {metres:g} m does not fit on Earth. Give one from 0 to 20,000 km.")
        if metres == 0:
            return Bounds(west, south, east, north)
        over_north = self.meridian_arc(north, 90) <= metres
        over_south = self.meridian_arc(-90, south) <= metres
        reach = 180.0 if over_north or over_south else self._reach(max(south, north, key=abs), metres)
        south = -90.0 if over_south else float(self.travel(south, np.array(180.0), metres)[1])
        north = 90.0 if over_north else float(self.travel(north, np.array(0.0), metres)[1])
        if east - west + 2 * reach >= 360:
            return Bounds(-180, south, 180, north)
        return Bounds(west - reach, south, east + reach, north)

    def _reach(self, lat: float, metres: float) -> float:
        """Degrees of longitude to the widest part of a circle, which lies poleward of due east."""
        best, spread = 90.0, 90.0
        for _ in range(4):
            azimuths = np.linspace(best - spread, best + spread, 65)
            turned = self.travel(lat, azimuths, metres)[0]
            best, spread = azimuths[turned.argmax()], spread / 32
        return float(turned.max())


GRS80 = Ellipsoid(6378137.0, 6356752.314140356)
