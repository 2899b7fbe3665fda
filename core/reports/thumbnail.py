"""Small maps for HTML reports, as PNGs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base.angles import wrap_longitude
from ..base.bounds import Bounds
from ..engine.lattice import MIN_STEP, Lattice
from ..grids.grid import Grid
from .png import encode_png
from .quantities import evaluate, natural_quantity, node_coordinates

RAMP = ((68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37))
"""Five stops of the viridis colour ramp."""

# The palette has the shades of the ramp first, and then these colours.
_SHADE_COUNT = 250
_OUTSIDE, _NODATA, _BOUNDARY, _MARK, _COAST = range(_SHADE_COUNT, _SHADE_COUNT + 5)
_SPECIAL_COLOURS = {
    _OUTSIDE: (255, 255, 255),
    _NODATA: (205, 205, 205),
    _BOUNDARY: (255, 255, 255),
    _MARK: (217, 40, 40),
    _COAST: (25, 25, 25),
}

_MIN_SIDE_PIXELS = 8
_MIN_COS_LATITUDE = 0.2
"""Keeps a map near a pole from becoming a sliver."""
_LEGEND_WIDTH_PIXELS = 160
_LEGEND_HEIGHT_PIXELS = 12

_LINE_STEP_PIXELS = 0.7
"""Less than a pixel, so that a line has no gaps."""
_MAX_SAMPLED_SEGMENT_PIXELS = 2000
"""Limits the work for a line that runs far beyond the map of a small grid."""

# The more marks there are, the smaller their dots.
_MANY_MARKS = 300
_VERY_MANY_MARKS = 1500
_LARGE_DOT_RADIUS_PIXELS = 2


class Thumbnail(NamedTuple):
    """A map, with the values at the two ends of its colour scale."""

    png: bytes
    low: float
    high: float


def thumbnail(
    grid: Grid, size: int = 480, scale: tuple[float, float] | None = None, coasts: Sequence[np.ndarray] = ()
) -> Thumbnail:
    """Draws a grid's main quantity, with a white line wherever the sub-grid changes.

    `size` is the longer side in pixels. `scale` is the range of values that the colours span, by default that of the
    pixels. Each of `coasts` has rows of longitude and latitude.
    """
    bounds = grid.bounds
    pixel_centres = _pixel_centres(bounds, size)
    rows_from_north = range(pixel_centres.rows - 1, -1, -1)
    lon, lat = node_coordinates(pixel_centres, rows_from_north)
    values = evaluate(grid, natural_quantity(grid), lon, lat)
    low, high = scale or _value_range(values)
    pixels = _shade(values, low, high)
    _draw_subgrid_boundaries(pixels, grid.locate(lon, lat))

    centre_lon, _ = bounds.centre
    for line in coasts:
        x = (wrap_longitude(line[:, 0], centre_lon) - bounds.west) / pixel_centres.lon_step
        y = (bounds.north - line[:, 1]) / pixel_centres.lat_step
        _draw_coast(pixels, x, y, half_turn_pixels=180 / pixel_centres.lon_step)
    return Thumbnail(encode_png(pixels, _palette()), low, high)


def map_of(values: np.ndarray, marks: tuple[np.ndarray, np.ndarray]) -> Thumbnail:
    """Draws an array of values with north at the top, and a red dot at each mark. `marks` are rows and columns."""
    low, high = _value_range(values)
    pixels = _shade(values, low, high)
    mark_count = len(marks[0])
    if mark_count < _MANY_MARKS:
        _draw_dots(pixels, marks, radius=_LARGE_DOT_RADIUS_PIXELS + 1, colour=_BOUNDARY)
        _draw_dots(pixels, marks, radius=_LARGE_DOT_RADIUS_PIXELS, colour=_MARK)
    elif mark_count < _VERY_MANY_MARKS:
        _draw_dots(pixels, marks, radius=1, colour=_MARK)
    else:
        _draw_dots(pixels, marks, radius=0, colour=_MARK)
    return Thumbnail(encode_png(pixels, _palette()), low, high)


def legend() -> bytes:
    """Returns the colour scale of these maps as a PNG, with low values on the left."""
    shades = np.linspace(0, _SHADE_COUNT - 1, _LEGEND_WIDTH_PIXELS).astype(np.uint8)
    return encode_png(np.tile(shades, (_LEGEND_HEIGHT_PIXELS, 1)), _palette())


def _pixel_centres(bounds: Bounds, size: int) -> Lattice:
    """Lays pixels over an area, so that they are about square on the ground and `size` along the longer side."""
    _, centre_lat = bounds.centre
    ground_width = bounds.width * max(math.cos(math.radians(centre_lat)), _MIN_COS_LATITUDE)
    longer_side = max(ground_width, bounds.height)
    columns = max(round(size * ground_width / longer_side), _MIN_SIDE_PIXELS)
    rows = max(round(size * bounds.height / longer_side), _MIN_SIDE_PIXELS)
    lon_step = max(bounds.width / columns, MIN_STEP)
    lat_step = max(bounds.height / rows, MIN_STEP)
    return Lattice(
        west=bounds.west + lon_step / 2,
        south=bounds.south + lat_step / 2,
        lon_step=lon_step,
        lat_step=lat_step,
        columns=columns,
        rows=rows,
    )


def _value_range(values: np.ndarray) -> tuple[float, float]:
    numbers = values[~np.isnan(values)]
    if not numbers.size:
        return 0.0, 0.0
    return float(numbers.min()), float(numbers.max())


def _shade(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """Returns the palette index of each value."""
    span = high - low
    if span == 0:
        span = 1
    shades = np.clip((values - low) / span, 0, 1) * (_SHADE_COUNT - 1)
    return np.nan_to_num(shades, nan=_NODATA).astype(np.uint8)


def _draw_subgrid_boundaries(pixels: np.ndarray, subgrids: np.ndarray) -> None:
    """Whitens the pixels that are outside the grid, or in another sub-grid than the pixel above or to the left."""
    differs_from_above = subgrids[1:] != subgrids[:-1]
    differs_from_left = subgrids[:, 1:] != subgrids[:, :-1]
    pixels[1:][differs_from_above] = _BOUNDARY
    pixels[:, 1:][differs_from_left] = _BOUNDARY
    pixels[subgrids < 0] = _OUTSIDE


def _draw_coast(pixels: np.ndarray, x: np.ndarray, y: np.ndarray, *, half_turn_pixels: float) -> None:
    """Draws a line through pixel coordinates, leaving out any segment that goes round the back of the Earth."""
    lengths = np.hypot(np.diff(x), np.diff(y))
    drawn_lengths = np.where(lengths < half_turn_pixels, np.minimum(lengths, _MAX_SAMPLED_SEGMENT_PIXELS), 0)
    vertex_distances = np.concatenate([[0], np.cumsum(drawn_lengths)])
    sample_distances = np.arange(0, vertex_distances[-1], _LINE_STEP_PIXELS)
    columns = np.floor(np.interp(sample_distances, vertex_distances, x)).astype(int)
    rows = np.floor(np.interp(sample_distances, vertex_distances, y)).astype(int)

    height, width = pixels.shape
    on_map = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
    pixels[rows[on_map], columns[on_map]] = _COAST


def _draw_dots(pixels: np.ndarray, centres: tuple[np.ndarray, np.ndarray], *, radius: int, colour: int) -> None:
    """Draws a square that reaches `radius` pixels beyond each centre."""
    centre_rows, centre_columns = centres
    height, width = pixels.shape
    offsets = np.arange(-radius, radius + 1)
    rows = np.clip(centre_rows[:, np.newaxis] + offsets, 0, height - 1)
    columns = np.clip(centre_columns[:, np.newaxis] + offsets, 0, width - 1)
    pixels[rows[:, :, np.newaxis], columns[:, np.newaxis, :]] = colour


def _palette() -> np.ndarray:
    stop_indices = np.linspace(0, _SHADE_COUNT - 1, len(RAMP))
    channels = [np.interp(np.arange(_SHADE_COUNT), stop_indices, stops) for stops in np.transpose(RAMP)]
    shades = np.stack(channels, axis=1)
    return np.concatenate([shades, list(_SPECIAL_COLOURS.values())]).astype(np.uint8)
