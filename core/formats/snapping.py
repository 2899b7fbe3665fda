"""Restoring angles that a header stores inexactly, such as 0.01666666666667 for one minute."""

from __future__ import annotations

from ..base.angles import SECONDS_PER_DEGREE


def snap_angle(degrees: float, within: float = 1e-6, places: int = 3) -> float:
    """Rounds an angle to `places` decimals of an arc-second, if that moves it by at most `within` arc-seconds."""
    seconds = degrees * SECONDS_PER_DEGREE
    rounded = round(seconds, places)
    if abs(seconds - rounded) <= within:
        return rounded / SECONDS_PER_DEGREE
    return degrees


def snap_to_whole_seconds(degrees: float, within: float) -> float:
    """Rounds an angle to whole arc-seconds, if that moves it by at most `within` arc-seconds."""
    return snap_angle(degrees, within, places=0)
