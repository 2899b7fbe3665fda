"""All of the plugin's geodesy. It needs numpy and the standard library, and GDAL for GeoTIFF, GGXF and projections.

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
from .base.status import Status
from .chain.chain import Applied, Chain, Step
from .chain.file import open_chain, save_chain
from .chain.operation import Operation
from .chain.vdatum import vdatum_chain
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
    "GeocentricGrid",
    "ProjectedGrid",
    "VelocityGrid",
    "Shape",
    "extract_shape",
    "CorruptError",
    "Details",
    "ExtractRequest",
    "FormatError",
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
    "ReadError",
    "Sampled",
    "ShiftGrid",
    "Status",
    "Step",
    "SubGrid",
    "convert_grid",
    "extract",
    "mosaic",
    "open_chain",
    "open_grid",
    "run_extract",
    "save_chain",
    "save_grid",
    "vdatum_chain",
]
