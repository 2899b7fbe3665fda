"""From the images of a GeoTIFF to a grid of the kind that it holds."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..backends.gdal import gdal_failures, not_none
from ..base.ellipsoid import Ellipsoid
from ..base.units import ARC_SECOND, METRE
from ..engine.interpolate import BILINEAR, BIQUADRATIC
from ..engine.lattice import Lattice
from ..engine.plane import Plane
from ..grids.grid import Grid, SubGrid
from ..grids.height_grid import HeightGrid
from ..grids.shift_grid import ShiftGrid
from . import geotiff_bands as bands
from . import geotiff_kinds, ntv2, vdatum
from .geotiff import TiffNodes, known_crs
from .geotiff_bands import SHIFT_BANDS, SHIFT_TYPES, Band, Role, text_of
from .nesting import link
from .probe import Probe
from .proj import end_facts, plane_of
from .raw import tidy


def _tags_of(image: Any) -> dict[str, str]:
    return {text_of(key): text_of(value) for key, value in image.GetMetadata().items()}


def read(probe: Probe) -> Grid:
    with gdal_failures(probe.file.corrupt) as gdal:
        path = str(probe.file.path)
        first = not_none(gdal.OpenEx(path, allowed_drivers=["GTiff"]))
        tags = _tags_of(first)
        lengths = geotiff_kinds.kind_of(first)
        if lengths:
            return _of_lengths(probe, gdal, first, lengths)
        shifts, notices = bands.holds_shifts(probe, gdal, first)
        facts = facts_of(probe, first, shifts)
        if bands.copied_by_gdal(first):
            shifts = not ntv2.is_geoid(tags, tags)
            facts = _facts_of_copy(probe, tags, shifts, notices)
        moving, lifting = Images(probe, gdal), Images(probe, gdal)
        roles: dict[str, Role] = {}
        height: Role | None = None
        kind = ""
        for directory in [name for name, _ in first.GetSubDatasets()] or [path]:
            image = not_none(gdal.OpenEx(directory, allowed_drivers=["GTiff"]))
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
    if moving.linked()[0].plane:
        raise probe.refuse("it is projected, so its bands must be described as easting_offset and northing_offset")
    unit = roles[SHIFT_BANDS[3]].unit if SHIFT_BANDS[3] in roles else ""
    offsets = HeightGrid(lifting.linked(), probe.info(surface="ellipsoidal", method=info.method)) if height else None
    return ShiftGrid(
        moving.linked(), replace(info, accuracy_unit=unit * (unit in (ARC_SECOND, METRE)), offsets=offsets)
    )


def _of_lengths(probe: Probe, gdal: Any, first: Any, kind: geotiff_kinds.Kind) -> Grid:
    images, tags, crs = Images(probe, gdal), _tags_of(first), first.GetSpatialRef()
    sources: tuple[Band, ...] = ()
    for directory in [name for name, _ in first.GetSubDatasets()] or [str(probe.file.path)]:
        image = not_none(gdal.OpenEx(directory, allowed_drivers=["GTiff"]))
        sources = geotiff_kinds.sources(probe, image, kind, sources)
        images.add(directory, image, sources)
    subgrids, (source, target) = images.linked(), (_crs_named(tags, end) for end in ("source", "target"))
    if (kind.grid.kind == "projected") != (subgrids[0].plane is not None):
        raise probe.refuse(f"its bands ({', '.join(kind.bands)}) do not suit the CRS that its nodes are placed in")
    facts = facts_of(probe, first, shifts=True)
    if kind.grid.kind == "geocentric":
        on_source = bool(crs and source and crs.GetAttrValue("DATUM") == source.GetAttrValue("DATUM"))
        facts = {key: value for key, value in facts.items() if not key.startswith(("source_", "target_"))}
        facts |= {
            **end_facts(source, "source"),
            **end_facts(target if on_source else crs, "target"),
            **_own_items(tags),
        }
        facts["nodes_on_source"] = on_source
    elif kind.grid.kind == "projected":
        stated = (first.GetRasterBand(band.number).GetMetadataItem("constant_offset") or "0" for band in sources[:2])
        try:
            constant = tuple(float(text) / abs(band.divisor) for text, band in zip(stated, sources))
        except ValueError as error:
            raise probe.file.corrupt("its constant_offset is not a number") from error
        facts |= {**end_facts(target, "target"), "target_plane": plane_of(target), "constant": constant}
        facts["surface_name"] = tags.get("surface_name", "")
    return kind.grid(subgrids, probe.info(header=tuple(tags.items()), **facts))


def _crs_named(tags: dict[str, str], end: str) -> Any:
    code, wkt = tags.get(f"{end}_crs_epsg_code", ""), tags.get(f"{end}_crs_wkt", "")
    return known_crs(f"EPSG:{code}") if code.isdecimal() else known_crs(wkt) if "[" in wkt else None


class Images:
    """The images of a file that hold one quantity."""

    def __init__(self, probe: Probe, gdal: Any, driver: str = "GTiff") -> None:
        self._probe, self._gdal, self._driver = probe, gdal, driver
        self._loose: list[SubGrid] = []
        self._parents: list[str | None] = []

    def add(self, directory: str, image: Any, sources: tuple[Band, ...]) -> None:
        tags, (lattice, north_first, plane) = _tags_of(image), _lattice(self._probe, image)
        gaps = bands.transparency(self._gdal, image)
        nodes = TiffNodes(self._probe.file, directory, lattice, sources, north_first, *gaps, self._driver)
        rank = int(tags["grid_rank"][:6]) if tags.get("grid_rank", "").isdecimal() else None
        if self._loose and plane != self._loose[0].plane:
            raise self._probe.refuse("its images are not all in one CRS")
        name = tags.get("grid_name", tags.get("SUB_NAME", ""))
        self._loose.append(SubGrid(name, lattice, nodes, plane=plane, rank=rank))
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


def _lattice(probe: Probe, image: Any) -> tuple[Lattice, bool, Plane | None]:
    crs, place = image.GetSpatialRef(), image.GetGeoTransform(can_return_null=True)
    if place is None or place[2] or place[4] or not all(map(math.isfinite, place)):
        raise probe.refuse("its nodes do not lie along the axes of a CRS: it is rotated or not placed")
    if crs and crs.IsGeographic() and abs(math.degrees(crs.GetAngularUnits()) - 1) > 1e-9:
        raise probe.refuse(f"its coordinates are in {crs.GetAngularUnitsName()}, and only degrees are supported")
    left, lon_step, _, top, _, lat_step = place
    south = top + lat_step * (image.RasterYSize - 0.5 if lat_step < 0 else 0.5)
    if crs and crs.IsProjected():
        plane = plane_of(crs)
        if plane is None:
            raise probe.refuse(f"this PROJ cannot run its projection, {text_of(crs.GetName())}")
        size = (image.RasterXSize, image.RasterYSize)
        return plane.lattice(left + lon_step / 2, south, lon_step, abs(lat_step), *size), lat_step < 0, plane
    if not crs and max(abs(left), abs(top)) > 1000:
        raise probe.refuse("its coordinates are not degrees, and it names no CRS. Assign one, as with gdal_edit")
    left += float(crs.GetAttrValue("PRIMEM", 1) or 0) if crs else 0
    angles = (tidy(value) for value in (left + lon_step / 2, south, lon_step, abs(lat_step)))
    west, south, lon_step, spacing = angles
    return Lattice(west, south, lon_step, spacing, image.RasterXSize, image.RasterYSize), lat_step < 0, None


def facts_of(probe: Probe, image: Any, shifts: bool) -> dict[str, Any]:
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
    elif crs and crs.IsProjected():
        facts |= end_facts(crs, "source")
        if "source_crs" not in facts and crs.GetAuthorityName("GEOGCS") == "EPSG":
            facts["source_crs"] = f"EPSG:{crs.GetAuthorityCode('GEOGCS')}"
    if tags.get("target_crs_epsg_code", "").isdecimal():
        facts["target_crs"] = f"EPSG:{tags['target_crs_epsg_code']}"
        target = known_crs(facts["target_crs"])
        if target:
            facts["target_datum"] = target.GetName()
            facts["target_ellipsoid"] = Ellipsoid(target.GetSemiMajor(), target.GetSemiMinor()) if shifts else None
    return {**facts, **_own_items(tags)}


def _own_items(tags: dict[str, str]) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    for end in ("source", "target"):
        if f"{end}_datum" in tags:
            facts[f"{end}_datum"] = tags[f"{end}_datum"]
        axes = re.fullmatch(r"(\d+\.\d+) (\d+\.\d+)", tags.get(f"{end}_axes", ""))
        if axes:
            facts[f"{end}_ellipsoid"] = Ellipsoid(float(axes[1]), float(axes[2]))
    return facts
