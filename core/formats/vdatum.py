"""VDatum's choice of interpolation for each kind of grid. Where a file does not tell its kind, NOAA's names do."""

from __future__ import annotations

import re

from ..engine.interpolate import BILINEAR, BIQUADRATIC


def _kind(what: str, method: str, surface: str) -> dict[str, str]:
    return {"method": method, "method_reason": f"VDatum's choice for {what}", "surface": surface}


GEOID = _kind("geoids", BIQUADRATIC, "geoid")
NADCON5 = _kind("NADCON 5", BIQUADRATIC, "")

_BY_NAME = (
    (r"(mllw|mlw|mhhw|mhw|mtl|dtl|tss\d*|crd|lwd|ohwm|hydroc\d*)(?![a-z])", _kind("tidal surfaces", BILINEAR, "tidal")),
    (r"vertcon[_.-]?3", _kind("VERTCON 3", BIQUADRATIC, "vertical")),
    (r"vertcon", {"surface": "vertical"}),
    (r"nadcon5", NADCON5),
    (r"([gs](199\d|20\d\d)[ab]?[uahpgs]\d|x?geoid(9\d|[0-2]\d)(?!\d))", GEOID),
)


def by_name(name: str) -> dict[str, str]:
    """Facts for `GridInfo`; empty when the name is not one of NOAA's."""
    return next((facts for pattern, facts in _BY_NAME if re.search(f"(?<![a-z0-9]){pattern}", name.lower())), {})
