"""The form's place in QGIS Server."""

from __future__ import annotations

import os
from typing import Any
from urllib.parse import parse_qsl

from qgis.PyQt.QtCore import QUrl
from qgis.server import QgsServerApi, QgsServerFilter

from ...core.version import VERSION
from ..common.words import tr
from .form import Form

ROUTE = "/datumgrids"


def _is_ours(url: QUrl) -> bool:
    # Behind a web server the route follows the path of the server itself. GDAit's forms end theirs with a slash.
    return url.path().rstrip("/").endswith(ROUTE)


class FormApi(QgsServerApi):
    def __init__(self, server_iface: Any) -> None:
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

    def executeRequest(self, context: Any) -> None:
        query = context.request().originalUrl().toEncoded().data().decode("ascii", "replace").partition("?")[2]
        answer = self._form.answer({name.lower(): value for name, value in parse_qsl(query, keep_blank_values=True)})
        response = context.response()
        response.setStatusCode(answer.status)
        response.setHeader("Content-Type", answer.content_type)
        response.setHeader("X-Content-Type-Options", "nosniff")
        response.write(answer.body.encode(errors="replace"))


class NoProjectFilter(QgsServerFilter):
    """QGIS Server would open whatever file a MAP parameter names, before the form sees the request."""

    def onRequestReady(self) -> bool:
        self.requestReady()
        return True

    def requestReady(self) -> None:
        request = self.serverInterface().requestHandler()
        if _is_ours(QUrl(request.url())):
            request.removeParameter("MAP")
