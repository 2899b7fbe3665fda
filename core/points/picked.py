"""Takes a position that was picked on a map to the datum that a transformation starts from."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base.angles import wrap_longitude
from ..chain.chain import Chain
from ..crs.crs import Crs
from ..datums.direction import map_is_on_other_datum, map_is_on_target_datum
from ..datums.matching import ReferenceSystemInfo


class PickedPosition(NamedTuple):
    """A position in degrees, to be typed as the input."""

    lon: float
    lat: float
    is_on_other_datum: bool
    """Whether the map is on neither of the chain's datums, so that the position could only be taken as it is."""


def picked_position(lon: float, lat: float, map_crs: Crs | None, *, chain: Chain, reverse: bool) -> PickedPosition:
    """A position on the datum that the chain leads to is brought back through the chain, if that has a result."""
    map_info = ReferenceSystemInfo.of(map_crs)
    is_on_other_datum = False
    if map_is_on_target_datum(map_info, chain, reverse):
        moved_back = chain.transform(np.array([lon]), np.array([lat]), not reverse)
        if moved_back.ok[0]:
            lon = float(moved_back.lon[0])
            lat = float(moved_back.lat[0])
    elif chain.moves_positions:
        is_on_other_datum = map_is_on_other_datum(map_info, chain, reverse)
    return PickedPosition(float(wrap_longitude(np.array(lon))), lat, is_on_other_datum)
