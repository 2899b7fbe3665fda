"""The earlier names of modules that have moved. Scripts and pickles may use them; our own code never does."""

from __future__ import annotations

import importlib
import sys

MOVED = {
    "core": {
        "base": "angles bounds ellipsoid errors files progress status units",
        "engine": "interpolate lattice locate nodes reverse store",
        "grids": "grid height_grid shift_grid",
        "chain": "heights",
        "jobs": "convert extract extract_job inspection limits log quantities report thumbnail validate verify",
    },
    "ui": {
        "common": "compat styles words",
        "geodesy": "catalogue crs outlines proj_copy project_grids",
        "vectors": "features geometry layer_jobs",
    },
}
"""By package, then by the folder in it that they went to."""


def keep_old_names(package: str) -> None:
    for folder, names in MOVED[package.rpartition(".")[2]].items():
        for name in names.split():
            module = sys.modules[f"{package}.{name}"] = importlib.import_module(f"{package}.{folder}.{name}")
            vars(sys.modules[package]).setdefault(name, module)  # `core.extract` is the function.
