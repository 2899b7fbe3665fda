"""The objects that QGIS and QGIS Server load. They only set the plugin up and take it down again."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsApplication

from .ui.geodesy.backend import use_qgis_backend
from .ui.processing.provider import Provider

if TYPE_CHECKING:
    from qgis.gui import QgisInterface
    from qgis.server import QgsServerInterface

    from .ui.desktop import Desktop

SERVER_FILTER_PRIORITY = 100


class DatumGridsPlugin:
    """The plugin in the QGIS desktop and in qgis_process. QGIS calls its methods by these names."""

    def __init__(self, iface: QgisInterface) -> None:
        use_qgis_backend()
        self.iface = iface
        self.provider: Provider | None = None
        self.desktop: Desktop | None = None

    def initProcessing(self) -> None:
        """Registers the Processing algorithms, unless that has been done."""
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        """Adds the plugin to the QGIS window."""
        from .ui.desktop import Desktop  # qgis_process and QGIS Server have no widgets to load.

        self.initProcessing()
        self.desktop = Desktop(self.iface)

    def unload(self) -> None:
        """Removes everything that the plugin added. The windows go first, since they use the algorithms."""
        if self.desktop is not None:
            self.desktop.close()
            self.desktop = None
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None


class DatumGridsServer:
    """The plugin in QGIS Server, where it serves the web form."""

    def __init__(self, server_iface: QgsServerInterface) -> None:
        from .ui.web.server import FormApi, NoProjectFilter

        use_qgis_backend()
        self.api = FormApi(server_iface)
        self.filter = NoProjectFilter(server_iface)
        server_iface.serviceRegistry().registerApi(self.api)
        server_iface.registerFilter(self.filter, SERVER_FILTER_PRIORITY)
