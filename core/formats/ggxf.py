"""OGC's Gridded Geodetic data eXchange Format in netCDF, through GDAL's multidimensional interface."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from ..backends.gdal import gdal_failures, not_none
from ..base.errors import ChoiceError
from ..base.units import ARC_SECOND, METRE
from ..engine.interpolate import BILINEAR, BIQUADRATIC
from ..engine.lattice import Lattice
from ..engine.plane import Plane
from ..grids.geocentric_grid import GeocentricGrid
from ..grids.grid import MAX_DEPTH, Grid, SubGrid
from ..grids.height_grid import HeightGrid
from ..grids.projected_grid import ProjectedGrid
from ..grids.shift_grid import ShiftGrid
from ..grids.velocity_grid import VelocityGrid
from .geotiff import known_crs
from .ggxf_nodes import GgxfNodes, Source, attributes, root_of
from .probe import Probe
from .proj import end_facts, plane_of
from .raw import tidy

_YEAR = 31556925.445
"""Seconds, as the registry counts them."""
_DEGREES = 180 / math.pi


class Content(NamedTuple):
    kind: type[Grid]
    parameters: tuple[str, ...]
    factor: float = 1.0
    """From SI units to ours."""
    surface: str = ""


_CONTENTS = (
    Content(ShiftGrid, ("longitudeOffset", "latitudeOffset"), _DEGREES),
    Content(ProjectedGrid, ("eastingOffset", "northingOffset")),
    Content(GeocentricGrid, ("xTranslation", "yTranslation", "zTranslation")),
    Content(HeightGrid, ("geoidHeight",), surface="geoid"),
    Content(HeightGrid, ("hydroidHeight",), surface="tidal"),
    Content(HeightGrid, ("heightOffset",), surface="vertical"),
    Content(VelocityGrid, ("velocityEast", "velocityNorth", "velocityUp"), _YEAR),
)
_OFFSETS = Content(HeightGrid, ("ellipsoidalHeightOffset",), surface="ellipsoidal")


def detect(probe: Probe) -> bool:
    if not probe.head.startswith(b"\x89HDF"):
        return False
    return probe.suffix == ".ggxf" or b"interpolationCrsWkt" in probe.file.read(0, 1 << 20)


def read(probe: Probe) -> Grid:
    try:
        with gdal_failures(probe.file.corrupt) as gdal:
            return _File(probe, root_of(gdal, probe.file)).grid()
    except (KeyError, TypeError, ValueError, IndexError, OverflowError, ZeroDivisionError) as error:
        raise probe.file.corrupt(f"it lacks an item that GGXF requires, or has it in another form ({error})") from error


def _listed(tags: dict[str, Any], key: str) -> list[str]:
    own = tags.get(key)
    if own is None:
        return [tags[f"{key}.{place}"] for place in range(min(int(tags.get(f"{key}.count", 0)), 100))]
    return [own] if isinstance(own, str) else list(own)


class _File:
    def __init__(self, probe: Probe, root: Any) -> None:
        self._probe, self._root, self._tags = probe, root, attributes(root)
        self._parameters = {}
        for place in range(min(int(self._tags["parameters.count"]), 100)):
            start = f"parameters.{place}."
            own = {key.removeprefix(start): value for key, value in self._tags.items() if key.startswith(start)}
            self._parameters[own["parameterName"]] = own
        self._crs: dict[str, Any] = {
            role: known_crs(self._tags[f"{role}CrsWkt"]) if f"{role}CrsWkt" in self._tags else None
            for role in ("interpolation", "source", "target")
        }
        self._plane = self._frame()

    def _frame(self) -> Plane | None:
        crs = self._crs["interpolation"]
        plane = plane_of(crs)
        if plane is None and not (crs and crs.IsGeographic() and abs(crs.GetAngularUnits() * _DEGREES - 1) < 1e-9):
            raise self._probe.refuse("its nodes are neither in degrees nor in a projection that this PROJ can run")
        return plane

    def grid(self) -> Grid:
        content = next((own for own in _CONTENTS if self._parameters.keys() >= {*own.parameters[:2]}), None)
        if content is None:
            held = f"{self._tags.get('content', '')} ({', '.join(self._parameters)})"
            raise self._probe.refuse(f"it holds {held}, which are neither heights, shifts nor velocities")
        if content.kind is not HeightGrid and (content.kind is ProjectedGrid) != (self._plane is not None):
            raise self._probe.refuse("its shifts are not in the coordinates that its nodes are placed by")
        name, notices = self._group(content)
        method = attributes(self._root.OpenGroup(name)).get("interpolationMethod", BILINEAR)
        if method not in (BILINEAR, BIQUADRATIC):
            raise self._probe.refuse(f"it is to be interpolated by the {method} method, which is not supported")
        source, target, frame = (self._crs[role] for role in ("source", "target", "interpolation"))
        facts = {
            **end_facts(source if content.surface != "vertical" else frame, "source"),
            **end_facts(target, "target"),
        }
        facts |= {"version": self._tags.get("title", ""), "method": method, "method_reason": "as the file states"}
        header = [(key, str(value)) for key, value in self._tags.items() if not key.endswith("Wkt") and "." not in key]
        if content.surface == "vertical" and source is not None and source.GetAuthorityCode(None):
            header.append(("source_crs_epsg_code", source.GetAuthorityCode(None)))
        info = self._probe.info(
            header=tuple(header), notices=notices, surface=content.surface, unit_stated=True, **facts
        )
        if content.kind is GeocentricGrid:
            info = replace(info, nodes_on_source=bool(source and frame.GetSemiMajor() == source.GetSemiMajor()))
        if content.kind is ShiftGrid and _OFFSETS.parameters[0] in self._parameters:
            offsets = HeightGrid(self._subgrids(name, _OFFSETS), self._probe.info(surface="ellipsoidal", method=method))
            info = replace(info, offsets=offsets)
        info = replace(info, target_plane=plane_of(target)) if content.kind is ProjectedGrid else info
        return content.kind(self._subgrids(name, content), info)

    def _held(self, group: str) -> list[str]:
        return _listed(attributes(self._root.OpenGroup(group)), "gridParameters") or list(self._parameters)

    def _group(self, content: Content) -> tuple[str, tuple[str, ...]]:
        """GGXF adds up its groups. GEOID2022 has one that stands still, one that grows with time, and uncertainties."""
        holding = [name for name in self._root.GetGroupNames() or () if content.parameters[0] in self._held(name)]
        timed = [
            name for name in holding if any("timeFunction" in key for key in attributes(self._root.OpenGroup(name)))
        ]
        still, part, own = [name for name in holding if name not in timed], self._probe.part, self._probe.name
        if not still:
            raise self._probe.refuse("none of its groups holds values that stay the same in time")
        if part not in still and (part or len(still) > 1):
            listed = ", ".join(still)
            raise ChoiceError(
                f"'{own}' has these groups: {listed}. Choose one as the part.", "part", dict(zip(still, still))
            )
        chosen = part or still[0]
        others = ", ".join(name for name in holding if name != chosen)
        when = " The values hold at the model's own epoch." * bool(timed)
        return chosen, (f"Of '{own}' only the group {chosen} is applied, and not {others}.{when}",) * bool(others)

    def _subgrids(self, group: str, content: Content) -> tuple[SubGrid, ...]:
        found: list[SubGrid] = []
        ranks = list(self._walk((group,), None, content, found))
        groups = (attributes(self._open(subgrid.nodes.place)) for subgrid in found)  # type: ignore[attr-defined]
        ranked = any("gridPriority" in tags for tags in groups)
        return tuple(replace(sub, rank=ranks.index(at) + 1 if ranked else None) for at, sub in enumerate(found))

    def _open(self, place: tuple[str, ...]) -> Any:
        group = self._root
        for name in place:
            group = not_none(group.OpenGroup(name))
        return group

    def _walk(
        self, place: tuple[str, ...], parent: int | None, content: Content, found: list[SubGrid]
    ) -> Iterator[int]:
        """Adds the grids under a group to `found`, and yields their indexes from the one that wins most."""
        names = self._open(place).GetGroupNames() or [] if len(place) <= MAX_DEPTH else []
        for name in sorted(names, key=lambda name: -attributes(self._open((*place, name))).get("gridPriority", 0)):
            index = len(found)
            found.append(self._subgrid((*place, name), parent, content))
            yield from self._walk((*place, name), index, content, found)
            yield index

    def _subgrid(self, place: tuple[str, ...], parent: int | None, content: Content) -> SubGrid:
        group, held = self._open(place), self._held(place[0])
        sources = tuple(self._source(name, held, content.factor) for name in content.parameters)
        counts = [dimension.GetSize() for dimension in not_none(group.OpenMDArray(sources[0].array)).GetDimensions()]
        first, second = (attributes(group)["affineCoeffs"][at : at + 3] for at in (0, 3))
        north_first = self._crs["interpolation"].GetAxisOrientation(None, 0) in (1, 2)
        across, along = (second, first) if north_first else (first, second)
        by_columns = bool(across[1])
        if bool(across[1]) == bool(across[2]) or bool(along[1]) == by_columns or bool(along[2]) != by_columns:
            raise self._probe.refuse(f"its grid {place[-1]} is rotated")
        columns, rows = counts[:2] if by_columns else counts[1::-1]
        (west, lon_step), (south, lat_step) = (
            (axis[0] + min(axis[1] + axis[2], 0) * (count - 1), axis[1] + axis[2])
            for axis, count in ((across, columns), (along, rows))
        )
        numbers = (west, south, abs(lon_step), abs(lat_step))
        if self._plane:
            lattice = self._plane.lattice(*numbers, columns, rows)
        else:
            lattice = Lattice(tidy(west), tidy(south), tidy(numbers[2]), tidy(numbers[3]), columns, rows)
        nodes = GgxfNodes(self._probe.file, place, lattice, sources, by_columns, lat_step < 0, lon_step < 0)
        return SubGrid(place[-1], lattice, nodes, parent, plane=self._plane)

    def _source(self, name: str, held: list[str], factor: float) -> Source:
        if name not in held and name == "velocityUp":
            return Source("", 0, 1.0, None)
        own = self._parameters[name]
        together = [
            other
            for other in held
            if self._parameters[other].get("parameterSet", other) == own.get("parameterSet", name)
        ]
        per_unit = {ARC_SECOND: 3600.0, "degree": 1.0, METRE: 1.0}.get(own.get("unitName", ""))
        divisor = per_unit or float(f"{1 / (own['unitSiRatio'] * factor):.12g}")
        return Source(own.get("parameterSet", name), together.index(name), divisor, own.get("noDataFlag"))
