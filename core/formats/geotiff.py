"""PROJ's Geodetic GeoTIFF. The one core module that needs GDAL, which it imports only when such a file is used."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np

from ..base.ellipsoid import Ellipsoid
from ..base.errors import FormatError, GridError
from ..base.files import SourceFile
from ..base.units import ARC_SECOND, METRE
from ..engine.interpolate import BILINEAR, BIQUADRATIC
from ..engine.lattice import Lattice
from ..engine.nodes import Nodes
from ..grids.grid import Grid, SubGrid
from ..grids.height_grid import HeightGrid
from ..grids.shift_grid import ShiftGrid
from . import geotiff_bands as bands
from . import ntv2, vdatum
from .geotiff_bands import SHIFT_BANDS, SHIFT_TYPES, Band, Role, text_of
from .nesting import link
from .probe import Probe
from .raw import tidy

_PER_POINT = ("PROJ:", "Reprojection failed", "Point outside", "Invalid coordinate", "Coordinate to transform")
"""What GDAL says of a pixel that lies off the Earth. It skips the pixel and carries on."""


@contextmanager
def gdal_failures(failure: Callable[[str], Exception], remarks: list[str] | None = None) -> Iterator[Any]:
    """GDAL, with its failures raised as `failure(message)` whether or not the host has turned its exceptions on.

    Its first warnings are added to `remarks`.
    """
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
        elif remarks is not None and level == gdal.CE_Warning and len(remarks) < 1000:
            remarks.append(message)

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


def _tags_of(image: Any) -> dict[str, str]:
    return {text_of(key): text_of(value) for key, value in image.GetMetadata().items()}


def needed(result: Any) -> Any:
    if result is None:
        raise RuntimeError("GDAL gave no result")
    return result


@dataclass(frozen=True)
class TiffNodes(Nodes):
    file: SourceFile
    directory: str
    """GDAL's name for one image of the file."""
    lattice: Lattice
    sources: tuple[Band, ...]
    north_first: bool
    alpha: int = 0
    """The number of a band that is 0 at empty nodes."""
    masked: bool = False

    @property
    def bands(self) -> int:
        return len(self.sources)

    def read(self, rows: range, columns: range) -> np.ndarray:
        self.file.check()
        values = np.empty((len(rows), len(columns), self.bands))
        top = self.lattice.rows - rows.stop if self.north_first else rows.start
        with gdal_failures(self.file.corrupt) as gdal, np.errstate(all="ignore"):
            image = needed(gdal.OpenEx(self.directory, allowed_drivers=["GTiff"]))

            def window(band: Any) -> np.ndarray:
                data = needed(band).ReadRaster(columns.start, top, len(columns), len(rows), buf_type=gdal.GDT_Float64)
                return np.frombuffer(needed(data)).reshape(values.shape[:2])

            for place, source in enumerate(self.sources):
                stored = window(image.GetRasterBand(source.number))
                missing = ~(np.abs(stored) < 1e30)
                if source.null is not None:
                    # A .aux.xml gives the marker of a single-precision band in double precision.
                    missing |= np.abs(stored - source.null) <= 6e-8 * abs(source.null) * (source.null % 1 != 0)
                values[..., place] = np.where(missing, np.nan, (stored * source.scale + source.offset) / source.divisor)
            if self.alpha:
                values[window(image.GetRasterBand(self.alpha)) == 0] = np.nan
            if self.masked:
                values[window(image.GetRasterBand(1).GetMaskBand()) == 0] = np.nan
        self.file.check()
        return values[::-1] if self.north_first else values


def detect(probe: Probe) -> bool:
    return probe.head[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read(probe: Probe) -> Grid:
    with gdal_failures(probe.file.corrupt) as gdal:
        path = str(probe.file.path)
        first = needed(gdal.OpenEx(path, allowed_drivers=["GTiff"]))
        tags = _tags_of(first)
        shifts, notices = bands.holds_shifts(probe, gdal, first)
        facts = _facts(probe, first, shifts)
        if bands.copied_by_gdal(first):
            shifts = not ntv2.is_geoid(tags, tags)
            facts = _facts_of_copy(probe, tags, shifts, notices)
        moving, lifting = _Images(probe, gdal), _Images(probe, gdal)
        roles: dict[str, Role] = {}
        height: Role | None = None
        kind = ""
        for directory in [name for name, _ in first.GetSubDatasets()] or [path]:
            image = needed(gdal.OpenEx(directory, allowed_drivers=["GTiff"]))
            kind = image.GetMetadataItem("TYPE") or kind
            if shifts and (not kind or kind in SHIFT_TYPES):
                roles = bands.shift_roles(probe, image, roles)
                moving.add(directory, image, bands.shift_sources(probe, image, roles))
            if kind in bands.WITH_OFFSETS if shifts else kind not in SHIFT_TYPES:
                height = bands.height_role(probe, image, height or (Role(3) if kind in SHIFT_TYPES else None))
                lifting.add(directory, image, (bands.height_source(image, height),))
                if not shifts:
                    facts.setdefault("unit", height.unit or METRE)
                    facts.setdefault("unit_stated", bool(height.unit) or "TYPE" in tags)
        undescribed = shifts and SHIFT_BANDS[0] not in bands.numbers_by_name(first)
        if undescribed and first.GetRasterBand(2).GetMetadataItem("positive_value") == "west":
            notices.append(
                f"'{probe.name}' marks an undescribed band as positive west. As in PROJ, it is read as east."
            )
    info = probe.info(header=tuple(tags.items()), notices=tuple(notices), **facts)
    if not shifts:
        return HeightGrid(lifting.linked(), info)
    unit = roles[SHIFT_BANDS[3]].unit if SHIFT_BANDS[3] in roles else ""
    offsets = HeightGrid(lifting.linked(), probe.info(surface="ellipsoidal", method=info.method)) if height else None
    return ShiftGrid(
        moving.linked(), replace(info, accuracy_unit=unit * (unit in (ARC_SECOND, METRE)), offsets=offsets)
    )


class _Images:
    """The images of a file that hold one quantity."""

    def __init__(self, probe: Probe, gdal: Any) -> None:
        self._probe, self._gdal = probe, gdal
        self._loose: list[SubGrid] = []
        self._parents: list[str | None] = []

    def add(self, directory: str, image: Any, sources: tuple[Band, ...]) -> None:
        tags, (lattice, north_first) = _tags_of(image), _lattice(self._probe, image)
        gaps = bands.transparency(self._gdal, image)
        nodes = TiffNodes(self._probe.file, directory, lattice, sources, north_first, *gaps)
        self._loose.append(SubGrid(tags.get("grid_name", tags.get("SUB_NAME", "")), lattice, nodes))
        self._parents.append(tags.get("parent_grid_name", "" if "grid_name" in tags else None))

    def linked(self) -> tuple[SubGrid, ...]:
        return link(self._loose, self._parents)


def _facts_of_copy(probe: Probe, tags: dict[str, str], shifts: bool, notices: list[str]) -> dict[str, Any]:
    """From the header that GDAL carries over. The CRS of such a copy is always WGS 84, and means nothing."""
    if "SUB_NAME" in tags:
        notices.append(
            f"'{probe.name}' is GDAL's copy of one sub-grid, '{tags['SUB_NAME']}', of an NTv2 file. If that file has "
            "others, they are missing here: use the file itself."
        )
    facts: dict[str, Any] = {"version": tags.get("VERSION", ""), "surface": "" if shifts else "geoid"}
    for end, letter in (("source", "F"), ("target", "T")):
        facts[f"{end}_datum"] = tags.get(f"SYSTEM_{letter}", "")
        with suppress(KeyError, ValueError):
            facts[f"{end}_ellipsoid"] = Ellipsoid(float(tags[f"MAJOR_{letter}"]), float(tags[f"MINOR_{letter}"]))
    return facts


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


def _facts(probe: Probe, image: Any, shifts: bool) -> dict[str, Any]:
    tags, crs = _tags_of(image), image.GetSpatialRef()
    facts: dict[str, Any] = dict(vdatum.by_name(probe.name))
    if tags.get("interpolation_method") in (BILINEAR, BIQUADRATIC):
        facts.update(method=tags["interpolation_method"], method_reason="as the file states")
    if not shifts:
        facts["surface"] = bands.surface_of(image) or facts.get("surface", "")
    version = re.search(r"\(version ([^,)]+)", tags.get("TIFFTAG_IMAGEDESCRIPTION", ""))
    facts["version"] = tags.get("grid_version", version[1] if version else "")
    if crs and crs.IsGeographic():
        code = crs.GetAuthorityCode(None)
        facts["source_crs"], facts["source_datum"] = (f"EPSG:{code}", text_of(crs.GetName())) if code else ("", "")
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
