"""The grid files on this computer, under any name that the EPSG database knows them by."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ..backends.current import proj_folders
from ..base.errors import GridError
from ..base.paths import PathLike
from ..base.settings import NO_SETTINGS, Settings
from ..chain.chain import Step
from ..crs.records import GridAlternative
from ..datums.identify import comparable_file_name, identify
from ..datums.operations import make_operation
from ..formats import open_grid
from . import national
from .datum_operations import DatumOperation, OperationKind, operations_using
from .grid_steps import grid_step, holds_shifts_and_geoid

MAX_FILES_PER_FOLDER = 50_000
MAX_SUBFOLDER_DEPTH = 4
"""These two keep the search short if the user names a whole disk as the folder of grids."""

_PROJ_FILE_NAME = re.compile(r"[a-z]{2}_[a-z]+_(?P<agency_name>.+\.tif)")


@dataclass(frozen=True)
class Unavailable:
    """Stands in the place of a step that cannot be made."""

    problem: str = ""
    """What is wrong. It is empty if the grid is simply not there."""


class GridFileIndex:
    """The files in the user's folders, in PROJ's and beside recent grids, as they are when the index is made."""

    def __init__(self, settings: Settings = NO_SETTINGS, extra_folders: Sequence[PathLike] = ()) -> None:
        self.settings = settings
        depths = {Path(folder): MAX_SUBFOLDER_DEPTH for folder in (*extra_folders, *settings.grid_folders)}
        for folder in (*proj_folders(), *(Path(path).parent for path in settings.recent_grids)):
            depths.setdefault(folder, 0)
        self.folders = list(depths)

        self._files: dict[str, list[Path]] = defaultdict(list)
        for folder, depth in depths.items():
            for path in islice(_files_in(folder, depth), MAX_FILES_PER_FOLDER):
                for name in _names_of(path):
                    self._files[comparable_file_name(name)].append(path)
        self._unlisted: list[DatumOperation] | None = None
        self._steps: dict[str, Step | Unavailable] = {}

    def files_for(self, grid: GridAlternative) -> list[Path]:
        """The file that the user located, then those with one of the names, then the same in another format."""
        files = []
        for name in grid.names:
            files += self._files.get(comparable_file_name(name), [])
        files.sort(key=lambda path: not _has_exact_name(path, grid))
        located = self.settings.located_grids.get(grid.agency_name)
        if located is not None and os.path.isfile(located):
            files.insert(0, Path(located))
        return list(dict.fromkeys(files))

    def has_grid_of(self, operation: DatumOperation) -> bool:
        """Whether it needs a grid, and a file of that name is here. The file is not opened."""
        return operation.grid is not None and bool(self.files_for(operation.grid))

    def unlisted_operations(self) -> list[DatumOperation]:
        """Shift grids that the EPSG database does not list, but whose datums are known: mostly the recent ones."""
        if self._unlisted is None:
            self._unlisted = []
            for path in self._unlisted_paths():
                self._add_unlisted(path, self._unlisted)
        return self._unlisted

    def step_for(self, operation: DatumOperation) -> Step | Unavailable:
        """The step that runs from the operation's source to its target."""
        if operation.code not in self._steps:
            self._steps[operation.code] = self._make_step(operation)
        return self._steps[operation.code]

    def _unlisted_paths(self) -> list[Path]:
        paths = [Path(path) for path in self.settings.recent_grids]
        for name, files in self._files.items():
            if national.is_worth_opening(name):
                paths += files
        return [path for path in dict.fromkeys(paths) if not operations_using(path.name)]

    def _add_unlisted(self, path: Path, operations: list[DatumOperation]) -> None:
        try:
            grid = identify(open_grid(path), self.settings)
        except GridError:
            return
        datums = grid.datums
        is_plain_shift = grid.moves_positions and not grid.epoch_use and not holds_shifts_and_geoid(grid)
        is_main_file = grid.path == path  # A pair of files counts once.
        if not (is_plain_shift and is_main_file and datums.source.code and datums.target.code):
            return
        operation = DatumOperation(
            code=path.name,
            name=path.name,
            kind=OperationKind.SHIFT,
            source=datums.source.code,
            target=datums.target.code,
            accuracy=datums.accuracy,
            area_name="",
            area_of_use=grid.bounds,
            grid=GridAlternative(path.name),
        )
        operations.append(operation)
        self._steps[operation.code] = Step(grid)

    def _make_step(self, operation: DatumOperation) -> Step | Unavailable:
        if operation.grid is None:
            try:
                return Step(make_operation(operation.code))
            except GridError as error:
                return Unavailable(str(error))

        first_problem = ""
        for path in self.files_for(operation.grid):
            try:
                if operation.run_by_proj:
                    return Step(make_operation(operation.code))
                return grid_step(operation, path, self.settings)
            except GridError as error:
                # A file that only shares the grid's stem may be a readme or a checksum, and is not worth a word.
                if not first_problem and _has_exact_name(path, operation.grid):
                    first_problem = str(error)
        return Unavailable(first_problem)


def _names_of(path: Path) -> list[str]:
    """PROJ puts the country and the agency before the agency's own name. An older database knows only the latter."""
    match = _PROJ_FILE_NAME.fullmatch(path.name)
    if match is None:
        return [path.name]
    return [path.name, match["agency_name"]]


def _has_exact_name(path: Path, grid: GridAlternative) -> bool:
    return any(path.name.casefold() == name.casefold() for name in grid.names)


def _files_in(folder: Path, max_depth: int) -> Iterator[Path]:
    for root, subfolders, file_names in os.walk(folder):
        if len(Path(root).relative_to(folder).parts) < max_depth:
            subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        else:
            subfolders.clear()
        for name in sorted(file_names):
            yield Path(root, name)
