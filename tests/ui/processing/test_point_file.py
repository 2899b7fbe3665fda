"""Transform Point File in each type of coordinates, and its UTM zones."""

from enum import IntEnum

import numpy as np
import pytest

from support import data, grids, peers
from support.processing import Failed, run

ANS = "+a=6378160 +b=6356774.719"
"""The Australian National Spheroid, of AGD66."""
GRS80 = "+a=6378137 +b=6356752.314"

TENTH_MILLIMETRE_M = 1e-4
TENTH_MILLIMETRE_DEGREES = 1e-9
TICKS_PER_SECOND = 10**8


class Coordinates(IntEnum):
    """The choices of COORDINATES and OUTPUT_COORDINATES."""

    DECIMAL = 0
    HP = 1
    DMS = 2
    UTM = 3


UTM = Coordinates.UTM.value


@pytest.fixture
def transform(tmp_path):
    def transform(content, **parameters):
        (tmp_path / "in.txt").write_text(content)
        run("transformpointfile", INPUT=tmp_path / "in.txt", OUTPUT=tmp_path / "out.csv", **parameters)
        return data.rows(tmp_path / "out.csv")

    return transform


@pytest.fixture
def gdait_table(shared):
    """Longitudes and latitudes on AGD66, and what GDAit makes of them on GDA94."""
    rows = data.rows(shared("points/gdait_agd66_to_gda94.csv"))
    return data.columns(rows, "src_lon", "src_lat"), data.columns(rows, "dst_lon", "dst_lat")


def southern_utm(ellipsoid, zones, coordinates, *, inverse=False):
    """Projects each point with cct, in its own zone."""
    x, y = coordinates
    projected = np.empty((2, len(x)))
    for zone in np.unique(zones):
        in_zone = zones == zone
        pipeline = f"+proj=utm +south +zone={zone} {ellipsoid}"
        projected[:, in_zone] = peers.cct(pipeline, x[in_zone], y[in_zone], inverse=inverse)[:2]
    return projected


def with_point_numbers(lines):
    return "".join(f"{number:05d},{line}\n" for number, line in enumerate(lines))


def write_angle(kind, angle):
    if kind == Coordinates.DECIMAL:
        return f"{angle:.13f}"
    total_minutes, ticks = divmod(round(abs(angle) * 3600 * TICKS_PER_SECOND), 60 * TICKS_PER_SECOND)
    degrees, minutes = divmod(total_minutes, 60)
    sign = ""
    if angle < 0:
        sign = "-"
    if kind == Coordinates.HP:
        return f"{sign}{degrees}.{minutes:02d}{ticks:010d}"
    return f"{sign}{degrees},{minutes},{ticks / TICKS_PER_SECOND:.8f}"


def read_angle(kind, row, axis):
    if kind == Coordinates.DECIMAL:
        return float(row[f"out_{axis}"])
    if kind == Coordinates.HP:
        degrees, digits = row[f"out_{axis}"].split(".")
        minutes = digits[:2]
        seconds = f"{digits[2:4]}.{digits[4:]}"
    else:
        degrees, minutes, seconds = (row[f"out_{axis}_{part}"] for part in ("deg", "min", "sec"))
    size = abs(float(degrees)) + float(minutes) / 60 + float(seconds) / 3600
    if degrees.startswith("-"):
        return -size
    return size


@pytest.mark.parametrize("kind", [Coordinates.DECIMAL, Coordinates.HP, Coordinates.DMS], ids=lambda kind: kind.name)
def test_gdaits_table_in_each_notation_of_angles(gdait_table, national66, transform, kind):
    (lon, lat), expected = gdait_table
    lines = [f"{write_angle(kind, y)},{write_angle(kind, x)}" for x, y in zip(lon.tolist(), lat.tolist())]

    rows = transform(with_point_numbers(lines), GRID=national66, COORDINATES=kind.value)

    new_lon = [read_angle(kind, row, "lon") for row in rows]
    new_lat = [read_angle(kind, row, "lat") for row in rows]
    np.testing.assert_allclose([new_lon, new_lat], expected, rtol=0, atol=TENTH_MILLIMETRE_DEGREES)
    assert rows[7]["name"] == "00007"


def test_gdaits_table_in_utm(gdait_table, national66, transform):
    (lon, lat), expected = gdait_table
    zones = (lon // 6 + 31).astype(int)
    eastings, northings = southern_utm(ANS, zones, (lon, lat))
    lines = [f"{x:.6f},{y:.6f},{zone}" for x, y, zone in zip(eastings, northings, zones)]

    rows = transform(with_point_numbers(lines), GRID=national66, COORDINATES=UTM)

    projected = data.columns(rows, "out_easting", "out_northing")
    by_cct = southern_utm(GRS80, zones, peers.hgridshift(national66, lon, lat))
    np.testing.assert_allclose(projected, by_cct, rtol=0, atol=TENTH_MILLIMETRE_M)
    unprojected = southern_utm(GRS80, zones, projected, inverse=True)
    np.testing.assert_allclose(unprojected, expected, rtol=0, atol=TENTH_MILLIMETRE_DEGREES)
    assert rows[7]["name"] == "00007"


@pytest.mark.parametrize(("setting", "zone"), [("", 54), (55, 55)])
def test_utm_output_takes_its_own_zone_or_the_given_one(nested, transform, setting, zone):
    (row,) = transform("A,-36.5,143.5\n", GRID=nested, OUTPUT_COORDINATES=UTM, ZONE=setting)
    (easting,), (northing,) = southern_utm(GRS80, np.array([zone]), peers.hgridshift(nested, [143.5], [-36.5]))
    assert float(row["out_easting"]) == pytest.approx(easting, abs=TENTH_MILLIMETRE_M)
    assert float(row["out_northing"]) == pytest.approx(northing, abs=TENTH_MILLIMETRE_M)
    assert int(row["out_zone"]) == zone


def test_utm_rows_name_their_faults(nested, transform):
    content = "id;E;N;Zone\na;320 000,5;5.816.000,0;55H\nb;5816000,0;320000,0;55\nc;320000,0;5816000,0;99\n"
    good, swapped, bad_zone = transform(content, GRID=nested, COORDINATES=UTM)
    assert good["status"] == "ok"
    assert "swapped" in swapped["status"]
    assert "not a UTM zone" in bad_zone["status"]


def test_utm_without_any_zone_is_refused(nested, transform):
    with pytest.raises(Failed) as failure:
        transform("a,320000.5,5816000.5\n", GRID=nested, COORDINATES=UTM)
    assert failure.value.code == "missing-zone"


def test_a_header_without_ellipsoids_asks_for_a_crs(tmp_path, transform):
    grid = grids.ntv2(tmp_path / "g.gsb", grids.NESTED, MINOR_F=6335508.2)
    content = "a,320000.5,5816000.5,55\n"
    with pytest.raises(Failed, match="datum of the input") as failure:
        transform(content, GRID=grid, COORDINATES=UTM)
    assert failure.value.code == "missing-ellipsoid"

    (row,) = transform(content, GRID=grid, COORDINATES=UTM, SOURCE_CRS="EPSG:20255")
    assert row["status"] == "ok"


def test_on_a_global_grid_the_hemisphere_is_never_guessed(transform):
    content = "a,320000.5,5816000.5,55,9.5\nb,320000.5,5816000.5,55S,9.5\n"
    unstated, southern = transform(content, GRID=data.EGM96, COORDINATES=UTM, SOURCE_CRS="EPSG:4326")
    assert "both hemispheres" in unstated["status"]
    assert southern["out_zone"] == "55S"
    assert southern["out_northing"] == "5816000.50000"
