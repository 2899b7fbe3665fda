"""The answer to a request for the form. Files are named by the operator's environment, never by the request."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsCoordinateReferenceSystem, QgsMessageLog

from ...core.base.angles import DECIMAL
from ...core.base.errors import GridError, InputError, ReadError
from ...core.base.paths import reason
from ...core.chain.chain import Chain
from ...core.points import ROLES, Point, transform_point
from ...core.points.coordinates import DETECTED, PROJECTED, UTM
from ...core.points.positions import CrsFacts
from ..common.words import tr
from ..geodesy.catalogue import crs_named
from ..geodesy.chains import end_crss, open_applied
from ..geodesy.crs import ellipsoid_of, if_given
from ..geodesy.doubts import doubts, side_of
from ..geodesy.points import PointSettings
from . import page

COORDINATE_TYPES = {"2": DECIMAL, "3": UTM, "4": PROJECTED, "5": DETECTED}
VARIABLES = ("coordtype", "value1", "value2", "value3", "height", "direction", "crs", "to_crs")
MAX_VALUE = 100


class Answer(NamedTuple):
    status: int
    content_type: str
    body: str


class Form:
    def __init__(self, environment: Mapping[str, str]) -> None:
        self._environment = environment
        self._opened: Chain | None = None
        self._warnings: list[str] = []

    def _setting(self, name: str, default: str = "") -> str:
        return self._environment.get(f"DATUMGRIDS_{name}") or default

    def answer(self, query: Mapping[str, str]) -> Answer:
        """`query` has its names in lower case."""
        as_json = query.get("f", "").lower() == "json"
        typed = {name: query.get(name, "")[:MAX_VALUE] for name in VARIABLES}
        try:
            chain, frame = self._chain(), self._frame()
            point, reverse, problem, warnings = None, False, "", self._warnings
            if as_json or any(name in query for name in ("value1", "value2")):
                try:
                    point, reverse, warnings = self._transform(chain, typed)
                except InputError as error:
                    problem = str(error)
        except GridError as error:
            # The details name files on the server, and are the operator's business.
            QgsMessageLog.logMessage(str(error), "Datum Grids")
            problem = tr("This service is not set up correctly. Its operator will find the cause in the server's log.")
            return _json(500, {"error": problem}) if as_json else Answer(500, "text/plain; charset=utf-8", problem)
        if as_json:
            more = {"warnings": warnings} if warnings else {}
            return _json(200, _fields(chain, point, reverse) | more) if point else _json(400, {"error": problem})
        content = page.content(chain, self._names(chain), typed, point, reverse, problem, warnings)
        return Answer(400 if problem else 200, "text/html; charset=utf-8", frame[0] + content + frame[1])

    def _chain(self) -> Chain:
        if self._opened is None or not self._opened.unchanged:
            if not self._setting("GRID"):
                raise ReadError(tr("DATUMGRIDS_GRID is not set. Set it to the path of a grid or a chain."))
            chain = open_applied(self._setting("GRID"))
            crss = (if_given(crs) if chain.moves_positions else None for crs in self._crs(chain))
            start, end = map(side_of, (tr("the input"), tr("the output")), crss)
            self._opened, self._warnings = chain, [*chain.notices, *doubts(chain, False, start, end)]
        return self._opened

    def _frame(self) -> tuple[str, str]:
        if not self._setting("TEMPLATE"):
            return page.frame()
        try:
            raw = Path(self._setting("TEMPLATE")).read_bytes()
        except OSError as error:
            raise ReadError(
                tr("Cannot read the template '{}': {}.").format(self._setting("TEMPLATE"), reason(error))
            ) from error
        return page.split_template(raw, self._setting("START", page.START), self._setting("END", page.END))

    def _crs(self, chain: Chain) -> list[QgsCoordinateReferenceSystem]:
        given = (self._setting(name) for name in ("SOURCE_CRS", "TARGET_CRS"))
        return [QgsCoordinateReferenceSystem(code) if code else own for code, own in zip(given, end_crss(chain))]

    def _names(self, chain: Chain) -> tuple[str, str]:
        """Of the two datums: the operator's, else those of their CRSs, else the header's."""
        start, end = (crs.description() if crs.isValid() else "" for crs in self._crs(chain))
        ends = chain.datums()
        return self._setting("FROM", start or str(ends.source)), self._setting("TO", end or str(ends.target))

    def _transform(self, chain: Chain, typed: Mapping[str, str]) -> tuple[Point, bool, list[str]]:
        kind = COORDINATE_TYPES.get(typed["coordtype"].strip() or "5")
        if kind is None:
            text = tr("coordtype is '{}', but it must be 2 (degrees), 3 (UTM), 4 (in a CRS) or 5 (automatic).")
            raise InputError(text.format(typed["coordtype"]))
        reverse = self._is_reverse(chain, typed["direction"])
        asked = [_asked_crs(name, typed[name].strip()) for name in ("crs", "to_crs")]
        own = [QgsCoordinateReferenceSystem(self._setting(name)) for name in ("SOURCE_CRS", "TARGET_CRS")]
        own = own[:: -1 if reverse else 1] if chain.moves_positions else [own[0], QgsCoordinateReferenceSystem()]
        start, end = (crs if crs.isValid() else other for crs, other in zip(asked, own))
        zoned = kind in (UTM, DETECTED) and typed["value3"].strip()
        output = UTM if kind == UTM and not asked[1].isValid() else DETECTED
        setup = PointSettings(chain, reverse, kind, output, "", start, end).setup()
        transformer, warnings = setup.transformer, self._warnings
        if kind != PROJECTED and (zoned or kind == DECIMAL) and not any(crs.isValid() for crs in asked):
            # One service may span many zones, so here the operator's CRSs give only the datums.
            transformer = replace(transformer, frames=(None, None), crss=(CrsFacts(), CrsFacts()))
        roles = ROLES[DECIMAL if kind == DETECTED else kind][:2]
        values = dict(zip(roles, (typed["value1"], typed["value2"])), zone=typed["value3"], height=typed["height"])
        point = transform_point(transformer, values)
        if any(crs.isValid() for crs in asked):
            warnings = [*chain.notices, *setup.doubts(point.source)]
        return point, reverse, warnings

    def _is_reverse(self, chain: Chain, direction: str) -> bool:
        word = direction.strip().lower()
        if word in ("", "forward", "reverse"):
            return word == "reverse"
        label = re.split(r"\s+to\s+", direction.strip(), flags=re.IGNORECASE)
        names = self._names(chain)
        ends, info = chain.datums(), None if chain.files else chain.grids[0].info
        headers = (info.source_datum, info.target_datum) if info else ("", "")
        known = [set(map(_key, side)) - {""} for side in zip(names, headers, (ends.source.name, ends.target.name))]
        fits = [
            len(label) == 2 and all(_key(name) in side for name, side in zip(label[::step], known)) for step in (1, -1)
        ]
        if not any(fits) and len(label) == 2 and chain.moves_positions and not (ends.source.code and ends.target.code):
            # Australian headers name ellipsoids, not datums. For a file that PROJ does not know, those must decide.
            given = [ellipsoid_of(QgsCoordinateReferenceSystem(crs_named(name))) for name in label]
            fits = [
                all(a and b and a.matches(b) for a, b in zip(given, chain.ellipsoids(turn))) for turn in (False, True)
            ]
        if fits[0] == fits[1]:
            example = (
                tr(", or '{} to {}' either way round").format(*names) if all(names) and names[0] != names[1] else ""
            )
            raise InputError(
                tr("The direction '{}' does not fit this grid. Use forward or reverse{}.").format(direction, example)
            )
        return fits[1]


def _asked_crs(name: str, text: str) -> QgsCoordinateReferenceSystem:
    """By its code alone: a PROJ string or WKT could name a file."""
    code = re.fullmatch(r"(?:EPSG:)?(\d{4,5})", text, re.IGNORECASE | re.ASCII)
    crs = QgsCoordinateReferenceSystem(f"EPSG:{code[1]}") if code else QgsCoordinateReferenceSystem()
    if text and not crs.isValid():
        raise InputError(
            tr("{} is '{}', but it must be an EPSG code that PROJ knows, such as EPSG:31467.").format(name, text)
        )
    return crs


def _key(name: str) -> str:
    return re.sub(r"[\s_]", "", name).casefold()


def _fields(chain: Chain, point: Point, reverse: bool) -> dict[str, Any]:
    fields: dict[str, Any] = {"lat": point.lat, "lon": point.lon}
    if "easting" in point.printed:
        fields.update(easting=float(point.printed["easting"]), northing=float(point.printed["northing"]))
    if "zone" in point.printed:
        zone = point.printed["zone"]
        fields.update(zone=int(zone) if zone.isdecimal() else zone)
    direction = "reverse" if reverse else "forward"
    return {
        **fields,
        **point.values,
        "subgrid": point.subgrid,
        "status": point.remark or "ok",
        "direction": direction,
        "grid": chain.name,
        "datums": chain.datum_path(reverse),
    }


def _json(status: int, fields: dict[str, Any]) -> Answer:
    return Answer(status, "application/json", json.dumps(fields))
