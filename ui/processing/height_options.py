"""The options of a height conversion, for layers and rasters alike."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterBoolean, QgsProcessingParameterFile

from ..common import words
from ..common.words import tr
from .base import Algorithm


def add_method(algorithm: Algorithm, advanced: bool = False) -> None:
    algorithm.add_choice(
        "METHOD",
        tr("Interpolation of heights"),
        words.method_names(),
        tr(
            "Automatic is what the file states, else VDatum's choice for its kind of grid, else bilinear. The log "
            "names it."
        ),
        advanced,
    )


def add_height_unit(algorithm: Algorithm, advanced: bool = False) -> None:
    names = words.height_unit_names()
    help_text = tr("Of the input and the output alike. A vertical CRS, a band's unit or a column's name may state it.")
    algorithm.add_choice("HEIGHT_UNIT", tr("Unit of the heights"), names, help_text, advanced, default=3)


def add_height_options(algorithm: Algorithm) -> None:
    algorithm.add_grid("height", chains=True)
    algorithm.add_choice(
        "DIRECTION",
        tr("Direction"),
        [tr("Subtract: H = h - N (ellipsoid to geoid or datum)"), tr("Add: h = H + N (geoid or datum to ellipsoid)")],
        tr("N is the grid's value, h is above the ellipsoid and H above the grid's surface. Add reverses a chain."),
    )
    add_method(algorithm)
    algorithm.add(
        QgsProcessingParameterFile(
            "TARGET_GRID",
            tr("Target grid: H2 = H1 + N1 - N2"),
            optional=True,
            fileFilter=words.open_filter("height", True),
        ),
        tr(
            "Goes from the first grid's surface to this one's, as from RAF09 to RAF20. The direction then plays no "
            "part."
        ),
    )
    add_height_unit(algorithm)
    algorithm.add(
        QgsProcessingParameterBoolean("DEPTHS", tr("The values are depths (positive down)"), False),
        tr("Depths go in and depths come out."),
    )
    offset_help = tr(
        "Added to every resulting height, in its unit, like HYPACK's orthometric height correction. It makes "
        "depths less."
    )
    algorithm.add_number("OFFSET", tr("Offset"), 0.0, offset_help)
    algorithm.add_declarations()
    algorithm.add_declarations("TARGET_GRID")
