"""The .gdf of ICGEM's calculation service, which holds a geoid or any other function of the gravity field."""

from __future__ import annotations

import re
from itertools import islice

import numpy as np

from ..grids.grid import Grid
from .listed import NUMBER, Table, columns, on_degrees
from .probe import Probe
from .single import height_grid
from .text import TextFile

_MAX_HEADER = 300
"""Lines."""


def detect(probe: Probe) -> bool:
    keys = re.findall(rb"(?m)^\s*(functional|latlimit_north|gapvalue|generating_institute)\s", probe.head)
    return probe.text is not None and len(set(keys)) > 1


def read(probe: Probe) -> Grid:
    text, header, start = probe.text or TextFile(probe.file), {}, 0
    for line, end in islice(text.lines(), _MAX_HEADER):
        key, _, value = line.partition(" ")
        if key.startswith("end_of_head"):
            start = end
            break
        header[key] = value.strip()
    if not start:
        raise probe.file.corrupt("its header has no end_of_head")
    functional, unit = (header.get(key, "").partition(" ")[0] for key in ("functional", "unit"))
    if not functional.startswith(("geoid", "height_anomaly")) or unit not in ("meter", "metre", "m"):
        raise probe.refuse(
            f"it holds {functional or 'values'} in {unit or 'no stated unit'}, which are not heights of a geoid. Ask "
            "ICGEM for the functional geoid or height_anomaly"
        )
    width = len(header.get("grid_format", "long_lat_value").split("_"))
    lon, lat, values = columns(Table(text, start, max(width, 3)), (0, 1, max(width, 3) - 1))
    count, gap = header.get("number_of_gridpoints", ""), header.get("gapvalue", "")
    if count.isdecimal() and count.lstrip("0") != str(len(lon)):
        raise probe.file.corrupt(f"its header calls for {count[:20]} nodes, but {len(lon):,} follow")
    values = np.where(values == float(gap.replace(",", ".")), np.nan, values) if NUMBER.fullmatch(gap) else values
    lattice, nodes, _ = on_degrees(probe, lon, lat, [values])
    kept = tuple((key, value) for key, value in header.items() if value and not key.startswith(("[", "longitude")))
    facts = {"version": header.get("modelname", ""), "surface": "geoid", "unit_stated": True, "header": kept}
    return height_grid(probe, lattice, nodes, **facts)
