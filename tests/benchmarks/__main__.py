import importlib
import os
import platform
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyproj

from . import measure

GROUPS = ("grids", "points", "layers", "rasters", "clouds", "marks", "large", "start")


def main(groups):
    print(
        f"{os.cpu_count()} cores, Python {platform.python_version()}, numpy {np.__version__}, PROJ "
        f"{pyproj.proj_version_str}"
    )
    for group in groups:
        print(f"\n== {group}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            importlib.import_module(f"benchmarks.{group}").main(Path(folder))
    print(f"\n{len(measure.missed)} target(s) missed", *measure.missed, sep="\n  ")
    return int(bool(measure.missed))


if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(GROUPS):
        sys.exit(f"The groups are: {' '.join(GROUPS)}")
    sys.exit(main(sys.argv[1:] or GROUPS))
