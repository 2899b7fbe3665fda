"""All of the plugin's geodesy. It needs numpy and the standard library, and GDAL for GeoTIFF alone.

Angles are degrees, east and north positive, with longitude first. Heights are metres.
"""

from .bounds import Bounds
from .convert import convert_grid
from .errors import (
    Cancelled,
    ChangedError,
    CorruptError,
    FormatError,
    GridError,
    InputError,
    KindError,
    LimitsError,
    OutputError,
    ReadError,
)
from .extract import extract
from .extract_job import ExtractRequest, run_extract
from .formats import FORMATS, open_grid, save_grid
from .grid import Grid, GridInfo, SubGrid
from .height_grid import HeightGrid, Sampled
from .lattice import Lattice
from .limits import Area
from .nodes import ArrayNodes
from .shift_grid import Details, Moved, ShiftGrid
from .status import Status

__all__ = [
    "FORMATS",
    "Area",
    "ArrayNodes",
    "Bounds",
    "Cancelled",
    "ChangedError",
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
    "Moved",
    "OutputError",
    "ReadError",
    "Sampled",
    "ShiftGrid",
    "Status",
    "SubGrid",
    "convert_grid",
    "extract",
    "open_grid",
    "run_extract",
    "save_grid",
]
