"""Putting a CRS together again from what a program and a file each hold of it."""

from __future__ import annotations

from .crs import Crs
from .projection import same_positions


def completed(crs: Crs | None, stored: Crs | None) -> Crs | None:
    """Adds the heights and the epoch that a file states to the CRS that a program has for it.

    QGIS 3.22 drops the vertical part on opening a file. If the user has assigned another CRS since, those positions
    hold, and so do the file's heights: a wrong zone says nothing against them.
    """
    if crs is None or stored is None:
        return crs
    if crs.epoch is None and same_positions(crs, stored):
        crs = crs.at_epoch(stored.epoch)
    if crs.height_axis is not None or stored.height_axis is None or not crs.has_positions or crs.is_geocentric:
        return crs
    if stored.vertical is not None:
        return crs.with_vertical(stored.vertical)
    return crs.with_heights(stored.vertical_datum, stored.height_axis)
