import numpy as np
import pytest

from support import data, grids, peers
from support.processing import Failed, run

ANS, GRS80 = "+a=6378160 +b=6356774.719", "+a=6378137 +b=6356752.314"


@pytest.fixture
def transform(tmp_path):
    def transform(text, **parameters):
        (tmp_path / "in.txt").write_text(text)
        run("transformpointfile", INPUT=tmp_path / "in.txt", OUTPUT=tmp_path / "out.csv", **parameters)
        return data.rows(tmp_path / "out.csv")

    return transform


def utm(ellipsoid, zones, x, y, inverse=False):
    result = np.empty((2, len(x)))
    for zone in np.unique(zones):
        result[:, zones == zone] = peers.cct(
            f"+proj=utm +south +zone={zone} {ellipsoid}", x[zones == zone], y[zones == zone], inverse=inverse
        )[:2]
    return result


def parts(degrees):
    minutes, seconds = divmod(round(abs(degrees) * 3600e8), 60 * 10**8)
    return f"{'-' * (degrees < 0)}{minutes // 60}", minutes % 60, seconds


def typed(kind, degrees):
    whole, minutes, seconds = parts(degrees)
    return [f"{degrees:.13f}", f"{whole}.{minutes:02d}{seconds:010d}", f"{whole},{minutes},{seconds / 1e8:.8f}"][kind]


def read_back(kind, row, axis):
    if kind == 0:
        return float(row[f"out_{axis}"])
    if kind == 1:
        whole, digits = row[f"out_{axis}"].split(".")
        cells = whole, digits[:2], f"{digits[2:4]}.{digits[4:]}"
    else:
        cells = [row[f"out_{axis}_{part}"] for part in ("deg", "min", "sec")]
    return (abs(float(cells[0])) + float(cells[1]) / 60 + float(cells[2]) / 3600) * (-1 if "-" in cells[0] else 1)


@pytest.mark.parametrize("kind", range(4), ids=["decimal", "hp", "dms", "utm"])
def test_gdaits_table_in_each_type_of_coordinates(shared, national66, transform, kind):
    lon, lat, *wanted = data.columns(
        data.rows(shared("points/gdait_agd66_to_gda94.csv")), "src_lon", "src_lat", "dst_lon", "dst_lat"
    )
    zones = (lon // 6 + 31).astype(int)
    if kind == 3:
        lines = [f"{x:.6f},{y:.6f},{zone}" for x, y, zone in zip(*utm(ANS, zones, lon, lat), zones)]
    else:
        lines = [f"{typed(kind, y)},{typed(kind, x)}" for x, y in zip(lon.tolist(), lat.tolist())]
    rows = transform("".join(f"{n:05d},{line}\n" for n, line in enumerate(lines)), GRID=national66, COORDINATES=kind)
    if kind == 3:
        x, y = data.columns(rows, "out_easting", "out_northing")
        np.testing.assert_allclose(
            [x, y], utm(GRS80, zones, *peers.hgridshift(national66, lon, lat)), rtol=0, atol=1e-4
        )
        found = utm(GRS80, zones, x, y, inverse=True)
    else:
        found = [[read_back(kind, row, axis) for row in rows] for axis in ("lon", "lat")]
    np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-9)
    assert rows[7]["name"] == "00007"


def test_utm_output_takes_its_own_zone_or_the_given_one(nested, transform):
    for zone, number in (("", 54), (55, 55)):
        (row,) = transform("A,-36.5,143.5\n", GRID=nested, OUTPUT_COORDINATES=3, ZONE=zone)
        wanted = utm(GRS80, np.array([number]), *peers.hgridshift(nested, [143.5], [-36.5]))[:, 0]
        assert [float(row[f"out_{name}"]) for name in ("easting", "northing", "zone")] == pytest.approx(
            [*wanted, number], abs=1e-4
        )


def test_utm_rows_name_their_faults(nested, transform):
    rows = transform(
        "id;E;N;Zone\na;320 000,5;5.816.000,0;55H\nb;5816000,0;320000,0;55\nc;320000,0;5816000,0;99\n",
        GRID=nested,
        COORDINATES=3,
    )
    assert rows[0]["status"] == "ok" and "swapped" in rows[1]["status"] and "not a UTM zone" in rows[2]["status"]
    with pytest.raises(Failed, match="no column for the UTM zone"):
        transform("a,320000.5,5816000.5\n", GRID=nested, COORDINATES=3)


def test_a_header_without_ellipsoids_asks_for_a_crs(tmp_path, transform):
    grid = grids.ntv2(tmp_path / "g.gsb", grids.NESTED, MINOR_F=6335508.2)
    with pytest.raises(Failed, match="Choose a CRS on the datum of the input"):
        transform("a,320000.5,5816000.5,55\n", GRID=grid, COORDINATES=3)
    assert (
        transform("a,320000.5,5816000.5,55\n", GRID=grid, COORDINATES=3, SOURCE_CRS="EPSG:20255")[0]["status"] == "ok"
    )


def test_on_a_global_grid_the_hemisphere_is_never_guessed(transform):
    rows = transform(
        "a,320000.5,5816000.5,55,9.5\nb,320000.5,5816000.5,55S,9.5\n",
        GRID=data.EGM96,
        COORDINATES=3,
        SOURCE_CRS="EPSG:4326",
    )
    assert "both hemispheres" in rows[0]["status"] and (rows[1]["out_zone"], rows[1]["out_northing"]) == (
        "55S",
        "5816000.50000",
    )
