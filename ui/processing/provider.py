"""The Processing provider, which registers the plugin's algorithms with QGIS."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ...core.version import VERSION
from ..common.words import ICON, tr
from .build_grid import BuildGrid
from .chain_grids import ChainGrids
from .chain_vdatum import ChainVDatum
from .check_grid import CheckGrid
from .convert_grid import ConvertGrid
from .convert_heights import ConvertHeights
from .convert_raster_heights import ConvertRasterHeights
from .extract_grid import ExtractGrid
from .find_grids import FindGrids
from .grid_to_raster import GridToRaster
from .inspect_grid import InspectGrid
from .set_grid_datums import SetGridDatums
from .transform_layer import TransformLayer
from .transform_point_cloud import TransformPointCloud
from .transform_point_file import TransformPointFile
from .transform_raster import TransformRaster

ALGORITHMS = (
    ExtractGrid,
    InspectGrid,
    TransformLayer,
    ConvertGrid,
    ConvertHeights,
    TransformPointFile,
    TransformRaster,
    ConvertRasterHeights,
    GridToRaster,
    ChainGrids,
    ChainVDatum,
    SetGridDatums,
    FindGrids,
    TransformPointCloud,
    CheckGrid,
    BuildGrid,
)


class Provider(QgsProcessingProvider):
    """Offers the algorithms in the Processing toolbox, under ids that begin "datumgrids:"."""

    def id(self) -> str:
        return "datumgrids"

    def name(self) -> str:
        return tr("Datum Grids")

    def versionInfo(self) -> str:
        return VERSION

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
