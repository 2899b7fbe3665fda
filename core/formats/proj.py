"""PROJ for the files that cannot be read without it, through the GDAL that `geotiff` provides."""

from __future__ import annotations

import re
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..backends.gdal import gdal_failures, import_osr, not_none
from ..base.ellipsoid import Ellipsoid
from ..base.errors import FormatError, GridError
from ..crs import krovak
from ..engine.grid_projection import Pair, Plane
from .geotiff_bands import text_of

TO_RADIANS, TO_DEGREES = "+proj=unitconvert +xy_in=deg +xy_out=rad", "+proj=unitconvert +xy_in=rad +xy_out=deg"
DATUM_TERMS = re.compile(
    r'\+(towgs84|nadgrids|geoidgrids|geoid_crs|vunits|vto_meter|type|no_defs|wktext)\b(=("[^"]*"|\S*))?'
)

_POINTS = 1 << 15
_made = threading.local()


def pipeline(steps: Sequence[str]) -> str:
    return " +step ".join(["+proj=pipeline", *steps])


def inverted(steps: Sequence[str]) -> list[str]:
    return [step.removeprefix("+inv ") if step.startswith("+inv ") else f"+inv {step}" for step in reversed(steps)]


def run_steps(steps: Sequence[str], axes: Sequence[np.ndarray], version: Any = None) -> list[np.ndarray]:
    """Up to four flat arrays, the last being time, with NaN where PROJ fails. `version` stands for the files read."""
    points = np.stack(axes, axis=1)
    results, known = np.full(points.shape, np.nan), np.flatnonzero(np.isfinite(points).all(axis=1))
    transformation = _transformation(pipeline(steps), version)
    for part in (known[start : start + _POINTS] for start in range(0, len(known), _POINTS)):
        with suppress(GridError), gdal_failures(GridError):  # It reports each point that fails, and carries on.
            results[part] = np.array(transformation.TransformPoints(points[part].tolist()))[:, : len(axes)]
    results[~np.isfinite(results).all(axis=1)] = np.nan
    return list(results.T)


def _transformation(text: str, version: Any) -> Any:
    """PROJ's objects belong to one thread, and a large triangulation takes a while to load."""
    made = _made.__dict__.setdefault("transformations", {})
    if (text, version) not in made:
        osr = import_osr()
        with gdal_failures(lambda why: FormatError(f"PROJ cannot run it: {why[:200]}")):
            options = osr.CoordinateTransformationOptions()
            options.SetOperation(text)
            transformation = not_none(osr.CreateCoordinateTransformation(None, None, options))
        if len(made) >= 8:
            del made[next(iter(made))]
        made[text, version] = transformation
    return made[text, version]


@dataclass(frozen=True)
class Projection:
    steps: tuple[str, ...]
    """From radians."""

    def __call__(self, x: np.ndarray, y: np.ndarray, inverse: bool) -> Pair:
        steps = [TO_RADIANS, *self.steps]
        new_x, new_y = run_steps(inverted(steps) if inverse else steps, (np.ravel(x), np.ravel(y)))
        return new_x.reshape(np.shape(x)), new_y.reshape(np.shape(x))


def projection_steps(crs: Any) -> list[str]:
    """From radians on its own datum to a projected CRS as GDAL holds it; none if PROJ cannot run it."""
    with suppress(GridError), gdal_failures(GridError):
        shape = f"+a={crs.GetSemiMajor()!r} +b={crs.GetSemiMinor()!r}"
        text = re.sub(r"\+datum=\S+", shape, " ".join(DATUM_TERMS.sub("", crs.ExportToProj4()).split()))
        if text:
            return [text]
    return krovak.steps(crs.GetAttrValue("PROJECTION") or "")


def plane_of(crs: Any) -> Plane | None:
    """None unless it is a projected CRS that PROJ can run."""
    steps = projection_steps(crs) if crs is not None and crs.IsProjected() else []
    if not steps:
        return None
    name = text_of(crs.GetName())
    name = name if name not in ("", "unknown", "unnamed") else text_of(crs.GetAttrValue("PROJECTION")).replace("_", " ")
    wkt = text_of(crs.ExportToWkt(["FORMAT=WKT2_2018"]))
    return Plane(name, wkt, Projection(tuple(steps)), crs.GetLinearUnits())


def end_facts(crs: Any, end: str) -> dict[str, Any]:
    """What a CRS says of a grid's "source" or "target", for `GridInfo`."""
    if crs is None:
        return {}
    code = crs.GetAuthorityCode(None) if crs.GetAuthorityName(None) == "EPSG" else None
    facts: dict[str, Any] = {f"{end}_crs": f"EPSG:{code}"} if code else {}
    if crs.IsVertical() and not crs.IsCompound():
        return {**facts, f"{end}_datum": text_of(crs.GetName())}
    name = text_of(crs.GetAttrValue("GEOGCS") or crs.GetAttrValue("DATUM")).replace("_", " ")
    known = not name.lower().startswith(("unknown", "unnamed"))
    return {
        **facts,
        f"{end}_datum": name * known,
        f"{end}_ellipsoid": Ellipsoid(crs.GetSemiMajor(), crs.GetSemiMinor()),
    }
