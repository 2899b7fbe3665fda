"""A sequence of steps that moves position and height together. Whatever is transformed goes through one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..base.angles import wrap_longitude
from ..base.bounds import Bounds
from ..base.datums import Datum, StepDatums, arrow
from ..base.ellipsoid import GRS80, Ellipsoid
from ..base.errors import InputError, KindError
from ..base.files import SourceFile
from ..base.status import Status, has_result
from ..engine.interpolate import AUTOMATIC, check_method
from ..grids.grid import Grid
from ..grids.mosaic import mosaic
from ..grids.step_operation import Epochs, EpochUse, HeightEffect, StepOperation
from .epochs import Timing, check_epochs, settle
from .operation import Operation


@dataclass(frozen=True)
class Step:
    """A height grid is subtracted, and added in reverse."""

    grid: Any
    """A `StepOperation`. A list of grids stands for their mosaic, and text for an operation."""
    reverse: bool = False
    method: str = AUTOMATIC
    """For height grids."""
    stated: StepDatums | None = None
    """Its datums going forward, in place of those that the grid knows."""
    epochs: Epochs = (None, None)
    """For a step that changes with time: those that it leads from and to going forward, where they are fixed."""

    def __post_init__(self) -> None:
        check_epochs(self.epochs)
        check_method(self.method)
        if isinstance(self.grid, (list, tuple)):
            object.__setattr__(self, "grid", mosaic(self.grid))
        elif isinstance(self.grid, str):
            object.__setattr__(self, "grid", Operation(self.grid))
        elif not hasattr(self.grid, "apply"):
            raise InputError(f"A step is a grid, a mosaic or an operation, not {type(self.grid).__name__}.")

    @property
    def operation(self) -> StepOperation:
        return self.grid

    @property
    def datums(self) -> StepDatums:
        """In the direction that the step runs."""
        return (self.stated or self.operation.datums).in_direction(self.reverse)

    @property
    def datum_path(self) -> str:
        """Between datums if it moves positions, else between surfaces."""
        ends = self.datums
        return (
            arrow(ends.source, ends.target)
            if self.operation.moves_positions
            else arrow(ends.source_vertical, ends.target_vertical)
        )

    def inverse(self) -> Step:
        return replace(self, reverse=not self.reverse)


class DirectedStep(NamedTuple):
    """A step as a run meets it."""

    index: int  # type: ignore[assignment]
    step: Step
    """Turned if the chain is run in reverse."""
    height_effect: HeightEffect
    """What it does to the heights that reach it. An offset to ellipsoidal ones leaves all others alone."""


@dataclass(frozen=True)
class Applied:
    """Scalars or arrays, as given. Where `ok` is false the values are NaN, and `status` and `step` say why."""

    lon: Any
    lat: Any
    height: Any
    """Metres; None if none were given. NaN too where none was given, or the steps cannot carry one."""
    ok: Any
    status: Any
    step: Any
    """The index in `Chain.steps` of the one that failed, or -1."""
    subgrid: Any
    """An index into `Chain.labels`, or -1."""
    lon_accuracy: Any = None
    """Metres, from `describe` alone: the root sum of squares over the steps, and NaN if any is unknown."""
    lat_accuracy: Any = None


@dataclass(frozen=True)
class Chain:
    """Immutable, and safe to share between threads."""

    steps: Sequence[Step]
    title: str = ""
    files: tuple[SourceFile, ...] = ()
    """The file that it was read from."""
    notices: tuple[str, ...] = ()
    ellipsoidal: bool | None = None
    """Whether the heights are above the ellipsoid, if the data says. A height step outranks it."""
    epochs: Epochs = (None, None)
    """Of the input and of the result, whichever way it is run."""

    def __post_init__(self) -> None:
        check_epochs(self.epochs)
        object.__setattr__(self, "steps", tuple(step if isinstance(step, Step) else Step(step) for step in self.steps))
        if not self.steps:
            raise InputError("A chain needs at least one step.")

    @property
    def name(self) -> str:
        return self.files[0].path.name if self.files else self.title or " + ".join(s.operation.name for s in self.steps)

    @property
    def grids(self) -> list[Grid]:
        return [grid for step in self.steps for grid in step.operation.grids]

    @property
    def paths(self) -> list[Path]:
        """Every file that it reads, its own first."""
        listed = [*(file.path for file in self.files), *(path for step in self.steps for path in step.operation.paths)]
        return list(dict.fromkeys(listed))

    @property
    def unchanged(self) -> bool:
        return all(part.unchanged for parts in (self.files, self.grids) for part in parts)

    @property
    def moves_positions(self) -> bool:
        return any(step.operation.moves_positions for step in self.steps)

    @property
    def converts_heights(self) -> bool:
        """Whether a step is there for the heights' sake."""
        return any(
            not leg.step.operation.moves_positions
            or leg.height_effect
            in (HeightEffect.ELLIPSOID_TO_VERTICAL, HeightEffect.VERTICAL_OFFSET, HeightEffect.UNKNOWN)
            for leg in self.directed_steps()
        )

    @property
    def changes_heights(self) -> bool:
        return any(
            leg.height_effect not in (HeightEffect.NONE, HeightEffect.UNAVAILABLE) for leg in self.directed_steps()
        )

    @property
    def rated_grids(self) -> list[Any]:
        """Those that hold accuracies."""
        return [grid for grid in self.grids if grid.has_accuracy]

    @cached_property
    def labels(self) -> list[str]:
        return [label for step in self.steps for label in step.operation.labels]

    @property
    def ellipsoid(self) -> Ellipsoid:
        """For measuring."""
        return next((grid.ellipsoid for grid in self.grids if grid.moves_positions), GRS80)

    @cached_property
    def bounds(self) -> Bounds:
        """Roughly where every step has a grid."""
        areas = [
            reduce(Bounds.union, (grid.bounds for grid in s.operation.grids)) for s in self.steps if s.operation.grids
        ]
        models = [step.grid for step in self.steps if isinstance(step.grid, Operation) and step.grid.rings]
        areas += [model.area for model in models if model.area]
        return reduce(lambda one, other: one.overlap(other) or one, areas) if areas else Bounds(-180, -90, 180, 90)

    def inverse(self) -> Chain:
        return replace(self, steps=[step.inverse() for step in reversed(self.steps)])

    def in_direction(self, reverse: bool) -> Chain:
        if reverse:
            return self.inverse()
        return self

    def with_method(self, method: str) -> Chain:
        """With every height grid interpolated so, unless that is automatic."""
        steps = [step if method == AUTOMATIC else replace(step, method=method) for step in self.steps]
        return replace(self, steps=steps)

    @property
    def is_time_dependent(self) -> bool:
        return any(step.operation.epoch_use for step in self.steps)

    @property
    def keeps_datum(self) -> bool:
        """Whether positions stay on their datum, though they may move between epochs."""
        return all(
            step.operation.epoch_use == EpochUse.POINT_MOTION for step in self.steps if step.operation.moves_positions
        )

    def at(self, source_epoch: float | None = None, target_epoch: float | None = None) -> Chain:
        """For coordinates of one epoch that are wanted at another, in decimal years."""
        return replace(self, epochs=(source_epoch, target_epoch))

    def with_fixed_epochs(self, reverse: bool = False) -> Chain:
        """With every step's epochs fixed for a run in that direction, so that the other direction undoes it."""
        if not self.is_time_dependent:
            return self
        met = [leg.step for leg in self.directed_steps(reverse)]
        timings = [
            Timing(s.operation.name, s.operation.epoch_use, s.reverse, s.epochs[::-1] if s.reverse else s.epochs)
            for s in met
        ]
        found = zip(met, settle(timings, *self.epochs))
        epochs = [pair[:: -1 if step.reverse else 1] for step, pair in found][:: -1 if reverse else 1]
        steps = [replace(step, epochs=(pair[0], pair[1])) for step, pair in zip(self.steps, epochs)]
        return replace(self, steps=steps, epochs=(None, None))

    @cached_property
    def at_any_epoch(self) -> Chain:
        """At an arbitrary epoch: only for asking where it has results."""
        steps = [replace(step, epochs=(2020.0, 2020.0)) for step in self.steps]
        return replace(self, steps=steps, epochs=(None, None)) if self.is_time_dependent else self

    def directed_steps(self, reverse: bool = False) -> list[DirectedStep]:
        return self._legs[reverse]

    @cached_property
    def _legs(self) -> tuple[list[DirectedStep], list[DirectedStep]]:
        return list(self._walk(False)), list(self._walk(True))

    def _walk(self, reverse: bool) -> Iterator[DirectedStep]:
        places = list(enumerate(self.steps))[:: -1 if reverse else 1]
        steps = [(place, step.inverse() if reverse else step) for place, step in places]
        surfaces = [
            step
            for _, step in steps
            if step.operation.height_effect in (HeightEffect.ELLIPSOID_TO_VERTICAL, HeightEffect.VERTICAL_OFFSET)
        ]
        ellipsoidal = (
            (surfaces[0].operation.height_effect == HeightEffect.ELLIPSOID_TO_VERTICAL and not surfaces[0].reverse)
            if surfaces
            else self.ellipsoidal
        )
        own = {path for _, step in steps if not step.operation.moves_positions for path in step.operation.paths}
        for place, step in steps:
            kind = step.operation.height_effect
            if kind in (HeightEffect.ELLIPSOID_TO_VERTICAL, HeightEffect.VERTICAL_OFFSET):
                ellipsoidal = kind == HeightEffect.ELLIPSOID_TO_VERTICAL and step.reverse
            elif kind == HeightEffect.OFFSET_IF_ELLIPSOIDAL:
                kind = HeightEffect.ELLIPSOIDAL_OFFSET if ellipsoidal else HeightEffect.NONE
            # A pair of NADCON5 files brings its offsets along, and they may be a step of their own as well.
            elif (
                step.operation.moves_positions
                and kind != HeightEffect.UNKNOWN
                and (ellipsoidal is False or own.intersection(step.operation.paths))
            ):
                kind = HeightEffect.NONE
            yield DirectedStep(place, step, kind)

    def placing(self, reverse: bool = False) -> list[DirectedStep]:
        """The legs that say where positions are: height steps do so only where no step moves them."""
        return [
            leg
            for leg in self.directed_steps(reverse)
            if leg.step.operation.moves_positions or not self.moves_positions
        ]

    def datums(self, reverse: bool = False) -> StepDatums:
        legs, placed = self.directed_steps(reverse), [leg.step.datums for leg in self.placing(reverse)]
        lifted = [
            leg.step.datums
            for leg in legs
            if leg.height_effect
            in (HeightEffect.ELLIPSOID_TO_VERTICAL, HeightEffect.VERTICAL_OFFSET, HeightEffect.UNKNOWN)
        ] or [StepDatums()]
        return StepDatums(placed[0].source, placed[-1].target, lifted[0].source_vertical, lifted[-1].target_vertical)

    def datum_path(self, reverse: bool = False) -> str:
        """As in "ETRS89 → Amersfoort, ellipsoid → NAP height"; nothing if no datum is known."""
        legs = self.directed_steps(reverse)
        across = [
            (leg.step.datums.source, leg.step.datums.target) for leg in legs if leg.step.operation.moves_positions
        ]
        up = [
            (leg.step.datums.source_vertical, leg.step.datums.target_vertical)
            for leg in legs
            if leg.height_effect in (HeightEffect.ELLIPSOID_TO_VERTICAL, HeightEffect.VERTICAL_OFFSET)
        ]
        return ", ".join(filter(None, (arrow(*_joined(pairs)) for pairs in (across, up))))

    def ellipsoids(self, reverse: bool = False) -> tuple[Ellipsoid | None, Ellipsoid | None]:
        """Those that points start and end on, where the grids' headers state them."""
        steps = [leg.step for leg in self.placing(reverse)]
        pairs = [
            step.operation.grids[0].ellipsoids(step.reverse) if step.operation.grids else (None, None) for step in steps
        ]
        return pairs[0][0], pairs[-1][1]

    def require(self, moves: bool) -> Chain:
        """This chain, if it moves positions or converts heights as is needed."""
        if self.moves_positions if moves else self.changes_heights:
            return self
        if len(self.steps) == 1 and not self.files and self.grids:
            (grid, *_), wanted = self.grids, "shift" if moves else "height"
            raise KindError(f"'{grid.name}' is a {grid.kind} grid, but a {wanted} grid is needed. {self._other_use}")
        raise KindError(f"No step of '{self.name}' changes {'positions' if moves else 'heights'}. {self._other_use}")

    @property
    def _other_use(self) -> str:
        return self.grids[0].other_use if self.grids else ""

    def warnings(self) -> list[str]:
        """What to tell a user before applying it."""
        warnings = [*self.notices, *(warning for step in self.steps for warning in step.operation.warnings())]
        if not self.is_time_dependent and len(set(self.epochs) - {None}) > 1:
            warnings.append(f"No step of '{self.name}' changes with time, so the result stays at the input's epoch.")
        return list(dict.fromkeys(warnings))

    def apply(self, lon: Any, lat: Any, height: Any = None, reverse: bool = False) -> Applied:
        """Degrees and metres. A point without a height skips the height steps, if other steps move it."""
        return self._run(lon, lat, height, reverse, False, None)

    def describe(
        self, lon: Any, lat: Any, height: Any = None, reverse: bool = False, accuracy_unit: str | None = None
    ) -> Applied:
        """`apply`, with accuracies."""
        return self._run(lon, lat, height, reverse, True, accuracy_unit)

    def transform(self, lon: Any, lat: Any, reverse: bool = False) -> Applied:
        """Positions alone, as `ShiftGrid.transform`."""
        return self.apply(lon, lat, None, reverse)

    def _run(self, lon: Any, lat: Any, height: Any, reverse: bool, accurate: bool, unit: str | None) -> Applied:
        shape, (lon, lat, *rest) = _flat(lon, lat, *([] if height is None else [height]))
        height, legs = rest[0] if rest else None, self.with_fixed_epochs(reverse).directed_steps(reverse)
        legs = [
            leg for leg in legs if leg.step.operation.moves_positions or height is not None or not self.moves_positions
        ]
        named = next((leg for leg in legs if leg.step.operation.moves_positions), legs[0])
        firsts = np.cumsum([0, *(len(step.operation.labels) for step in self.steps)]).tolist()
        status, failed = np.zeros(len(lon), np.uint8), np.full(len(lon), -1, np.int16)
        subgrid, variance, blamed = None, np.zeros((2, len(lon) * accurate)), []
        for leg in legs:
            stage, backward = leg.step.operation, leg.step.reverse
            when: dict[str, Any] = {"epochs": leg.step.epochs} if stage.epoch_use else {}
            found = stage.apply(lon, lat, height if leg.height_effect else None, backward, leg.step.method, **when)
            if leg is named:
                subgrid = found.subgrid + firsts[leg.index] if firsts[leg.index] else found.subgrid
            if found.status.any():
                news = has_result(status)
                if not stage.moves_positions and self.moves_positions and height is not None:
                    news &= ~np.isnan(height)
                at = np.flatnonzero(news & ~has_result(found.status))
                failed[at] = leg.index
                blamed.append((at, np.where(found.subgrid[at] < 0, -1, found.subgrid[at] + firsts[leg.index])))
                np.maximum(status, found.status * news, out=status)
            if accurate and stage.moves_positions:
                origin = (found.lon, found.lat) if backward else (lon, lat)
                variance += np.square(stage.accuracy(origin[0], origin[1], unit))
            if height is not None and leg.height_effect:
                height = height * np.nan if found.height_offset is None else height + found.height_offset
            lon, lat = found.lon, found.lat
        ok, accuracies = has_result(status), np.sqrt(variance) if self.moves_positions else variance * np.nan
        values = [lon, lat, height, *(accuracies if accurate else (None, None))]
        if blamed and not ok.all():
            values = [None if array is None else np.where(ok, array, np.nan) for array in values]
            for at, labels in blamed if subgrid is not None else ():
                subgrid[at] = labels  # type: ignore[index]
        arrays = (*values[:3], ok, status, failed, subgrid, *values[3:])
        return Applied(
            *(None if array is None else array.reshape(shape) if shape else array.item() for array in arrays)
        )

    def covers(self, lon: Any, lat: Any, reverse: bool = False) -> np.ndarray:
        """Whether points lie within the grids of the first step that has any. Reads no nodes."""
        legs = [leg for leg in self.placing(reverse) if leg.step.operation.grids]
        inside = [grid.locate(lon, lat) >= 0 for leg in legs[:1] for grid in leg.step.operation.grids]
        if inside:
            return np.any(inside, axis=0)
        return self.at_any_epoch.apply(lon, lat, None, reverse).ok if self.bounds.width < 360 else np.abs(lat) <= 90

    def reason(self, status: int, step: int = -1, subgrid: int = -1) -> str:
        """For one point of `Applied`, with the step that failed if there are several."""
        text = self.labels[subgrid] if status == Status.REFUSED and subgrid >= 0 else Status(status).reason
        if step < 0 or len(self.steps) == 1 or status == Status.INVALID:
            return text
        return f"{text}, in step {step + 1} ({self.steps[step].operation.name})"

    def shift_in_metres(self, lon: Any, lat: Any, moved: Any) -> tuple[Any, Any]:
        """How far east and north the points went."""
        east, north = self.ellipsoid.metres_per_degree(moved.lat)
        return wrap_longitude(np.subtract(moved.lon, lon)) * east, np.subtract(moved.lat, lat) * north

    def somewhere(self) -> tuple[float, float] | None:
        """A position that has a result: the middle node of a grid if one will do."""
        firsts = (
            grid.subgrids[grid.precedence[0]] for grid in self.grids if grid.moves_positions or not self.moves_positions
        )
        lattices = [subgrid.lattice for subgrid in firsts if subgrid.plane is None]
        nodes = [(at.west + at.columns // 2 * at.lon_step, at.south + at.rows // 2 * at.lat_step) for at in lattices]
        area, spread = self.bounds, np.array([0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8, 0.1, 0.9])
        nodes += [(area.west + u * area.width, area.south + v * area.height) for u in spread for v in spread]
        lon, lat = np.transpose(nodes)
        good = np.flatnonzero(self.at_any_epoch.apply(lon, lat).ok)
        return (float(wrap_longitude(lon[good[0]])), float(lat[good[0]])) if good.size else None


def as_chain(applied: Any) -> Chain:
    """A single grid is a chain of one step."""
    return applied if isinstance(applied, Chain) else Chain([Step(applied)])


def _joined(pairs: list[tuple[Datum, Datum]]) -> list[Datum]:
    datums: list[Datum] = []
    for start, end in pairs:
        datums += [start, end] if not datums or start else [end]
        if len(datums) > 2 and start and not datums[-3]:
            del datums[-3]
    return datums


def _flat(*given: Any) -> tuple[tuple[int, ...], list[np.ndarray]]:
    try:
        arrays = np.broadcast_arrays(*(np.ma.filled(np.asanyarray(values, dtype=float), np.nan) for values in given))
    except (TypeError, ValueError) as error:
        raise InputError(f"Coordinates must be numbers, or arrays of one shape: {error}") from error
    return arrays[0].shape, [array.ravel() for array in arrays]
