"""Other people's answers."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np


def cct(operation, x, y, z=0.0, inverse=False):
    """x, y and z from PROJ's own program, NaN where it fails."""
    lines = "".join(f"{a:.13f} {b:.13f} {c:.6f} 0\n" for a, b, c in np.broadcast(x, y, z))
    command = ["cct", "-d", "12", *(["-I"] if inverse else []), *operation.split()]
    printed = subprocess.run(command, input=lines, capture_output=True, text=True, check=True).stdout
    results = [line for line in printed.splitlines() if line.strip() and not line.startswith(" (")]
    return np.array([[np.nan] * 3 if line.startswith("#") else line.split()[:3] for line in results], dtype=float).T


def hgridshift(path, lon, lat, inverse=False):
    with tempfile.TemporaryDirectory() as folder:  # cct takes no spaces in a path.
        Path(folder, "grid").symlink_to(path)
        return cct(f"+proj=hgridshift +grids={folder}/grid", lon, lat, inverse=inverse)[:2]


def vgridshift(path, lon, lat):
    return cct(f"+proj=vgridshift +grids={path} +multiplier=1", lon, lat)[2]
