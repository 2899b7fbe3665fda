"""The first results of a point file, as the dock shows them before a run."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....core.base.bounds import Bounds
from ....core.crs.crs import Crs
from ....core.datums.direction import map_is_on_target_datum
from ....core.datums.matching import ReferenceSystemInfo
from ....core.points.file_plan import plan_point_file
from ....core.points.point_file import PointFile, transform_batch
from ....core.points.settings import PointSettings
from ....core.points.tally import what_to_change
from ...common import words
from ...common.words import tr
from .file_table import SHOWN_ROWS

_PREVIEWED_LINES = 2000
_ZOOM_MARGIN_DEGREES = 0.001


class MappedPoints(NamedTuple):
    """Points to draw, in degrees."""

    lon: NDArray[np.float64]
    lat: NDArray[np.float64]
    has_result: NDArray[np.bool_]

    @property
    def bounds(self) -> Bounds:
        """An area around them, which is never a mere point."""
        west = self.lon.min() - _ZOOM_MARGIN_DEGREES
        east = self.lon.max() + _ZOOM_MARGIN_DEGREES
        south = max(self.lat.min() - _ZOOM_MARGIN_DEGREES, -90)
        north = min(self.lat.max() + _ZOOM_MARGIN_DEGREES, 90)
        return Bounds(west, south, east, north)


class FilePreview:
    """Plans a file's run just as the algorithm will, and transforms its first rows."""

    def __init__(self, points: PointFile, settings: PointSettings, columns: str) -> None:
        planned = plan_point_file(points, settings, columns)
        self.plan = planned.plan
        self.detected = planned.detected
        self._is_partial = points.has_more_lines_than(_PREVIEWED_LINES)
        self._batch = points.first_batch(self.detected.layout, _PREVIEWED_LINES)
        self._results = transform_batch(self._batch, self.detected)
        self.result_count = int(self._results.ok.sum())

    @property
    def warnings(self) -> list[str]:
        """Those of the plan and the layout, and the first row's that has a remark. The grid's are shown beside it."""
        chain_warnings = self.plan.chain.warnings()
        warnings = [warning for warning in self.detected.warnings if warning not in chain_warnings]
        remarks = self._results.remarks
        if remarks and not self.result_count:
            return [*warnings, what_to_change(self.detected, remarks[min(remarks)])]
        warnings += self.detected.alternative_warnings
        if remarks:
            row = min(remarks)
            warnings.append(tr("Line {}: {}.").format(self._batch.line_numbers[row], remarks[row]))
        return warnings

    @property
    def summary(self) -> str:
        """A sentence for a preview without warnings."""
        chain = self.plan.chain
        direction = chain.datum_path(self.plan.reverse)
        if not direction:
            forward_name, reverse_name = words.direction_names(chain)
            direction = forward_name
            if self.plan.reverse:
                direction = reverse_name
        if self._is_partial:
            return tr("{}: the first {:,} rows have a result.").format(direction, self.result_count)
        return tr("{}: all {:,} rows have a result.").format(direction, self.result_count)

    @property
    def name_suffix(self) -> str:
        """The datum of the results, as a part of a file's name."""
        datum = self.plan.output_crs.datum
        if not self.plan.chain.moves_positions:
            datum = self.plan.chain.datums(self.plan.reverse).target_vertical
        return re.sub(r"\W+", "-", datum.name).strip("-") or tr("transformed")

    def result_columns(self) -> dict[str, Sequence[str]]:
        """Returns the first cells of the output's columns that are worth showing, by name."""
        transformer = self.detected.transformer
        rows = list(csv.reader(transformer.rows(self._results)[:SHOWN_ROWS]))
        if not rows:
            return {}
        columns = dict(zip(transformer.names, zip(*rows)))
        names = []
        if not self.plan.keeps_positions:
            names = [f"out_{role}" for role in transformer.output_roles]
        names = [name for name in (*names, "out_height") if any(columns.get(name, ()))]
        if not transformer.chain.moves_positions:
            names.append("separation")
        return {name: columns[name] for name in (*names, "status")}

    def mapped_points(self, map_crs: Crs | None) -> MappedPoints | None:
        """Returns the points on the datum of the map, or None if none of them is on Earth."""
        results = self._results
        lon = results.source_lon
        lat = results.source_lat
        if map_is_on_target_datum(ReferenceSystemInfo.of(map_crs), self.plan.chain, self.plan.reverse):
            lon = np.where(results.ok, results.lon, lon)
            lat = np.where(results.ok, results.lat, lat)
        on_earth = np.isfinite(lon) & (np.abs(lat) <= 90)
        if not on_earth.any():
            return None
        return MappedPoints(lon[on_earth], lat[on_earth], results.ok[on_earth])
