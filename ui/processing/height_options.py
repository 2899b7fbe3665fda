"""The options of a height conversion, for layers and rasters alike."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterBoolean, QgsProcessingParameterFile

from ...core.base.units import settle_unit
from ...core.chain.heights import HeightConversion
from ...core.engine.interpolate import METHODS
from ...core.grids.height_grid import HeightGrid
from ..common import words
from ..common.words import tr
from ..geodesy.crs import Degrees, without_heights
from ..geodesy.stated import Stated, unit_across
from .base import Algorithm, Run


def add_method(algorithm: Algorithm, advanced: bool = False) -> None:
    algorithm.add_choice(
        "METHOD",
        tr("Interpolation of heights"),
        [tr("Automatic"), tr("Bilinear"), tr("Biquadratic")],
        tr(
            "Automatic is what the file states, else VDatum's choice for its kind of grid, else bilinear. The log "
            "names it."
        ),
        advanced,
    )


def add_height_unit(algorithm: Algorithm, advanced: bool = False) -> None:
    names = [tr("Metres"), tr("Feet"), tr("US survey feet"), tr("As the data states, else metres")]
    help_text = tr("Of the input and the output alike. A vertical CRS, a band's unit or a column's name may state it.")
    algorithm.add_choice("HEIGHT_UNIT", tr("Unit of the heights"), names, help_text, advanced, default=3)


def add_height_options(algorithm: Algorithm) -> None:
    algorithm.add_grid("height")
    algorithm.add_choice(
        "DIRECTION",
        tr("Direction"),
        [tr("Subtract: H = h - N (ellipsoid to geoid or datum)"), tr("Add: h = H + N (geoid or datum to ellipsoid)")],
        tr("N is the grid's value, h the height above the ellipsoid, and H the height above the grid's surface."),
    )
    add_method(algorithm)
    algorithm.add(
        QgsProcessingParameterFile(
            "TARGET_GRID", tr("Target grid: H2 = H1 + N1 - N2"), optional=True, fileFilter=words.open_filter("height")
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


def read_height_options(run: Run, crs: Any, stated: Stated) -> tuple[HeightConversion, Degrees, Any]:
    """The conversion, the way to degrees, and the CRS for the output."""
    degrees = Degrees(crs, tr("input"))
    unit, doubts = settle_unit(run.choice("HEIGHT_UNIT", words.HEIGHT_UNITS), stated.units, unit_across(crs))
    depths = run.get("Boolean", "DEPTHS") if run.given("DEPTHS") else stated.depths
    if stated.depths and not depths:
        doubts.append(
            tr(
                "The CRS states that the values are depths, but they are taken as heights. If they count downward, "
                "the result is wrong by twice the separation: tick the box for depths."
            )
        )
    conversion = HeightConversion(
        run.grid().require(HeightGrid),
        run.reverse,
        run.choice("METHOD", METHODS),
        run.grid("TARGET_GRID").require(HeightGrid) if run.grid_path("TARGET_GRID") else None,
        unit,
        run.get("Double", "OFFSET"),
        depths,
    )
    run.say(conversion.explanation())
    run.warn([*conversion.warnings(degrees.ellipsoid), *doubts])
    flat = without_heights(crs)
    if flat is not crs or stated.vertical:
        run.say([tr("The output's CRS has no vertical part, since the input's no longer describes the heights.")])
    return conversion, degrees, flat
