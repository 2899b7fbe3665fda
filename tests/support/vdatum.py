"""VDatum folders, laid out as NOAA's are, with level grids."""

import shutil

import numpy as np

from . import grids


def kml(valid, masked=()):
    """Boxes as (west, south, east, north). The first placemark is the region's box alone, as in the real files."""

    def placemark(name, west, south, east, north):
        ring = " ".join(f"{x},{y},0" for x, y in ((west, south), (east, south), (east, north), (west, north)))
        boundary = f"<LinearRing><coordinates>{ring} {west},{south},0</coordinates></LinearRing>"
        polygon = f"<Polygon><outerBoundaryIs>{boundary}</outerBoundaryIs></Polygon>"
        return f"<Placemark><name>{name}</name>{polygon}</Placemark>"

    marks = [placemark("box", -180, -89, 179, 89), placemark("valid-transform", *valid)]
    return f"<kml><Document>{''.join(marks + [placemark('masked-out', *box) for box in masked])}</Document></kml>"


def level(path, value):
    """From Puerto Rico to Puget Sound, with longitudes from 0 to 360."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return grids.gtx(path, np.full((9, 15), value), 230, 15, 5)


def region(folder, name, outline, frame="NAD83", **surfaces):
    """`outline` is a KML file, or its text."""
    for surface, value in surfaces.items():
        level(folder / name / f"{name}_{surface}.gtx", value)
        level(folder / name / f"{name}_{surface}_svu_unc.gtx", 0.07)
    (folder / name / f"{name}.met").write_text(f"#{name}\r\n{name}.minlon=230\r\n{name}.horz={frame}\r\n")
    if isinstance(outline, str):
        (folder / name / f"{name}.kml").write_text(outline)
    else:
        shutil.copy(outline, folder / name)
