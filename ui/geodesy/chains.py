"""Opening whatever a user gives to apply: a grid or a .chain file, with its datums and with PROJ to run its steps."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem

from ...core.base.datums import StepDatums
from ...core.base.ellipsoid import Ellipsoid
from ...core.base.errors import InputError
from ...core.chain.chain import Chain, as_chain
from ...core.chain.file import is_chain, open_chain
from ...core.chain.proj_model import ProjModel
from ...core.formats import open_grid
from ..common.words import tr
from .catalogue import find_grid
from .datums import identify
from .operations import make_operation
from .registry import datum_coded, ellipsoid_coded


def open_applied(path: str, unit: str | None = None, null: float | None = None, **chosen: str | None) -> Chain:
    """`path` may be a bare name that PROJ has. `chosen` is a `format` or a `part`, as for `open_grid`."""
    path = find_grid(path)
    if not is_chain(path):
        return as_chain(identify(open_grid(path, unit=unit, null=null, **chosen)))
    if unit is not None or null is not None:
        raise InputError(tr('A chain declares the unit or the null of a grid in its own step, as "unit" and "null".'))
    chain = open_chain(path, make_operation, find_grid, identify)
    return replace(chain, steps=[replace(step, grid=_by_our_codes(step.grid)) for step in chain.steps])


def _by_our_codes(stage: Any) -> Any:
    """A model names any CRS on each datum."""
    if not isinstance(stage, ProjModel):
        return stage
    start, end = (datum_coded(own.code) or own for own in (stage.datums.source, stage.datums.target))
    return replace(stage, ends=replace(stage.datums, source=start, target=end))


def end_crss(chain: Chain | None) -> list[Any]:
    """Geographic CRSs on the datums that it starts and ends on; invalid where those are not known."""
    ends = chain.datums() if chain else StepDatums()
    return [QgsCoordinateReferenceSystem(datum.code) for datum in (ends.source, ends.target)]


def end_ellipsoids(chain: Chain, reverse: bool = False) -> list[Ellipsoid | None]:
    """By the headers, else by the datums."""
    ends = chain.datums(reverse)
    return [
        own or ellipsoid_coded(datum.code) for own, datum in zip(chain.ellipsoids(reverse), (ends.source, ends.target))
    ]
