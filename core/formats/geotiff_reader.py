"""Reading a Geodetic GeoTIFF as a grid of the kind that it holds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from ..backends.gdal import gdal_failures, import_gdal, not_none
from ..base.notices import Notice
from ..base.units import ARC_SECOND, METRE
from ..grids.grid import Grid, GridInfo
from ..grids.height_grid import HeightGrid
from ..grids.shift_grid import ShiftGrid
from . import geotiff_bands, geotiff_kinds, ntv2
from .geotiff_bands import LAT_ACCURACY, LON_SHIFT, SHIFT_TYPES, BandRole, StoredBand, metadata_of
from .geotiff_content import identify_content
from .geotiff_kinds import LengthKind
from .geotiff_metadata import gdal_copy_facts, geocentric_facts, image_facts, stated_crs
from .geotiff_nodes import SubGridCollector
from .grid_crs import crs_facts, grid_projection_of
from .probe import Facts, Probe

if TYPE_CHECKING:
    from osgeo import gdal

_TYPES_WITH_HEIGHT_OFFSETS = (geotiff_bands.GEOGRAPHIC_3D_TYPE, geotiff_bands.ELLIPSOIDAL_HEIGHT_TYPE)

_HEIGHT_BAND_OF_3D_GRID = 3
"""It follows the two shifts, unless the bands are described otherwise."""


class _TiffImage(NamedTuple):
    """One open image of a file."""

    name: str
    """The name by which GDAL opens it."""
    dataset: gdal.Dataset
    type: str
    """Its TYPE, or else that of the last image before it that states one, or else ""."""


def read(probe: Probe) -> Grid:
    """Reads the headers of every image in a GeoTIFF. The nodes are read when they are needed."""
    with gdal_failures(probe.file.corrupt):
        first_image = _open_image(str(probe.file.path))
        length_kind = geotiff_kinds.length_kind_of(first_image)
        if length_kind is not None:
            return _read_lengths(probe, first_image, length_kind)

        metadata = metadata_of(first_image)
        holds_shifts, notices = identify_content(probe, first_image)
        if geotiff_bands.copied_by_gdal(first_image):
            holds_shifts = not ntv2.is_geoid(overview=metadata, first_subgrid=metadata)
            facts = gdal_copy_facts(metadata, is_geoid=not holds_shifts)
            notices += _partial_copy_notices(probe, metadata)
        else:
            facts = image_facts(probe, first_image, is_horizontal=holds_shifts)
        info = probe.info(header=tuple(metadata.items()), notices=notices, **facts)
        if holds_shifts:
            return _read_shifts(probe, first_image, info)
        return _read_heights(probe, first_image, info)


def _open_image(name: str) -> gdal.Dataset:
    return not_none(import_gdal().OpenEx(name, allowed_drivers=["GTiff"]))


def _images(probe: Probe, first_image: gdal.Dataset) -> Iterator[_TiffImage]:
    names = [name for name, _ in first_image.GetSubDatasets()]
    if not names:
        names = [str(probe.file.path)]
    image_type = ""
    for name in names:
        dataset = _open_image(name)
        image_type = dataset.GetMetadataItem("TYPE") or image_type
        yield _TiffImage(name, dataset, image_type)


def _partial_copy_notices(probe: Probe, metadata: dict[str, str]) -> tuple[Notice, ...]:
    if "SUB_NAME" not in metadata:
        return ()
    message = (
        f"'{probe.name}' is GDAL's copy of one sub-grid, '{metadata['SUB_NAME']}', of an NTv2 file. If that file has "
        "others, they are missing here: use the file itself."
    )
    return (Notice("partial-copy", message),)


def _read_heights(probe: Probe, first_image: gdal.Dataset, info: GridInfo) -> HeightGrid:
    states_type = "TYPE" in metadata_of(first_image)  # The specification's default unit is then the metre.
    heights = SubGridCollector(probe)
    role: BandRole | None = None
    for image in _images(probe, first_image):
        if image.type in SHIFT_TYPES:
            continue
        is_first = role is None
        role = geotiff_bands.height_role(probe, image.dataset, role)
        heights.add(image.name, image.dataset, (geotiff_bands.height_band(image.dataset, role),))
        if is_first:
            info = replace(info, unit=role.unit or METRE, unit_stated=bool(role.unit) or states_type)
    return HeightGrid(heights.subgrids(), info)


def _read_shifts(probe: Probe, first_image: gdal.Dataset, info: GridInfo) -> ShiftGrid:
    """Reads the shifts, with any offsets of ellipsoidal heights. Those are a third band, or images of their own."""
    shifts = SubGridCollector(probe)
    offsets = SubGridCollector(probe)
    roles: dict[str, BandRole] = {}
    offset_role: BandRole | None = None
    for image in _images(probe, first_image):
        if not image.type or image.type in SHIFT_TYPES:
            roles = geotiff_bands.shift_roles(probe, image.dataset, roles)
            shifts.add(image.name, image.dataset, geotiff_bands.shift_bands(probe, image.dataset, roles))
        if image.type in _TYPES_WITH_HEIGHT_OFFSETS:
            if offset_role is None and image.type == geotiff_bands.GEOGRAPHIC_3D_TYPE:
                offset_role = BandRole(_HEIGHT_BAND_OF_3D_GRID)
            offset_role = geotiff_bands.height_role(probe, image.dataset, offset_role)
            offsets.add(image.name, image.dataset, (geotiff_bands.height_band(image.dataset, offset_role),))

    if offset_role is not None:
        offsets_info = probe.info(surface="ellipsoidal", method=info.method)
        info = replace(info, offsets=HeightGrid(offsets.subgrids(), offsets_info))
    if LAT_ACCURACY in roles and roles[LAT_ACCURACY].unit in (ARC_SECOND, METRE):
        info = replace(info, accuracy_unit=roles[LAT_ACCURACY].unit)
    if _has_ignored_sign(first_image):
        message = f"'{probe.name}' marks an undescribed band as positive west. As in PROJ, it is read as east."
        info = replace(info, notices=(*info.notices, Notice("sign-ignored", message)))
    grid = ShiftGrid(shifts.subgrids(), info)
    if grid.plane:
        raise probe.refuse(
            "it is projected, so its bands must be described as easting_offset and northing_offset",
            code="bands-unclear",
        )
    return grid


def _has_ignored_sign(image: gdal.Dataset) -> bool:
    if LON_SHIFT in geotiff_bands.numbers_by_name(image):
        return False
    return image.GetRasterBand(2).GetMetadataItem("positive_value") == "west"


def _read_lengths(probe: Probe, first_image: gdal.Dataset, kind: LengthKind) -> Grid:
    """Reads a geocentric, projected or velocity grid."""
    collector = SubGridCollector(probe)
    bands: tuple[StoredBand, ...] = ()
    for image in _images(probe, first_image):
        bands = geotiff_kinds.length_bands(probe, image.dataset, kind, previous_bands=bands)
        collector.add(image.name, image.dataset, bands)
    subgrids = collector.subgrids()
    has_projected_crs = subgrids[0].plane is not None
    if has_projected_crs != (kind is geotiff_kinds.PROJECTED):
        raise probe.refuse(
            f"its bands ({', '.join(kind.bands)}) do not suit the CRS that its nodes are placed in",
            code="unsupported-grid-crs",
        )
    if kind is geotiff_kinds.GEOCENTRIC:
        facts = geocentric_facts(probe, first_image)
    elif kind is geotiff_kinds.PROJECTED:
        facts = _projected_facts(probe, first_image, bands)
    else:
        facts = image_facts(probe, first_image, is_horizontal=True)
    header = tuple(metadata_of(first_image).items())
    return kind.grid_class(subgrids, probe.info(header=header, **facts))


def _projected_facts(probe: Probe, image: gdal.Dataset, bands: tuple[StoredBand, ...]) -> Facts:
    metadata = metadata_of(image)
    target_crs = stated_crs(metadata, "target")
    easting_band, northing_band, *_ = bands
    facts = image_facts(probe, image, is_horizontal=True)
    facts |= crs_facts(target_crs, "target")
    facts["target_plane"] = grid_projection_of(target_crs)
    facts["constant"] = (_constant_offset(probe, image, easting_band), _constant_offset(probe, image, northing_band))
    facts["surface_name"] = metadata.get("surface_name", "")
    return facts


def _constant_offset(probe: Probe, image: gdal.Dataset, band: StoredBand) -> float:
    """Returns the metres that are added to every value of a band."""
    stated_offset = image.GetRasterBand(band.number).GetMetadataItem("constant_offset") or "0"
    try:
        return float(stated_offset) / abs(band.divisor)
    except ValueError as error:
        raise probe.file.corrupt("its constant_offset is not a number") from error
