"""Whether control marks are where their CRSs say, and move or lift the way that is known for the place."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateTransform, QgsCoordinateTransformContext, QgsCsException

from ...core.base.angles import wrap_longitude
from ...core.base.ellipsoid import GRS80
from ...core.base.errors import GridError, InputError
from ...core.marks import Marks, Residuals
from ...core.marks.check import better_reading
from ..common.words import tr
from .chains import open_applied
from .crs import Degrees, without_heights
from .registry import area_of, is_near

WORLD_GEOIDS = ("us_nga_egm96_15.tif", "egm96_15.gtx")
FAR = 10.0
"""Degrees beyond a CRS's area."""


def about_area(crs: Any, x: np.ndarray, y: np.ndarray) -> list[str]:
    """Raises if a slip explains why the marks are far from where the CRS is used."""
    area, known = area_of("%crs", crs.authid()) if crs.authid() else None, np.isfinite(x + y)
    if area is None or not known.any():
        return []
    frame, middle = Degrees(crs), np.flatnonzero(known)[np.argsort(y[known])[known.sum() // 2]]

    def near(u: np.ndarray, v: np.ndarray, margin: float) -> bool:
        lon, lat = frame.to_degrees(u[[middle]], v[[middle]])
        return is_near(area, (float(lon[0]), float(lat[0])), margin)

    if near(x, y, FAR):
        return []
    text = tr("The marks lie far outside the area of {}, which is {}.").format(crs.authid(), area)
    trials = {tr("They would lie in it with their two coordinates swapped."): (y, x)}
    if frame.geographic:
        trials[tr("They would lie in it with a minus sign on their longitudes.")] = (-x, y)
        trials[tr("They would lie in it with a minus sign on their latitudes.")] = (x, -y)
    for remedy, tried in trials.items():
        if near(*tried, 0.5):
            raise InputError(f"{text} {remedy}")
    return [text]


def against_world_geoid(marks: Marks) -> tuple[list[str], dict[str, str]]:
    """Warnings, and a fact for the report. A mere offset is no slip, since a site may have its own zero."""
    for name in WORLD_GEOIDS:
        with suppress(GridError):
            geoid = open_applied(name)
            offset, reading = float(np.nanmedian(Residuals.of(geoid, marks).up)), better_reading(geoid, marks)
            suspect = abs(offset) > 4 and reading is not None and reading.slip != "unmoved"
            warnings = [tr("The marks do not fit the geoid EGM96. {}").format(reading)] * suspect
            return warnings, {tr("New heights less EGM96's"): f"{offset:.2f} m"}
    return [], {}


def against_registry(marks: Marks, source: Any, target: Any) -> tuple[list[str], dict[str, str]]:
    """Likewise. QGIS's own transformation is good to some metres, which is enough to tell old from new."""
    transform = QgsCoordinateTransform(*map(without_heights, (source, target)), QgsCoordinateTransformContext())
    transform.setBallparkTransformsAreAppropriate(True)
    transform.disableFallbackOperationHandler(True)
    at = np.flatnonzero(marks.whole)
    some = marks.only(at[:: len(at) // 9 + 1])
    misses = []
    for own in (some, replace(some, lon=some.new_lon, lat=some.new_lat, new_lon=some.lon, new_lat=some.lat)):
        moved = np.full((2, len(own)), np.nan)
        for place, (x, y) in enumerate(zip(*Degrees(source).from_degrees(own.lon, own.lat))):
            with suppress(QgsCsException):
                point = transform.transform(float(x), float(y))
                moved[:, place] = point.x(), point.y()
        lon, lat = Degrees(target).to_degrees(*moved)
        misses.append(float(np.median(GRS80.length(wrap_longitude(lon - own.new_lon), lat - own.new_lat, own.lat))))
    text = tr(
        "The old and the new positions look swapped. The known shift between the two datums misses the marks by "
        "{:.1f} m, and by {:.1f} m the other way round."
    )
    facts = {tr("QGIS's own shift misses the marks by"): f"{misses[0]:.2f} m"} if np.isfinite(misses[0]) else {}
    return [text.format(*misses)] * (misses[0] > max(5 * misses[1], 1)), facts
