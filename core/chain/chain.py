"""A sequence of steps that transforms positions and heights together. Everything that is transformed uses one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..base.angles import wrap_longitude
from ..base.bounds import Bounds
from ..base.datums import Datum, StepDatums, arrow
from ..base.ellipsoid import GRS80, Ellipsoid
from ..base.errors import InputError, KindError
from ..base.files import SourceFile
from ..base.notices import Notice, as_notice
from ..base.status import Status
from ..engine.interpolate import AUTOMATIC
from ..grids.grid import Grid
from ..grids.input_points import ScalarOrArray
from ..grids.moving_grid import HasPositions
from ..grids.shift_grid import ShiftGrid
from ..grids.step_operation import StepOperation
from ..grids.step_types import Epochs, EpochUse, HeightEffect
from .applying import NO_INDEX, Applied, ChainRun
from .epochs import NO_EPOCHS, TRIAL_EPOCH, StepTiming, check_epochs, epochs_in_direction, resolve_epochs
from .operation import Operation
from .step import VERTICAL_DATUM_CHANGES, DirectedStep, Step, StepInput, running_order

_WORLD = Bounds(west=-180, south=-90, east=180, north=90)

_TRIAL_FRACTIONS = (0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8, 0.1, 0.9)
"""Shares of a bounding box's width and height at which to look for a position with a result, the middle first."""


@dataclass(frozen=True)
class Chain:
    """Steps that are applied one after another. A chain is immutable, and safe to share between threads."""

    steps: Sequence[Step]
    """The steps of a forward run. A grid in this list is taken as a forward step."""
    title: str = ""
    files: tuple[SourceFile, ...] = ()
    """The file that the chain was read from, if any."""
    notices: tuple[str, ...] = ()
    """Warnings that arose when the chain was made or read. A script may give plain text in place of a `Notice`."""
    ellipsoidal: bool | None = None
    """Whether the heights are ellipsoidal, if the data says. A step that changes the vertical datum outranks it."""
    epochs: Epochs = NO_EPOCHS
    """The epochs of the input and of the result, in whichever direction the chain is run."""

    def __post_init__(self) -> None:
        check_epochs(self.epochs)
        object.__setattr__(self, "steps", tuple(_as_step(step) for step in self.steps))
        if not self.steps:
            raise InputError("A chain needs at least one step.", code="empty-chain")

    # What the chain consists of

    @property
    def name(self) -> str:
        """The name for messages: that of its file, or else its title, or else the names of its steps."""
        if self.files:
            return self.files[0].path.name
        if self.title:
            return self.title
        return " + ".join(operation.name for operation in self._operations)

    @property
    def _operations(self) -> list[StepOperation]:
        return [step.operation for step in self.steps]

    @property
    def grids(self) -> list[Grid]:
        """The grids of all steps."""
        return [grid for operation in self._operations for grid in operation.grids]

    @property
    def rated_grids(self) -> list[ShiftGrid]:
        """The grids that hold accuracy values."""
        return [grid for grid in self.grids if isinstance(grid, ShiftGrid) and grid.has_accuracy]

    @property
    def paths(self) -> list[Path]:
        """Every file that the chain reads, beginning with the one that it was read from."""
        paths = [file.path for file in self.files]
        for operation in self._operations:
            paths.extend(operation.paths)
        return list(dict.fromkeys(paths))

    @property
    def unchanged(self) -> bool:
        """Whether the chain's file and its grids are still as they were when opened."""
        return all(file.unchanged for file in self.files) and all(grid.unchanged for grid in self.grids)

    @cached_property
    def labels(self) -> list[str]:
        """The names of the sub-grids of all steps, which `Applied.subgrid` indexes."""
        return [label for operation in self._operations for label in operation.labels]

    def directed_steps(self, reverse: bool = False) -> list[DirectedStep]:
        """Returns the steps in the order and direction of a run."""
        if reverse:
            return self._reverse_steps
        return self._forward_steps

    @cached_property
    def _forward_steps(self) -> list[DirectedStep]:
        return running_order(self.steps, reverse=False, ellipsoidal=self.ellipsoidal)

    @cached_property
    def _reverse_steps(self) -> list[DirectedStep]:
        return running_order(self.steps, reverse=True, ellipsoidal=self.ellipsoidal)

    def placing(self, reverse: bool = False) -> list[DirectedStep]:
        """Returns the steps that decide the datum of positions: the horizontal ones, or all if there are none."""
        steps = self.directed_steps(reverse)
        if self.moves_positions:
            return [directed for directed in steps if directed.moves_positions]
        return list(steps)

    # What the chain does

    @property
    def moves_positions(self) -> bool:
        """Whether any step changes longitude and latitude."""
        return any(operation.moves_positions for operation in self._operations)

    @property
    def converts_heights(self) -> bool:
        """Whether any step has the purpose of changing heights, and does not only do so as a side effect."""
        steps = self.directed_steps()
        return any(directed.may_change_vertical_datum or not directed.moves_positions for directed in steps)

    @property
    def changes_heights(self) -> bool:
        """Whether any step gives heights new values, by purpose or as a side effect."""
        effects = {directed.height_effect for directed in self.directed_steps()}
        return not effects <= {HeightEffect.NONE, HeightEffect.UNAVAILABLE}

    @property
    def is_time_dependent(self) -> bool:
        """Whether any step needs an epoch."""
        return any(operation.epoch_use for operation in self._operations)

    @property
    def keeps_datum(self) -> bool:
        """Whether positions stay on their datum, though they may move from one epoch to another."""
        horizontal = [operation for operation in self._operations if operation.moves_positions]
        return all(operation.epoch_use == EpochUse.POINT_MOTION for operation in horizontal)

    def datums(self, reverse: bool = False) -> StepDatums:
        """Returns the geodetic and vertical datums of the input and of the result."""
        horizontal_steps = self.placing(reverse)
        datums = StepDatums(horizontal_steps[0].step.datums.source, horizontal_steps[-1].step.datums.target)
        vertical_steps = [directed for directed in self.directed_steps(reverse) if directed.may_change_vertical_datum]
        if not vertical_steps:
            return datums
        return replace(
            datums,
            source_vertical=vertical_steps[0].step.datums.source_vertical,
            target_vertical=vertical_steps[-1].step.datums.target_vertical,
        )

    def datum_path(self, reverse: bool = False) -> str:
        """Returns text such as "ETRS89 → Amersfoort, ellipsoid → NAP height". It is empty if no datum is known."""
        geodetic: list[Datum] = []
        vertical: list[Datum] = []
        for directed in self.directed_steps(reverse):
            datums = directed.step.datums
            if directed.moves_positions:
                _extend_path(geodetic, datums.source, datums.target)
            if directed.height_effect in VERTICAL_DATUM_CHANGES:
                _extend_path(vertical, datums.source_vertical, datums.target_vertical)
        paths = (arrow(*geodetic), arrow(*vertical))
        return ", ".join(path for path in paths if path)

    @property
    def ellipsoid(self) -> Ellipsoid:
        """The ellipsoid on which to measure shifts: that of the first horizontal grid, or else GRS80."""
        for grid in self.grids:
            if grid.moves_positions:
                return grid.ellipsoid
        return GRS80

    def ellipsoids(self, reverse: bool = False) -> tuple[Ellipsoid | None, Ellipsoid | None]:
        """Returns the ellipsoids of the input and of the result, where the grids' headers state them."""
        steps = self.placing(reverse)
        source, _ = _ellipsoids_of(steps[0].step)
        _, target = _ellipsoids_of(steps[-1].step)
        return source, target

    def require(self, moves: bool) -> Chain:
        """Returns this chain if it changes positions (for `moves`) or else heights, and raises KindError if not."""
        if moves and not self.moves_positions:
            raise self._wrong_kind(needed_kind="shift", unchanged="positions")
        if not moves and not self.changes_heights:
            raise self._wrong_kind(needed_kind="height", unchanged="heights")
        return self

    def _wrong_kind(self, *, needed_kind: str, unchanged: str) -> KindError:
        if not self.grids:
            return KindError(f"No step of '{self.name}' changes {unchanged}.")
        grid = self.grids[0]
        if len(self.steps) == 1 and not self.files:
            return KindError(
                f"'{grid.name}' is a {grid.kind} grid, but a {needed_kind} grid is needed. {grid.other_use}"
            )
        return KindError(f"No step of '{self.name}' changes {unchanged}. {grid.other_use}")

    def warnings(self) -> list[Notice]:
        """Returns what a user should be told before the chain is applied."""
        warnings = [as_notice(notice) for notice in self.notices]
        for operation in self._operations:
            warnings.extend(operation.warnings())
        different_epochs = set(self.epochs) - {None}
        if len(different_epochs) > 1 and not self.is_time_dependent:
            message = f"No step of '{self.name}' is time-dependent, so the result stays at the input's epoch."
            warnings.append(Notice("epoch-ignored", message))
        return list(dict.fromkeys(warnings))

    # Chains that are derived from this one

    def inverse(self) -> Chain:
        """Returns the chain that undoes this one."""
        return replace(self, steps=[step.inverse() for step in reversed(self.steps)])

    def in_direction(self, reverse: bool) -> Chain:
        """Returns the inverse for a reverse run, and this chain for a forward run."""
        if reverse:
            return self.inverse()
        return self

    def with_method(self, method: str) -> Chain:
        """Returns the chain with that interpolation for every height grid. Automatic leaves each step's method."""
        if method == AUTOMATIC:
            return self
        return replace(self, steps=[replace(step, method=method) for step in self.steps])

    def at(self, source_epoch: float | None = None, target_epoch: float | None = None) -> Chain:
        """Returns the chain for coordinates of one epoch that are wanted at another, in decimal years."""
        return replace(self, epochs=(source_epoch, target_epoch))

    def with_fixed_epochs(self, reverse: bool = False) -> Chain:
        """Returns the chain with each step's epochs fixed for a run, so that the opposite direction undoes that run."""
        if not self.is_time_dependent:
            return self
        directed_steps = self.directed_steps(reverse)
        timings = [_timing_of(directed.step) for directed in directed_steps]
        steps = list(self.steps)
        for directed, epochs in zip(directed_steps, resolve_epochs(timings, *self.epochs)):
            # A step stores the epochs of its grid's forward direction.
            stored_epochs = epochs_in_direction(epochs, reverse=directed.step.reverse)
            steps[directed.index] = replace(steps[directed.index], epochs=stored_epochs)
        return replace(self, steps=steps, epochs=NO_EPOCHS)

    @cached_property
    def at_any_epoch(self) -> Chain:
        """The chain at an arbitrary epoch. It is only good for asking where there are results."""
        if not self.is_time_dependent:
            return self
        steps = [replace(step, epochs=(TRIAL_EPOCH, TRIAL_EPOCH)) for step in self.steps]
        return replace(self, steps=steps, epochs=NO_EPOCHS)

    # Applying the chain

    def apply(self, lon: ArrayLike, lat: ArrayLike, height: ArrayLike | None = None, reverse: bool = False) -> Applied:
        """Transforms positions in degrees and heights in metres.

        If the chain has horizontal steps, a point without a height skips the height steps.
        """
        run = ChainRun(lon, lat, height)
        return run.through(self.with_fixed_epochs(reverse).directed_steps(reverse))

    def describe(
        self,
        lon: ArrayLike,
        lat: ArrayLike,
        height: ArrayLike | None = None,
        reverse: bool = False,
        accuracy_unit: str | None = None,
    ) -> Applied:
        """Does what `apply` does, and adds accuracies in metres. `accuracy_unit` is that of the grids' values."""
        run = ChainRun(lon, lat, height, with_accuracy=True, accuracy_unit=accuracy_unit)
        return run.through(self.with_fixed_epochs(reverse).directed_steps(reverse))

    def transform(self, lon: ArrayLike, lat: ArrayLike, reverse: bool = False) -> Applied:
        """Transforms positions without heights, as `ShiftGrid.transform` does."""
        return self.apply(lon, lat, reverse=reverse)

    def reason(self, status: int, step: int = NO_INDEX, subgrid: int = NO_INDEX) -> str:
        """Explains the status of one point of `Applied`, and names the step that failed if there are several."""
        reason = Status(status).reason
        if status == Status.REFUSED and subgrid >= 0:
            reason = self.labels[subgrid]  # The label of a tile that rejects points is its reason.
        if step < 0 or len(self.steps) == 1 or status == Status.INVALID:
            return reason
        return f"{reason}, in step {step + 1} ({self.steps[step].operation.name})"

    def shift_in_metres(
        self, lon: ArrayLike, lat: ArrayLike, moved: HasPositions
    ) -> tuple[ScalarOrArray, ScalarOrArray]:
        """Returns how many metres east and north of the given positions the transformed ones lie."""
        east_per_degree, north_per_degree = self.ellipsoid.metres_per_degree(moved.lat)
        lon_shift = wrap_longitude(np.subtract(moved.lon, lon))
        lat_shift = np.subtract(moved.lat, lat)
        return lon_shift * east_per_degree, lat_shift * north_per_degree

    # Where the chain has results

    @cached_property
    def bounds(self) -> Bounds:
        """Roughly the area that all steps cover. A step that does not overlap the earlier ones is left out."""
        operations = self._operations
        boxes = [_union_of(operation.grids) for operation in operations if operation.grids]
        for operation in operations:
            if isinstance(operation, Operation) and operation.rings and operation.area:
                boxes.append(operation.area)
        if not boxes:
            return _WORLD
        shared = boxes[0]
        for box in boxes[1:]:
            shared = shared.overlap(box) or shared
        return shared

    def covers(self, lon: ScalarOrArray, lat: ScalarOrArray, reverse: bool = False) -> np.ndarray:
        """Tells whether points lie within the grids of the first step that has any. It reads no nodes."""
        for directed in self.placing(reverse):
            grids = directed.step.operation.grids
            if grids:
                return np.any([grid.locate(lon, lat) >= 0 for grid in grids], axis=0)
        if self.bounds.width < _WORLD.width:
            return self.at_any_epoch.transform(lon, lat, reverse=reverse).ok
        return np.abs(lat) <= _WORLD.north

    @property
    def accuracy(self) -> float | None:
        """Metres: the root sum of squares of what the EPSG database states for each step. None if it lacks one."""
        accuracies = []
        for step in self.steps:
            if step.datums.accuracy is None:
                return None
            accuracies.append(step.datums.accuracy)
        return math.hypot(*accuracies)

    def somewhere(self) -> tuple[float, float] | None:
        """Returns a longitude and latitude that have a result: the middle node of a grid, if one will do."""
        lon, lat = np.transpose([*self._middle_nodes(), *_trial_positions(self.bounds)])
        with_result = np.flatnonzero(self.at_any_epoch.apply(lon, lat).ok)
        if not with_result.size:
            return None
        first = with_result[0]
        return float(wrap_longitude(lon[first])), float(lat[first])

    def _middle_nodes(self) -> list[tuple[float, float]]:
        """Returns the middle node of each grid's foremost sub-grid. Height grids count only in a chain of them."""
        nodes = []
        for grid in self.grids:
            if self.moves_positions and not grid.moves_positions:
                continue
            subgrid = grid.subgrids[grid.precedence[0]]
            if subgrid.plane is not None:
                continue
            lattice = subgrid.lattice
            lon = lattice.west + lattice.columns // 2 * lattice.lon_step
            lat = lattice.south + lattice.rows // 2 * lattice.lat_step
            nodes.append((lon, lat))
        return nodes


def as_chain(applied: Chain | StepInput) -> Chain:
    """Returns a chain as it is, and anything that `Step` takes as a chain of that one step."""
    if isinstance(applied, Chain):
        return applied
    return Chain([Step(applied)])


def _as_step(step: Step | StepOperation) -> Step:
    if isinstance(step, Step):
        return step
    return Step(step)


def _timing_of(step: Step) -> StepTiming:
    return StepTiming(
        name=step.operation.name,
        epoch_use=step.operation.epoch_use,
        reverse=step.reverse,
        fixed_epochs=epochs_in_direction(step.epochs, reverse=step.reverse),
    )


def _ellipsoids_of(step: Step) -> tuple[Ellipsoid | None, Ellipsoid | None]:
    if not step.operation.grids:
        return None, None
    return step.operation.grids[0].ellipsoids(step.reverse)


def _extend_path(path: list[Datum], source: Datum, target: Datum) -> None:
    """Adds a step's datums to a path. Where two steps meet, a known datum stands in for an unknown one."""
    if not path:
        path.append(source)
    elif source and not path[-1]:
        path[-1] = source
    elif source:
        path.append(source)
    path.append(target)


def _union_of(grids: Sequence[Grid]) -> Bounds:
    return reduce(Bounds.union, (grid.bounds for grid in grids))


def _trial_positions(box: Bounds) -> list[tuple[float, float]]:
    longitudes = [box.west + fraction * box.width for fraction in _TRIAL_FRACTIONS]
    latitudes = [box.south + fraction * box.height for fraction in _TRIAL_FRACTIONS]
    return [(lon, lat) for lon in longitudes for lat in latitudes]
