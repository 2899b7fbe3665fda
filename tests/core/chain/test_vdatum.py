"""Chains between the vertical datums of NOAA's VDatum."""

import itertools

import numpy as np
import pytest

from datumgrids.core import GridError, open_chain, save_chain, vdatum_chain
from support import data, vdatum

TIDES = {"mllw": -0.8, "mlw": -0.7, "mtl": 0.01, "dtl": 0.02, "mhw": 0.6, "mhhw": 0.75}
"""Metres above local mean sea level."""
ABOVE_ELLIPSOID = {"ellipsoid": 0, "NAVD88": -28, "LMSL": -28.25}
"""With a geoid of -28 m, and NAVD88 0.25 m above sea level."""
ABOVE_ELLIPSOID |= {datum: ABOVE_ELLIPSOID["LMSL"] + height for datum, height in TIDES.items()}

FLOAT32_METRES = 1e-6
PUBLISHED_METRES = 0.01


@pytest.fixture
def folder(tmp_path):
    vdatum.level(tmp_path / "core/geoid18/g2018u0.gtx", -28)
    vdatum.level(tmp_path / "core/geoid12b/g2012bu0.gtx", -27)
    vdatum.region(tmp_path, "Abay", vdatum.kml((-82, 30, -81, 31), [(-81.2, 30, -81, 31)]), tss=0.25, **TIDES)
    vdatum.region(tmp_path, "Bshelf", vdatum.kml((-81.2, 30, -79, 31)), tss=0.5, mllw=-1)
    vdatum.region(tmp_path, "Wsound", vdatum.kml((-123, 47, -122, 48)), "IGS14", tss=-0.12, mllw=-2, mhw=1)
    return tmp_path


def test_the_signs_between_every_two_datums(folder):
    for source, target in itertools.permutations(ABOVE_ELLIPSOID, 2):
        height = vdatum_chain(folder, source, target).apply(-81.5, 30.5, 0).height
        expected = ABOVE_ELLIPSOID[source] - ABOVE_ELLIPSOID[target]
        assert height == pytest.approx(expected, abs=FLOAT32_METRES), (source, target)


@pytest.fixture
def reopened(folder):
    """The chain from NAVD88 to MLLW, after it has been saved."""
    save_chain(vdatum_chain(folder, "NAVD88", "MLLW"), folder / "a.chain")
    return open_chain(folder / "a.chain")


def test_the_outline_chooses_the_region(reopened):
    converted = reopened.apply([-81.5, -81.1, -85], [30.5, 30.5, 30.5], 0)
    np.testing.assert_allclose(converted.height, [1.05, 1.5, np.nan], atol=FLOAT32_METRES)


def test_a_region_in_an_igs_frame_is_rejected_by_name(reopened):
    converted = reopened.apply(-122.5, 47.5, 0)
    assert np.isnan(converted.height)
    assert "Wsound is in IGS14" in reopened.reason(converted.status, converted.step, converted.subgrid)


def test_a_saved_chain_keeps_its_datums(reopened):
    assert reopened.datum_path() == "NAVD88 → LMSL → MLLW"
    assert reopened.warnings() == []


def test_the_frame_does_not_matter_between_tidal_datums(folder):
    assert vdatum_chain(folder, "MLLW", "MHW").apply(-122.5, 47.5, 0).height == -3


@pytest.mark.parametrize(
    ("subfolder", "source", "target", "code", "detail"),
    [
        ("Wsound", "NAVD88", "MLLW", "vdatum-unsupported-region", "Wsound is in IGS14"),
        ("Bshelf", "MLLW", "MHW", "vdatum-unsupported-region", "Bshelf has no mhw.gtx"),
        ("Abay", "ellipsoid", "MLLW", "vdatum-no-geoid", "Abay"),
        ("core", "NAVD88", "MLLW", "vdatum-no-region", "core"),
        ("", "MLLW", "LAT", "vdatum-unknown-datum", "'LAT'"),
    ],
)
def test_a_chain_that_cannot_be_made_is_refused_with_its_reason(folder, subfolder, source, target, code, detail):
    with pytest.raises(GridError, match=detail) as raised:
        vdatum_chain(folder / subfolder, source, target)
    assert raised.value.code == code


def test_noaas_outlines_and_the_published_separations(more, tmp_path):
    samples_by_station = {row["coops_id"]: row for row in data.rows(more("vdatum/grid_samples.csv"))}
    outlines = {path.stem: path for path in more("vdatum").glob("*.kml")}
    stations = [row for row in data.rows(more("vdatum/stations.csv")) if row["region"] in outlines]
    sampled_stations = {row["region"]: row for row in stations if row["coops_id"] in samples_by_station}
    assert len(stations) == 5
    assert len(sampled_stations) == 3

    # Each region gets its real outline, and level grids with the values at its station.
    for region, outline in outlines.items():
        if region in sampled_stations:
            station = sampled_stations[region]
            sample = samples_by_station[station["coops_id"]]
            tss = float(sample["tss"] or 9)
            vdatum.region(tmp_path, region, outline, station["region_frame"], tss=tss, mllw=float(sample["mllw"]))
        else:
            vdatum.region(tmp_path, region, outline, "NAD83", tss=9.0, mllw=5.0)

    chain = vdatum_chain(tmp_path, "LMSL", "MLLW")
    subgrids = chain.apply(*data.columns(stations, "lon", "lat"), 0).subgrid
    assert [chain.labels[index] for index in subgrids] == [station["region"] for station in stations]

    chain = vdatum_chain(tmp_path, "NAVD88", "MLLW")
    for station in sampled_stations.values():
        sample = samples_by_station[station["coops_id"]]
        height = chain.apply(float(station["lon"]), float(station["lat"]), 0).height
        if "IGS" in sample["region_frame"]:
            assert np.isnan(height)
        else:
            assert height == pytest.approx(float(sample["published_land_datum_above_mllw_m"]), abs=PUBLISHED_METRES)
