"""Where the search departs from the EPSG database, or from its own rules, for the sake of one country."""

from __future__ import annotations

import re
from typing import NamedTuple

from ..crs.records import GridAlternative


class UnlistedGrid(NamedTuple):
    """A grid transformation that older databases lack. It connects the same datums as one that they have."""

    code: str
    name: str
    like: str
    """The code of the transformation whose datums and area of use it shares."""
    accuracy: float
    grid: GridAlternative


# Czechia

CORRECTED_ACCURACIES = {"EPSG:5241": 0.5}
"""Metres. S-JTSK to S-JTSK/05 is listed as exact, but it leaves out a table whose corrections reach 0.47 m."""

UNLISTED_GRIDS = (
    # That table is listed from PROJ 9.4 on, with this accuracy.
    UnlistedGrid(
        code="ČÚZK",
        name="S-JTSK to S-JTSK/05",
        like="EPSG:5241",
        accuracy=0.035,
        grid=GridAlternative("table_yx_3_v1710.dat", "cz_cuzk_table_-y-x_3_v1710.tif"),
    ),
)

# The USA and the UK

EPSG_COUNTRY_NAMES = {"United States of America": "USA", "United Kingdom": "UK"}
"""What the EPSG database calls a country, by its name on the map of countries."""

_NADCON5_LATITUDE_FILE = re.compile(r"nadcon5\.(\w+)\.(\w+)\.(\w+)\.lat\.trn\.\d+\.b")


def unlisted_proj_name(agency_name: str) -> str:
    """PROJ's name for a NADCON5 grid, or nothing. Its copies date from 9.2, and may be used with an older database."""
    match = _NADCON5_LATITUDE_FILE.fullmatch(agency_name)
    if match is None:
        return ""
    return match.expand(r"us_noaa_nadcon5_\1_\2_\3.tif")


def is_worth_opening(file_name: str) -> bool:
    """Whether to open an unlisted file for the datums that it states. Databases list only a few of NADCON5's grids."""
    return "nadcon5" in file_name


def shifts_ellipsoidal_heights(agency_name: str) -> bool:
    """Whether a shift grid has offsets for ellipsoidal heights too. Of those that are listed, only NADCON5's do."""
    return agency_name.startswith("nadcon5")


# Datums that are no country's

_NOT_NATIONAL = re.compile(r"IRF|Xrail|^(WGS|PZ-90|ITRF|IG[Sb]|SIRGAS-CON)")

VAGUE_VERTICAL_DATUMS = ("EPSG:5714",)
"""Never suggested as a target: "MSL" does not say which mean sea level it is."""


def is_national_datum(name: str) -> bool:
    """False for the frames of the whole Earth or of a continent, and for those of single British railways."""
    return _NOT_NATIONAL.search(name) is None
