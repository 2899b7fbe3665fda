"""Between QGIS's CRSs, layers and geometries and the core's values."""

from .backend import use_qgis_backend

# This serves scripts. The plugin calls it too, since QGIS reloads a plugin's modules but not always its packages.
use_qgis_backend()
