"""GGXF, OGC's Gridded Geodetic data eXchange Format, in netCDF.

The root group declares the CRSs and the parameters. Each group under it holds some of the parameters, in a tree of
grids that are netCDF groups as well.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..backends.gdal import gdal_failures, not_none
from ..base.notices import Notice
from ..base.units import ARC_SECOND, METRE
from ..crs.crs import Crs
from ..engine.interpolate import BILINEAR, BIQUADRATIC
from ..engine.lattice import Lattice
from ..grids.geocentric_grid import GeocentricGrid
from ..grids.grid import MAX_DEPTH, Grid, GridInfo, SubGrid
from ..grids.height_grid import HeightGrid
from ..grids.projected_grid import ProjectedGrid
from ..grids.shift_grid import ShiftGrid
from ..grids.velocity_grid import VelocityGrid
from .ggxf_nodes import Attributes, GgxfNodes, GroupPath, StoredParameter, attributes_of, open_group, open_root
from .grid_crs import crs_facts, grid_projection_of, is_in_degrees, read_crs, single_epsg_code
from .probe import Probe, part_choice_error
from .snapping import snap_angle

_SECONDS_PER_YEAR = 31556925.445
"""As the EPSG database counts them."""
_DEGREES_PER_RADIAN = 180 / math.pi

_EXACT_DIVISORS = {ARC_SECOND: 3600.0, "degree": 1.0, METRE: 1.0}
"""A file's own ratios for these units are rounded."""

_HDF5_SIGNATURE = b"\x89HDF"
_BYTES_TO_DETECT = 1 << 20
_MAX_LIST_LENGTH = 100

_MALFORMED_ERRORS = (KeyError, TypeError, ValueError, IndexError, OverflowError, ZeroDivisionError)
"""What a missing attribute, or one of the wrong type, leads to."""


class GgxfContent(NamedTuple):
    """The parameters that make one kind of grid."""

    grid_class: type[Grid]
    parameters: tuple[str, ...]
    factor: float = 1.0
    """From the SI unit to ours."""
    surface: str = ""


_CONTENTS = (
    GgxfContent(ShiftGrid, ("longitudeOffset", "latitudeOffset"), factor=_DEGREES_PER_RADIAN),
    GgxfContent(ProjectedGrid, ("eastingOffset", "northingOffset")),
    GgxfContent(GeocentricGrid, ("xTranslation", "yTranslation", "zTranslation")),
    GgxfContent(HeightGrid, ("geoidHeight",), surface="geoid"),
    GgxfContent(HeightGrid, ("hydroidHeight",), surface="tidal"),
    GgxfContent(HeightGrid, ("heightOffset",), surface="vertical"),
    GgxfContent(VelocityGrid, ("velocityEast", "velocityNorth", "velocityUp"), factor=_SECONDS_PER_YEAR),
)
_HEIGHT_OFFSETS = GgxfContent(HeightGrid, ("ellipsoidalHeightOffset",), surface="ellipsoidal")


class _AffineAxis(NamedTuple):
    """How one coordinate follows from a node's indexes in the arrays: origin + i * per_i + j * per_j."""

    origin: float
    per_i: float
    per_j: float

    @property
    def follows_i(self) -> bool:
        return bool(self.per_i) and not self.per_j

    @property
    def follows_j(self) -> bool:
        return bool(self.per_j) and not self.per_i

    @property
    def step(self) -> float:
        """From one node to the next, in a grid that is not rotated. It may be negative."""
        return self.per_i + self.per_j

    def lowest(self, node_count: int) -> float:
        return self.origin + min(self.step, 0) * (node_count - 1)


@dataclass
class _GridTree:
    """The grids under one group, as they are gathered."""

    subgrids: list[SubGrid] = field(default_factory=list)
    precedence: list[int] = field(default_factory=list)
    """The indexes of the sub-grids, from the one that wins where they overlap."""
    states_priority: bool = False


def detect(probe: Probe) -> bool:
    """Tells whether a file is netCDF-4 with GGXF's extension, or with an attribute that GGXF requires."""
    if not probe.head.startswith(_HDF5_SIGNATURE):
        return False
    return probe.suffix == ".ggxf" or b"interpolationCrsWkt" in probe.file.read(0, _BYTES_TO_DETECT)


def read(probe: Probe) -> Grid:
    """Reads the attributes of a GGXF file. The nodes are read when they are needed."""
    try:
        with gdal_failures(probe.file.corrupt):
            return _GgxfReader(probe).read()
    except _MALFORMED_ERRORS as error:
        raise probe.file.corrupt(f"it lacks an item that GGXF requires, or has it in another form ({error})") from error


def _list_attribute(attributes: Attributes, name: str) -> list[str]:
    """Reads a list, which may be one attribute or be spread over "name.count", "name.0", "name.1" and so on."""
    value = attributes.get(name)
    if value is None:
        count = min(int(attributes.get(f"{name}.count", 0)), _MAX_LIST_LENGTH)
        return [attributes[f"{name}.{index}"] for index in range(count)]
    if isinstance(value, str):
        return [value]
    return list(value)


def _declared_parameters(root_attributes: Attributes) -> dict[str, Attributes]:
    """Returns the attributes of each parameter, by the parameter's name."""
    parameters = {}
    for index in range(min(int(root_attributes["parameters.count"]), _MAX_LIST_LENGTH)):
        prefix = f"parameters.{index}."
        parameter = {
            key.removeprefix(prefix): value for key, value in root_attributes.items() if key.startswith(prefix)
        }
        parameters[parameter["parameterName"]] = parameter
    return parameters


class _GgxfReader:
    """An open file. Use it within `gdal_failures`."""

    def __init__(self, probe: Probe) -> None:
        self._probe = probe
        self._root = open_root(probe.file)
        self._attributes = attributes_of(self._root)
        self._parameters = _declared_parameters(self._attributes)
        self._source_crs = self._read_crs("sourceCrsWkt")
        self._target_crs = self._read_crs("targetCrsWkt")
        node_crs = self._read_crs("interpolationCrsWkt")
        self._projection = grid_projection_of(node_crs)
        if node_crs is None or (self._projection is None and not is_in_degrees(node_crs)):
            raise probe.refuse(
                "its nodes are neither in degrees nor in a projection that this PROJ can run",
                code="unsupported-grid-crs",
            )
        self._node_crs = node_crs

    def _read_crs(self, attribute_name: str) -> Crs | None:
        return read_crs(str(self._attributes.get(attribute_name, "")))

    def _attributes_at(self, *path: str) -> Attributes:
        return attributes_of(open_group(self._root, path))

    def read(self) -> Grid:
        content = self._find_content()
        self._check_crs_suits(content)
        group_name, notices = self._choose_group(content)
        info = replace(self._info(content, group_name), notices=notices)
        return content.grid_class(self._subgrids(group_name, content), info)

    def _find_content(self) -> GgxfContent:
        for content in _CONTENTS:
            # A third parameter is not asked for here, since velocities may be horizontal only.
            if all(name in self._parameters for name in content.parameters[:2]):
                return content
        description = f"{self._attributes.get('content', '')} ({', '.join(self._parameters)})"
        raise self._probe.refuse(
            f"it holds {description}, which are neither heights, shifts nor velocities", code="unsupported-content"
        )

    def _check_crs_suits(self, content: GgxfContent) -> None:
        if content.grid_class is HeightGrid:
            return
        has_projected_crs = self._projection is not None
        if has_projected_crs != (content.grid_class is ProjectedGrid):
            raise self._probe.refuse(
                "its shifts are not in the coordinates that its nodes are placed by", code="unsupported-grid-crs"
            )

    def _choose_group(self, content: GgxfContent) -> tuple[str, tuple[Notice, ...]]:
        """Returns the name of the group to apply, with a warning if others are left out.

        GGXF adds up its groups. GEOID2022 has one that is static, one that grows with time, and uncertainties.
        """
        probe = self._probe
        all_groups = self._root.GetGroupNames() or ()
        groups = [name for name in all_groups if content.parameters[0] in self._parameters_in(name)]
        static_groups = [name for name in groups if not self._is_time_dependent(name)]
        if not static_groups:
            raise probe.refuse("none of its groups holds values that stay the same in time", code="unsupported-content")
        if probe.part in static_groups:
            chosen = probe.part
        elif not probe.part and len(static_groups) == 1:
            chosen = static_groups[0]
        else:
            raise part_choice_error(f"'{probe.name}' has these groups: {', '.join(static_groups)}", static_groups)

        left_out = [name for name in groups if name != chosen]
        if not left_out:
            return chosen, ()
        message = f"Of '{probe.name}' only the group {chosen} is applied, and not {', '.join(left_out)}."
        if len(static_groups) < len(groups):
            message += " The values hold at the model's own epoch."
        return chosen, (Notice("groups-left-out", message),)

    def _parameters_in(self, group_name: str) -> list[str]:
        """A group that does not list its parameters has them all."""
        return _list_attribute(self._attributes_at(group_name), "gridParameters") or list(self._parameters)

    def _is_time_dependent(self, group_name: str) -> bool:
        return any("timeFunction" in key for key in self._attributes_at(group_name))

    def _info(self, content: GgxfContent, group_name: str) -> GridInfo:
        method = self._attributes_at(group_name).get("interpolationMethod", BILINEAR)
        if method not in (BILINEAR, BIQUADRATIC):
            raise self._probe.refuse(
                f"it is to be interpolated by the {method} method, which is not supported", code="unsupported-method"
            )
        header = [
            (key, str(value)) for key, value in self._attributes.items() if not key.endswith("Wkt") and "." not in key
        ]
        source_crs = self._source_crs
        if content.surface == "vertical":
            # As in a GeoTIFF, the source is the CRS of the nodes, and the source's vertical CRS is in the header.
            if source_crs is not None and single_epsg_code(source_crs.code):
                header.append(("source_crs_epsg_code", source_crs.code.removeprefix("EPSG:")))
            source_crs = self._node_crs
        facts = crs_facts(source_crs, "source") | crs_facts(self._target_crs, "target")
        if content.grid_class is GeocentricGrid and source_crs is not None:
            facts["nodes_on_source"] = self._node_crs.datum_name == source_crs.datum_name
        if content.grid_class is ShiftGrid and _HEIGHT_OFFSETS.parameters[0] in self._parameters:
            offsets_info = self._probe.info(surface=_HEIGHT_OFFSETS.surface, method=method)
            facts["offsets"] = HeightGrid(self._subgrids(group_name, _HEIGHT_OFFSETS), offsets_info)
        if content.grid_class is ProjectedGrid:
            facts["target_plane"] = grid_projection_of(self._target_crs)
        return self._probe.info(
            version=self._attributes.get("title", ""),
            method=method,
            method_reason="as the file states",
            header=tuple(header),
            surface=content.surface,
            unit_stated=True,
            **facts,
        )

    def _subgrids(self, group_name: str, content: GgxfContent) -> tuple[SubGrid, ...]:
        tree = _GridTree()
        self._add_children(tree, (group_name,), parent=None, content=content)
        if not tree.states_priority:
            return tuple(tree.subgrids)
        ranks = {index: rank for rank, index in enumerate(tree.precedence, 1)}
        return tuple(replace(subgrid, rank=ranks[index]) for index, subgrid in enumerate(tree.subgrids))

    def _add_children(self, tree: _GridTree, path: GroupPath, *, parent: int | None, content: GgxfContent) -> None:
        """Adds all the grids under `path`. A child wins over its parent, and a higher priority over a lower."""
        if len(path) > MAX_DEPTH:
            return
        priorities = {}
        for name in open_group(self._root, path).GetGroupNames() or ():
            attributes = self._attributes_at(*path, name)
            priorities[name] = attributes.get("gridPriority", 0)
            if "gridPriority" in attributes:
                tree.states_priority = True
        for name in sorted(priorities, key=lambda name: -priorities[name]):
            index = len(tree.subgrids)
            tree.subgrids.append(self._subgrid((*path, name), parent, content))
            self._add_children(tree, (*path, name), parent=index, content=content)
            tree.precedence.append(index)

    def _subgrid(self, path: GroupPath, parent: int | None, content: GgxfContent) -> SubGrid:
        group = open_group(self._root, path)
        group_parameters = self._parameters_in(path[0])
        parameters = tuple(
            self._locate_parameter(name, group_parameters, content.factor) for name in content.parameters
        )
        array = not_none(group.OpenMDArray(self._array_name(content.parameters[0])))
        i_count, j_count, *_ = (dimension.GetSize() for dimension in array.GetDimensions())
        x_axis, y_axis = self._affine_axes(attributes_of(group))
        if x_axis.follows_i and y_axis.follows_j:
            lattice = self._lattice(x_axis, y_axis, columns=i_count, rows=j_count)
        elif x_axis.follows_j and y_axis.follows_i:
            lattice = self._lattice(x_axis, y_axis, columns=j_count, rows=i_count)
        else:
            raise self._probe.refuse(f"its grid {path[-1]} is rotated", code="rotated-grid")
        nodes = GgxfNodes(
            file=self._probe.file,
            group_path=path,
            lattice=lattice,
            parameters=parameters,
            by_columns=x_axis.follows_i,
            north_first=y_axis.step < 0,
            east_first=x_axis.step < 0,
        )
        return SubGrid(path[-1], lattice, nodes, parent=parent, plane=self._projection)

    def _affine_axes(self, grid_attributes: Attributes) -> tuple[_AffineAxis, _AffineAxis]:
        """Returns the x axis and then the y axis. The file has them in the order of its CRS."""
        coefficients = grid_attributes["affineCoeffs"]
        first = _AffineAxis(*coefficients[0:3])
        second = _AffineAxis(*coefficients[3:6])
        if self._node_crs.has_north_first:
            return second, first
        return first, second

    def _lattice(self, x_axis: _AffineAxis, y_axis: _AffineAxis, *, columns: int, rows: int) -> Lattice:
        west = x_axis.lowest(columns)
        south = y_axis.lowest(rows)
        x_step = abs(x_axis.step)
        y_step = abs(y_axis.step)
        if self._projection is not None:
            return self._projection.lattice(
                west=west, south=south, east_step=x_step, north_step=y_step, columns=columns, rows=rows
            )
        return Lattice(
            west=snap_angle(west),
            south=snap_angle(south),
            lon_step=snap_angle(x_step),
            lat_step=snap_angle(y_step),
            columns=columns,
            rows=rows,
        )

    def _array_name(self, parameter_name: str) -> str:
        """The parameters of one set share an array. Any other has an array under its own name."""
        return self._parameters[parameter_name].get("parameterSet", parameter_name)

    def _locate_parameter(self, name: str, group_parameters: list[str], factor: float) -> StoredParameter | None:
        if name == "velocityUp" and name not in group_parameters:
            return None
        attributes = self._parameters[name]
        array_name = self._array_name(name)
        names_in_array = [member for member in group_parameters if self._array_name(member) == array_name]
        divisor = _EXACT_DIVISORS.get(attributes.get("unitName", ""))
        if divisor is None:
            divisor = 1 / (attributes["unitSiRatio"] * factor)
            divisor = float(f"{divisor:.12g}")  # So that millimetres a year give exactly 1000.
        return StoredParameter(
            array_name=array_name,
            index_in_array=names_in_array.index(name),
            divisor=divisor,
            nodata=attributes.get("noDataFlag"),
        )
