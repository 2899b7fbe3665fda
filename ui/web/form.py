"""Answers a request for the form, as HTML or as JSON."""

from __future__ import annotations

import json
from collections.abc import Mapping
from http import HTTPStatus
from typing import NamedTuple

from qgis.core import QgsMessageLog

from ...core.base.datums import ELLIPSOID
from ...core.base.errors import GridError, InputError
from ...core.base.notices import as_notice
from ...core.points.reading.vocabulary import EASTING, NORTHING, ZONE
from ...core.points.settings import crs_warnings
from ...core.points.single import PlannedPoint
from ...core.transform.plan_heights import HeightPlan
from ..common.words import tr
from .page import Outcome, page_content
from .query import Query, transform_query
from .service import Service, open_service, read_template


class Answer(NamedTuple):
    """An HTTP response."""

    status: int
    content_type: str
    body: str


class Form:
    """The web form of one server. It keeps its grid open until the file changes."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        self._environment = environment
        self._service: Service | None = None

    def answer(self, variables: Mapping[str, str]) -> Answer:
        """Answers one request. The names of its variables are in lower case."""
        as_json = variables.get("f", "").lower() == "json"
        query = Query.of(variables)
        try:
            service = self._current_service()
            template = read_template(self._environment)
            if as_json:
                return _json_answer(_outcome(service, query))
            if "value1" in variables or "value2" in variables:
                outcome = _outcome(service, query)
            else:
                outcome = Outcome(warnings=service.warnings())
            body = template.before + page_content(service, query, outcome) + template.after
        except GridError as error:
            # The details name files on the server, and are the operator's business.
            QgsMessageLog.logMessage(str(error), "Datum Grids")
            return _setup_failure(as_json=as_json)
        status = HTTPStatus.OK
        if outcome.problem:
            status = HTTPStatus.BAD_REQUEST
        return Answer(status.value, "text/html; charset=utf-8", body)

    def _current_service(self) -> Service:
        if self._service is None or not self._service.chain.unchanged:
            self._service = open_service(self._environment)
        return self._service


def _outcome(service: Service, query: Query) -> Outcome:
    try:
        planned = transform_query(service, query)
    except InputError as error:
        return Outcome(warnings=service.warnings(), problem=str(error))
    return Outcome(warnings=[*service.chain.notices, *crs_warnings(planned.plan)], planned=planned)


def _setup_failure(*, as_json: bool) -> Answer:
    problem = tr("This service is not set up correctly. Its operator will find the cause in the server's log.")
    if as_json:
        return _json(HTTPStatus.INTERNAL_SERVER_ERROR, {"error": problem})
    return Answer(HTTPStatus.INTERNAL_SERVER_ERROR.value, "text/plain; charset=utf-8", problem)


def _json_answer(outcome: Outcome) -> Answer:
    if outcome.planned is None:
        return _json(HTTPStatus.BAD_REQUEST, {"error": outcome.problem})
    members = _result_members(outcome.planned)
    if outcome.warnings:
        members["warnings"] = outcome.warnings
        members["warning_codes"] = [as_notice(warning).code for warning in outcome.warnings]
    return _json(HTTPStatus.OK, members)


def _result_members(planned: PlannedPoint) -> dict[str, object]:
    point = planned.point
    plan = planned.plan
    members: dict[str, object] = {"lat": point.lat, "lon": point.lon}
    if EASTING in point.printed:
        members["easting"] = float(point.printed[EASTING])
        members["northing"] = float(point.printed[NORTHING])
    if ZONE in point.printed:
        members["zone"] = _zone_value(point.printed[ZONE])
    members.update(point.values)
    if point.values.get("out_height") is not None:
        members.update(_height_members(plan.heights))
    direction = "forward"
    if plan.reverse:
        direction = "reverse"
    members["subgrid"] = point.subgrid
    members["status"] = point.remark or "ok"
    members["direction"] = direction
    members["grid"] = plan.chain.name
    members["datums"] = plan.chain.datum_path(plan.reverse)
    return members


def _zone_value(zone: str) -> int | str:
    """A zone is a number, unless it needs its N or S."""
    if zone.isdecimal():
        return int(zone)
    return zone


def _height_members(heights: HeightPlan) -> dict[str, object]:
    vertical_datum = str(heights.datum) or None
    if heights.datum == ELLIPSOID:
        vertical_datum = "ellipsoid"
    return {
        "height_unit": heights.target_axis.unit,
        "positive_down": heights.target_axis.depths,
        "vertical_datum": vertical_datum,
    }


def _json(status: HTTPStatus, members: Mapping[str, object]) -> Answer:
    return Answer(status.value, "application/json", json.dumps(members))
