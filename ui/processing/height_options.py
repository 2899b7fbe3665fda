"""The parameters of a height conversion, for layers and rasters alike. `planning.height_request` reads them."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterBoolean, QgsProcessingParameterCrs, QgsProcessingParameterFile

from ...core.base.units import AS_STATED
from ..common import words
from ..common.words import tr
from .base import Algorithm


def add_method(algorithm: Algorithm, advanced: bool = False) -> None:
    """Adds METHOD."""
    help_text = tr(
        "Automatic is what the file states, else VDatum's choice for its kind of grid, else bilinear. The log names it."
    )
    algorithm.add_choice("METHOD", tr("Interpolation of heights"), words.method_names(), help_text, advanced=advanced)


def add_height_unit(algorithm: Algorithm, advanced: bool = False) -> None:
    """Adds HEIGHT_UNIT."""
    help_text = tr(
        "That of the input, which a vertical CRS, a band's unit or a column's name may state. The output has the same, "
        "unless the target CRS has heights."
    )
    algorithm.add_choice(
        "HEIGHT_UNIT",
        tr("Unit of the heights"),
        words.height_unit_names(),
        help_text,
        advanced=advanced,
        default=words.HEIGHT_UNITS.index(AS_STATED),
    )


def add_height_options(algorithm: Algorithm) -> None:
    """Adds the grid and everything on how it is applied."""
    algorithm.add_grid("height", chains=True)
    algorithm.add_choice(
        "DIRECTION",
        tr("Direction"),
        [tr("Subtract: H = h - N (ellipsoid to geoid or datum)"), tr("Add: h = H + N (geoid or datum to ellipsoid)")],
        tr("N is the grid's value, h is above the ellipsoid and H above the vertical datum. Add reverses a chain."),
    )
    add_method(algorithm)
    target_grid = QgsProcessingParameterFile(
        "TARGET_GRID",
        tr("Target grid: H2 = H1 + N1 - N2"),
        optional=True,
        fileFilter=words.open_filter("height", chains=True),
    )
    algorithm.add(
        target_grid,
        tr(
            "Goes from the first grid's vertical datum to this one's, as from RAF09 to RAF20. The direction then plays "
            "no part."
        ),
    )
    add_height_unit(algorithm)
    algorithm.add(
        QgsProcessingParameterBoolean("DEPTHS", tr("The values are depths (positive down)"), defaultValue=False),
        tr(
            "Depths go in and depths come out. Ellipsoidal heights still count upward if their CRS says so, or if the "
            "grid leads to a chart datum."
        ),
    )
    offset_help = tr(
        "Added to every resulting height, in its unit, like HYPACK's orthometric height correction. It makes "
        "depths less."
    )
    algorithm.add_number("OFFSET", tr("Offset"), 0.0, offset_help)
    algorithm.add_unit_and_nodata()
    algorithm.add_unit_and_nodata("TARGET_GRID")
    algorithm.add(
        QgsProcessingParameterCrs("TARGET_CRS", tr("Vertical CRS of the result"), optional=True),
        tr(
            "A vertical or compound CRS, which gives the unit and the direction of the result. Positions do not change."
        ),
        advanced=True,
    )
