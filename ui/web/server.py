"""The form's place in QGIS Server."""

from __future__ import annotations

import os
from urllib.parse import parse_qsl

from qgis.PyQt.QtCore import QUrl
from qgis.server import QgsServerApi, QgsServerApiContext, QgsServerFilter, QgsServerInterface

from ...core.version import VERSION
from ..common.words import tr
from .form import Form

ROUTE = "/datumgrids"


def _is_ours(url: QUrl) -> bool:
    # Behind a web server the route follows the path of the server itself. GDAit's forms end theirs with a slash.
    return url.path().rstrip("/").endswith(ROUTE)


class FormApi(QgsServerApi):
    """Serves the form at ROUTE."""

    def __init__(self, server_iface: QgsServerInterface) -> None:
        super().__init__(server_iface)
        self._form = Form(os.environ)

    def name(self) -> str:
        return "Datum Grids"

    def description(self) -> str:
        return tr("Transforms a point with a datum grid")

    def version(self) -> str:
        return VERSION

    def rootPath(self) -> str:
        return ROUTE

    def accept(self, url: QUrl) -> bool:
        return _is_ours(url)

    def executeRequest(self, context: QgsServerApiContext) -> None:
        url = context.request().originalUrl().toEncoded().data().decode("ascii", "replace")
        _, _, query = url.partition("?")
        variables = {name.lower(): value for name, value in parse_qsl(query, keep_blank_values=True)}
        answer = self._form.answer(variables)
        response = context.response()
        response.setStatusCode(answer.status)
        response.setHeader("Content-Type", answer.content_type)
        response.setHeader("X-Content-Type-Options", "nosniff")
        response.write(answer.body.encode(errors="replace"))


class NoProjectFilter(QgsServerFilter):
    """Drops the MAP parameter, since QGIS Server would open the file that it names before the form is asked."""

    def onRequestReady(self) -> bool:
        """Newer versions of QGIS call this in place of `requestReady`."""
        self.requestReady()
        return True

    def requestReady(self) -> None:
        request = self.serverInterface().requestHandler()
        if _is_ours(QUrl(request.url())):
            request.removeParameter("MAP")
