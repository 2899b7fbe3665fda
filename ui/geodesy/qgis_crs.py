"""Between QGIS's CRSs and the core's `Crs`."""

from __future__ import annotations

import math

from qgis.core import QgsCoordinateReferenceSystem, QgsRectangle

from ...core.base.errors import InputError
from ...core.crs.crs import Crs
from ...core.crs.extent import Rectangle
from ..common.words import tr


def from_qgis(qgis_crs: QgsCoordinateReferenceSystem) -> Crs | None:
    """With its vertical part and its epoch. None stands for a CRS that is not set."""
    if not qgis_crs.isValid():
        return None
    crs = None
    if qgis_crs.authid() and not qgis_crs.authid().startswith("USER:"):
        # QGIS 3.22 keeps the code of a compound CRS, but only the horizontal part of its definition.
        crs = Crs.find(qgis_crs.authid())
    if crs is None:
        crs = Crs.parse(_wkt_of(qgis_crs))
    epoch = qgis_crs.coordinateEpoch()
    if math.isnan(epoch) or not epoch:
        return crs
    return crs.at_epoch(epoch)


def required_crs(qgis_crs: QgsCoordinateReferenceSystem, owner: str) -> Crs:
    """Like `from_qgis`, for a CRS that must be set. `owner` is a word for the message, such as "layer"."""
    crs = from_qgis(qgis_crs)
    if crs is None:
        message = tr("The {} has no CRS. Assign the one that its coordinates are in.").format(owner)
        raise InputError(message, code="no-crs")
    return crs


def to_qgis(crs: Crs | None) -> QgsCoordinateReferenceSystem:
    """As much of a CRS as this QGIS can hold. Outside the main thread, call it within `crs_outliving_thread`.

    QGIS 3.22 keeps a vertical part only if the pair has a code. A projected CRS with ellipsoidal heights has none, and
    would be shown as an unknown CRS, so QGIS is given its horizontal part.
    """
    if crs is None:
        return QgsCoordinateReferenceSystem()
    if crs.vertical is None and not crs.code and crs.horizontal.code:
        crs = crs.horizontal
    qgis_crs = QgsCoordinateReferenceSystem()
    if crs.code and "+" not in crs.code:
        qgis_crs = QgsCoordinateReferenceSystem(crs.code)
    if not qgis_crs.isValid():
        qgis_crs = QgsCoordinateReferenceSystem.fromWkt(crs.wkt)
        keeps_heights = qgis_crs.isValid() and Crs.parse(_wkt_of(qgis_crs)).height_axis is not None
        if crs.horizontal is not crs and not keeps_heights:
            return to_qgis(crs.horizontal)
        # QGIS compares custom CRSs by their WKT, which PROJ tidies once more when a project is saved and read.
        qgis_crs = QgsCoordinateReferenceSystem.fromWkt(_wkt_of(qgis_crs))
    if crs.epoch is not None:
        qgis_crs.setCoordinateEpoch(crs.epoch)
    return qgis_crs


def _wkt_of(qgis_crs: QgsCoordinateReferenceSystem) -> str:
    return qgis_crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)


def rectangle_of(extent: QgsRectangle) -> Rectangle | None:
    """None for the extent of a layer without features."""
    # QGIS 3.22 also calls the extent of a single point at the origin null. That point is no use as a position either.
    if extent.isNull() or not extent.isFinite() or extent.xMinimum() > extent.xMaximum():
        return None
    return Rectangle(extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum())
