"""The interpolation method that NOAA's VDatum uses for each kind of grid, and the file names that tell the kinds.

Each kind is a dictionary of fields for `GridInfo`.
"""

from __future__ import annotations

import re

from ..engine.interpolate import BILINEAR, BIQUADRATIC

GEOID = {"method": BIQUADRATIC, "method_reason": "VDatum's choice for geoids", "surface": "geoid"}
NADCON5 = {"method": BIQUADRATIC, "method_reason": "VDatum's choice for NADCON 5", "surface": ""}
_TIDAL = {"method": BILINEAR, "method_reason": "VDatum's choice for tidal surfaces", "surface": "tidal"}
_VERTCON3 = {"method": BIQUADRATIC, "method_reason": "VDatum's choice for VERTCON 3", "surface": "vertical"}
_OLDER_VERTCON = {"surface": "vertical"}

_START_OF_WORD = r"(?<![a-z0-9])"
_KIND_BY_NAME_PATTERN = {
    # Tidal and river datums, such as mean lower low water, and the topography of the sea surface.
    r"(mllw|mlw|mhhw|mhw|mtl|dtl|tss\d*|crd|lwd|ohwm|hydroc\d*)(?![a-z])": _TIDAL,
    r"vertcon[_.-]?3": _VERTCON3,
    r"vertcon": _OLDER_VERTCON,
    r"nadcon5": NADCON5,
    r"[gs](199\d|20\d\d)[ab]?[uahpgs]\d": GEOID,  # As in g2012bu0: the year, a revision, the region and a tile.
    r"x?geoid(9\d|[0-2]\d)(?!\d)": GEOID,  # As in geoid18.
}
"""The first pattern that matches decides."""


def by_name(name: str) -> dict[str, str]:
    """Returns the fields for `GridInfo` that a file name implies. There are none unless it is one of NOAA's names."""
    for pattern, kind in _KIND_BY_NAME_PATTERN.items():
        if re.search(_START_OF_WORD + pattern, name.lower()):
            return kind
    return {}
