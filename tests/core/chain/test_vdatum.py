import itertools

import numpy as np
import pytest

from datumgrids.core import GridError, open_chain, save_chain, vdatum_chain
from support import data, vdatum

TIDES = {"mllw": -0.8, "mlw": -0.7, "mtl": 0.01, "dtl": 0.02, "mhw": 0.6, "mhhw": 0.75}
ABOVE_ELLIPSOID = {"ellipsoid": 0, "NAVD88": -28, "LMSL": -28.25, **{k: -28.25 + v for k, v in TIDES.items()}}
"""With a geoid of -28 m, and NAVD88 0.25 m above sea level."""


@pytest.fixture
def folder(tmp_path):
    vdatum.level(tmp_path / "core/geoid18/g2018u0.gtx", -28)
    vdatum.level(tmp_path / "core/geoid12b/g2012bu0.gtx", -27)
    vdatum.region(tmp_path, "Abay", vdatum.kml((-82, 30, -81, 31), [(-81.2, 30, -81, 31)]), tss=0.25, **TIDES)
    vdatum.region(tmp_path, "Bshelf", vdatum.kml((-81.2, 30, -79, 31)), tss=0.5, mllw=-1)
    vdatum.region(tmp_path, "Wsound", vdatum.kml((-123, 47, -122, 48)), "IGS14", tss=-0.12, mllw=-2, mhw=1)
    return tmp_path


def test_the_signs_between_every_two_surfaces(folder):
    for start, end in itertools.permutations(ABOVE_ELLIPSOID, 2):
        height = vdatum_chain(folder, start, end).apply(-81.5, 30.5, 0).height
        assert height == pytest.approx(ABOVE_ELLIPSOID[start] - ABOVE_ELLIPSOID[end], abs=1e-6), (start, end)


def test_the_outline_chooses_the_region_and_igs_is_refused_by_name_after_saving_too(folder):
    save_chain(vdatum_chain(folder, "NAVD88", "MLLW"), folder / "a.chain")
    chain = open_chain(folder / "a.chain")
    found = chain.apply([-81.5, -81.1, -85, -122.5], [30.5, 30.5, 30.5, 47.5], 0)
    np.testing.assert_allclose(found.height, [1.05, 1.5, np.nan, np.nan], atol=1e-6)
    assert "Wsound is in IGS14" in chain.reason(found.status[3], found.step[3], found.subgrid[3])
    assert (chain.datum_path(), chain.warnings()) == ("NAVD88 → LMSL → MLLW", [])
    assert vdatum_chain(folder, "MLLW", "MHW").apply(-122.5, 47.5, 0).height == -3


@pytest.mark.parametrize(
    ("part", "start", "end", "message"),
    [
        ("Wsound", "NAVD88", "MLLW", "Wsound is in IGS14"),
        ("Bshelf", "MLLW", "MHW", "Bshelf has no mhw.gtx"),
        ("Abay", "ellipsoid", "MLLW", "no hybrid geoid"),
        ("core", "NAVD88", "MLLW", "no VDatum region"),
        ("", "MLLW", "LAT", "not one of VDatum's vertical datums"),
    ],
)
def test_what_cannot_be_made_says_why(folder, part, start, end, message):
    with pytest.raises(GridError, match=message):
        vdatum_chain(folder / part, start, end)


def test_noaas_outlines_and_the_published_separations(more, tmp_path):
    samples = {row["coops_id"]: row for row in data.rows(more("vdatum/grid_samples.csv"))}
    outlines = {path.stem: path for path in more("vdatum").glob("*.kml")}
    stations = [row for row in data.rows(more("vdatum/stations.csv")) if row["region"] in outlines]
    sampled = {row["region"]: (samples[row["coops_id"]], row) for row in stations if row["coops_id"] in samples}
    for name, outline in outlines.items():
        sample, station = sampled.get(name, ({"tss": 9, "mllw": 5}, {"region_frame": "NAD83"}))
        values = {"tss": float(sample["tss"] or 9), "mllw": float(sample["mllw"])}
        vdatum.region(tmp_path, name, outline, station["region_frame"], **values)
    chain, lon_lat = vdatum_chain(tmp_path, "LMSL", "MLLW"), data.columns(stations, "lon", "lat")
    assert [chain.labels[at] for at in chain.apply(*lon_lat, 0).subgrid] == [row["region"] for row in stations]
    assert (len(stations), len(sampled)) == (5, 3)
    for sample, station in sampled.values():
        found = vdatum_chain(tmp_path, "NAVD88", "MLLW").apply(float(station["lon"]), float(station["lat"]), 0)
        published = np.nan if "IGS" in sample["region_frame"] else float(sample["published_land_datum_above_mllw_m"])
        assert found.height == pytest.approx(published, abs=0.01, nan_ok=True)
