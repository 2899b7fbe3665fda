"""The control marks that an algorithm's parameters describe."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, Callable

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.base.angles import LATITUDE, LONGITUDE
from ...core.base.errors import InputError
from ...core.base.missing_heights import lacks_height
from ...core.base.units import AS_STATED, METRE, METRES_PER_UNIT, plural, settle_unit, unit_in
from ...core.marks import Marks
from ...core.marks.marks import new_positions
from ..common import words
from ..common.words import tr
from ..geodesy.crs import Degrees
from ..geodesy.mark_doubts import about_area
from ..geodesy.stated import stated_by_crs, unit_across
from ..outputs.locations import Place, places_of_layer
from ..vectors.mark_table import MarkTable
from .base import Run
from .marks_base import is_point_file

COLUMNS = ("SOURCE_X", "SOURCE_Y", "TARGET_X", "TARGET_Y", "HEIGHT_FIELD", "TARGET_HEIGHT_FIELD")


@dataclass(frozen=True)
class Given:
    title: str
    marks: Marks
    x: np.ndarray
    y: np.ndarray
    crs: Any
    stated: bool
    """Whether that CRS is known, and not just taken for bare degrees."""
    target: Any
    """Not valid if none is given or follows."""
    sources: list[Place]
    read: dict[str, str]
    """Which columns were taken, and in what unit."""

    @property
    def paths(self) -> list[str]:
        return [place.path for place in self.sources if place.path]

    @property
    def facts(self) -> dict[str, str]:
        crss = {tr("Old CRS"): self.crs if self.stated else None, tr("New CRS"): self.target}
        return {
            tr("Marks"): self.title,
            **self.read,
            **{name: crs.userFriendlyIdentifier() for name, crs in crss.items() if crs and crs.isValid()},
        }


def read_marks(run: Run, usual_target: Callable[[Any, np.ndarray, np.ndarray], Any]) -> Given:
    """`usual_target` gives the new CRS from the old one and the places, if the user does not."""
    table, crs, sources = _table(run)
    at = {name: table.find(run.text(name)) for name in COLUMNS if run.text(name)}
    if ("TARGET_X" in at) != ("TARGET_Y" in at) or not at.keys() & {"TARGET_X", "TARGET_HEIGHT_FIELD"}:
        raise InputError(tr("Choose the columns of the new easting and northing, or that of the new height."))
    if len({*at.values()}) < len(at):
        raise InputError(tr("One column is chosen for two values. Choose another for each."))
    crs = run.qgis_crs("SOURCE_CRS") if run.qgis_crs("SOURCE_CRS").isValid() else crs
    x, y = _old_positions(table, at, crs)
    stated = crs.isValid()
    if not stated and np.count_nonzero(np.abs(x) > 360) + np.count_nonzero(np.abs(y) > 90) > len(x) / 2:
        raise InputError(tr("The old positions are not degrees, and have no CRS. Give theirs (SOURCE_CRS)."))
    run.warn(about_area(crs, x, y) if stated else [])
    crs = crs if stated else QgsCoordinateReferenceSystem("EPSG:4326")
    lon, lat = Degrees(crs).to_degrees(x, y)
    target, values = run.qgis_crs("TARGET_CRS"), {}
    read = {
        label: f"{table.headings[at[end + '_X']]}, {table.headings[at[end + '_Y']]}"
        for end, label in (("SOURCE", tr("Old x and y")), ("TARGET", tr("New x and y")))
        if end + "_X" in at
    }
    if "TARGET_X" in at:
        target = (
            target if target.isValid() else usual_target(crs if stated else QgsCoordinateReferenceSystem(), lon, lat)
        )
        frame = Degrees(target if target.isValid() else crs)
        axes = (LONGITUDE, LATITUDE) if frame.geographic else (None, None)
        new = [table.numbers(at[name], axis) for name, axis in zip(("TARGET_X", "TARGET_Y"), axes)]
        values["new_lon"], values["new_lat"] = new_positions(
            lon, lat, new[0], new[1], frame, run.qgis_crs("TARGET_CRS").isValid()
        )
    if "TARGET_HEIGHT_FIELD" in at:
        places = (at.get("HEIGHT_FIELD"), at["TARGET_HEIGHT_FIELD"])
        both = _heights(run, table, places, (crs, target if target.isValid() else crs))
        for name, label, place, (heights, unit) in zip(
            ("height", "new_height"), (tr("Old height"), tr("New height")), places, both
        ):
            values[name] = heights
            read[label] = tr("{}, in {}").format("Z" if place is None else table.headings[place], plural(unit))
    marks = Marks(lon, lat, names=table.names(list(at.values())), **values)
    return Given(table.title, marks, x, y, crs, stated, target, sources, read)


def _table(run: Run) -> tuple[MarkTable, Any, list[Place]]:
    value = run.parameters.get("INPUT")
    if is_point_file(value):
        return MarkTable.of_file(str(value)), QgsCoordinateReferenceSystem(), [Place(str(value))]
    given = run.vector_input("INPUT")
    sources = [] if given.layer is None else places_of_layer(given.layer, run.context.project())
    return MarkTable.of_layer(given, run.progress), given.source.sourceCrs(), list(sources)


def _old_positions(table: MarkTable, at: dict[str, int], crs: Any) -> tuple[np.ndarray, np.ndarray]:
    """`at` gains the columns that are found."""
    if table.places is not None and "SOURCE_X" not in at:
        return table.places[0], table.places[1]
    geographic = crs.isGeographic() if crs.isValid() else None
    for name in ("SOURCE_X", "SOURCE_Y"):
        at[name] = at[name] if name in at else table.position_column(name[-1].lower(), list(at.values()), geographic)
    axes = (None, None) if geographic is False else (LONGITUDE, LATITUDE)
    return table.numbers(at["SOURCE_X"], axes[0]), table.numbers(at["SOURCE_Y"], axes[1])


def _heights(
    run: Run, table: MarkTable, places: Sequence[int | None], crss: Sequence[Any]
) -> list[tuple[np.ndarray, str]]:
    """The old and the new in metres, each with the unit that it was in."""
    if places[0] is None and (table.places is None or np.isnan(table.places[2]).all()):
        raise InputError(tr("The marks have no Z. Choose the column of their old heights."))
    chosen, options = run.choice("HEIGHT_UNIT", words.HEIGHT_UNITS), []
    headings = ["" if place is None else table.headings[place] for place in places]
    stated = [
        {tr("the field '{}'").format(heading): unit_in(heading)} if unit_in(heading) else stated_by_crs(crs).units
        for heading, crs in zip(headings, crss)
    ]
    settled = [settle_unit(chosen, said, unit_across(crs)) for said, crs in zip(stated, crss)]
    for side, place in enumerate(places):
        (unit, warnings), other = settled[side], settled[1 - side][0]
        # GNSS heights in metres beside levels in feet are as common as both in feet, and only the values can tell.
        open_to_doubt = chosen == AS_STATED and not any(stated[side].values()) and any(stated[1 - side].values())
        if not open_to_doubt:
            run.warn(warnings)
        options.append([(_metres(table, place, own), own) for own in ((METRE, other) if open_to_doubt else (unit,))])
    return list(min(product(*options), key=lambda pair: _scatter(pair[0][0] - pair[1][0])))


def _metres(table: MarkTable, place: int | None, unit: str) -> np.ndarray:
    values = table.numbers(place, None, unit) if place is not None else np.asarray(table.places)[2]
    return np.where(lacks_height(values), np.nan, values) * METRES_PER_UNIT[unit]


def _scatter(separations: np.ndarray) -> float:
    """In a wrong unit they follow the terrain. On flat ground their size counts."""
    known = separations[np.isfinite(separations)]
    return float(np.median(np.abs(known - np.median(known))) + np.median(np.abs(known)) / 1000) if known.size else 0.0
