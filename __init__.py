"""Datum Grids. Nothing is imported here, so that `datumgrids.core` works without QGIS."""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .plugin import DatumGridsPlugin

    return DatumGridsPlugin(iface)


def serverClassFactory(server_iface: Any) -> Any:
    from .plugin import DatumGridsServer

    return DatumGridsServer(server_iface)
