"""What the CRS and the metadata of a GeoTIFF say of its grid, as fields of `GridInfo`."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import TYPE_CHECKING

from ..base.ellipsoid import Ellipsoid
from ..crs.crs import Crs
from ..engine.interpolate import BILINEAR, BIQUADRATIC
from . import noaa_names
from .geotiff_bands import metadata_of, surface_of
from .grid_crs import crs_facts, crs_of_image, read_crs, single_epsg_code
from .probe import Facts, Probe

if TYPE_CHECKING:
    from osgeo import gdal

_VERSION_IN_DESCRIPTION = re.compile(r"\(version ([^,)]+)")
_SEMI_AXES_ITEMS = {"source": "source_axes", "target": "target_axes"}
"""Items that only our writer adds. Each holds the semi-axes of an ellipsoid, or "unknown". They are no axis order."""
_SEMI_AXES = re.compile(r"(?P<major>\d+\.\d+) (?P<minor>\d+\.\d+)")


def image_facts(probe: Probe, image: gdal.Dataset, *, is_horizontal: bool) -> Facts:
    """Returns the version, interpolation method and datums of a grid. `is_horizontal` is false for a height grid.

    The facts come from three places, and each overrides those before it:

    1. The file's name, if it is one of NOAA's, which implies the method and the kind of height grid.
    2. The image's CRS and the standard metadata items.
    3. The items that only our writer adds.
    """
    metadata = metadata_of(image)
    facts: Facts = dict(noaa_names.by_name(probe.name))
    if metadata.get("interpolation_method") in (BILINEAR, BIQUADRATIC):
        facts["method"] = metadata["interpolation_method"]
        facts["method_reason"] = "as the file states"
    if not is_horizontal:
        facts["surface"] = surface_of(image) or facts.get("surface", "")
    facts["version"] = _version(metadata)
    facts |= _source_facts(crs_of_image(image), metadata)
    facts |= _target_facts(metadata, is_horizontal=is_horizontal)
    return facts | _our_writers_facts(metadata)


def _version(metadata: dict[str, str]) -> str:
    if "grid_version" in metadata:
        return metadata["grid_version"]
    match = _VERSION_IN_DESCRIPTION.search(metadata.get("TIFFTAG_IMAGEDESCRIPTION", ""))
    if match:
        return match[1]
    return ""


def _source_facts(crs: Crs | None, metadata: dict[str, str]) -> Facts:
    """Returns the facts of the source CRS, which is the CRS of the image."""
    facts: Facts = {}
    if crs is None:
        return facts
    if crs.is_geographic:
        code = single_epsg_code(crs.code)
        if code:
            facts["source_crs"] = code
            facts["source_datum"] = crs.name
        # A CRS needs an ellipsoid, so our writer makes one up if it knows none. `_our_writers_facts` has any real one.
        may_be_made_up = not code and _is_from_our_writer(metadata)
        if not may_be_made_up:
            facts["source_ellipsoid"] = crs.ellipsoid
    elif crs.is_projected:
        facts |= crs_facts(crs, "source")
        if "source_crs" not in facts and single_epsg_code(crs.geodetic_code):
            facts["source_crs"] = crs.geodetic_code
    return facts


def _is_from_our_writer(metadata: dict[str, str]) -> bool:
    """Our writer always stores the source's semi-axes, if only as "unknown", and no other writer does."""
    return _SEMI_AXES_ITEMS["source"] in metadata


def _target_facts(metadata: dict[str, str], *, is_horizontal: bool) -> Facts:
    code = metadata.get("target_crs_epsg_code", "")
    if not code.isdecimal():
        return {}
    facts: Facts = {"target_crs": f"EPSG:{code}"}
    crs = read_crs(f"EPSG:{code}")
    if crs is not None:
        facts["target_datum"] = crs.name
        if is_horizontal:
            facts["target_ellipsoid"] = crs.ellipsoid
    return facts


def _our_writers_facts(metadata: dict[str, str]) -> Facts:
    """Reads the items that only our writer adds, which keep the names and semi-axes of an NTv2 header."""
    facts: Facts = {}
    for side in ("source", "target"):
        if f"{side}_datum" in metadata:
            facts[f"{side}_datum"] = metadata[f"{side}_datum"]
        semi_axes = _SEMI_AXES.fullmatch(metadata.get(_SEMI_AXES_ITEMS[side], ""))
        if semi_axes:
            facts[f"{side}_ellipsoid"] = Ellipsoid(float(semi_axes["major"]), float(semi_axes["minor"]))
    return facts


def stated_crs(metadata: dict[str, str], side: str) -> Crs | None:
    """Returns the "source" or "target" CRS that the metadata gives by EPSG code or as WKT."""
    code = metadata.get(f"{side}_crs_epsg_code", "")
    if code.isdecimal():
        return read_crs(f"EPSG:{code}")
    return read_crs(metadata.get(f"{side}_crs_wkt", ""))


def geocentric_facts(probe: Probe, image: gdal.Dataset) -> Facts:
    """Returns the facts of a geocentric grid, whose nodes may be placed on either its source or its target datum.

    The image's CRS is that of the nodes, and the metadata states the other side. A file that states no source CRS
    is taken to have its nodes on the target datum, as IGN's grids do.
    """
    metadata = metadata_of(image)
    node_crs = crs_of_image(image)
    source_crs = stated_crs(metadata, "source")
    nodes_on_source = False
    if node_crs is not None and source_crs is not None:
        nodes_on_source = node_crs.datum_name == source_crs.datum_name
    if nodes_on_source:
        target_crs = stated_crs(metadata, "target")
    else:
        target_crs = node_crs
    # `image_facts` takes the image's CRS for the source, so its datums are left out.
    general_facts = image_facts(probe, image, is_horizontal=True)
    facts = {field: value for field, value in general_facts.items() if not field.startswith(("source_", "target_"))}
    facts |= crs_facts(source_crs, "source")
    facts |= crs_facts(target_crs, "target")
    facts |= _our_writers_facts(metadata)
    facts["nodes_on_source"] = nodes_on_source
    return facts


def gdal_copy_facts(metadata: dict[str, str], *, is_geoid: bool) -> Facts:
    """Reads the NTv2 header that GDAL's copy of a grid keeps. Such a copy's CRS is always WGS 84, and means nothing."""
    facts: Facts = {"version": metadata.get("VERSION", "")}
    if is_geoid:
        facts["surface"] = "geoid"
    for side, letter in (("source", "F"), ("target", "T")):
        facts[f"{side}_datum"] = metadata.get(f"SYSTEM_{letter}", "")
        with suppress(KeyError, ValueError):
            major = float(metadata[f"MAJOR_{letter}"])
            minor = float(metadata[f"MINOR_{letter}"])
            facts[f"{side}_ellipsoid"] = Ellipsoid(major, minor)
    return facts
