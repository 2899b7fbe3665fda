"""Czechia's Modified Krovak projection, which PROJ has only from 9.4, as steps that older ones run."""

from __future__ import annotations

from math import comb

_KROVAK = "+proj=krovak +lat_0=49.5 +lon_0=24.8333333333333 +alpha=30.2881397222222 +k=0.9999 +ellps=bessel"
_SOUTH, _WEST, _FALSE = 1089000.0, 654000.0, 5e6
_TERMS = (
    2.946529277e-02 + 2.515965696e-02j,
    1.193845912e-07 - 4.668270147e-07j,
    9.233980362e-12 + 1.523735715e-12j,
    1.696780024e-18 + 4.408314235e-18j,
    -3.689471323e-24 - 8.331083518e-24j,
)
"""The correction in EPSG's methods 1042 and 1043: a polynomial in southing + i westing, its last power conjugated."""


def steps(method: str) -> list[str]:
    """From radians; none for any other method."""
    words = method.lower().replace("_", " ")
    if "krovak" not in words or "modified" not in words:
        return []
    forward, back = _coefficients(-1, -_WEST - _FALSE, -_SOUTH - _FALSE), _coefficients(1, -_WEST, -_SOUTH)
    horner = (
        f"+proj=horner +ellps=bessel +deg=4 +range=2e6 +fwd_origin={-_WEST},{-_SOUTH} +fwd_u={forward[0]} "
        f"+fwd_v={forward[1]} +inv_origin={-_WEST - _FALSE},{-_SOUTH - _FALSE} +inv_u={back[0]} +inv_v={back[1]}"
    )
    return [_KROVAK, horner, *["+proj=axisswap +order=-2,-1"] * ("north" not in words)]


def _coefficients(sign: int, east: float, north: float) -> tuple[str, str]:
    """For the easting and the northing, each in PROJ's order: the powers of its own axis run fastest."""

    def correction(of_east: int, of_north: int) -> complex:
        power = of_east + of_north
        return -sign * _TERMS[power] * comb(power, of_east) * (-1) ** power * (-1j if power == 4 else 1j) ** of_east

    powers = [(own, other) for other in range(5) for own in range(5 - other)]
    eastings = [correction(own, other).imag for own, other in powers]
    northings = [correction(other, own).real for own, other in powers]
    for values, origin in ((eastings, east), (northings, north)):
        values[0] += origin
        values[1] += 1
    return ",".join(map(repr, eastings)), ",".join(map(repr, northings))
