"""Scripts transform points without QGIS."""

import shutil
import subprocess
import sys

import pytest
from pyproj import Transformer

from support import CHECKOUT, data, peers

MILLIMETRE = 0.001


def run_script(folder, script, *, without):
    # A copy, since Windows does not let every user make a link.
    shutil.copytree(CHECKOUT / "core", folder / "datumgrids/core", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(CHECKOUT / "__init__.py", folder / "datumgrids")
    (folder / "in.csv").write_text("lat,lon\n48.5,9.25\n")
    blocking = f"import sys; sys.path.insert(0, ''); sys.modules.update(dict.fromkeys({without!r}))\n"
    subprocess.run([sys.executable, "-c", blocking + script], cwd=folder, check=True)
    (row,) = data.rows(folder / "out.csv")
    return row


def test_a_file_goes_from_one_crs_to_another(tmp_path):
    script = f"""
from datumgrids.core import Crs, open_transformation
from datumgrids.core.points import PointFileRequest, PointSettings, transform_points

settings = PointSettings(open_transformation({str(data.BETA)!r}), Crs.parse(4314), Crs.parse(25832))
assert transform_points(PointFileRequest("in.csv", "out.csv", settings)).warnings == []
"""
    row = run_script(tmp_path, script, without=["qgis", "PyQt5"])
    moved = peers.hgridshift(data.BETA, [9.25], [48.5])[:, 0]
    easting, northing = Transformer.from_crs(4258, 25832, always_xy=True).transform(*moved)
    assert float(row["out_easting"]) == pytest.approx(easting, abs=MILLIMETRE)
    assert float(row["out_northing"]) == pytest.approx(northing, abs=MILLIMETRE)


def test_the_released_functions_need_only_numpy(tmp_path):
    script = f"""
import pickle
from datumgrids.core import open_grid
from datumgrids.core.points import PointTransformer, transform_point, transform_point_file

transformer = pickle.loads(pickle.dumps(PointTransformer(open_grid({str(data.BETA)!r}))))
assert transform_point(transformer, dict(lat="48.5", lon="9.25")).subgrid
assert isinstance(transform_point_file("in.csv", "out.csv", transformer).transformer, PointTransformer)
"""
    row = run_script(tmp_path, script, without=["qgis", "PyQt5", "osgeo", "pyproj"])
    lon, _ = peers.hgridshift(data.BETA, [9.25], [48.5])[:, 0]
    assert float(row["out_lon"]) == pytest.approx(lon, abs=1e-9)
