"""Any other raster that GDAL opens, taken as a height grid."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from ..backends.gdal import gdal_failures, not_none
from ..base.errors import ChoiceError, GridError
from ..base.units import METRE, plural
from ..grids.grid import Grid
from ..grids.height_grid import HeightGrid
from . import geotiff_bands as bands
from .geotiff_reader import Images, facts_of
from .probe import Probe

_OURS = {"GTiff", "COG", "NTv2", "NTv1", "CTable2", "LOSLAS", "GTX", "NGSGEOID", "BYN", "ISG", "XYZ", "NOAA_B", "PNM"}
"""A file that our own reader does not take is damaged, and GDAL might read on regardless."""
_ELSEWHERE = {"WMS", "WMTS", "WCS", "HTTP", "OGCAPI", "STACIT", "STACTA", "KMLSUPEROVERLAY", "GTI", "VRT", "MRF"}
"""These files only point to data, which may change unseen or lie on a server."""


def _driver(probe: Probe, gdal: Any) -> Any:
    drivers = (gdal.GetDriver(place) for place in range(gdal.GetDriverCount()))
    allowed = [
        d.ShortName for d in drivers if d.GetMetadataItem("DCAP_RASTER") and d.ShortName not in _OURS | _ELSEWHERE
    ]
    return gdal.IdentifyDriverEx(str(probe.file.path), gdal.OF_RASTER, allowed_drivers=allowed)


def detect(probe: Probe) -> bool:
    with suppress(GridError), gdal_failures(GridError) as gdal:
        return not probe.head.startswith(b"PK") and _driver(probe, gdal) is not None
    return False


def read(probe: Probe) -> Grid:
    with gdal_failures(probe.file.corrupt) as gdal:
        driver = not_none(_driver(probe, gdal))
    with gdal_failures(
        lambda why: probe.refuse(f"GDAL cannot read it as {driver.LongName}: {why[:200].strip().rstrip('.')}")
    ):
        name = _variable(probe, not_none(gdal.OpenEx(str(probe.file.path), gdal.OF_RASTER, [driver.ShortName])))
        image = not_none(gdal.OpenEx(name, gdal.OF_RASTER, [driver.ShortName]))
        if not image.RasterCount or image.GetRasterBand(1).DataType == gdal.GDT_Byte:
            raise probe.refuse(f"it is a {driver.LongName} file that holds a picture, not a datum grid")
        role, images = bands.height_role(probe, image, None), Images(probe, gdal, driver.ShortName)
        images.add(name, image, (bands.height_source(image, role),))
        facts = facts_of(probe, image, shifts=False)
        assumed = [
            f"band {role.number} holds separations in {plural(role.unit or METRE)}",
            "each lies at the centre of its cell",
            *["its coordinates are degrees of longitude and latitude"] * (image.GetSpatialRef() is None),
        ]
        notice = (
            f"'{probe.name}' is a plain raster ({driver.LongName}). It is assumed that {', and that '.join(assumed)}."
        )
    info = probe.info(notices=(notice,), unit=role.unit or METRE, unit_stated=bool(role.unit), **facts)
    return HeightGrid(images.linked(), info)


def _variable(probe: Probe, image: Any) -> str:
    """GDAL's name for the array to read, where a file such as a netCDF has several."""
    names = {bands.text_of(name).rpartition(":")[2].lstrip("/"): name for name, _ in image.GetSubDatasets()}
    if image.RasterCount or not names:
        return str(probe.file.path)
    likely = [name for name in names if bands.OF_HEIGHTS.search(name) and not bands.OF_ERRORS.search(name)]
    if probe.part in names or (len(likely) == 1 and not probe.part):
        return str(names[probe.part or likely[0]])
    text = f"'{probe.name}' has these variables: {', '.join(names)}. Choose one as the part."
    raise ChoiceError(text, "part", dict(zip(names, names)))
