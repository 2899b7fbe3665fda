"""Which two datums a grid is found to connect."""

import shutil

import pytest

from datumgrids.core.datums.opening import open_transformation
from support import data, grids


def datum_codes(path):
    datums = open_transformation(path).datums()
    return datums.source.code, datums.target.code


@pytest.mark.parametrize(
    ("name", "datum_path"),
    [
        ("ntv2/A66 National (13.09.01).gsb", "AGD66 → GDA94"),
        ("geotiff/au_icsm_A66_National_13_09_01.tif", "AGD66 → GDA94"),
        ("ntv2/National 84 (02.07.01).gsb", "AGD84 → GDA94"),
        ("ntv2/nzgd2kgrid0005.gsb", "NZGD49 → NZGD2000"),
        ("nadcon/conus.los", "NAD27 → NAD83"),
        ("nadcon5/nadcon5.ohd.nad83_1986.hawaii.lat.trn.20160901.b", "Old Hawaiian → NAD83"),
        ("geotiff/uk_os_OSGM15_GB.tif", "ellipsoid → ODN"),
    ],
)
def test_real_grids_are_known_by_name(shared, name, datum_path):
    assert open_transformation(shared(name)).datum_path() == datum_path


def test_the_epsg_database_gives_the_codes():
    assert datum_codes(data.BETA) == ("EPSG:4314", "EPSG:4258")


def test_a_renamed_grid_is_known_by_its_header(tmp_path):
    assert datum_codes(shutil.copy(data.NZ, tmp_path / "mine.gsb")) == ("EPSG:4272", "EPSG:4167")


def test_a_file_that_only_shares_a_known_name_is_not_taken_for_it(tmp_path):
    assert open_transformation(grids.nested(tmp_path / "BETA2007.gsb")).datum_path() == "ANS → GRS80"
