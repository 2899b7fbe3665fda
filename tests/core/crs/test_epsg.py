"""What is read from PROJ's database, and what happens when it cannot be read."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from datumgrids.core import ReadError
from datumgrids.core.crs.epsg import EpsgDatabase, epsg


def altered_copy(folder, statement):
    path = folder / "proj.db"
    shutil.copy(epsg().path, path)
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(statement)
    return path


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE metadata SET value = 2 WHERE key = 'DATABASE.LAYOUT.VERSION.MAJOR'",
        "DROP TABLE metadata",
        "DROP TABLE supersession",
    ],
)
def test_an_unknown_layout_is_an_error_and_not_an_empty_answer(tmp_path, statement):
    with pytest.raises(ReadError) as refusal:
        print(EpsgDatabase(altered_copy(tmp_path, statement)).grid_operations)

    assert refusal.value.code == "unknown-database-layout"


def test_no_two_datums_are_taken_for_one():
    database = epsg()
    names_by_code = {}
    for crs in database.geodetic_crss.values():
        if crs.code.startswith("EPSG:") and crs.kind == "geographic 2D" and crs.from_greenwich and not crs.deprecated:
            names_by_code.setdefault(database.datum_of_crs(crs.code).code, set()).add(crs.datum_name)

    assert len(names_by_code) > 400
    assert [names for names in names_by_code.values() if len(names) > 1] == []


@pytest.mark.parametrize(
    ("name", "code"),
    [("AGD 66", "EPSG:4202"), ("ch1903+", "EPSG:4150"), ("CH1903", "EPSG:4149"), ("NTF (Paris)", "EPSG:4275")],
)
def test_a_datum_is_found_by_name(name, code):
    assert epsg().datum_named(name).code == code


def test_an_area_of_use_may_cross_180():
    area = epsg().crs_area("EPSG:4167")

    assert area.west < 180 < area.east
