"""What all kinds of grid share: a tree of sub-grids, and what the file says about itself."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from pathlib import Path
from typing import Any, Callable, ClassVar, TypeVar

import numpy as np

from ..base.angles import wrap_longitude
from ..base.bounds import Bounds
from ..base.datums import StepDatums
from ..base.ellipsoid import GRS80, Ellipsoid
from ..base.errors import InputError, KindError
from ..base.files import SourceFile
from ..base.units import METRE
from ..engine.interpolate import AUTOMATIC, BILINEAR, BIQUADRATIC, Interpolator
from ..engine.lattice import Lattice, LatticeError
from ..engine.locate import Locator
from ..engine.nodes import Nodes
from ..engine.plane import FAR, METRES, Pair, Plane
from .arguments import Points
from .step_operation import EpochUse, HeightEffect, StepResult

MAX_SUBGRIDS = 100_000
MAX_DEPTH = 64
STRIP_NODES = 1 << 16

G = TypeVar("G", bound="Grid")


@dataclass(frozen=True)
class SubGrid:
    name: str
    lattice: Lattice
    nodes: Nodes
    parent: int | None = None
    """An index into the grid's sub-grids: names are not unique."""
    created: str = ""
    updated: str = ""
    missing_parent: str = ""
    """The parent that the file names but does not hold."""
    plane: Plane | None = None
    """The projection that its lattice is on, if not on meridians and parallels."""
    rank: int | None = None
    """Where the file says which sub-grid wins: the lowest does."""

    @property
    def bounds(self) -> Bounds:
        return self.plane.cover(self.lattice.bounds) if self.plane else self.lattice.bounds

    @property
    def rings(self) -> tuple[Pair, ...]:
        """Its edge in degrees, where that is not its `bounds`."""
        return (self.plane.rim(self.lattice.bounds),) if self.plane else ()

    @property
    def spacing(self) -> tuple[float, float, str]:
        """Northward and eastward, and their unit as it is written after a number."""
        factor, unit = (METRES, " m") if self.plane else (3600, '"')
        return self.lattice.lat_step * factor, self.lattice.lon_step * factor, unit

    def degrees(self, u: np.ndarray, v: np.ndarray) -> Pair:
        """Of places on its lattice."""
        return self.plane.degrees(*np.broadcast_arrays(u, v)) if self.plane else (u, v)

    def strips(self, north_first: bool = False) -> Iterator[tuple[range, np.ndarray]]:
        """All values, a few rows at a time. With `north_first` the strips, and the rows in each, run southward."""
        rows, columns = self.lattice.whole
        step = max(1, STRIP_NODES // len(columns))
        starts = rows[::step]
        for start in reversed(starts) if north_first else starts:
            values = self.nodes.read(rows[start : start + step], columns)
            yield rows[start : start + step], values[::-1] if north_first else values


@dataclass(frozen=True)
class GridInfo:
    """What a file states, or its reader inferred. An extract keeps its source's."""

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
    method_reason: str = "the file states no method"
    unit: str = METRE
    """What heights were stored in. They are metres once read."""
    unit_stated: bool = False
    accuracy_unit: str = ""
    """Empty unless the file states it."""
    surface: str = ""
    """For height grids: "geoid", "tidal", "vertical" (between two height systems) or "ellipsoidal", if known."""
    header: tuple[tuple[str, str], ...] = ()
    notices: tuple[str, ...] = ()
    """Guesses and oddities that the user should hear of."""
    unit_declared: bool = False
    """Whether the user gave the unit."""
    declared_null: float | None = None
    ends: StepDatums | None = None
    """Its datums, once the caller has looked them up."""
    offsets: Any = None
    """For a shift grid: a `HeightGrid` of what it adds to ellipsoidal heights."""
    target_plane: Plane | None = None
    """For a projected grid: where its shifts lead."""
    constant: tuple[float, float] = (0.0, 0.0)
    """For a projected grid: metres added to every easting and northing as well."""
    surface_name: str = ""
    """For a projected grid with a geoid."""
    nodes_on_source: bool = False
    """For a geocentric grid: its lattice is on the old datum. IGN's are on the new."""
    rated_heights: bool = False
    """For a height grid that is to be written: its second band holds accuracies in metres."""
    chosen: tuple[tuple[str, str], ...] = ()
    """The `format` and the `part` that it was opened with."""
    packed: bool = False
    """Whether it came out of an archive, which is then the first of its files."""


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """Immutable, safe to share between threads, and picklable. Nodes are read when they are first needed."""

    subgrids: tuple[SubGrid, ...]
    info: GridInfo = GridInfo()

    kind: ClassVar[str]
    moves_positions: ClassVar[bool] = False
    used_bands: ClassVar[int]
    scale: ClassVar[tuple[float, ...]]
    """For each used band, the factor to the unit that files store it in: see `NodeStore`."""
    other_use: ClassVar[str]
    """What to do with a grid of this kind, for a user who expected the other."""
    epoch_use: ClassVar[EpochUse] = EpochUse.NONE
    quantities: ClassVar[tuple[str, ...]]
    """What can be pictured, the most telling first."""
    headline: ClassVar[str]
    """The key of `node_facts` that goes with the first of those."""
    least_ring: ClassVar[int] = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "subgrids", tuple(self.subgrids))
        if not 1 <= len(self.subgrids) <= MAX_SUBGRIDS:
            raise LatticeError(f"it has {len(self.subgrids)} sub-grids, but a grid has from 1 to {MAX_SUBGRIDS:,}")
        for subgrid, depth in zip(self.subgrids, self.depths):
            if depth > MAX_DEPTH:
                raise LatticeError(
                    f"the parents of sub-grid '{subgrid.name}' form a cycle, or nest more than {MAX_DEPTH} deep"
                )

    def __getstate__(self) -> dict[str, Any]:
        return {"subgrids": self.subgrids, "info": self.info}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}: {len(self.subgrids)} sub-grid(s), {self.bounds}>"

    @property
    def path(self) -> Path | None:
        return self.info.files[0].path if self.info.files else None

    @property
    def paths(self) -> list[Path]:
        return [file.path for file in self.info.files]

    @property
    def unchanged(self) -> bool:
        """Whether its files are still as they were when it was opened."""
        return all(file.unchanged for file in self.info.files)

    @property
    def name(self) -> str:
        return self.info.files[self.info.packed].path.name if self.path else "the grid"

    @property
    def node_count(self) -> int:
        return sum(subgrid.lattice.size for subgrid in self.subgrids)

    @property
    def ellipsoid(self) -> Ellipsoid:
        """For measuring: the "from" ellipsoid if the header has a believable one."""
        stated = self.info.source_ellipsoid
        return stated if stated and stated.plausible else GRS80

    @cached_property
    def bounds(self) -> Bounds:
        return reduce(Bounds.union, (subgrid.bounds for subgrid in self.subgrids))

    @cached_property
    def depths(self) -> list[int]:
        depths = []
        for subgrid in self.subgrids:
            depth = 0
            while subgrid.parent is not None and depth <= MAX_DEPTH:
                subgrid, depth = self.subgrids[subgrid.parent], depth + 1
            depths.append(depth)
        return depths

    @cached_property
    def children(self) -> dict[int | None, list[int]]:
        """Indexes by parent; the roots are under None."""
        children: dict[int | None, list[int]] = {index: [] for index in (None, *range(len(self.subgrids)))}
        for index, subgrid in enumerate(self.subgrids):
            children[subgrid.parent].append(index)
        return children

    def walk(self, parent: int | None = None) -> Iterator[int]:
        """Indexes in tree order: each parent, then its descendants."""
        for index in self.children[parent]:
            yield index
            yield from self.walk(index)

    @cached_property
    def precedence(self) -> list[int]:
        """Indexes from the sub-grid that wins most to the one that wins least. File order plays no part."""

        def rank(index: int) -> tuple:
            subgrid = self.subgrids[index]
            lattice = subgrid.lattice
            cell = float(f"{lattice.lon_step * lattice.lat_step:.6e}")
            return subgrid.rank or 0, cell, -self.depths[index], subgrid.name, lattice.south, lattice.west

        return sorted(range(len(self.subgrids)), key=rank)

    @cached_property
    def labels(self) -> list[str]:
        """A distinct name for each sub-grid: its own, with its place in the file if that is blank or repeated.

        The only lattice of a format without names goes by the file's.
        """
        if len(self.subgrids) == 1 and not self.subgrids[0].name and self.path:
            return [Path(self.name).stem]
        counts = Counter(subgrid.name.casefold() for subgrid in self.subgrids)
        return [
            subgrid.name
            if subgrid.name and counts[subgrid.name.casefold()] == 1
            else f"{subgrid.name} #{place}".strip()
            for place, subgrid in enumerate(self.subgrids, 1)
        ]

    def find(self, label: str) -> int:
        """The index of the sub-grid with this label, or at a place such as "#3"."""
        wanted = label.strip().casefold()
        for index, known in enumerate(self.labels):
            if wanted in (known.casefold(), f"#{index + 1}"):
                return index
        twins = [known for known, sub in zip(self.labels, self.subgrids) if wanted and sub.name.casefold() == wanted]
        if twins:
            raise InputError(f"'{self.name}' has {len(twins)} sub-grids named '{label}'. Choose from: {_list(twins)}.")
        raise InputError(f"'{self.name}' has no sub-grid named '{label}'. Choose from: {_list(self.labels)}.")

    @property
    def plane(self) -> Plane | None:
        return self.subgrids[0].plane

    @property
    def ring(self) -> int:
        """Nodes beyond a point's own cell that its result may depend on."""
        return max(self.least_ring, self.info.method == BIQUADRATIC)

    def part(self, name: str) -> Grid:
        """Of a grid that holds both, its "shifts" or its "geoid" alone. Any other is whole."""
        return self

    def quantity(self, name: str, lon: np.ndarray, lat: np.ndarray, accuracy_unit: str | None = None) -> np.ndarray:
        """One of `quantities`, with NaN where there is none."""
        raise NotImplementedError

    def node_facts(
        self, values: np.ndarray, lon: np.ndarray, lat: np.ndarray, unit: str | None
    ) -> dict[str, np.ndarray]:
        """What some nodes hold, under headings for a reader. `unit` is that of the accuracies."""
        raise NotImplementedError

    def metres(self, change: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """The size of a change to the used bands, which are its last axis."""
        return np.linalg.norm(change, axis=-1)

    @property
    def grids(self) -> list[Grid]:
        return [self]

    @property
    def has_accuracy(self) -> bool:
        return False

    @property
    def height_effect(self) -> HeightEffect:
        raise NotImplementedError

    @property
    def datums(self) -> StepDatums:
        raise NotImplementedError

    def ellipsoids(self, reverse: bool = False) -> tuple[Ellipsoid | None, Ellipsoid | None]:
        """The ellipsoids that points start and end on, each None unless the header's is believable."""
        stated = (
            self.info.source_ellipsoid,
            self.info.target_ellipsoid if self.moves_positions else self.info.source_ellipsoid,
        )
        pair = [ellipsoid if ellipsoid and ellipsoid.plausible else None for ellipsoid in stated]
        return (pair[1], pair[0]) if reverse else (pair[0], pair[1])

    def apply(
        self, lon: np.ndarray, lat: np.ndarray, height: np.ndarray | None, reverse: bool, method: str
    ) -> StepResult:
        """As a `StepOperation` of a chain."""
        raise NotImplementedError

    def accuracy(self, lon: Any, lat: Any, unit: str | None = None) -> tuple[Any, Any]:
        return np.full(np.shape(lon), np.nan), np.full(np.shape(lon), np.nan)

    def method_notice(self, method: str = AUTOMATIC) -> str:
        return f"Interpolation in '{self.name}' is {self.info.method} ({self.info.method_reason})."

    def reaches(self, limits: Bounds) -> bool:
        return any(subgrid.bounds.overlap(limits) for subgrid in self.subgrids)

    def with_info(self: G, **changes: Any) -> G:
        return replace(self, info=replace(self.info, **changes))

    def require(self, kind: type[G]) -> G:
        """This grid, if it is of the wanted kind."""
        if not isinstance(self, kind):
            raise KindError(f"'{self.name}' is a {self.kind} grid, but a {kind.kind} grid is needed. {self.other_use}")
        return self

    def warnings(self) -> list[str]:
        """What to tell a user before applying this grid. May read some nodes."""
        return list(self.info.notices)

    def _some_nodes(self, source: Callable[[Nodes], Nodes] = lambda nodes: nodes) -> np.ndarray:
        """(nodes, used bands) from a few evenly spread rows, with 0 for null: enough to judge plausibility by."""
        rows = [
            source(subgrid.nodes).read(range(row, row + 1), columns)[0, :, : self.used_bands]
            for subgrid in self.subgrids[:4]
            for row in np.unique(np.linspace(0, subgrid.lattice.rows - 1, 17).astype(int)).tolist()
            for columns in _some_columns(subgrid.lattice.columns)
        ]
        return np.nan_to_num(np.concatenate(rows))

    @cached_property
    def _locator(self) -> Locator:
        return Locator([subgrid.lattice.bounds for subgrid in self.subgrids], self.precedence)

    @cached_property
    def _interpolators(self) -> dict[tuple[float, ...], Interpolator]:
        return {}

    def _usable(self, nodes: Nodes) -> Nodes:
        """The nodes that results may be made from."""
        return nodes

    def _engine(self, scale: tuple[float, ...] = ()) -> Interpolator:
        """For the used bands, or for as many as `scale` has. Refuses to work from a file that has changed."""
        for file in self.info.files:
            file.check()
        scale = scale or self.scale
        if scale not in self._interpolators:
            lattices, nodes = [sub.lattice for sub in self.subgrids], [self._usable(sub.nodes) for sub in self.subgrids]
            self._interpolators[scale] = Interpolator(lattices, nodes, self._locator, scale)
        return self._interpolators[scale]

    def locate(self, lon: Any, lat: Any) -> np.ndarray:
        """The index of the sub-grid that each point belongs to, or -1. Reads no nodes."""
        points, engine = Points(lon, lat), self._engine()
        u, v = self._on_lattice(points)
        box = engine.locator.locate(engine.frame(u), v)
        return points.shaped(np.where(box < 0, -1, engine.locator.subgrid[box]))

    def _on_lattice(self, points: Points) -> Pair:
        if self.plane is None:
            return points.lon, points.lat
        u, v = self.plane.place(np.where(self._near(points), points.lon, np.nan), points.lat)
        return np.nan_to_num(u), np.nan_to_num(v, nan=FAR)

    def _near(self, points: Points) -> np.ndarray:
        """A projection may fold the far side of the Earth onto the lattice."""
        (lon, lat), area = self.bounds.centre, self.bounds
        across = np.abs(wrap_longitude(points.lon - lon)) <= area.width / 2 + 1
        return across & (np.abs(points.lat - lat) <= area.height / 2 + 1)


def _list(names: Sequence[str]) -> str:
    return ", ".join(names[:30]) + (f" and {len(names) - 30} more" if len(names) > 30 else "")


def _some_columns(count: int) -> list[range]:
    """A whole row of a large tiled file would take all the tiles along it."""
    return [range(count)] if count <= 4096 else [range(start, start + 128) for start in (0, count // 2, count - 128)]
