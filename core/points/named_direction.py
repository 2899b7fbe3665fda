"""Finds the direction that a pair of datum names stands for, as in "AGD66 to GDA94"."""

from __future__ import annotations

import re

from ..base.ellipsoid import Ellipsoid
from ..chain.chain import Chain
from ..crs.epsg import epsg
from ..crs.lookup import ellipsoid_coded


def named_directions(chain: Chain, from_name: str, to_name: str, *, end_names: tuple[str, str]) -> list[bool]:
    """Returns each value of `reverse` that fits the names. `end_names` are further names for the chain's two ends."""
    datums = chain.datums()
    source_names = [end_names[0], datums.source.name]
    target_names = [end_names[1], datums.target.name]
    if not chain.files:
        source_names.append(chain.grids[0].info.source_datum)
        target_names.append(chain.grids[0].info.target_datum)

    directions = []
    if _is_among(from_name, source_names) and _is_among(to_name, target_names):
        directions.append(False)
    if _is_among(from_name, target_names) and _is_among(to_name, source_names):
        directions.append(True)
    has_known_datums = datums.source.code and datums.target.code
    if directions or has_known_datums or not chain.moves_positions:
        return directions

    # Australian headers name ellipsoids, not datums. For a file that PROJ does not know, those must decide.
    for reverse in (False, True):
        source_ellipsoid, target_ellipsoid = chain.ellipsoids(reverse)
        if _is_on(from_name, source_ellipsoid) and _is_on(to_name, target_ellipsoid):
            directions.append(reverse)
    return directions


def _is_among(name: str, names: list[str]) -> bool:
    return bool(_comparable(name)) and _comparable(name) in map(_comparable, names)


def _comparable(name: str) -> str:
    return re.sub(r"[\s_]", "", name).casefold()


def _is_on(datum_name: str, ellipsoid: Ellipsoid | None) -> bool:
    of_datum = ellipsoid_coded(epsg().datum_named(datum_name).code)
    return of_datum is not None and ellipsoid is not None and of_datum.matches(ellipsoid)
