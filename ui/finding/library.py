"""The grid files on this computer, under any name that the registry knows them by."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

from qgis.core import QgsSettings

from ...core.base.datums import ELLIPSOID, StepDatums
from ...core.base.errors import GridError, InputError
from ...core.chain.chain import Step
from ...core.formats import open_grid
from ...core.grids.grid import Grid
from ..common.words import tr
from ..geodesy.catalogue import proj_folders
from ..geodesy.datums import identify, spelling
from ..geodesy.operations import make_operation
from ..geodesy.registry import ellipsoid_coded
from .listings import GEOID, SHIFT, GridName, Listing, by_file_name, registry

MOST_FILES, DEPTH = 50_000, 4
"""How far a folder is searched."""


def _stored(name: str) -> object:
    try:
        return json.loads(QgsSettings().value(f"datumgrids/{name}", "null", str))
    except ValueError:
        return None


def stored_paths(name: str) -> list[str]:
    """ "recent" grids, or the user's "folders"."""
    found = _stored(name)
    return [str(path) for path in found] if isinstance(found, list) else []


def store_paths(name: str, paths: Iterable[str]) -> None:
    QgsSettings().setValue(f"datumgrids/{name}", json.dumps(list(dict.fromkeys(paths))))


def _located() -> dict[str, str]:
    found = _stored("located")
    return {str(name): str(path) for name, path in found.items()} if isinstance(found, dict) else {}


def locate(listing: Listing, path: str) -> None:
    """Remembers the user's file as the grid of a listing, whatever it is called, if it can be that."""
    grid_step(listing, Path(path))
    if listing.grid:
        QgsSettings().setValue("datumgrids/located", json.dumps({**_located(), listing.grid.agency: path}))


def _files_in(folder: Path, depth: int) -> Iterator[Path]:
    for root, folders, names in os.walk(folder):
        deeper = len(Path(root).relative_to(folder).parts) < depth
        folders[:] = sorted(name for name in folders if deeper and not name.startswith("."))
        yield from (Path(root, name) for name in sorted(names))


class Library:
    """As the folders are when it is made."""

    def __init__(self, folder: str = "") -> None:
        recent = [Path(path) for path in stored_paths("recent")]
        own = [Path(path) for path in (folder, *stored_paths("folders")) if path]
        searched = [
            *((path, DEPTH) for path in own),
            *((path, 0) for path in (*proj_folders(), *(r.parent for r in recent))),
        ]
        self.folders = list(dict.fromkeys(path for path, _ in searched))
        self._files: dict[str, list[Path]] = {}
        for path, depth in dict.fromkeys(searched):
            for file in islice(_files_in(path, depth), MOST_FILES):
                self._files.setdefault(spelling(file.name), []).append(file)
        self._located = _located()
        self._unlisted: list[Listing] | None = None
        self._steps: dict[str, Step | str] = {}

    def candidates(self, name: GridName) -> list[Path]:
        """The file that the user pointed at, then those with one of the names, then the same in another format."""
        exact = [own.casefold() for own in name.names]
        found = [file for own in name.names for file in self._files.get(spelling(own), ())]
        pointed = [Path(path) for path in [self._located.get(name.agency, "")] if os.path.isfile(path)]
        return list(dict.fromkeys([*pointed, *sorted(found, key=lambda file: file.name.casefold() not in exact)]))

    def unlisted(self) -> list[Listing]:
        """Shift grids that the registry does not list but that know their datums: recent ones, and NADCON5's."""
        if self._unlisted is None:
            newer = [file for name, files in self._files.items() if "nadcon5" in name for file in files]
            paths = [
                path
                for path in (*map(Path, stored_paths("recent")), *newer)
                if path.name.casefold() not in by_file_name()
            ]
            self._unlisted = [listing for path in dict.fromkeys(paths) for listing in self._listing_for(path)]
        return self._unlisted

    def _listing_for(self, path: Path) -> list[Listing]:
        try:
            grid = identify(open_grid(path))
        except GridError:
            return []
        ends, name = grid.datums, GridName(path.name)
        if (
            not (grid.moves_positions and ends.source.code and ends.target.code)
            or grid.epoch_use
            or grid.height_effect == GEOID
            or grid.path != path
        ):
            return []
        about = (ends.source.code, ends.target.code, ends.accuracy, "", grid.bounds, name, False)
        listing = Listing(path.name, path.name, SHIFT, *about)
        self._steps[listing.code] = Step(grid)
        return [listing]

    def step(self, listing: Listing) -> Step | str:
        """Forward as listed. Or else what is wrong with it, which is nothing if its grid is only missing."""
        if listing.code not in self._steps:
            self._steps[listing.code] = self._make(listing)
        return self._steps[listing.code]

    def _make(self, listing: Listing) -> Step | str:
        files, problems = self.candidates(listing.grid) if listing.grid else [None], []
        for file in files:
            try:
                return (
                    Step(make_operation(listing.code)) if file is None or listing.by_proj else grid_step(listing, file)
                )
            except GridError as error:
                # A readme or a checksum may share the grid's stem.
                named = file is None or (listing.grid and file.name.casefold() in map(str.casefold, listing.grid.names))
                problems += [str(error)] * bool(named)
        return next(iter(problems), "")


def grid_step(listing: Listing, path: Path) -> Step:
    """A file may have the right name and be another grid."""
    grid, known = identify(open_grid(path)), registry()
    if grid.moves_positions and grid.height_effect == GEOID:
        grid = identify(open_grid(path, part="shifts" if listing.kind == SHIFT else "geoid"))
    start, end = known.datum(listing.start), known.datum(listing.end)
    if grid.moves_positions != (listing.kind == SHIFT) or not grid.reaches(listing.area):
        what = tr("It is of another kind, or for another area.")
        raise InputError(tr("'{}' is not the grid of {}. {}").format(path.name, listing.name, what))
    if listing.kind == SHIFT:
        ends, reverse = StepDatums(start, end), _runs_back(listing, grid, path)
    elif listing.kind == GEOID:
        ends, reverse = StepDatums(start, start, ELLIPSOID, end), False
    else:  # Offsets between two systems are added.
        ends, reverse = StepDatums(source_vertical=start, target_vertical=end), True
    ends = replace(
        ends.in_direction(reverse), accuracy=listing.accuracy, basis=tr("as {} lists it").format(listing.code)
    )
    return Step(grid, reverse, stated=ends)


def _runs_back(listing: Listing, grid: Grid, path: Path) -> bool:
    pairs, wanted = (
        {(grid.datums.source.code, grid.datums.target.code), *grid.datums.other_pairs},
        (listing.start, listing.end),
    )
    if (wanted in pairs) != (wanted[::-1] in pairs):
        return wanted not in pairs
    listed = [ellipsoid_coded(code) for code in wanted]
    fits = [all(not (a and b) or a.matches(b) for a, b in zip(grid.ellipsoids(back), listed)) for back in (False, True)]
    if not any(fits) or (grid.datums.source.code and grid.datums.target.code and not {*wanted} & {*sum(pairs, ())}):
        what = tr("It joins other datums.")
        raise InputError(tr("'{}' is not the grid of {}. {}").format(path.name, listing.name, what))
    name = listing.grid
    as_proj = name is not None and name.inverse and spelling(path.name) != spelling(name.agency)
    return as_proj if all(fits) else fits[1]
