"""Outlines in KML, as VDatum gives one for each region."""

from __future__ import annotations

import re

import numpy as np

from ..base.files import SourceFile
from ..grids.outline import Outline

MAX_BYTES = 64 << 20


def read_outline(file: SourceFile) -> Outline:
    """Inside "valid-transform", and outside "masked-out" and "none-tidal". VDatum's first polygon is only a box.

    Where no polygon is named so, every one counts.
    """
    text = file.read(0, MAX_BYTES).decode("utf-8", "replace")
    valid: list[np.ndarray] = []
    holes: list[np.ndarray] = []
    others: list[np.ndarray] = []
    for placemark in text.split("<Placemark")[1:]:
        name = placemark.partition("<name>")[2].partition("</name>")[0].lower()
        kept = valid if "valid" in name else holes if re.search("masked|non.{0,2}tidal", name) else others
        for before, ring in re.findall(
            r"(outer|inner)BoundaryIs>\s*<LinearRing>.*?<coordinates>([^<]*)", placemark, re.S
        ):
            (kept if before == "outer" else holes if kept is not holes else []).append(_ring(file, ring))
    if not (valid or others):
        raise file.corrupt("it has no polygon to serve as an outline")
    return Outline(tuple(valid or others), tuple(holes), file)


def _ring(file: SourceFile, text: str) -> np.ndarray:
    try:
        ring = np.array([word.split(",")[:2] for word in re.sub(r",\s+", ",", text).split()], dtype=float)
    except ValueError as error:
        raise file.corrupt("a polygon has a corner that is not two numbers") from error
    if ring.ndim != 2 or ring.shape[1] != 2 or len(ring) < 3 or not (np.abs(ring) <= (720, 90)).all():
        raise file.corrupt("a polygon has fewer than three corners, or one that is not on Earth")
    ring[:, 0] = np.degrees(np.unwrap(np.radians(ring[:, 0]))) if np.ptp(ring[:, 0]) > 180 else ring[:, 0]
    return ring
