"""Random points, written in random layouts."""

import random
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from pyproj import Proj

HEADINGS = {
    "name": ["Name", "Point ID", "Punktnummer", "Pt", "Nom", "Punto", "id", "OBJECTID"],
    "lat": ["lat", "Latitude", "GPS_LAT", "geogr. Breite", "Latitud", "Breedtegraad", "POINT_Y", "Lat (deg)", "B"],
    "lon": ["lon", "Longitude", "GPS_LON", "geogr. Länge", "Longitud", "Lengtegraad", "POINT_X", "Lon (deg)", "L"],
    "easting": ["Easting", "E", "Rechtswert", "Este", "X", "UTM_E", "East (m)", "Ostwert", "Est"],
    "northing": ["Northing", "N", "Hochwert", "Norte", "Y", "UTM_N", "North (m)", "Nordwert", "Nord"],
    "height": ["h", "Ellipsoid Height", "Ellipsoidhöhe", "Hauteur ellipsoïdale", "Altura elipsoidal", "HAE"],
    "levelled": ["Ortho Height", "Elevation", "Altitude NGF", "Cota ortométrica", "NAP hoogte"],
    "code": ["Code", "Feature code", "Codice"],
    "note": ["Description", "Bemerkung", "Remarque"],
    "time": ["Time", "UTC", "Heure"],
    "seconds": ["GPS time", "TOW"],
    "rms": ["Height RMS", "Lat RMS", "sigma_E", "HDOP"],
    "antenna": ["Antenna height", "Antennenhöhe", "Hauteur antenne"],
}
FORMS = ["decimal", "decimal", "letters", "symbols", "dms", "dm", "nmea", "ngs", "utm", "utm"]


SPREADS_DEGREES = [0.001, 0.02, 0.3]
HEIGHT_SCATTER_M = 3
LANGUAGE_COUNT = len(HEADINGS["lat"])
"""The headings of the four axes are listed in the same order of languages."""
MAX_NATIONAL_WIDTH_DEGREES = 20

PARTS_OF_FORM = {"dms": ("deg", "min", "sec"), "dm": ("deg", "min")}
HEMISPHERES = {"lat": "NS", "lon": "EW"}
DEGREE_DIGITS = {"lat": 2, "lon": 3}
TICKS_PER_SECOND = 10**5
TICKS_PER_MINUTE = 60 * TICKS_PER_SECOND
TICKS_PER_DEGREE = 60 * TICKS_PER_MINUTE


class SurveyPoint(NamedTuple):
    lon: float
    lat: float
    height: float


@dataclass
class GeneratedFile:
    """A point file, the points that it holds, and the parameters that Transform Point File needs for it."""

    text: str
    points: list[SurveyPoint]
    parameters: dict[str, str]
    has_header: bool


def generate(seed, area):
    """Returns the same file for the same seed. `area` is west, south, east and north."""
    west, south, east, north = area
    rng = random.Random(seed)
    form = rng.choice(FORMS)
    count = rng.choice([1, 2, 5, 40])
    spread = rng.choice(SPREADS_DEGREES)
    centre = SurveyPoint(rng.uniform(west, east), rng.uniform(south, north), rng.choice([-20, 8, 45, 120, 900]))
    points = [_point_near(rng, centre, spread) for _ in range(count)]
    zone = int(centre.lon // 6) + 31
    projection = Proj(proj="utm", zone=zone, south=centre.lat < 0, ellps="GRS80")

    has_header = rng.random() < 0.5
    roles = _roles(rng, form, has_header=has_header)
    name_pattern = rng.choice(["{}", "P{}", "N{}", "S{}", "{}.1", "BM {}"])
    first_number = rng.choice([1, 31, 100, 5000])
    rows = []
    for number, point in enumerate(points, first_number):
        cells = _other_cells(rng, number, point.height) | _position_cells(point, form, projection)
        cells["name"] = [name_pattern.format(number)]
        rows.append(list(chain.from_iterable(cells[role] for role in roles)))

    delimiter = rng.choice([",", ",", ";", "\t", " "])
    language = rng.randrange(LANGUAGE_COUNT)
    lines = [delimiter.join(row) for row in rows]
    if delimiter in ";\t" and rng.random() < 0.5:
        lines = [line.replace(".", ",") for line in lines]
    header = _header(rng, roles, form=form, language=language)
    if has_header:
        lines.insert(0, delimiter.join(header))
    title = rng.choice(["", "", "Job 2024-05, site 7\n\n", "# exported 12.05.2024\n"])

    parameters = {"SOURCE_CRS": "EPSG:4326"}
    if east - west < MAX_NATIONAL_WIDTH_DEGREES:
        parameters["SOURCE_CRS"] = "EPSG:4258"
    if form == "utm":
        parameters["ZONE"] = f"{zone}{_hemisphere('lat', centre.lat)}"
    return GeneratedFile(title + "\n".join(lines) + "\n", points, parameters, has_header=has_header)


def _point_near(rng, centre, spread):
    return SurveyPoint(
        lon=centre.lon + rng.uniform(-spread, spread),
        lat=centre.lat + rng.uniform(-spread, spread),
        height=round(rng.gauss(centre.height, HEIGHT_SCATTER_M), 3),
    )


def _axes(form):
    if form == "utm":
        return ["easting", "northing"]
    return ["lat", "lon"]


def _roles(rng, form, *, has_header):
    """Without a header the height must follow the position, or nothing could tell which it is."""
    axes = rng.sample(_axes(form), 2)
    before = []
    if rng.random() < 0.8:
        before.append("name")
    before += rng.sample(["code", "time", "seconds"], rng.choice([0, 0, 1]))
    after = ["height", *rng.sample(["note", "rms", "antenna", "levelled", "code"], rng.choice([0, 1, 3]))]
    if has_header:
        after = rng.sample(after, len(after))
    return list(dict.fromkeys([*before, *axes, *after]))


def _other_cells(rng, number, height):
    return {
        "height": [f"{height:.3f}"],
        "levelled": [f"{height - 31.4:.3f}"],
        "code": [str(rng.choice([10, 20, 32, 41]))],
        "note": [rng.choice(["CP", "iron pin", "tree"])],
        "time": [f"10:{number % 60:02d}:07"],
        "seconds": [f"{381600 + number:.3f}"],
        "rms": [f"{rng.uniform(0.005, 0.05):.3f}"],
        "antenna": ["1.800"],
    }


def _position_cells(point, form, projection):
    if form == "utm":
        easting, northing = projection(point.lon, point.lat)
        return {"easting": [f"{easting:.4f}"], "northing": [f"{northing:.4f}"]}
    return {"lat": _angle_cells("lat", point.lat, form), "lon": _angle_cells("lon", point.lon, form)}


def _hemisphere(axis, angle):
    positive, negative = HEMISPHERES[axis]
    if angle < 0:
        return negative
    return positive


def _angle_cells(axis, angle, form):
    letter = _hemisphere(axis, angle)
    degrees, ticks = divmod(round(abs(angle) * TICKS_PER_DEGREE), TICKS_PER_DEGREE)
    decimal_minutes = ticks / TICKS_PER_MINUTE
    minutes = ticks // TICKS_PER_MINUTE
    seconds = ticks % TICKS_PER_MINUTE / TICKS_PER_SECOND
    padded_degrees = str(degrees).zfill(DEGREE_DIGITS[axis])
    signed_degrees = str(degrees)
    if angle < 0:
        signed_degrees = f"-{degrees}"
    cells_by_form = {
        "decimal": [f"{angle:.9f}"],
        "letters": [f"{abs(angle):.9f}", letter],
        "symbols": [f"{degrees}°{minutes:02d}'{seconds:08.5f}''{letter}"],
        "dms": [signed_degrees, f"{minutes}", f"{seconds:.5f}"],
        "dm": [signed_degrees, f"{decimal_minutes:.7f}"],
        "nmea": [f"{padded_degrees}{decimal_minutes:010.7f}", letter],
        "ngs": [f"{letter}{padded_degrees}{minutes:02d}{seconds:08.5f}"],
    }
    return cells_by_form[form]


def _header(rng, roles, *, form, language):
    names = {}
    for role, choices in HEADINGS.items():
        if role in _axes(form):
            names[role] = choices[language]
        else:
            names[role] = rng.choice(choices)
    return list(chain.from_iterable(_headings(role, names[role], form) for role in roles))


def _headings(role, name, form):
    """Returns a heading for each cell that the role takes in this form."""
    if role not in HEMISPHERES:
        return [name]
    if form in PARTS_OF_FORM:
        stem = name.partition(" (")[0]
        return [f"{stem}_{part}" for part in PARTS_OF_FORM[form]]
    if form in ("letters", "nmea"):
        return [name, HEMISPHERES[role]]
    return [name]
