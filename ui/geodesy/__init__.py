"""Between QGIS's CRSs, layers and geometries and the core's values. Importing it makes QGIS the core's way to PROJ."""

from ...core.backends.current import use_backend
from .backend import QgisBackend

use_backend(QgisBackend())
