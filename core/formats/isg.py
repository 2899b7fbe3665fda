"""The International Service for the Geoid's text format, versions 1.0 and 2.0."""

from __future__ import annotations

import re
from itertools import islice
from pathlib import Path

from ..base.angles import LONGITUDE, parse_angle
from ..base.errors import InputError
from ..base.progress import Progress
from ..base.units import METRE, METRES_PER_UNIT, length_unit
from ..engine.lattice import Lattice
from ..grids.grid import Grid
from . import vdatum
from .probe import Probe
from .raw import tidy
from .single import height_grid
from .text import Arrangement, TextFile, decimals_for, text_nodes, write_rows
from .writing import height_strips, signed_east, signed_west, title

NULL = -9999.0
MAX_HEADER_LINES = 1000


def _header(probe: Probe) -> tuple[dict[str, str], int]:
    """The keys in lower case, without those marked as not given, and where the values start (0 if nowhere)."""
    keys: dict[str, str] = {}
    if probe.text and b"begin_of_head" in probe.text.read(0, 1 << 16):
        for line, end in islice(probe.text.lines(), MAX_HEADER_LINES):
            pair = re.match(r"([^:=]+)[:=](.*)", line)
            if line.startswith("begin_of_head"):
                keys.clear()
            elif line.startswith("end_of_head"):
                return keys, end
            elif pair and pair[2].strip() != "---":
                keys[pair[1].strip().lower()] = pair[2].strip()
    return keys, 0


def detect(probe: Probe) -> bool:
    return "isg format" in _header(probe)[0]


def read(probe: Probe) -> Grid:
    keys, start = _header(probe)
    if not start:
        raise probe.file.corrupt("its header has no end_of_head line")
    if keys.get("data format", "grid").lower() != "grid":
        raise probe.refuse("it is a sparse ISG file: a list of scattered points, not a grid")
    if keys.get("coord type", "geodetic").lower() != "geodetic":
        raise probe.refuse("its nodes are in projected coordinates, and only latitude and longitude are supported")
    if re.sub(r"[^a-z]", "", keys.get("data ordering", "ntoswtoe").lower()) != "ntoswtoe":
        raise probe.refuse(f"its values run '{keys['data ordering']}', but an ISG grid runs N-to-S, W-to-E")
    south, lat_step, rows = _axis(probe, keys, "lat", "nrows")
    west, lon_step, columns = _axis(probe, keys, "lon", "ncols")
    lattice = Lattice(west, south, lon_step, lat_step, columns, rows)
    stated = keys.get("data units") or keys.get("units")
    try:
        unit = length_unit(stated or METRE)
    except InputError as error:
        raise probe.refuse(f"its values are in '{stated}', which is not a known unit of height") from error
    null = _number(probe, keys, "nodata") if "nodata" in keys else None
    arrangement = Arrangement(north_first=True, null=null, divisor=1 / METRES_PER_UNIT[unit])
    return height_grid(
        probe,
        lattice,
        text_nodes(probe.text or TextFile(probe.file), start, lattice, arrangement),
        version=keys.get("model name", ""),
        source_datum=keys.get("ref frame", ""),
        target_datum=keys.get("height datum", ""),
        source_crs=f"EPSG:{keys['epsg code']}" if keys.get("epsg code", "").isdecimal() else "",
        unit=unit,
        unit_stated=bool(stated),
        header=tuple(keys.items()),
        **(vdatum.GEOID if "geoid" in keys.get("data type", "").lower() else {}),
    )


def _number(probe: Probe, keys: dict[str, str], key: str) -> float:
    try:
        number = parse_angle(keys[key].replace("\ufffd", "°"), LONGITUDE).degrees
    except KeyError as error:
        raise probe.file.corrupt(f"its header gives no '{key}'") from error
    except InputError as error:
        raise probe.file.corrupt(f"its header gives '{key}' as '{keys[key][:30]}', which is not a number") from error
    if not abs(number) < 1e39:
        raise probe.file.corrupt(f"its header gives '{key}' as {number:g}")
    return number


def _axis(probe: Probe, keys: dict[str, str], axis: str, count_key: str) -> tuple[float, float, int]:
    """The first node, the step and the count. Limits are cell edges in some files and nodes in others."""
    low, high, step, count = (
        _number(probe, keys, key) for key in (f"{axis} min", f"{axis} max", f"delta {axis}", count_key)
    )
    if count < 2 or count % 1 or step <= 0:
        raise probe.file.corrupt(f"its header gives {count_key} as {count:g} and delta {axis} as {step:g}")
    decimals = re.fullmatch(r"\d*\.(\d+)", keys[f"delta {axis}"])
    rounding = 10.0 ** -len(decimals[1]) if decimals else 0.0
    misfits = {cells: abs((high - low) / cells - step) for cells in (count, count - 1)}
    possible = [cells for cells, misfit in misfits.items() if misfit <= rounding + 0.1 * step / count]
    if not possible:
        raise probe.file.corrupt(f"{axis} min, {axis} max, delta {axis} and {count_key} do not fit together")
    cells = min(possible, key=misfits.__getitem__)
    # A step rounded as coarsely as 0.0167 can fit both readings; the true one is a whole number of arc-seconds.
    if misfits[cells] > 0.01 * step / count:
        cells = min(possible, key=lambda n: abs(((high - low) / n * 3600 + 0.5) % 1 - 0.5))
    step = (high - low) / cells
    first = low + step / 2 if cells == count else low
    exact = rounding < 1e-9
    return tidy(first, 1e-6 if exact else 0.01, 0), tidy(step, 1e-6 if exact else 0.01 / count, 0), int(count)


def write(grid: Grid, path: Path, progress: Progress) -> None:
    at, info = grid.subgrids[0].lattice, grid.info
    known = dict(info.header) if info.format == "isg" else {}
    texts = {
        "model name": title(grid)[:60],
        "model year": known.get("model year"),
        "model type": known.get("model type"),
        "data type": known.get("data type", "geoid" if info.surface == "geoid" else None),
        "data units": "meters",
        "data format": "grid",
        "data ordering": "N-to-S, W-to-E",
        "ref ellipsoid": known.get("ref ellipsoid", known.get("reference")),
        "ref frame": info.source_datum,
        "height datum": info.target_datum,
        "tide system": known.get("tide system"),
        "coord type": "geodetic",
        "coord units": "deg",
        "map projection": None,
        "EPSG code": info.source_crs.partition("EPSG:")[2],
    }
    # The limits are the outermost nodes: GDAL takes no others in version 2.0.
    numbers = {
        "lat min": f"{at.south:.12f}",
        "lat max": f"{at.north:.12f}",
        "lon min": f"{signed_west(at):.12f}",
        "lon max": f"{signed_east(at):.12f}",
        "delta lat": f"{at.lat_step:.15f}",
        "delta lon": f"{at.lon_step:.15f}",
        "nrows": at.rows,
        "ncols": at.columns,
        "nodata": f"{NULL:.4f}",
        "creation date": known.get("creation date", "---"),
        "ISG format": "2.0",
    }
    lines = [f"{key:<15}: {value or '---'}" for key, value in texts.items()]
    lines += [f"{key:<15}= {value:>11}" for key, value in numbers.items()]
    with open(path, "wb") as stream:
        stream.write(
            "\n".join(["begin_of_head ".ljust(62, "="), *lines, "end_of_head ".ljust(62, "="), ""]).encode(
                errors="replace"
            )
        )
        for values in height_strips(grid, progress, NULL, north_first=True):
            write_rows(stream, " ".join([f"%10.{decimals_for(values)}f"] * at.columns) + "\n", values)
