"""The run of Transform Layer that the tests of inputs and outputs share."""

from support import data
from support.processing import run

MOVED_CORNER = (512919.479, 5401278.237)
"""Where BETA2007 puts `layer_files.CORNER` in ETRS89 / UTM zone 32N, rounded to millimetres."""


def transform_to_utm(source, output, **parameters):
    """Runs Transform Layer with BETA2007, to ETRS89 / UTM zone 32N unless TARGET_CRS is given."""
    parameters.setdefault("TARGET_CRS", "EPSG:25832")
    return run("transformlayer", INPUT=source, GRID=data.BETA, OUTPUT=output, **parameters)
