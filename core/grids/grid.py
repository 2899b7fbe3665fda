"""The base class of all kinds of grid: a tree of sub-grids, and what the file says about itself."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable, ClassVar, NamedTuple, TypeVar

import numpy as np

from ..base.angles import wrap_longitude
from ..base.bounds import Bounds
from ..base.datums import StepDatums
from ..base.ellipsoid import GRS80, Ellipsoid
from ..base.errors import InputError, KindError
from ..base.files import SourceFile
from ..base.notices import Notice
from ..base.units import METRE
from ..engine.grid_projection import OFF_LATTICE, GridProjection, Pair
from ..engine.interpolate import AUTOMATIC, BILINEAR, BIQUADRATIC, Interpolator
from ..engine.lattice import LatticeError
from ..engine.locate import Locator
from ..engine.nodes import Nodes
from .input_points import Points, ScalarOrArray
from .step_types import NO_SUBGRID, EpochUse, HeightEffect, StepResult
from .subgrid import SubGrid

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

MAX_SUBGRIDS = 100_000
MAX_DEPTH = 64

_MAX_LISTED_LABELS = 30

_PROJECTION_MARGIN = 1
"""Degrees around a projected grid within which points are projected."""

# Plausibility is judged from a few rows of the first few sub-grids.
_SAMPLED_SUBGRIDS = 4
_SAMPLED_ROWS = 17
_MAX_COLUMNS_SAMPLED_WHOLE = 4096
_COLUMNS_PER_SAMPLE = 128

G = TypeVar("G", bound="Grid")


@dataclass(frozen=True)
class GridInfo:
    """What a grid's file states, or its reader inferred. An extract keeps that of its source."""

    files: tuple[SourceFile, ...] = ()
    format: str = ""
    """A key of the format table."""
    format_name: str = ""
    version: str = ""
    """The release name or title."""
    source_datum: str = ""
    target_datum: str = ""
    source_ellipsoid: Ellipsoid | None = None
    target_ellipsoid: Ellipsoid | None = None
    source_crs: str = ""
    """An authority code such as EPSG:4202, where the file gives one."""
    target_crs: str = ""
    method: str = BILINEAR
    """The method of interpolation that "automatic" stands for."""
    method_reason: str = "the file states no method"
    unit: str = METRE
    """The unit that heights were stored in. They are metres once read."""
    unit_stated: bool = False
    """Whether the file or the user gave that unit."""
    accuracy_unit: str = ""
    """The unit of the accuracies, if the file states it."""
    surface: str = ""
    """For a height grid: "geoid", "tidal", "vertical" (between two vertical datums) or "ellipsoidal", if known."""
    header: tuple[tuple[str, str], ...] = ()
    """The names and values in the file's header, for display."""
    notices: tuple[Notice, ...] = ()
    """Warnings about what was guessed, or is odd in the file."""
    unit_declared: bool = False
    """Whether the user gave the unit."""
    declared_null: float | None = None
    """The NoData value that the user gave."""
    ends: StepDatums | None = None
    """Its source and target datums, once the caller has looked them up."""
    offsets: Grid | None = None
    """For a shift grid: a `HeightGrid` of what it adds to ellipsoidal heights."""
    target_plane: GridProjection | None = None
    """For a projected grid: the CRS that its shifts lead to."""
    constant: tuple[float, float] = (0.0, 0.0)
    """For a projected grid: metres that are added to every easting and northing as well."""
    surface_name: str = ""
    """For a projected grid with a geoid: the name of the vertical datum."""
    nodes_on_source: bool = False
    """For a geocentric grid: whether its lattice is on the source datum. IGN's are on the target datum."""
    rated_heights: bool = False
    """For a height grid that is to be written: whether its second band holds accuracies in metres."""
    chosen: tuple[tuple[str, str], ...] = ()
    """The `format` and the `part` that it was opened with."""
    packed: bool = False
    """Whether it came out of an archive, which is then the first of its files."""


class _Precedence(NamedTuple):
    """The order in which overlapping sub-grids win. Earlier fields count more, and smaller wins."""

    stated_rank: int
    cell_area: float
    negated_depth: int
    name: str
    south: float
    west: float


def _unaltered(nodes: Nodes) -> Nodes:
    return nodes


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """A grid of any kind. It is a `StepOperation`, so it can be a step of a chain.

    It is immutable, safe to share between threads, and picklable. Nodes are read when they are first needed.
    """

    subgrids: tuple[SubGrid, ...]
    info: GridInfo = GridInfo()

    kind: ClassVar[str]
    moves_positions: ClassVar[bool] = False
    used_bands: ClassVar[int]
    """The number of leading bands that results are made from. Any others hold accuracies or quality codes."""
    scale: ClassVar[tuple[float, ...]]
    """For each used band, the factor to the unit that files store it in: see `NodeStore`."""
    other_use: ClassVar[str]
    """Advice on what to do with a grid of this kind, for a user who expected another kind."""
    epoch_use: ClassVar[EpochUse] = EpochUse.NONE
    quantities: ClassVar[tuple[str, ...]]
    """The names of what can be shown as a raster, with the most telling first."""
    headline: ClassVar[str]
    """The key of `node_facts` that goes with the first of the quantities."""
    headline_title: ClassVar[str]
    """What a legend calls that quantity."""
    headline_unit: ClassVar[str] = "m"
    """The unit of that quantity, as it is printed after a number."""
    least_ring: ClassVar[int] = 0
    """The smallest `ring` for this kind of grid."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "subgrids", tuple(self.subgrids))
        if not 1 <= len(self.subgrids) <= MAX_SUBGRIDS:
            raise LatticeError(f"it has {len(self.subgrids)} sub-grids, but a grid has from 1 to {MAX_SUBGRIDS:,}")
        for subgrid, depth in zip(self.subgrids, self.depths):
            if depth > MAX_DEPTH:
                raise LatticeError(
                    f"the parents of sub-grid '{subgrid.name}' form a cycle, or nest more than {MAX_DEPTH} deep"
                )

    def __getstate__(self) -> dict[str, object]:
        """Leaves the cached nodes and locks out of a pickle."""
        return {"subgrids": self.subgrids, "info": self.info}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}: {len(self.subgrids)} sub-grid(s), {self.bounds}>"

    @property
    def path(self) -> Path | None:
        """The file that was opened, or None for a grid that was made in memory."""
        if not self.info.files:
            return None
        return self.info.files[0].path

    @property
    def paths(self) -> list[Path]:
        """All the files that it is read from."""
        return [file.path for file in self.info.files]

    @property
    def unchanged(self) -> bool:
        """Whether its files are still as they were when it was opened."""
        return all(file.unchanged for file in self.info.files)

    @property
    def name(self) -> str:
        """What messages call it: the name of its file, even if that came out of an archive."""
        files = self.info.files
        if not files:
            return "the grid"
        if self.info.packed:
            return files[1].path.name
        return files[0].path.name

    @property
    def node_count(self) -> int:
        """The number of nodes in all sub-grids."""
        return sum(subgrid.lattice.size for subgrid in self.subgrids)

    @property
    def ellipsoid(self) -> Ellipsoid:
        """The ellipsoid to measure on: the source ellipsoid if the header has a plausible one, and otherwise GRS80."""
        return _if_plausible(self.info.source_ellipsoid) or GRS80

    @cached_property
    def bounds(self) -> Bounds:
        """The box around all sub-grids."""
        return reduce(Bounds.union, (subgrid.bounds for subgrid in self.subgrids))

    @cached_property
    def depths(self) -> list[int]:
        """The number of ancestors of each sub-grid."""
        return [self._depth_of(subgrid) for subgrid in self.subgrids]

    def _depth_of(self, subgrid: SubGrid) -> int:
        """Counts ancestors. The count stops just past `MAX_DEPTH`, since a damaged file may hold a cycle."""
        depth = 0
        while subgrid.parent is not None and depth <= MAX_DEPTH:
            subgrid = self.subgrids[subgrid.parent]
            depth += 1
        return depth

    @cached_property
    def children(self) -> dict[int | None, list[int]]:
        """The indexes of each sub-grid's children. The top-level sub-grids are under None."""
        children: dict[int | None, list[int]] = {index: [] for index in (None, *range(len(self.subgrids)))}
        for index, subgrid in enumerate(self.subgrids):
            children[subgrid.parent].append(index)
        return children

    def walk(self, parent: int | None = None) -> Iterator[int]:
        """Yields the indexes of sub-grids in tree order: each parent, then its descendants."""
        for index in self.children[parent]:
            yield index
            yield from self.walk(index)

    @cached_property
    def precedence(self) -> list[int]:
        """The indexes of the sub-grids, each before those that it overrules. File order plays no part."""
        return sorted(range(len(self.subgrids)), key=self._precedence_of)

    def _precedence_of(self, index: int) -> _Precedence:
        subgrid = self.subgrids[index]
        lattice = subgrid.lattice
        return _Precedence(
            stated_rank=subgrid.rank or 0,
            cell_area=float(f"{lattice.lon_step * lattice.lat_step:.6e}"),  # Rounded, so that equal spacings tie.
            negated_depth=-self.depths[index],
            name=subgrid.name,
            south=lattice.south,
            west=lattice.west,
        )

    @cached_property
    def labels(self) -> list[str]:
        """A distinct label for each sub-grid: its name, with its number in the file if that is blank or repeated.

        The only lattice of a format without names takes the name of the file.
        """
        if len(self.subgrids) == 1 and not self.subgrids[0].name and self.path:
            return [Path(self.name).stem]
        name_counts = Counter(subgrid.name.casefold() for subgrid in self.subgrids)
        labels = []
        for number, subgrid in enumerate(self.subgrids, start=1):
            if subgrid.name and name_counts[subgrid.name.casefold()] == 1:
                labels.append(subgrid.name)
            else:
                labels.append(f"{subgrid.name} #{number}".strip())
        return labels

    def find(self, label: str) -> int:
        """Returns the index of the sub-grid with this label, in any case, or with a number such as "#3"."""
        wanted = label.strip().casefold()
        namesakes = []
        for index, candidate in enumerate(self.labels):
            if wanted in (candidate.casefold(), f"#{index + 1}"):
                return index
            if wanted and self.subgrids[index].name.casefold() == wanted:
                namesakes.append(candidate)
        if namesakes:
            raise InputError(
                f"'{self.name}' has {len(namesakes)} sub-grids named '{label}'. Choose from: {_listed(namesakes)}.",
                code="ambiguous-subgrid",
            )
        raise InputError(
            f"'{self.name}' has no sub-grid named '{label}'. Choose from: {_listed(self.labels)}.",
            code="unknown-subgrid",
        )

    @property
    def plane(self) -> GridProjection | None:
        """The projection that its lattices are on, or None if they are on meridians and parallels."""
        return self.subgrids[0].plane

    @property
    def ring(self) -> int:
        """The number of nodes beyond a point's own cell that its result may depend on."""
        if self.info.method == BIQUADRATIC:
            return max(self.least_ring, 1)
        return self.least_ring

    def part(self, name: str) -> Grid:
        """Returns the "shifts" or the "geoid" of a grid that holds both. Any other grid returns itself."""
        return self

    def quantity(self, name: str, lon: np.ndarray, lat: np.ndarray, accuracy_unit: str | None = None) -> np.ndarray:
        """Evaluates one of `quantities` at some positions, with NaN where it has no value."""
        raise NotImplementedError

    def node_facts(
        self, values: np.ndarray, lon: np.ndarray, lat: np.ndarray, unit: str | None
    ) -> dict[str, np.ndarray]:
        """Returns what some nodes hold, under headings for a reader. `unit` is that of the accuracies."""
        raise NotImplementedError

    def metres(self, change: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Returns the size in metres of a change to the used bands, which are its last axis."""
        return np.linalg.norm(change, axis=-1)

    @property
    def grids(self) -> list[Grid]:
        """The grids of this step of a chain: only itself."""
        return [self]

    @property
    def has_accuracy(self) -> bool:
        """Whether its nodes hold accuracies for `accuracy` to interpolate."""
        return False

    @property
    def height_effect(self) -> HeightEffect:
        """What it does to heights."""
        raise NotImplementedError

    @property
    def datums(self) -> StepDatums:
        """Its source and target datums, as far as they are known."""
        raise NotImplementedError

    def ellipsoids(self, reverse: bool = False) -> tuple[Ellipsoid | None, Ellipsoid | None]:
        """Returns the ellipsoids that points start and end on, each None unless the header has a plausible one."""
        source = _if_plausible(self.info.source_ellipsoid)
        if not self.moves_positions:
            return source, source
        target = _if_plausible(self.info.target_ellipsoid)
        if reverse:
            return target, source
        return source, target

    def apply(
        self, lon: np.ndarray, lat: np.ndarray, height: np.ndarray | None, reverse: bool, method: str
    ) -> StepResult:
        """Applies the grid, as a step of a chain, to flat arrays of degrees and metres."""
        raise NotImplementedError

    def accuracy(self, lon: ArrayLike, lat: ArrayLike, unit: str | None = None) -> tuple[ScalarOrArray, ScalarOrArray]:
        """Returns the accuracy of longitude and of latitude in metres, which is NaN where it is unknown."""
        return np.full(np.shape(lon), np.nan), np.full(np.shape(lon), np.nan)

    def method_notice(self, method: str = AUTOMATIC) -> str:
        """Says how the grid is interpolated, and why."""
        return f"Interpolation in '{self.name}' is {self.info.method} ({self.info.method_reason})."

    def reaches(self, limits: Bounds) -> bool:
        """Tells whether any sub-grid shares some area with the limits."""
        return any(subgrid.bounds.overlap(limits) for subgrid in self.subgrids)

    def with_info(self: G, **changes: Any) -> G:
        """Returns a copy of the grid with some fields of its `info` changed."""
        return replace(self, info=replace(self.info, **changes))

    def require(self, kind: type[G]) -> G:
        """Returns this grid if it is of the wanted kind, and raises `KindError` if it is not."""
        if not isinstance(self, kind):
            raise KindError(f"'{self.name}' is a {self.kind} grid, but a {kind.kind} grid is needed. {self.other_use}")
        return self

    def warnings(self) -> list[Notice]:
        """Returns what the user should be told before this grid is applied. It may read some nodes."""
        return list(self.info.notices)

    def locate(self, lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
        """Returns the index of the sub-grid that each point belongs to, or -1. It reads no nodes."""
        points = Points(lon, lat)
        self._check_files()
        x, y = self._in_lattice_units(points)
        box = self._locator.locate(self._locator.wrap(x), y)
        return points.shaped(np.where(box < 0, NO_SUBGRID, self._locator.subgrid[box]))

    def _sample_nodes(self, view: Callable[[Nodes], Nodes] = _unaltered) -> np.ndarray:
        """Reads a few evenly spread rows, enough to judge plausibility by. Returns (nodes, used bands), NoData as 0."""
        samples = []
        for subgrid in self.subgrids[:_SAMPLED_SUBGRIDS]:
            nodes = view(subgrid.nodes)
            rows = np.unique(np.linspace(0, subgrid.lattice.rows - 1, _SAMPLED_ROWS).astype(int))
            for row in rows.tolist():
                for columns in _sample_columns(subgrid.lattice.columns):
                    values = nodes.read(range(row, row + 1), columns)
                    samples.append(values[0, :, : self.used_bands])
        return np.nan_to_num(np.concatenate(samples))

    def _check_files(self) -> None:
        for file in self.info.files:
            file.check()

    @cached_property
    def _locator(self) -> Locator:
        return Locator([subgrid.lattice.bounds for subgrid in self.subgrids], self.precedence)

    def _usable_nodes(self, nodes: Nodes) -> Nodes:
        """Returns the view of a sub-grid's nodes that results are made from."""
        return nodes

    def _new_interpolator(self, nodes: Sequence[Nodes], scale: tuple[float, ...]) -> Interpolator:
        lattices = [subgrid.lattice for subgrid in self.subgrids]
        return Interpolator(lattices=lattices, nodes=nodes, locator=self._locator, scale=scale)

    @cached_property
    def _cached_interpolator(self) -> Interpolator:
        return self._new_interpolator([self._usable_nodes(subgrid.nodes) for subgrid in self.subgrids], self.scale)

    def _interpolator(self) -> Interpolator:
        """Returns the interpolator of the used bands. Raises `ChangedError` if a file has changed."""
        self._check_files()
        return self._cached_interpolator

    def _in_lattice_units(self, points: Points) -> Pair:
        if self.plane is None:
            return points.lon, points.lat
        x, y = self.plane.degrees_to_lattice(self._lon_if_nearby(points), points.lat)
        return np.nan_to_num(x), np.nan_to_num(y, nan=OFF_LATTICE)

    def _lon_if_nearby(self, points: Points) -> np.ndarray:
        """Returns longitudes with NaN for points far from the grid, which a projection might fold onto the lattice."""
        centre_lon, centre_lat = self.bounds.centre
        near_in_lon = np.abs(wrap_longitude(points.lon - centre_lon)) <= self.bounds.width / 2 + _PROJECTION_MARGIN
        near_in_lat = np.abs(points.lat - centre_lat) <= self.bounds.height / 2 + _PROJECTION_MARGIN
        return np.where(near_in_lon & near_in_lat, points.lon, np.nan)


def _if_plausible(ellipsoid: Ellipsoid | None) -> Ellipsoid | None:
    if ellipsoid is not None and ellipsoid.plausible:
        return ellipsoid
    return None


def _listed(labels: Sequence[str]) -> str:
    listed = ", ".join(labels[:_MAX_LISTED_LABELS])
    if len(labels) > _MAX_LISTED_LABELS:
        listed += f" and {len(labels) - _MAX_LISTED_LABELS} more"
    return listed


def _sample_columns(count: int) -> list[range]:
    """Returns all columns, or three runs of a wide lattice, where a whole row would take all the tiles along it."""
    if count <= _MAX_COLUMNS_SAMPLED_WHOLE:
        return [range(count)]
    starts = (0, count // 2, count - _COLUMNS_PER_SAMPLE)
    return [range(start, start + _COLUMNS_PER_SAMPLE) for start in starts]
