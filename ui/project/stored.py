"""The plugin's own entry in a project, which lists the grids that the project uses.

The operations themselves are in the project's transform context, where they work without the plugin. The entry says
which grid each came from: to remove it again, to follow a project that has moved, and to say when the grid has gone.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypedDict

from qgis.core import QgsCoordinateReferenceSystem, QgsProject

ENTRY_SCOPE = "datumgrids"
ENTRY_KEY = "grids"


class CrsPair(NamedTuple):
    """Two CRSs as QGIS holds them. It applies an operation only between exactly its own two, in either direction."""

    source: QgsCoordinateReferenceSystem
    target: QgsCoordinateReferenceSystem

    def swapped(self) -> CrsPair:
        """Returns the same two CRSs the other way round."""
        return CrsPair(self.target, self.source)


@dataclass(frozen=True)
class ProjectTransformation:
    """A grid or a chain that a project uses, with all the pairs of CRSs between which it is applied."""

    path: str
    """That of the grid or of the .chain file."""
    chosen_pair: CrsPair
    """The two CRSs that the user chose, in the grid's forward direction."""
    further_pairs: tuple[CrsPair, ...] = ()
    """The project's other CRSs on the same two datums, in the same direction."""
    covers_datums: bool = True
    """Whether it gains further pairs as the project gains CRSs. An entry of the first release does not."""

    @property
    def pairs(self) -> list[CrsPair]:
        """The chosen pair and the further ones."""
        return [self.chosen_pair, *self.further_pairs]

    def connects(self, pair: CrsPair) -> bool:
        """Returns whether it is applied between two CRSs, in either direction."""
        return pair in self.pairs or pair.swapped() in self.pairs

    def involves(self, crs: QgsCoordinateReferenceSystem) -> bool:
        """Returns whether a CRS is in any of its pairs."""
        return any(crs in pair for pair in self.pairs)


class _Record(TypedDict, total=False):
    """A `ProjectTransformation` in the entry's JSON."""

    source: str
    target: str
    grid: str
    relative: str
    """The grid's path from the project's folder."""
    also: list[list[str]]
    """The further pairs. The first release did not write this key."""


def read_transformations(project: QgsProject) -> list[ProjectTransformation]:
    """Returns what a project uses, the latest last. An entry that cannot be read counts as none."""
    entry, _ = project.readEntry(ENTRY_SCOPE, ENTRY_KEY, "[]")
    try:
        return [_from_record(record, project) for record in json.loads(entry)]
    except (ValueError, KeyError, TypeError):
        return []


def write_transformations(project: QgsProject, transformations: Sequence[ProjectTransformation]) -> None:
    """Replaces a project's entry. It leaves the transform context alone."""
    if not transformations:
        project.removeEntry(ENTRY_SCOPE, ENTRY_KEY)
        return
    records = [_to_record(transformation, project) for transformation in transformations]
    project.writeEntry(ENTRY_SCOPE, ENTRY_KEY, json.dumps(records))


def crs_definition(crs: QgsCoordinateReferenceSystem) -> str:
    """Returns text from which QGIS makes the same CRS on any computer. A USER code holds only in one profile."""
    if crs.authid() and not crs.authid().startswith("USER:"):
        return crs.authid()
    return f"WKT:{crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)}"


def _from_record(record: _Record, project: QgsProject) -> ProjectTransformation:
    return ProjectTransformation(
        path=_present_path(record, project),
        chosen_pair=_parse_pair(record["source"], record["target"]),
        further_pairs=tuple(_parse_pair(source, target) for source, target in record.get("also", ())),
        covers_datums="also" in record,
    )


def _parse_pair(source: str, target: str) -> CrsPair:
    return CrsPair(QgsCoordinateReferenceSystem(source), QgsCoordinateReferenceSystem(target))


def _present_path(record: _Record, project: QgsProject) -> str:
    """The grid is looked for where it was, and else in the same place relative to the project."""
    path_if_moved = Path(project.absolutePath(), record["relative"])
    if not Path(record["grid"]).is_file() and path_if_moved.is_file():
        return str(path_if_moved)
    return record["grid"]


def _to_record(transformation: ProjectTransformation, project: QgsProject) -> _Record:
    record: _Record = {
        "source": crs_definition(transformation.chosen_pair.source),
        "target": crs_definition(transformation.chosen_pair.target),
        "grid": transformation.path,
        "relative": project.writePath(transformation.path),
    }
    if transformation.covers_datums:
        further_pairs = transformation.further_pairs
        record["also"] = [[crs_definition(source), crs_definition(target)] for source, target in further_pairs]
    return record
