"""Reading the outline of a region from KML, as VDatum supplies one for each of its regions."""

from __future__ import annotations

import re

import numpy as np

from ..base.files import SourceFile
from ..grids.outline import Outline

MAX_BYTES = 64 << 20

_BOUNDARY = re.compile(r"(outer|inner)BoundaryIs>\s*<LinearRing>.*?<coordinates>([^<]*)", re.DOTALL)
_EXCLUDED_NAME = re.compile("masked|non.{0,2}tidal")
_MAX_LON_LAT = (720, 90)
_MIN_VERTICES = 3


def read_outline(file: SourceFile) -> Outline:
    """Reads the area inside the polygons named "valid-transform", and outside "masked-out" and "none-tidal".

    Other polygons count only if none is named as valid, since VDatum's first polygon is merely a bounding box.
    """
    document = file.read(0, MAX_BYTES).decode("utf-8", "replace")
    valid_rings: list[np.ndarray] = []
    unnamed_rings: list[np.ndarray] = []
    holes: list[np.ndarray] = []
    for placemark in document.split("<Placemark")[1:]:
        name = _placemark_name(placemark)
        is_valid = "valid" in name
        is_excluded = not is_valid and _EXCLUDED_NAME.search(name) is not None
        for boundary, coordinates in _BOUNDARY.findall(placemark):
            ring = _parse_ring(file, coordinates)
            if boundary == "inner":
                if not is_excluded:
                    holes.append(ring)
            elif is_excluded:
                holes.append(ring)
            elif is_valid:
                valid_rings.append(ring)
            else:
                unnamed_rings.append(ring)
    outer_rings = valid_rings or unnamed_rings
    if not outer_rings:
        raise file.corrupt("it has no polygon to serve as an outline")
    return Outline(tuple(outer_rings), tuple(holes), file)


def _placemark_name(placemark: str) -> str:
    _, _, after_tag = placemark.partition("<name>")
    name, _, _ = after_tag.partition("</name>")
    return name.lower()


def _parse_ring(file: SourceFile, coordinates: str) -> np.ndarray:
    """Parses "lon,lat,height lon,lat,height …" into degrees, shaped (vertices, 2)."""
    vertices = re.sub(r",\s+", ",", coordinates).split()
    try:
        ring = np.array([vertex.split(",")[:2] for vertex in vertices], dtype=float)
    except ValueError as error:
        raise file.corrupt("a polygon has a vertex that is not two numbers") from error
    is_polygon = ring.ndim == 2 and ring.shape[1] == 2 and len(ring) >= _MIN_VERTICES
    if not is_polygon or not (np.abs(ring) <= _MAX_LON_LAT).all():
        raise file.corrupt("a polygon has fewer than three vertices, or one that is not on Earth")
    if np.ptp(ring[:, 0]) > 180:  # It may cross the antimeridian.
        ring[:, 0] = np.degrees(np.unwrap(np.radians(ring[:, 0])))
    return ring
