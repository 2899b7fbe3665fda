"""What QGIS loads. It builds things and takes them down again, and does nothing else."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication

from .ui.processing.provider import Provider


class DatumGridsPlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.desktop: Any = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        from .ui.desktop import Desktop  # qgis_process and QGIS Server have no widgets to load.

        self.initProcessing()
        self.desktop = Desktop(self.iface)

    def unload(self) -> None:
        if self.desktop is not None:
            self.desktop.close()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.desktop = self.provider = None


class DatumGridsServer:
    def __init__(self, server_iface: Any) -> None:
        from .ui.web.server import FormApi, NoProjectFilter

        self.api, self.filter = FormApi(server_iface), NoProjectFilter(server_iface)
        server_iface.serviceRegistry().registerApi(self.api)
        server_iface.registerFilter(self.filter, 100)
