"""Where a warped raster lies, and how GDAL is to find the source of each of its pixels."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from ..backends.pipelines import inverted, pipeline
from ..base.angles import wrap_longitude
from ..base.errors import InputError
from ..crs.extent import limits_of
from ..crs.projection import Projection
from ..transform.transformer import Transformer
from .lookup import make_lookup
from .pixels import Geotransform, PixelLayout, PixelWindow
from .raster_input import RasterInput

MESH_CELLS = 64
"""A mesh of this many cells each way is moved, to see where the raster goes and how large its pixels become."""
SAME_SCALE = 0.01
"""Pixels keep their size if the two CRSs' scales differ by less than this share."""
APPROXIMATION = 0.01
"""GDAL may stray by this share of a pixel or of the shift, whichever is less."""
COVERAGE_SPACING = 8
"""Pixels between those that are tried first, to see whether the edge of the grid crosses a window."""


class WarpGeometry:
    """The positions of one warp. Making it gives the transformer its sample of points."""

    def __init__(
        self, raster: RasterInput, transformer: Transformer, *, source: Projection, target: Projection
    ) -> None:
        self._transformer = transformer
        self._source = source
        self._target = target
        layout = raster.layout
        limits = limits_of(source, raster.extent)
        self._middle_lon = (limits.west + limits.east) / 2
        self.lookup = make_lookup(
            transformer.chain, limits, reverse=transformer.reverse, longest_side=max(layout.width, layout.height)
        )

        lon, lat = source.to_degrees(*layout.mesh(MESH_CELLS))
        transformer.sample.see(lon, lat, None)
        lon = wrap_longitude(lon, self._middle_lon)
        moved = self.lookup.grid.transform(lon, lat, reverse=True)
        lon_shift = wrap_longitude(moved.lon - lon)
        x, y = target.from_degrees(lon + lon_shift, moved.lat)
        self.output_layout = self._layout_around(x, y, layout)
        """North up, around the moved raster."""

        diagonal_degrees = math.hypot(limits.east - limits.west, limits.north - limits.south)
        pixel_degrees = diagonal_degrees / math.hypot(layout.width, layout.height)
        shift_degrees = float(np.nanmedian(np.hypot(lon_shift, moved.lat - lat)))
        self.tolerance = APPROXIMATION * min(1.0, shift_degrees / pixel_degrees)
        """In pixels."""

    def _layout_around(self, x: np.ndarray, y: np.ndarray, source_layout: PixelLayout) -> PixelLayout:
        """`x` and `y` are the mesh in the target CRS."""
        row_spacings = np.hypot(np.diff(x, axis=0), np.diff(y, axis=0))
        column_spacings = np.hypot(np.diff(x, axis=1), np.diff(y, axis=1))
        if np.isnan(row_spacings).all() or np.isnan(column_spacings).all():
            raise InputError(
                "The raster lies outside the area that the target CRS can show.", code="outside-target-crs"
            )
        pixel_width = float(np.nanmedian(column_spacings) * MESH_CELLS / source_layout.width)
        pixel_height = float(np.nanmedian(row_spacings) * MESH_CELLS / source_layout.height)

        old = source_layout.geotransform
        scale_change = max(abs(pixel_width / old.pixel_width - 1), abs(pixel_height / old.pixel_height - 1))
        if scale_change < SAME_SCALE:
            pixel_width = old.pixel_width
            pixel_height = old.pixel_height
        elif not self._target.geographic:
            pixel_width = pixel_height = math.sqrt(pixel_width * pixel_height)

        left = float(np.nanmin(x))
        top = float(np.nanmax(y))
        return PixelLayout(
            width=max(round((np.nanmax(x) - left) / pixel_width), 1),
            height=max(round((top - np.nanmin(y)) / pixel_height), 1),
            geotransform=Geotransform.north_up(left=left, top=top, pixel_width=pixel_width, pixel_height=pixel_height),
        )

    def proj_pipeline(self, lookup_file: Path) -> str:
        """Returns the pipeline from the source CRS to the target CRS, given the lookup grid as an NTv2 file.

        GDAL runs it backward, and so applies the lookup grid forward, which needs no iteration.
        """
        target_to_source = [
            *inverted(self._target.steps()),
            f'+proj=hgridshift +grids="{lookup_file.as_posix()}"',
            *self._source.steps(around=self._middle_lon - self._source.prime_meridian),
        ]
        return pipeline(inverted(target_to_source))

    def outside_grid(self, window: PixelWindow) -> np.ndarray:
        """Marks the pixels in a window of the output for which the real grid has no shift."""
        columns, rows = window.centres()
        some_columns = np.append(columns[::COVERAGE_SPACING], columns[-1])
        some_rows = np.append(rows[::COVERAGE_SPACING], rows[-1])
        is_outside = self._outside_at(some_columns, some_rows)
        if is_outside.all() or not is_outside.any():
            return np.full((window.height, window.width), is_outside.all())
        return self._outside_at(columns, rows)

    def _outside_at(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        geotransform = self.output_layout.geotransform
        x, y = geotransform.mesh_to_map(columns, rows)
        lon, lat = self._target.to_degrees(x, y)
        # Far beyond its area of use, a transverse Mercator repeats the Earth. Such a pixel does not project back.
        _, y_again = self._target.from_degrees(lon, lat)
        is_real = np.abs(y_again - y) < geotransform.pixel_height
        has_shift = self._transformer.chain.transform(lon, lat, not self._transformer.reverse).ok
        return ~(is_real & has_shift)
