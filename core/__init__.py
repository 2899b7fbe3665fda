"""All of the plugin's geodesy, without QGIS.

It imports with numpy alone. CRSs need PROJ, through QGIS, pyproj or GDAL; GeoTIFF, GGXF and rasters need GDAL.
Angles are degrees, east and north positive, with longitude first. Heights are metres.
"""

from functools import partial

from .aliases import keep_old_members, keep_old_modules, moved_module
from .base.bounds import Bounds
from .base.errors import (
    Cancelled,
    ChangedError,
    ChoiceError,
    CorruptError,
    FormatError,
    GridError,
    InputError,
    KindError,
    LimitsError,
    OutputError,
    ReadError,
)
from .base.notices import Notice
from .base.settings import Settings
from .base.status import Status
from .chain.chain import Applied, Chain, Step
from .chain.file import open_chain, save_chain
from .chain.operation import Operation
from .chain.vdatum import vdatum_chain
from .crs.crs import Crs
from .datums.opening import open_transformation
from .engine.lattice import Lattice
from .engine.nodes import ArrayNodes
from .formats import FORMATS, open_grid, save_grid
from .grids.geocentric_grid import GeocentricGrid
from .grids.grid import Grid, GridInfo, SubGrid
from .grids.height_grid import HeightGrid, Sampled
from .grids.mosaic import Mosaic, mosaic
from .grids.projected_grid import ProjectedGrid
from .grids.shift_grid import Details, Moved, ShiftGrid
from .grids.velocity_grid import VelocityGrid
from .jobs.convert import convert_grid
from .jobs.extract import extract
from .jobs.extract_job import ExtractRequest, run_extract
from .jobs.extract_shape import extract_shape
from .jobs.limits import Area
from .jobs.shape import Shape
from .transform.transformer import Transformed, Transformer

keep_old_modules()
keep_old_members()
__getattr__ = partial(moved_module, __name__)

__all__ = [
    "FORMATS",
    "Applied",
    "Area",
    "ArrayNodes",
    "Bounds",
    "Cancelled",
    "Chain",
    "ChangedError",
    "ChoiceError",
    "CorruptError",
    "Crs",
    "Details",
    "ExtractRequest",
    "FormatError",
    "GeocentricGrid",
    "Grid",
    "GridError",
    "GridInfo",
    "HeightGrid",
    "InputError",
    "KindError",
    "Lattice",
    "LimitsError",
    "Mosaic",
    "Moved",
    "Notice",
    "Operation",
    "OutputError",
    "ProjectedGrid",
    "ReadError",
    "Sampled",
    "Settings",
    "Shape",
    "ShiftGrid",
    "Status",
    "Step",
    "SubGrid",
    "Transformed",
    "Transformer",
    "VelocityGrid",
    "convert_grid",
    "extract",
    "extract_shape",
    "mosaic",
    "open_chain",
    "open_grid",
    "open_transformation",
    "run_extract",
    "save_chain",
    "save_grid",
    "vdatum_chain",
]
