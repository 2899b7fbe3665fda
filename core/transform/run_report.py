"""The HTML report of one run: its CRSs, steps, warnings, sample points, map and checksums."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from html import escape
from typing import NamedTuple

import numpy as np

from ..base.angles import wrap_longitude
from ..base.files import SourceFile
from ..base.paths import PathLike
from ..crs.projection import ProjectionLike
from ..reports.html import image, page, save_page, table
from ..reports.thumbnail import legend, map_of
from ..version import VERSION
from .run_summary import RunSummary
from .step_text import describe_step
from .transformer import Transformer

SAMPLE_ROWS = 8
DEGREE_DECIMALS = 9
LENGTH_DECIMALS = 4
MEASURE_DECIMALS = 3

MAP_PIXELS = 420
MAP_MARGIN = 1.3
"""The map is this much larger than the box around the points."""
SMALLEST_MAP = 0.01
"""Degrees of latitude."""
NARROWEST_DEGREE = 0.2
"""Near a pole, a degree of longitude is drawn no shorter than this share of a degree of latitude."""


class _Column(NamedTuple):
    heading: str
    values: np.ndarray
    decimals: int

    def cell(self, index: int) -> str:
        if np.isnan(self.values[index]):
            return ""
        return f"{self.values[index]:.{self.decimals}f}"


@dataclass
class RunReport:
    """Made after the run, since its figures come from the transformer's sample."""

    job: str
    """The name of the algorithm."""
    transformer: Transformer
    facts: Mapping[str, str]
    """The input, the output and their CRSs, by label."""
    counts: Mapping[str, int] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    moved: bool = True
    """False where shifts served only to look up heights."""

    @cached_property
    def summary(self) -> RunSummary:
        return RunSummary.of(self.transformer, moved=self.moved)

    def save(self, path: PathLike, sources: Sequence[PathLike] = ()) -> None:
        """Writes the page, unless that would replace one of the run's sources."""
        save_page(self.html(), path, sources)

    def html(self) -> str:
        chain = self.transformer.chain
        title = f"{self.job}: {chain.datum_path(self.transformer.reverse) or chain.name}"
        made = f"{datetime.now().astimezone():%Y-%m-%d %H:%M %z}, with Datum Grids {VERSION}"
        sections = [
            table((), {**self.facts, "Made": made}.items()),
            self._result_section(),
            self._warnings_section(),
            self._steps_section(),
        ]
        result = self.summary.result
        with_result = np.flatnonzero(result.applied.ok & np.isfinite(result.x))
        if with_result.size:
            sections.append(self._points_section(with_result))
            sections.append(self._map_section(with_result))
        if chain.paths:
            sections.append(self._files_section())
        return page(title, sections)

    def _result_section(self) -> str:
        counts = {label: f"{count:,}" for label, count in self.counts.items()}
        return "<h2>Result</h2>" + table((), {**counts, **self.summary.facts}.items())

    def _warnings_section(self) -> str:
        paragraphs = "".join(f'<p class="warning">{escape(warning)}</p>' for warning in self.warnings)
        return "<h2>Warnings</h2>" + (paragraphs or '<p class="passed">None.</p>')

    def _steps_section(self) -> str:
        directed_steps = self.transformer.chain.directed_steps(self.transformer.reverse)
        rows = [(directed.index + 1, *describe_step(directed)) for directed in directed_steps]
        return "<h2>Steps</h2>" + table(("", "Datums", "Applied", "Method"), rows)

    def _files_section(self) -> str:
        files = [SourceFile.at(path) for path in self.transformer.chain.paths]
        rows = [(file.path.name, f"{file.size:,}", file.checksum()) for file in files]
        return "<h2>Files</h2>" + table(("Name", "Bytes", "SHA-256"), rows)

    def _points_section(self, with_result: np.ndarray) -> str:
        evenly_spread = np.unique(np.linspace(0, len(with_result) - 1, SAMPLE_ROWS).astype(int))
        columns = self._point_columns()
        rows = []
        for index in with_result[evenly_spread]:
            rows.append([column.cell(index) for column in columns])
        return "<h2>Sample points</h2>" + table([column.heading for column in columns], rows, "tight")

    def _point_columns(self) -> list[_Column]:
        transformer = self.transformer
        result = self.summary.result
        old_x, old_y = result.lon, result.lat
        if transformer.source_projection is not None:
            old_x, old_y = transformer.source_projection.from_degrees(result.lon, result.lat)

        columns = _position_columns("Old", old_x, old_y, transformer.source_projection)
        if result.z is not None:
            columns.append(_Column("Old height", self.summary.heights, LENGTH_DECIMALS))
        if self.moved and transformer.chain.moves_positions:
            columns += _position_columns("New", result.x, result.y, transformer.target_projection)
        if result.z is not None:
            columns.append(_Column("New height", result.z, LENGTH_DECIMALS))
        for measure in self.summary.measures:
            columns.append(_Column(f"{measure.name} (m)", measure.values, MEASURE_DECIMALS))
        return columns

    def _map_section(self, with_result: np.ndarray) -> str:
        result = self.summary.result
        lon = wrap_longitude(result.lon[with_result], result.lon[with_result[0]])
        lat = result.lat[with_result]
        column_lons, row_lats = _map_axes(lon, lat)
        quantity, values = self._mapped_values(*np.meshgrid(column_lons, row_lats))
        point_rows = np.searchsorted(-row_lats, -lat)
        point_columns = np.searchsorted(column_lons, lon)
        picture = map_of(values, (point_rows, point_columns))
        west, east = wrap_longitude(column_lons[[0, -1]])
        return (
            f"<h2>Map</h2><p>{image(picture.png, 'Map of the points')}</p><p>{quantity}: "
            f"{picture.low:.3f} m {image(legend(), 'Colour scale')} {picture.high:.3f} m; grey has no value. "
            f"Red marks the points. North is up: latitude {row_lats[-1]:.4f} to {row_lats[0]:.4f}, longitude "
            f"{west:.4f} to {east:.4f}.</p>"
        )

    def _mapped_values(self, lon: np.ndarray, lat: np.ndarray) -> tuple[str, np.ndarray]:
        """The name of the quantity that the map shows, and its value in metres at each pixel."""
        chain = self.transformer.chain
        if chain.moves_positions:
            applied = chain.apply(lon, lat, None, self.transformer.reverse)
            return "Shift", np.hypot(*chain.shift_in_metres(lon, lat, applied))
        return "Change of height", chain.apply(lon, lat, 0.0, self.transformer.reverse).height


def _position_columns(stage: str, x: np.ndarray, y: np.ndarray, projection: ProjectionLike | None) -> list[_Column]:
    if projection is None or projection.geographic:
        return [_Column(f"{stage} longitude", x, DEGREE_DECIMALS), _Column(f"{stage} latitude", y, DEGREE_DECIMALS)]
    return [_Column(f"{stage} x", x, LENGTH_DECIMALS), _Column(f"{stage} y", y, LENGTH_DECIMALS)]


def _map_axes(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The longitude of each column and the latitude of each row of a square map around the points, north first."""
    degree_ratio = max(np.cos(np.radians(lat.mean())), NARROWEST_DEGREE)
    side = max(MAP_MARGIN * np.ptp(lat), MAP_MARGIN * np.ptp(lon) * degree_ratio, SMALLEST_MAP)
    from_centre = np.linspace(-side / 2, side / 2, MAP_PIXELS)
    column_lons = (lon.min() + lon.max()) / 2 + from_centre / degree_ratio
    row_lats = np.clip((lat.min() + lat.max()) / 2 - from_centre, -90, 90)
    return column_lons, row_lats
