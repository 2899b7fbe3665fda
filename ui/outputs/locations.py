"""Where a layer is read from and where an output goes, under any spelling, so that the two are never one."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsDataSourceUri,
    QgsException,
    QgsMapLayer,
    QgsProviderConnectionException,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVirtualLayerDefinition,
)
from qgis.PyQt.QtCore import QUrl

from ...core.backends.gdal import gdal_failures
from ...core.base.errors import GridError, OutputError
from ...core.base.paths import refuse_overwriting, same_file
from ..common.datasets import companions, files_of
from ..common.words import tr
from ..vectors.inputs import ogr_layer, ogr_name

STYLE_TABLE = "layer_styles"

REFUSALS = (QgsProviderConnectionException, QgsException)
"""QGIS 3.22 raises the second for some calls."""
_SERVERS = ("postgres", "mssql", "oracle", "hana", "db2")


@dataclass(frozen=True)
class Place:
    """A whole file, a table in a file, or a table on a server."""

    path: str = ""
    table: str = ""
    provider: str = "ogr"
    uri: str = ""
    """As QGIS spells a table, with its schema, key and geometry column."""
    query: str = ""
    """For a source: SQL or XML that may name further tables."""

    @property
    def on_server(self) -> bool:
        return self.provider in _SERVERS

    @property
    def label(self) -> str:
        """Never with a password."""
        if self.on_server:
            uri = QgsDataSourceUri(self.uri)
            return ".".join(filter(None, (uri.database(), uri.schema(), self.table)))
        return f"{self.path}|layername={self.table}" if self.table else self.path

    def reads(self, table: str) -> bool:
        in_query = re.search(rf"(?<!\w){re.escape(table)}(?!\w)", self.query, re.IGNORECASE)
        return not (self.table or self.query) or _laundered(table) == _laundered(self.table) or bool(in_query)


def _laundered(name: str) -> str:
    return re.sub(r"[-#']", "_", name).casefold()


def place_of_output(text: str) -> Place:
    """From what Processing takes: a path, `provider:uri`, `provider://uri` or `path|layername=table`."""
    spelled = re.fullmatch(r"(\w{3,}):(?://)?(.+)", text, re.DOTALL)
    provider, rest = (spelled[1].lower().replace("postgis", "postgres"), spelled[2]) if spelled else ("ogr", text)
    if provider == "file":
        return Place(QUrl(text).toLocalFile())
    if provider not in ("ogr", "spatialite", *_SERVERS):
        raise OutputError(tr("'{}' is not a kind of output that can be written. Choose a file.").format(provider))
    uri = QgsDataSourceUri(rest)
    if provider in _SERVERS:
        if not uri.table():
            raise OutputError(tr("The output names a database but no table. Add one."))
        return Place("", uri.table(), provider, rest)
    if spelled and uri.database():
        return Place(uri.database(), uri.table(), provider, rest)
    named = re.search(r"\|layername=([^|]*)", rest, re.IGNORECASE)
    return Place(rest.partition("|")[0], named[1] if named else "", provider)


def source_parts(layer: QgsMapLayer) -> dict[str, Any]:
    """The path, the table and so on, as the layer's provider reads them from its source."""
    return QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())


def path_of(layer: QgsMapLayer) -> str:
    """Empty unless it is read from a file."""
    return str(source_parts(layer).get("path") or "")


def shows(layer: QgsMapLayer, place: Place) -> bool:
    """Whether the layer is read from that file, and from that table if `place` names one."""
    path = path_of(layer)
    if not path or not same_file(path, place.path):
        return False
    if not place.table:
        return True
    if not isinstance(layer, QgsVectorLayer):
        return False
    sources = places_of_source(layer.providerType(), layer.source())
    return any(Place(table=source.table).reads(place.table) for source in sources)


def places_of_layer(layer: Any, project: Any, depth: int = 0) -> list[Place]:
    """With the layers that are joined to it, or that a virtual layer queries."""
    places = list(places_of_source(layer.providerType(), layer.source()))
    others = [join.joinLayer() for join in layer.vectorJoins()]
    if project is not None:
        others += [project.mapLayer(needed.layerId()) for needed in layer.dataProvider().dependencies()]
    if layer.providerType() == "virtual":
        for source in QgsVirtualLayerDefinition.fromUrl(QUrl.fromEncoded(layer.source().encode())).sourceLayers():
            if not source.isReferenced():
                places += places_of_source(source.provider(), source.source())
            elif project is not None:
                others.append(project.mapLayer(source.reference()))
    for other in others if depth < 8 else ():
        places += [] if other is None else places_of_layer(other, project, depth + 1)
    return places


def places_of_source(provider: str, source: str) -> Iterator[Place]:
    parts = QgsProviderRegistry.instance().decodeUri(provider, source)
    if provider in _SERVERS or source.upper().startswith("PG:"):
        uri = source.partition("|")[0][3:] if provider == "ogr" else source
        table = str(parts.get("layerName") or "").rpartition(".")[2] if provider == "ogr" else ""
        table = table or QgsDataSourceUri(uri).table()
        query = table if table.startswith("(") else ""
        yield Place("", table, "postgres" if provider == "ogr" else provider, uri, query)
    elif provider in ("ogr", "spatialite"):
        yield from _ogr_places(parts)
    elif parts.get("path") and provider != "memory":
        path = Path(parts["path"])
        yield from (Place(str(file)) for file in (path, *map(path.with_name, companions(str(path)))))


def _ogr_places(parts: dict[str, Any]) -> Iterator[Place]:
    name, table = ogr_name(parts), str(parts.get("layerName") or "")
    queries = [text for text in (str(parts.get("subset") or ""), table) if re.match(r"[\s(]*select\b", text, re.I)]
    with suppress(GridError, OSError), gdal_failures(GridError):
        dataset = gdal.OpenEx(name, gdal.OF_VECTOR)
        layer = ogr_layer(dataset, parts) if dataset else None
        table = table if layer is None else layer.GetName()
        driver = dataset.GetDriver().ShortName if dataset else ""
        if driver == "OGR_VRT":
            table, queries = "", [Path(name).read_text(encoding="utf-8", errors="replace")]
        elif driver in ("GPKG", "SQLite"):
            views = dataset.ExecuteSQL("SELECT name, sql FROM sqlite_master WHERE type = 'view'")
            queries += [view.GetField(1) for view in views or () if view.GetField(0) == table]
            dataset.ReleaseResultSet(views)
    files = files_of(name, gdal.OF_VECTOR)
    beside = Path(name).with_suffix(".prj") if Path(name).name else Path(name)
    if name.lower().endswith(".csv") and not beside.with_suffix(".shp").exists():
        files += [str(beside)] * beside.exists()
    return (Place(file, table, query=" ".join(queries)) for file in files)


def connect(place: Place) -> Any:
    """QGIS's connection to a server, or None if its provider has none."""
    with suppress(*REFUSALS):
        metadata = QgsProviderRegistry.instance().providerMetadata(place.provider)
        return metadata and metadata.createConnection(QgsDataSourceUri(place.uri).connectionInfo(False), {})
    return None


def _database(place: Place) -> Any:
    """One database may be reached by a socket, an address or a service, so PostgreSQL is asked who it is."""
    connection = connect(place) if place.provider == "postgres" else None
    with suppress(*REFUSALS):
        if connection is not None:
            return connection.executeSql("SELECT current_database() || extract(epoch FROM pg_postmaster_start_time())")
    return QgsDataSourceUri(place.uri).database().casefold()


def refuse_harm(output: Place, sources: Sequence[Place]) -> None:
    """A new table beside a source is no harm."""
    if not output.table:
        refuse_overwriting(output.path, [source.path for source in sources if source.path])
        return
    if output.table.casefold() == STYLE_TABLE:
        raise OutputError(tr("QGIS keeps its styles in the table '{}'. Choose another name.").format(STYLE_TABLE))
    for source in sources:
        if output.on_server:
            schemas = {QgsDataSourceUri(place.uri).schema() for place in (output, source)} - {""}
            near = source.provider == output.provider and len(schemas) < 2
            same = near and source.reads(output.table) and _database(source) == _database(output)
        else:
            same = bool(source.path) and same_file(output.path, source.path) and source.reads(output.table)
        if same:
            raise OutputError(
                tr("The output '{}' is the same table as a source, or the same file. Choose another name.").format(
                    output.label
                )
            )
