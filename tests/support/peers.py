"""Other people's answers."""

import importlib.util
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest

HAS_GDAL = importlib.util.find_spec("osgeo") is not None
needs_gdal = pytest.mark.skipif(not HAS_GDAL, reason="this Python has no GDAL")
if HAS_GDAL:
    from osgeo import gdal
else:
    gdal = None


def cct(operation, x, y, z=0.0, inverse=False):
    """x, y and z from PROJ's own program, or from pyproj where that is not installed. NaN where it fails."""
    if not shutil.which("cct"):
        from pyproj import Transformer

        points = (np.ravel(axis).tolist() for axis in np.broadcast_arrays(x, y, z))
        found = Transformer.from_pipeline(operation).transform(*points, direction="INVERSE" if inverse else "FORWARD")
        return np.where(np.isfinite(found).all(axis=0), found, np.nan)
    lines = "".join(f"{a:.13f} {b:.13f} {c:.6f} 0\n" for a, b, c in np.broadcast(x, y, z))
    command = ["cct", "-d", "12", *(["-I"] if inverse else []), *operation.split()]
    printed = subprocess.run(command, input=lines, capture_output=True, text=True, check=True).stdout
    results = [line for line in printed.splitlines() if line.strip() and not line.startswith(" (")]
    return np.array([[np.nan] * 3 if line.startswith("#") else line.split()[:3] for line in results], dtype=float).T


def proj_version():
    from osgeo import osr

    return osr.GetPROJVersionMajor(), osr.GetPROJVersionMinor()


def hgridshift(path, lon, lat, inverse=False):
    if not shutil.which("cct"):
        return cct(f'+proj=hgridshift +grids="{Path(path).absolute()}"', lon, lat, inverse=inverse)[:2]
    with tempfile.TemporaryDirectory() as folder:  # cct takes no spaces in a path.
        Path(folder, "grid").symlink_to(path)
        return cct(f"+proj=hgridshift +grids={folder}/grid", lon, lat, inverse=inverse)[:2]


def vgridshift(path, lon, lat):
    return cct(f"+proj=vgridshift +grids={Path(path).absolute()} +multiplier=1", lon, lat)[2]
