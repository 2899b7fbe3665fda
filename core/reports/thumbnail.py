"""A small map of a grid as a PNG, made without any imaging library."""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base.angles import wrap_longitude
from ..engine.lattice import Lattice
from ..grids.grid import Grid
from .quantities import coordinates, evaluate, natural_quantity

RAMP = ((68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37))
"""Five stops of viridis."""

_SHADES = 250
_OUTSIDE, _NULL, _LIMIT, _MARK, _COAST = range(_SHADES, _SHADES + 5)


class Thumbnail(NamedTuple):
    png: bytes
    low: float
    high: float


def thumbnail(
    grid: Grid, size: int = 480, scale: tuple[float, float] | None = None, coasts: Sequence[np.ndarray] = ()
) -> Thumbnail:
    """The size of the shift or the separation, with a white line wherever the sub-grid changes.

    `scale` is the range of the colours, and each of `coasts` has rows of longitude and latitude.
    """
    bounds = grid.bounds
    width = bounds.width * max(math.cos(math.radians(bounds.centre[1])), 0.2)
    columns, rows = (max(round(size * side / max(width, bounds.height)), 8) for side in (width, bounds.height))
    lon_step, lat_step = max(bounds.width / columns, 1e-8), max(bounds.height / rows, 1e-8)
    lattice = Lattice(bounds.west + lon_step / 2, bounds.south + lat_step / 2, lon_step, lat_step, columns, rows)
    lon, lat = coordinates(lattice, range(rows)[::-1])
    values, owner = evaluate(grid, natural_quantity(grid), lon, lat), grid.locate(lon, lat)
    pixels, low, high = _shaded(values, scale)
    pixels[1:][owner[1:] != owner[:-1]] = pixels[:, 1:][owner[:, 1:] != owner[:, :-1]] = _LIMIT
    pixels[owner < 0] = _OUTSIDE
    for line in coasts:
        x = (wrap_longitude(line[:, 0], bounds.centre[0]) - bounds.west) / lon_step
        _draw(pixels, x, (bounds.north - line[:, 1]) / lat_step, 180 / lon_step)
    return Thumbnail(_png(pixels), low, high)


def _draw(pixels: np.ndarray, x: np.ndarray, y: np.ndarray, longest: float) -> None:
    """A line, but for any segment that goes round the back of the Earth."""
    lengths = np.hypot(np.diff(x), np.diff(y))
    along = np.concatenate([[0], np.cumsum(np.where(lengths < longest, np.minimum(lengths, 2000), 0))])
    steps = np.arange(0, along[-1], 0.7)
    columns, rows = (np.floor(np.interp(steps, along, values)).astype(int) for values in (x, y))
    shown = (rows >= 0) & (rows < pixels.shape[0]) & (columns >= 0) & (columns < pixels.shape[1])
    pixels[rows[shown], columns[shown]] = _COAST


def map_of(values: np.ndarray, marks: tuple[np.ndarray, np.ndarray]) -> Thumbnail:
    """Values by row from the north, with a dot at each marked row and column."""
    pixels, low, high = _shaded(values)
    for reach, colour in ((3, _LIMIT), (2, _MARK)) if len(marks[0]) < 300 else ((int(len(marks[0]) < 1500), _MARK),):
        steps = np.arange(-reach, reach + 1)
        rows, columns = (np.clip(at[:, None] + steps, 0, size - 1) for at, size in zip(marks, pixels.shape))
        pixels[rows[:, :, None], columns[:, None, :]] = colour
    return Thumbnail(_png(pixels), low, high)


def _shaded(values: np.ndarray, scale: tuple[float, float] | None = None) -> tuple[np.ndarray, float, float]:
    known = values[~np.isnan(values)]
    low, high = scale or ((float(known.min()), float(known.max())) if known.size else (0.0, 0.0))
    shades = np.clip((values - low) / (high - low or 1), 0, 1) * (_SHADES - 1)
    return np.nan_to_num(shades, nan=_NULL).astype(np.uint8), low, high


def legend() -> bytes:
    return _png(np.tile(np.linspace(0, _SHADES - 1, 160).astype(np.uint8), (12, 1)))


def _png(pixels: np.ndarray) -> bytes:
    stops = np.linspace(0, _SHADES - 1, len(RAMP))
    ramp = np.stack([np.interp(np.arange(_SHADES), stops, channel) for channel in zip(*RAMP)], axis=1)
    others = [(255, 255, 255), (205, 205, 205), (255, 255, 255), (217, 40, 40), (25, 25, 25)]
    palette = np.concatenate([ramp, others]).astype(np.uint8)
    chunks = (
        (b"IHDR", struct.pack(">2I5B", pixels.shape[1], pixels.shape[0], 8, 3, 0, 0, 0)),
        (b"PLTE", palette.tobytes()),
        (b"IDAT", zlib.compress(np.pad(pixels, ((0, 0), (1, 0))).tobytes())),
        (b"IEND", b""),
    )
    packed = (
        struct.pack(">I", len(data)) + tag + data + struct.pack(">I", zlib.crc32(tag + data)) for tag, data in chunks
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(packed)
