"""Reads the variables of a request, and transforms its point."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

from ...core.base.angles import DECIMAL
from ...core.base.errors import InputError
from ...core.crs.crs import Crs
from ...core.points.coordinates import DETECTED, PROJECTED, ROLES, UTM
from ...core.points.named_direction import named_directions
from ...core.points.reading.vocabulary import HEIGHT, ZONE
from ...core.points.single import PlannedPoint, transform_typed_point
from ..common.words import tr
from .service import Service

AUTOMATIC_COORDTYPE = "5"
KIND_BY_COORDTYPE = {"2": DECIMAL, "3": UTM, "4": PROJECTED, AUTOMATIC_COORDTYPE: DETECTED}
_MAX_VALUE_LENGTH = 100
_EPSG_CODE = re.compile(
    r"(?:EPSG:)?(?P<code>\d{4,5})(?:[+ ](?P<vertical>\d{4,5}))?(?P<epoch>@\d{4}(?:\.\d+)?)?", re.IGNORECASE | re.ASCII
)
"""A plus sign that is written into an address arrives as a space."""


@dataclass(frozen=True)
class Query:
    """The variables of a request, as they were typed. Most of their names are GDAit's."""

    coordtype: str
    value1: str
    value2: str
    value3: str
    height: str
    direction: str
    crs: str
    to_crs: str

    @classmethod
    def of(cls, variables: Mapping[str, str]) -> Query:
        """A variable that is missing counts as empty."""
        return cls(**{field.name: variables.get(field.name, "")[:_MAX_VALUE_LENGTH] for field in fields(cls)})


def transform_query(service: Service, query: Query) -> PlannedPoint:
    """Raises `InputError`, with a reason for the visitor, if the request has no result."""
    kind = _kind(query.coordtype)
    settings = service.settings(reverse=_is_reverse(service, query.direction))
    source_crs = _requested_crs("crs", query.crs)
    target_crs = _requested_crs("to_crs", query.to_crs)
    output_kind = DETECTED
    if kind == UTM and target_crs is None:
        output_kind = UTM
    has_zone = kind in (UTM, DETECTED) and bool(query.value3.strip())
    names_crs = source_crs is not None or target_crs is not None
    settings = replace(
        settings,
        source_crs=source_crs or settings.source_crs,
        target_crs=target_crs or settings.target_crs,
        input=kind,
        output=output_kind,
        # One service may span many zones.
        ignores_projections=(has_zone or kind == DECIMAL) and not names_crs,
    )
    first_role, second_role = ROLES.get(kind, ROLES[DECIMAL])[:2]
    typed = {first_role: query.value1, second_role: query.value2, ZONE: query.value3, HEIGHT: query.height}
    return transform_typed_point(settings, typed)


def _kind(coordtype: str) -> str:
    kind = KIND_BY_COORDTYPE.get(coordtype.strip() or AUTOMATIC_COORDTYPE)
    if kind is None:
        message = tr("coordtype is '{}', but it must be 2 (degrees), 3 (UTM), 4 (in a CRS) or 5 (automatic).")
        raise InputError(message.format(coordtype), code="invalid-coordtype")
    return kind


def _requested_crs(variable: str, text: str) -> Crs | None:
    """Takes codes alone, since a PROJ string or WKT could name a file."""
    text = text.strip()
    if not text:
        return None
    crs = None
    match = _EPSG_CODE.fullmatch(text)
    if match is not None:
        code = "+".join(number for number in (match["code"], match["vertical"]) if number)
        crs = Crs.find(f"EPSG:{code}{match['epoch'] or ''}")
    if crs is None:
        message = tr("{} is '{}', but it must be an EPSG code that PROJ knows, such as EPSG:31467 or EPSG:25832+7837.")
        raise InputError(message.format(variable, text), code="unknown-crs")
    return crs


def _is_reverse(service: Service, direction: str) -> bool:
    """Reads "forward", "reverse", or a label such as "AGD66 to GDA94"."""
    word = direction.strip().lower()
    if word in ("", "forward", "reverse"):
        return word == "reverse"
    names = re.split(r"\s+to\s+", direction.strip(), flags=re.IGNORECASE)
    if len(names) == 2:
        end_names = (service.source_name, service.target_name)
        fitting = named_directions(service.chain, names[0], names[1], end_names=end_names)
        if len(fitting) == 1:
            return fitting[0]

    example = ""
    if service.has_distinct_names:
        example = tr(", or '{} to {}' either way round").format(service.source_name, service.target_name)
    message = tr("The direction '{}' does not fit this grid. Use forward or reverse{}.").format(direction, example)
    raise InputError(message, code="invalid-direction")
