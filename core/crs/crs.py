"""The one form of a coordinate reference system: whole, with its heights and its epoch."""

from __future__ import annotations

import json
import math
import re
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

from ..backends.current import proj
from ..backends.pipelines import projection_terms
from ..backends.proj import CrsDefinition, ProjBackend
from ..base.bounds import Bounds
from ..base.datums import ELLIPSOID, Datum
from ..base.ellipsoid import Ellipsoid
from ..base.errors import InputError
from ..base.units import METRE, unit_of_size
from . import projjson
from .epsg import area_between, epsg
from .height_axis import HeightAxis
from .projjson import Node

PARIS_MERIDIAN = 2 + 20 / 60 + 14.025 / 3600
"""Degrees, as PROJ's projections have it. EPSG's figure in grads is rounded, by 0.3 mm."""
SAME_MERIDIAN = 1e-8
"""Degrees."""
SAME_UNIT = 1e-7
"""As a ratio. The two feet differ by twenty times as much."""

# GDAL would also take a file's name or a web address for a CRS, and fetch it. Only these forms reach it.
_CODE = re.compile(r"[A-Za-z]\w*::?[\w.-]+(\s*\+\s*([A-Za-z]\w*:)?\d+)?|urn:ogc:def:[\w:.,-]+")
_DEFINITION = re.compile(r"[A-Za-z_]+\s*[\[(].*[\])]|\{.*\}|(\+\w+=\S+\s+)*\+?(proj|init)=.*", re.DOTALL)

_EPOCH_SUFFIX = re.compile(r"(.*?)\s*@\s*(\d{4}(?:\.\d*)?)", re.DOTALL)
_COORDINATE_METADATA = re.compile(r"COORDINATEMETADATA\s*\[(.*),\s*EPOCH\s*\[\s*([\d.]+)\s*\]\s*\]", re.DOTALL)
_HEIGHT_SUFFIX = re.compile(r" (height|depth)( \(.*\))?$|_(height|depth)(_\w+)?$")
"""The end of a vertical CRS's name. A .prj file has underscores for spaces and brackets."""
_UNNAMED = ("", "unknown", "unnamed")


@dataclass(frozen=True)
class Crs:
    """A CRS as PROJ defines it, and the epoch of coordinates in it. Make one with `Crs.parse`.

    Two are equal if they have the same definition, word for word. `same_positions` tells whether two mean the same.
    """

    definition: CrsDefinition = field(repr=False)
    epoch: float | None = None
    """The coordinate epoch, in decimal years."""

    @classmethod
    def parse(cls, text: str | int | Crs) -> Crs:
        """Reads a code such as "EPSG:25832+7837", WKT, PROJJSON or a PROJ string. "@2026.5" adds an epoch."""
        if isinstance(text, Crs):
            return text
        if isinstance(text, int):
            text = f"EPSG:{text}"
        crs = cls.find(text)
        if crs is None:
            raise InputError(
                f"'{text[:80]}' is not a CRS that this PROJ knows. Give a code such as EPSG:25832 or EPSG:25832+7837, "
                "WKT, or a PROJ string.",
                code="unknown-crs",
            )
        return crs

    @classmethod
    def find(cls, text: str, *, backend: ProjBackend | None = None) -> Crs | None:
        """Like `parse`, but gives None for empty text, or for a code that this PROJ's database is too old to have.

        `backend` reads the text in place of the backend in use.
        """
        backend = backend or proj()
        text = text.strip()
        with_epoch = _EPOCH_SUFFIX.fullmatch(text) or _COORDINATE_METADATA.fullmatch(text)
        if with_epoch is None:
            return _read(backend, text)
        crs = _read(backend, with_epoch[1].strip())
        if crs is None:
            return None
        return crs.at_epoch(float(with_epoch[2]))

    @classmethod
    def on_ellipsoid(cls, ellipsoid: Ellipsoid) -> Crs:
        """Degrees on an ellipsoid whose datum is not known."""
        return cls.parse(f"+proj=longlat +a={ellipsoid.major!r} +b={ellipsoid.minor!r} +no_defs")

    def at_epoch(self, epoch: float | None) -> Crs:
        """The same CRS, for coordinates of that epoch."""
        if epoch == self.epoch:
            return self
        return replace(self, epoch=epoch)

    # Names

    @property
    def wkt(self) -> str:
        """WKT 2, without the epoch."""
        return self.definition.wkt

    @property
    def proj_string(self) -> str:
        """Empty if it has none."""
        return self.definition.proj_string

    @property
    def name(self) -> str:
        """As in "ETRS89 / UTM zone 32N". Empty for a custom CRS without a name."""
        name = projjson.unbound(self._node).get("name", "")
        if name.lower() in _UNNAMED:
            return ""
        return name

    @cached_property
    def code(self) -> str:
        """As in "EPSG:5555", or "EPSG:25832+7837" if EPSG has codes only for its parts. Empty for a custom CRS."""
        own_code = projjson.code_of(projjson.unbound(self._node))
        if own_code or self.vertical is None or not self.has_positions:
            return own_code
        horizontal_code = self.horizontal.code
        vertical_code = self.vertical.code
        if horizontal_code.startswith("EPSG:") and vertical_code.startswith("EPSG:"):
            pair = f"{horizontal_code}+{vertical_code.removeprefix('EPSG:')}"
            return epsg().compound_code(horizontal_code, vertical_code) or pair
        return ""

    @property
    def text(self) -> str:
        """The shortest text from which `parse` gives it back whole."""
        text = self.code or self.wkt
        if self.epoch is None:
            return text
        return f"{text}@{self.epoch!r}"

    def __str__(self) -> str:
        """For messages, as in "EPSG:25832 - ETRS89 / UTM zone 32N"."""
        label = " - ".join(part for part in (self.code, self.name) if part)
        if not label:
            label = f"a custom CRS ({self.proj_string[:80] or self.projection_method})"
        if self.height_axis is not None and self.vertical is None and not self.code:
            label += f" + {_height_name('ellipsoidal', self.height_axis)}"
        if self.epoch is not None:
            label += f" at epoch {self.epoch:g}"
        return label

    def __repr__(self) -> str:
        return f"<Crs {self}>"

    # Positions

    @cached_property
    def _node(self) -> Node:
        return json.loads(self.definition.projjson)

    @property
    def _first_part(self) -> Node:
        return projjson.unbound(projjson.components(self._node)[0])

    @property
    def is_geographic(self) -> bool:
        """Whether positions are longitude and latitude. Those about a rotated pole are not."""
        return self._first_part.get("type") == "GeographicCRS"

    @property
    def is_projected(self) -> bool:
        """Whether positions are on a map projection, or on a site grid that is derived from one."""
        return self._first_part.get("type") in ("ProjectedCRS", "DerivedProjectedCRS")

    @property
    def is_geocentric(self) -> bool:
        """Whether coordinates are X, Y and Z from the centre of the Earth."""
        is_geodetic = self._first_part.get("type") == "GeodeticCRS"
        return is_geodetic and projjson.coordinate_system_type(self._first_part) == "Cartesian"

    @property
    def has_positions(self) -> bool:
        """False for a vertical CRS on its own."""
        return projjson.coordinate_system_type(self._first_part) != "vertical"

    @cached_property
    def horizontal(self) -> Crs:
        """The two-dimensional part, with its code if the EPSG database has it. A CRS without one is returned whole."""
        if self.height_axis is None or not self.has_positions:
            return self
        parts = epsg().compound_parts(projjson.code_of(self._node))
        if parts is not None:
            return Crs.parse(parts[0]).at_epoch(self.epoch)
        node = projjson.without_third_axis(projjson.components(self._node)[0])
        return _as_registered(_from_node(node)).at_epoch(self.epoch)

    @property
    def derived_from(self) -> Crs | None:
        """For a derived projected CRS, such as a site calibration: the projected CRS that it rests on."""
        if self._first_part.get("type") != "DerivedProjectedCRS":
            return None
        return _from_node({"type": "ProjectedCRS", **self._first_part["base_crs"]}).horizontal

    @cached_property
    def datum(self) -> Datum:
        """Its geodetic datum; nothing if the EPSG database does not know that."""
        if self.ellipsoid is None:
            return Datum()
        database = epsg()
        datum_node = projjson.datum(self._first_part)
        # Its own code serves for +datum=OSGB36, which PROJ expands under a name that EPSG does not use.
        return (
            database.datum_of_crs(self.geodetic_code)
            or database.datum_with_id(projjson.code_of(datum_node))
            or database.datum_named(datum_node.get("name", ""))
            or database.datum_named(self.geodetic_name)
            or database.datum_with_esri_name(datum_node.get("name", ""))
        )

    @property
    def geodetic_code(self) -> str:
        """The code of the geographic or geocentric CRS that it rests on, if the definition gives one."""
        return projjson.code_of(projjson.base_crs(self._first_part))

    @property
    def geodetic_name(self) -> str:
        """The name of that CRS, such as ETRS89; nothing if it has none."""
        name = projjson.base_crs(self._first_part).get("name", "")
        if name.lower().startswith(("unknown", "unnamed")):
            return ""
        return name

    @property
    def datum_name(self) -> str:
        """The name that the definition gives its datum, whether or not the EPSG database knows that."""
        return projjson.datum(self._first_part).get("name", "").removesuffix(" ensemble")

    @property
    def is_dynamic(self) -> bool:
        """Whether coordinates on its datum change with the motion of the tectonic plates, as in ITRF."""
        return "frame_reference_epoch" in projjson.datum(self._first_part)

    @cached_property
    def ellipsoid(self) -> Ellipsoid | None:
        """None for a vertical or an engineering CRS."""
        return projjson.ellipsoid(self._first_part)

    @property
    def prime_meridian(self) -> float:
        """Degrees east of Greenwich."""
        meridian = projjson.datum(self._first_part).get("prime_meridian", {})
        longitude = projjson.measure(meridian.get("longitude", 0), "degree")
        if abs(longitude - PARIS_MERIDIAN) < SAME_MERIDIAN:
            return PARIS_MERIDIAN
        return longitude

    @property
    def projection_method(self) -> str:
        """As in "Transverse Mercator"; nothing if it is not projected."""
        return self._first_part.get("conversion", {}).get("method", {}).get("name", "")

    @property
    def axis_directions(self) -> tuple[str, ...]:
        """As in ("north", "east", "up"), in the order of the definition. We always put easting or longitude first."""
        return tuple(axis["direction"] for axis in projjson.axes(self._node))

    @property
    def has_north_first(self) -> bool:
        """Whether its definition puts latitude or northing first, so that we swap its first two axes.

        Axes that point south and west, as in Krovak's projection, keep their order. So it is in GDAL and in QGIS.
        """
        first, second, *_ = projjson.axes(self._node)
        if first["direction"] == second["direction"]:  # Around a pole, both point north or both point south.
            return first.get("name", "").lower().startswith("northing")
        return first["direction"] == "north"

    @property
    def x_is_northing(self) -> bool:
        """Whether its users call the northing X, as in Germany and Poland."""
        for axis in projjson.axes(self._node):
            if axis.get("abbreviation", "").upper() == "X":
                return axis.get("name", "").lower() in ("northing", "southing")
        return False

    @property
    def unit_size(self) -> float:
        """Metres or radians in one unit of its first axis."""
        return projjson.unit_size(projjson.axes(self._node)[0].get("unit", "metre"))

    @property
    def metres_per_unit(self) -> float:
        """Metres in one unit of its positions. For an angle, that is along the equator."""
        if self.is_geographic and self.ellipsoid is not None:
            return self.unit_size * self.ellipsoid.major
        return self.unit_size

    @property
    def horizontal_unit(self) -> str:
        """The unit of eastings and northings, such as "US survey foot"; nothing for angles."""
        if self.is_geographic:
            return ""
        return unit_of_size(self.unit_size)

    @cached_property
    def area_of_use(self) -> Bounds | None:
        """Where it is meant to be used, if that is stated."""
        node = projjson.unbound(self._node)
        for usage in node.get("usages", [node]):
            if "bbox" in usage:
                sides = ("west_longitude", "south_latitude", "east_longitude", "north_latitude")
                return area_between(*(usage["bbox"][side] for side in sides))
        if self.horizontal is not self:
            return self.horizontal.area_of_use
        if not self.code:
            return None
        return epsg().crs_area(self.code)

    # Heights

    @cached_property
    def height_axis(self) -> HeightAxis | None:
        """The unit and the direction of its heights; None if it has none. The unit is empty if we do not know it."""
        if self.is_geocentric:
            return None
        for axis in projjson.axes(self._node):
            if axis["direction"] in ("up", "down"):
                unit = unit_of_size(projjson.unit_size(axis.get("unit", "metre")))
                return HeightAxis(unit, depths=axis["direction"] == "down")
        return None

    @cached_property
    def vertical(self) -> Crs | None:
        """The vertical part of a compound CRS, or a vertical CRS itself. Ellipsoidal heights are not such a part."""
        if not self.has_positions:
            return self
        parts = projjson.components(self._node)
        if len(parts) < 2 or projjson.coordinate_system_type(parts[1]) != "vertical":
            return None
        registered_parts = epsg().compound_parts(projjson.code_of(self._node))
        if registered_parts is not None:
            return Crs.parse(registered_parts[1])
        return _as_registered_vertical(_from_node(parts[1]))

    @cached_property
    def vertical_datum(self) -> Datum:
        """What its heights are above: ELLIPSOID, a vertical datum, or nothing if it does not say.

        A vertical datum that the EPSG database lacks has a name but no code.
        """
        if self.height_axis is None:
            return Datum()
        if self.vertical is None:
            return ELLIPSOID
        node = projjson.unbound(self.vertical._node)
        name = node.get("name", "")
        if self.has_derived_heights:
            return Datum("", name)
        datum_name = projjson.datum(node).get("name", "")
        database = epsg()
        registered = (
            database.vertical_datum_of_crs(self.vertical.code)
            or database.vertical_datum_named(name)
            or database.vertical_datum_named(datum_name)
        )
        if registered:
            return registered
        if name.lower().startswith("ellipsoid"):  # As WKT 1 and LAS files put it.
            return ELLIPSOID
        for candidate in (name, datum_name):
            if candidate and not candidate.lower().startswith(("unknown", "unnamed")):
                return Datum("", _HEIGHT_SUFFIX.sub("", candidate))
        return Datum()

    @property
    def has_derived_heights(self) -> bool:
        """Whether its heights are a site's own, which are offset or tilted from those of their vertical datum."""
        return self.vertical is not None and "base_crs" in projjson.unbound(self.vertical._node)

    def with_vertical(self, vertical: Crs) -> Crs:
        """Its horizontal part joined to a vertical CRS, under the code of that pair if EPSG has one."""
        horizontal = self.horizontal
        code = epsg().compound_code(horizontal.code, vertical.code)
        if code:
            return Crs.parse(code).at_epoch(self.epoch)
        return _from_node(projjson.compound_crs(horizontal._node, vertical._node)).at_epoch(self.epoch)

    def with_heights(self, datum: Datum, axis: HeightAxis) -> Crs:
        """Its horizontal part, with heights that are counted along `axis` from `datum`, which may be unknown."""
        if datum != ELLIPSOID:
            return self.with_vertical(vertical_crs(datum, axis))
        horizontal = self.horizontal
        code = epsg().geographic_3d_code(horizontal.code)
        if code and axis == HeightAxis():
            return Crs.parse(code).at_epoch(self.epoch)
        return _from_node(projjson.with_ellipsoidal_height(horizontal._node, axis)).at_epoch(self.epoch)


def registered_vertical_crs(datum: Datum, axis: HeightAxis) -> Crs | None:
    """The EPSG database's CRS for heights that are counted along `axis` from a vertical datum, if it has one."""
    for record in epsg().vertical_crss_like(datum.code):
        same_unit = math.isclose(record.metres_per_unit, abs(axis.metres), rel_tol=SAME_UNIT)
        if same_unit and record.positive_down == axis.depths:
            return Crs.parse(record.code)
    return None


def vertical_crs(datum: Datum, axis: HeightAxis) -> Crs:
    """The same, but made up if the database has none. It then has the right datum and axis, and no code."""
    registered = registered_vertical_crs(datum, axis)
    if registered is not None:
        return registered
    datum_name = str(datum) or "unknown"
    datum_node: Node = {"type": "VerticalReferenceFrame", "name": datum_name}
    same_datum = Crs.find(datum.code)
    if same_datum is not None and same_datum.vertical is not None:
        datum_node = projjson.datum(same_datum.vertical._node)
    return _from_node(projjson.vertical_crs(_height_name(datum_name, axis), datum_node, axis))


def _height_name(datum_name: str, axis: HeightAxis) -> str:
    """As in "NAP height" or "MLLW depth (foot)"."""
    name = f"{datum_name} height"
    if axis.depths:
        name = f"{datum_name} depth"
    if axis.unit != METRE:
        name += f" ({axis.unit})"
    return name


@lru_cache(maxsize=1024)
def _read(backend: ProjBackend, text: str) -> Crs | None:
    if _CODE.fullmatch(text):
        if text.lower().startswith("epsg:"):
            text = "".join(text.upper().replace("::", ":").split())
    elif not _DEFINITION.fullmatch(text) or "\0" in text:
        return None
    definition = backend.read_crs(text)
    if definition is None:
        return None
    crs = Crs(definition)
    if not crs.axis_directions:  # PROJ reads a coordinate operation too.
        return None
    return crs


def _from_node(node: Node) -> Crs:
    return Crs.parse(json.dumps(node))


def _as_registered_vertical(vertical: Crs) -> Crs:
    """Gives a vertical CRS its code back, if the database has one with that datum and axis. A .prj has no codes."""
    axis = vertical.height_axis
    if vertical.code or vertical._node.get("type") != "VerticalCRS" or axis is None or not axis.unit:
        return vertical
    if not vertical.vertical_datum.code:
        return vertical
    return registered_vertical_crs(vertical.vertical_datum, axis) or vertical


def _as_registered(crs: Crs) -> Crs:
    """Gives a horizontal CRS its code back, if the database has one of that name that is defined alike."""
    if crs.code or not crs.name:
        return crs
    registered = Crs.find(epsg().horizontal_code_named(crs.name))
    if registered is None and crs.is_geographic:  # A .prj file has names such as ETRS_1989_3D.
        registered = Crs.find(crs.datum.code)
    if registered is None or registered.datum != crs.datum:
        return crs
    if not math.isclose(registered.unit_size, crs.unit_size, rel_tol=SAME_UNIT):
        return crs
    terms = projection_terms(crs.proj_string)
    if not terms or terms != projection_terms(registered.proj_string):
        return crs
    return registered
