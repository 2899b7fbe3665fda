"""PROJ's Geodetic GeoTIFF. The one core module that needs GDAL, which it imports only when such a file is used."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from typing import Any, Callable, NamedTuple

import numpy as np

from ..ellipsoid import Ellipsoid
from ..errors import FormatError, GridError, InputError
from ..files import SourceFile
from ..grid import Grid, SubGrid
from ..height_grid import HeightGrid
from ..interpolate import BILINEAR, BIQUADRATIC
from ..lattice import Lattice
from ..nodes import Nodes
from ..shift_grid import ShiftGrid
from ..units import ARC_SECOND, METRE, METRES_PER_UNIT, length_unit
from . import vdatum
from .nesting import link
from .probe import Probe
from .raw import tidy
from .text import decode

SHIFT_TYPES = ("HORIZONTAL_OFFSET", "GEOGRAPHIC_3D_OFFSET")
SURFACES = {
    "geoid": ("VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL", "geoid_undulation"),
    "tidal": ("VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL", "hydroid_height"),
    "vertical": ("VERTICAL_OFFSET_VERTICAL_TO_VERTICAL", "vertical_offset"),
    "ellipsoidal": ("ELLIPSOIDAL_HEIGHT_OFFSET", "ellipsoidal_height_offset"),
}
SHIFT_BANDS = ("longitude_offset", "latitude_offset", "longitude_offset_accuracy", "latitude_offset_accuracy")
_PER_DEGREE = {"": 3600.0, ARC_SECOND: 3600.0, "degree": 1.0, "radian": math.pi / 180}
_PER_POINT = ("PROJ:", "Reprojection failed", "Point outside", "Invalid coordinate", "Coordinate to transform")
"""What GDAL says of a pixel that lies off the Earth. It skips the pixel and carries on."""


@contextmanager
def gdal_failures(failure: Callable[[str], Exception]) -> Iterator[Any]:
    """GDAL, with its failures raised as `failure(message)` whether or not the host has turned its exceptions on."""
    try:
        from osgeo import gdal
    except ImportError as error:
        raise FormatError("GeoTIFF grids need GDAL's Python bindings (osgeo). They come with QGIS.") from error
    messages: list[str] = []

    def note(level: int, number: int, message: str) -> None:
        if message.startswith(_PER_POINT):
            gdal.ErrorReset()
        elif level >= gdal.CE_Failure:
            messages.append(message)

    gdal.PushErrorHandler(note)
    try:
        with gdal.ExceptionMgr(useExceptions=False) if hasattr(gdal, "ExceptionMgr") else nullcontext():
            yield gdal
    except (SystemError, UnicodeError) as error:  # The bindings choke on a message that quotes bytes from the file.
        raise failure(messages[0] if messages else "GDAL reports a fault in it") from error
    except RuntimeError as error:
        raise failure(messages[0] if messages else str(error)) from error
    finally:
        gdal.PopErrorHandler()
    if messages:
        raise failure(messages[0])


def _text(value: str | bytes | None) -> str:
    """GDAL hands back bytes where a file's text is not UTF-8."""
    return decode(value if isinstance(value, bytes) else (value or "").encode(errors="replace"))


def _tags_of(image: Any) -> dict[str, str]:
    return {_text(key): _text(value) for key, value in image.GetMetadata().items()}


def needed(result: Any) -> Any:
    if result is None:
        raise RuntimeError("GDAL gave no result")
    return result


class Band(NamedTuple):
    number: int
    null: float | None
    scale: float
    offset: float
    divisor: float


@dataclass(frozen=True)
class TiffNodes(Nodes):
    file: SourceFile
    directory: str
    """GDAL's name for one image of the file."""
    lattice: Lattice
    sources: tuple[Band, ...]
    north_first: bool

    @property
    def bands(self) -> int:
        return len(self.sources)

    def read(self, rows: range, columns: range) -> np.ndarray:
        self.file.check()
        values = np.empty((len(rows), len(columns), self.bands))
        top = self.lattice.rows - rows.stop if self.north_first else rows.start
        with gdal_failures(self.file.corrupt) as gdal, np.errstate(all="ignore"):
            image = needed(gdal.OpenEx(self.directory, allowed_drivers=["GTiff"]))
            for place, source in enumerate(self.sources):
                band = needed(image.GetRasterBand(source.number))
                data = band.ReadRaster(columns.start, top, len(columns), len(rows), buf_type=gdal.GDT_Float64)
                stored = np.frombuffer(needed(data)).reshape(values.shape[:2])
                missing = (stored == source.null) | ~(np.abs(stored) < 1e30)
                values[..., place] = np.where(missing, np.nan, (stored * source.scale + source.offset) / source.divisor)
        self.file.check()
        return values[::-1] if self.north_first else values


def detect(probe: Probe) -> bool:
    return probe.head[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read(probe: Probe) -> Grid:
    with gdal_failures(probe.file.corrupt) as gdal:
        path = str(probe.file.path)
        first = needed(gdal.OpenEx(path, allowed_drivers=["GTiff"]))
        tags = _tags_of(first)
        shifts, notices = _holds_shifts(probe, gdal, first)
        loose, parents = [], []
        for directory in [name for name, _ in first.GetSubDatasets()] or [path]:
            image = needed(gdal.OpenEx(directory, allowed_drivers=["GTiff"]))
            own = _tags_of(image)
            if "TYPE" in own and (own["TYPE"] in SHIFT_TYPES) != shifts:
                continue
            lattice, north_first = _lattice(probe, image)
            sources = _shift_bands(probe, image) if shifts else (_height_band(probe, image)[0],)
            nodes = TiffNodes(probe.file, directory, lattice, sources, north_first)
            loose.append(SubGrid(own.get("grid_name", ""), lattice, nodes))
            parents.append(own.get("parent_grid_name", "" if "grid_name" in own else None))
        subgrids = link(loose, parents)
        if tags.get("TYPE") == "GEOGRAPHIC_3D_OFFSET" or (shifts and "auxiliary_data" in tags):
            notices.append(
                f"'{probe.name}' also holds ellipsoidal height offsets, which are neither applied nor copied."
            )
        if (
            shifts
            and SHIFT_BANDS[0] not in _described(first)
            and first.GetRasterBand(2).GetMetadata().get("positive_value") == "west"
        ):
            notices.append(
                f"'{probe.name}' marks an undescribed band as positive west. As in PROJ, it is read as east."
            )
        facts = _facts(probe, first, shifts)
    info = probe.info(header=tuple(tags.items()), notices=tuple(notices), **facts)
    return ShiftGrid(subgrids, info) if shifts else HeightGrid(subgrids, info)


def _holds_shifts(probe: Probe, gdal: Any, image: Any) -> tuple[bool, list[str]]:
    stated = image.GetMetadataItem("TYPE")
    if stated in SHIFT_TYPES or stated in (name for name, _ in SURFACES.values()):
        return stated in SHIFT_TYPES, []
    if stated:
        raise probe.refuse(f"its TYPE is {stated}, which is neither heights nor shifts in latitude and longitude")
    if not image.RasterCount or image.GetRasterBand(1).DataType == gdal.GDT_Byte:
        raise probe.refuse("it is an ordinary picture, not a datum grid")
    shifts = image.RasterCount > 1
    return shifts, [
        f"'{probe.name}' does not state its TYPE; by its bands it is read as {'shifts' if shifts else 'heights'}."
    ]


def _lattice(probe: Probe, image: Any) -> tuple[Lattice, bool]:
    crs, place = image.GetSpatialRef(), image.GetGeoTransform(can_return_null=True)
    if place is None or place[2] or place[4] or (crs and crs.IsProjected()):
        raise probe.refuse("its nodes do not lie on meridians and parallels: it is projected, rotated or not placed")
    if crs and crs.IsGeographic() and abs(math.degrees(crs.GetAngularUnits()) - 1) > 1e-9:
        raise probe.refuse(f"its coordinates are in {crs.GetAngularUnitsName()}, and only degrees are supported")
    left, lon_step, _, top, _, lat_step = place
    south = top + lat_step * (image.RasterYSize - 0.5 if lat_step < 0 else 0.5)
    angles = (tidy(value) for value in (left + lon_step / 2, south, lon_step, abs(lat_step)))
    west, south, lon_step, spacing = angles
    return Lattice(west, south, lon_step, spacing, image.RasterXSize, image.RasterYSize), lat_step < 0


def _described(image: Any) -> dict[str, Any]:
    return {band.GetDescription(): band for band in map(image.GetRasterBand, range(image.RasterCount, 0, -1))}


def _source(band: Any, divisor: float) -> Band:
    return Band(band.GetBand(), band.GetNoDataValue(), band.GetScale() or 1.0, band.GetOffset() or 0.0, divisor)


def _shift_bands(probe: Probe, image: Any) -> tuple[Band, ...]:
    if image.RasterCount < 2:
        raise probe.file.corrupt("one of its images has a single band, and shifts need two")
    named = _described(image)
    lon, lat = (named.get(name) or image.GetRasterBand(number) for name, number in zip(SHIFT_BANDS, (2, 1)))
    for band in (lon, lat):
        if band.GetUnitType() not in _PER_DEGREE:
            raise probe.refuse(f"its shifts are in '{band.GetUnitType()}', which is not an angle")
    # PROJ, which defines the format, heeds this only on a band that is described as the longitude's.
    sign = -1 if SHIFT_BANDS[0] in named and lon.GetMetadataItem("positive_value") == "west" else 1
    sources = (_source(lon, sign * _PER_DEGREE[lon.GetUnitType()]), _source(lat, _PER_DEGREE[lat.GetUnitType()]))
    if not all(name in named for name in SHIFT_BANDS[2:]):
        return sources
    return (*sources, *(_source(named[name], 1.0) for name in SHIFT_BANDS[2:]))


def _height_band(probe: Probe, image: Any) -> tuple[Band, dict[str, Any]]:
    named = _described(image)
    surface = next((key for key, (_, description) in SURFACES.items() if description in named), "")
    band = named[SURFACES[surface][1]] if surface else image.GetRasterBand(1)
    try:
        unit = length_unit(_text(band.GetUnitType()) or METRE)
    except InputError as error:
        raise probe.refuse(f"its values are in '{band.GetUnitType()}', which is not a unit of height") from error
    return _source(band, 1 / METRES_PER_UNIT[unit]), {"unit": unit, "unit_stated": True, "surface": surface}


def _facts(probe: Probe, image: Any, shifts: bool) -> dict[str, Any]:
    tags, crs = _tags_of(image), image.GetSpatialRef()
    facts: dict[str, Any] = dict(vdatum.by_name(probe.name))
    if tags.get("interpolation_method") in (BILINEAR, BIQUADRATIC):
        facts.update(method=tags["interpolation_method"], method_reason="as the file states")
    if not shifts:
        facts.update(_height_band(probe, image)[1])
    elif SHIFT_BANDS[3] in _described(image):
        unit = _described(image)[SHIFT_BANDS[3]].GetUnitType()
        facts["accuracy_unit"] = unit if unit in (ARC_SECOND, METRE) else ""
    version = re.search(r"\(version ([^,)]+)", tags.get("TIFFTAG_IMAGEDESCRIPTION", ""))
    facts["version"] = tags.get("grid_version", version[1] if version else "")
    if crs and crs.IsGeographic():
        code = crs.GetAuthorityCode(None)
        facts["source_crs"], facts["source_datum"] = (f"EPSG:{code}", _text(crs.GetName())) if code else ("", "")
        if code or "source_axes" not in tags:
            facts["source_ellipsoid"] = Ellipsoid(crs.GetSemiMajor(), crs.GetSemiMinor())
    if tags.get("target_crs_epsg_code", "").isdecimal():
        facts["target_crs"] = f"EPSG:{tags['target_crs_epsg_code']}"
        target = known_crs(facts["target_crs"])
        if target:
            facts["target_datum"] = target.GetName()
            facts["target_ellipsoid"] = Ellipsoid(target.GetSemiMajor(), target.GetSemiMinor()) if shifts else None
    for end in ("source", "target"):
        facts[f"{end}_datum"] = tags.get(f"{end}_datum", facts.get(f"{end}_datum", ""))
        axes = re.fullmatch(r"(\d+\.\d+) (\d+\.\d+)", tags.get(f"{end}_axes", ""))
        if axes:
            facts[f"{end}_ellipsoid"] = Ellipsoid(float(axes[1]), float(axes[2]))
    return facts


def known_crs(code: str) -> Any:
    """None for a code that this PROJ's database is too old to have."""
    from osgeo import osr

    crs = osr.SpatialReference()
    with suppress(GridError), gdal_failures(GridError):
        return None if crs.SetFromUserInput(code) else crs
    return None


def source_crs(grid: Grid) -> Any:
    from osgeo import osr

    crs = known_crs(grid.info.source_crs) if grid.info.source_crs else None
    if crs is None or not crs.IsGeographic():
        major, minor = grid.ellipsoid.major, grid.ellipsoid.minor
        crs = osr.SpatialReference()
        crs.SetGeogCS("unknown", "unknown", "unknown", major, major / (major - minor))
    return crs
