"""Reading any other raster that GDAL opens as a height grid."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from ..backends.gdal import gdal_failures, import_gdal, not_none
from ..base.errors import FormatError, GridError
from ..base.notices import Notice
from ..base.units import METRE, plural
from ..grids.grid import Grid
from ..grids.height_grid import HeightGrid
from . import geotiff_bands
from .geotiff_bands import HEIGHT_WORDS, UNCERTAINTY_WORDS, BandRole, text_of
from .geotiff_metadata import image_facts
from .geotiff_nodes import SubGridCollector
from .probe import Probe, part_choice_error

if TYPE_CHECKING:
    from osgeo import gdal

_DRIVERS_OF_OUR_FORMATS = frozenset(
    ("GTiff", "COG", "NTv2", "NTv1", "CTable2", "LOSLAS", "GTX", "NGSGEOID", "BYN", "ISG", "XYZ", "NOAA_B", "PNM")
)
"""Not used: a file that our own reader does not take is damaged, and GDAL might read on regardless."""

_DRIVERS_OF_REFERENCES = frozenset(
    ("WMS", "WMTS", "WCS", "HTTP", "OGCAPI", "STACIT", "STACTA", "KMLSUPEROVERLAY", "GTI", "VRT", "MRF")
)
"""Not used: these files only point to data, which may change unseen or lie on a server."""

_MAX_GDAL_MESSAGE_LENGTH = 200


def detect(probe: Probe) -> bool:
    """Tells whether GDAL is installed and recognises the file as a raster."""
    if probe.head.startswith(b"PK"):  # A zip archive.
        return False
    try:
        with gdal_failures(GridError):
            return _identify_driver(probe) is not None
    except GridError:
        return False


def read(probe: Probe) -> Grid:
    """Reads one band of a raster as heights, with a warning that says what was assumed."""
    with gdal_failures(probe.file.corrupt):
        driver = not_none(_identify_driver(probe))
    with gdal_failures(partial(_unreadable_error, probe, driver)):
        dataset_name = _choose_dataset(probe, _open(str(probe.file.path), driver))
        image = _open(dataset_name, driver)
        if geotiff_bands.is_picture(image):
            raise probe.refuse(
                f"it is a {driver.LongName} file that holds an image, not a datum grid", code="not-a-grid"
            )
        role = geotiff_bands.height_role(probe, image, previous=None)
        collector = SubGridCollector(probe, driver.ShortName)
        collector.add(dataset_name, image, (geotiff_bands.height_band(image, role),))
        facts = image_facts(probe, image, is_horizontal=False)
        notice = _assumptions_notice(probe, driver, role, has_crs=image.GetSpatialRef() is not None)
    info = probe.info(notices=(notice,), unit=role.unit or METRE, unit_stated=bool(role.unit), **facts)
    return HeightGrid(collector.subgrids(), info)


def _identify_driver(probe: Probe) -> gdal.Driver | None:
    gdal = import_gdal()
    excluded_names = _DRIVERS_OF_OUR_FORMATS | _DRIVERS_OF_REFERENCES
    allowed_names = []
    for index in range(gdal.GetDriverCount()):
        driver = gdal.GetDriver(index)
        if driver.GetMetadataItem("DCAP_RASTER") and driver.ShortName not in excluded_names:
            allowed_names.append(driver.ShortName)
    return gdal.IdentifyDriverEx(str(probe.file.path), gdal.OF_RASTER, allowed_drivers=allowed_names)


def _open(dataset_name: str, driver: gdal.Driver) -> gdal.Dataset:
    gdal = import_gdal()
    return not_none(gdal.OpenEx(dataset_name, gdal.OF_RASTER, allowed_drivers=[driver.ShortName]))


def _unreadable_error(probe: Probe, driver: gdal.Driver, gdal_message: str) -> FormatError:
    reason = gdal_message[:_MAX_GDAL_MESSAGE_LENGTH].strip().rstrip(".")
    return probe.refuse(f"GDAL cannot read it as {driver.LongName}: {reason}")


def _choose_dataset(probe: Probe, whole_file: gdal.Dataset) -> str:
    """Returns GDAL's name for the array to read. A file such as a netCDF may have several, called variables."""
    datasets_by_variable = {}
    for dataset_name, _ in whole_file.GetSubDatasets():
        variable = text_of(dataset_name).rpartition(":")[2].lstrip("/")
        datasets_by_variable[variable] = dataset_name
    if whole_file.RasterCount or not datasets_by_variable:
        return str(probe.file.path)

    variables = list(datasets_by_variable)
    height_variables = [name for name in variables if HEIGHT_WORDS.search(name) and not UNCERTAINTY_WORDS.search(name)]
    if probe.part and probe.part in variables:
        return str(datasets_by_variable[probe.part])
    if not probe.part and len(height_variables) == 1:
        return str(datasets_by_variable[height_variables[0]])
    raise part_choice_error(f"'{probe.name}' has these variables: {', '.join(variables)}", variables)


def _assumptions_notice(probe: Probe, driver: gdal.Driver, role: BandRole, *, has_crs: bool) -> Notice:
    assumptions = [
        f"band {role.number} holds separations in {plural(role.unit or METRE)}",
        "each lies at the centre of its cell",
    ]
    if not has_crs:
        assumptions.append("its coordinates are degrees of longitude and latitude")
    return Notice(
        "plain-raster",
        f"'{probe.name}' is a plain raster ({driver.LongName}). It is assumed that {', and that '.join(assumptions)}.",
    )
