"""One step of a chain, and the order and direction in which a run takes the steps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Union, cast

from ..base.datums import StepDatums, arrow
from ..base.errors import InputError
from ..engine.interpolate import AUTOMATIC, check_method
from ..grids.grid import Grid
from ..grids.mosaic import mosaic
from ..grids.step_operation import StepOperation
from ..grids.step_types import Epochs, HeightEffect
from .epochs import NO_EPOCHS, check_epochs
from .operation import Operation

StepInput = Union[StepOperation, Sequence[Grid], str]
"""What a step can be made of: an operation, the grids of a mosaic, or a code or PROJ string."""

VERTICAL_DATUM_CHANGES = (HeightEffect.ELLIPSOID_TO_VERTICAL, HeightEffect.VERTICAL_OFFSET)
"""The effects that are known to put heights on another vertical datum."""


@dataclass(frozen=True)
class Step:
    """A grid or an operation, with the direction in which a chain applies it.

    A height grid is subtracted from the heights, and added in reverse.
    """

    grid: StepInput
    """A list of grids is turned into their mosaic, and text into an `Operation`. Read it through `operation`."""
    reverse: bool = False
    method: str = AUTOMATIC
    """How a height grid is interpolated."""
    stated: StepDatums | None = None
    """The datums of the grid's forward direction, to use in place of those that the grid states."""
    epochs: Epochs = NO_EPOCHS
    """The source and target epochs of the grid's forward direction, if the step is time-dependent and fixes them."""

    def __post_init__(self) -> None:
        check_epochs(self.epochs)
        check_method(self.method)
        if isinstance(self.grid, (list, tuple)):
            object.__setattr__(self, "grid", mosaic(self.grid))
        elif isinstance(self.grid, str):
            object.__setattr__(self, "grid", Operation(self.grid))
        elif not hasattr(self.grid, "apply"):
            raise InputError(
                f"A step is a grid, a mosaic or an operation, not {type(self.grid).__name__}.", code="invalid-step"
            )

    @property
    def operation(self) -> StepOperation:
        """The grid, mosaic or PROJ operation that the step applies."""
        return cast(StepOperation, self.grid)

    @property
    def datums(self) -> StepDatums:
        """The source and target datums, in the direction in which the step runs."""
        forward = self.stated or self.operation.datums
        return forward.in_direction(self.reverse)

    @property
    def datum_path(self) -> str:
        """The text "A → B", of the geodetic datums for a horizontal step and of the vertical datums for any other."""
        datums = self.datums
        if self.operation.moves_positions:
            return arrow(datums.source, datums.target)
        return arrow(datums.source_vertical, datums.target_vertical)

    def inverse(self) -> Step:
        """Returns the step that undoes this one."""
        return replace(self, reverse=not self.reverse)


class DirectedStep(NamedTuple):
    """A step as it is applied in a forward or a reverse run of its chain."""

    index: int  # type: ignore[assignment]
    """The step's position in `Chain.steps`."""
    step: Step
    """The step itself in a forward run, and its inverse in a reverse run."""
    height_effect: HeightEffect
    """What the step does to the heights that reach it. An ellipsoidal offset leaves all other heights alone."""

    @property
    def moves_positions(self) -> bool:
        """Whether the step changes longitude and latitude."""
        return self.step.operation.moves_positions

    @property
    def may_change_vertical_datum(self) -> bool:
        """Whether the step puts heights on another vertical datum, or changes them in an unknown way."""
        return self.height_effect in (*VERTICAL_DATUM_CHANGES, HeightEffect.UNKNOWN)


def running_order(steps: Sequence[Step], *, reverse: bool, ellipsoidal: bool | None) -> list[DirectedStep]:
    """Puts steps in the order of a run, and works out what each does to the heights that reach it.

    `ellipsoidal` is what the data says of the input's heights, or None if it says nothing.
    """
    indexed_steps = list(enumerate(steps))
    if reverse:
        indexed_steps = [(index, step.inverse()) for index, step in reversed(indexed_steps)]

    height_grid_paths: set[Path] = set()
    for step in steps:
        if not step.operation.moves_positions:
            height_grid_paths.update(step.operation.paths)

    ellipsoidal = _input_is_ellipsoidal([step for _, step in indexed_steps], default=ellipsoidal)
    directed_steps = []
    for index, step in indexed_steps:
        effect = _height_effect(step.operation, height_grid_paths, ellipsoidal=ellipsoidal)
        directed_steps.append(DirectedStep(index, step, effect))
        if effect in VERTICAL_DATUM_CHANGES:
            ellipsoidal = effect == HeightEffect.ELLIPSOID_TO_VERTICAL and step.reverse
    return directed_steps


def _input_is_ellipsoidal(steps: Sequence[Step], *, default: bool | None) -> bool | None:
    """Tells whether the input's heights are ellipsoidal. The first step that changes the vertical datum decides."""
    for step in steps:
        effect = step.operation.height_effect
        if effect in VERTICAL_DATUM_CHANGES:
            return effect == HeightEffect.ELLIPSOID_TO_VERTICAL and not step.reverse
    return default


def _height_effect(operation: StepOperation, height_grid_paths: set[Path], *, ellipsoidal: bool | None) -> HeightEffect:
    """Returns what an operation does to heights that are known to be ellipsoidal, known not to be, or unknown."""
    effect = operation.height_effect
    if effect == HeightEffect.OFFSET_IF_ELLIPSOIDAL:
        if ellipsoidal:
            return HeightEffect.ELLIPSOIDAL_OFFSET
        return HeightEffect.NONE
    if effect in VERTICAL_DATUM_CHANGES or effect == HeightEffect.UNKNOWN or not operation.moves_positions:
        return effect
    if ellipsoidal is False:
        return HeightEffect.NONE
    # A pair of NADCON5 files brings its height offsets along. If these are a step as well, they must not count twice.
    if height_grid_paths.intersection(operation.paths):
        return HeightEffect.NONE
    return effect
