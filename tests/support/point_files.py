"""Random points, written in random layouts."""

import random
from dataclasses import dataclass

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


@dataclass
class Made:
    text: str
    points: list
    """Longitude, latitude and height."""
    parameters: dict
    has_header: bool


def _angle(value, letters, form):
    """One or more cells."""
    side, sign = letters[value < 0], "-" * (value < 0)
    degrees, rest = divmod(round(abs(value) * 3600e5), 3600 * 10**5)
    minutes, seconds, wide = rest // (60 * 10**5), rest % (60 * 10**5) / 1e5, 2 + (letters == "EW")
    return {
        "decimal": [f"{value:.9f}"],
        "letters": [f"{abs(value):.9f}", side],
        "symbols": [f"{degrees}°{minutes:02d}'{seconds:08.5f}''{side}"],
        "dms": [f"{sign}{degrees}", f"{minutes}", f"{seconds:.5f}"],
        "dm": [f"{sign}{degrees}", f"{rest / 60e5:.7f}"],
        "nmea": [f"{degrees:0{wide}d}{rest / 60e5:010.7f}", side],
        "ngs": [f"{side}{degrees:0{wide}d}{minutes:02d}{seconds:08.5f}"],
    }[form]


def _headings(role, name, form):
    stem, side = name.partition(" (")[0], {"lat": "NS", "lon": "EW"}.get(role)
    parts = {"dms": ("deg", "min", "sec"), "dm": ("deg", "min")}.get(form) if side else None
    return (
        [f"{stem}_{part}" for part in parts]
        if parts
        else [name, *[side] * (bool(side) and form in ("letters", "nmea"))]
    )


def make(seed, area):
    """`area` is west, south, east and north."""
    pick = random.Random(seed)
    form, count, spread = pick.choice(FORMS), pick.choice([1, 2, 5, 40]), pick.choice([0.001, 0.02, 0.3])
    lon, lat = pick.uniform(area[0], area[2]), pick.uniform(area[1], area[3])
    ground, zone = pick.choice([-20, 8, 45, 120, 900]), int(lon // 6) + 31
    points = [
        (lon + pick.uniform(-spread, spread), lat + pick.uniform(-spread, spread), round(pick.gauss(ground, 3), 3))
        for _ in range(count)
    ]
    project, has_header = Proj(proj="utm", zone=zone, south=lat < 0, ellps="GRS80"), pick.random() < 0.5
    axes = pick.sample(["easting", "northing"] if form == "utm" else ["lat", "lon"], 2)
    before = ["name"] * (pick.random() < 0.8) + pick.sample(["code", "time", "seconds"], pick.choice([0, 0, 1]))
    after = ["height", *pick.sample(["note", "rms", "antenna", "levelled", "code"], pick.choice([0, 1, 3]))]
    roles = list(dict.fromkeys([*before, *axes, *(pick.sample(after, len(after)) if has_header else after)]))
    naming, first = pick.choice(["{}", "P{}", "N{}", "S{}", "{}.1", "BM {}"]), pick.choice([1, 31, 100, 5000])
    rows = []
    for number, (x, y, height) in enumerate(points, first):
        cells = {
            "name": [naming.format(number)],
            "height": [f"{height:.3f}"],
            "levelled": [f"{height - 31.4:.3f}"],
            "code": [str(pick.choice([10, 20, 32, 41]))],
            "note": [pick.choice(["CP", "iron pin", "tree"])],
            "time": [f"10:{number % 60:02d}:07"],
            "seconds": [f"{381600 + number:.3f}"],
            "rms": [f"{pick.uniform(0.005, 0.05):.3f}"],
            "antenna": ["1.800"],
        }
        if form == "utm":
            cells |= {role: [f"{value:.4f}"] for role, value in zip(("easting", "northing"), project(x, y))}
        else:
            cells |= {"lat": _angle(y, "NS", form), "lon": _angle(x, "EW", form)}
        rows.append([cell for role in roles for cell in cells[role]])
    delimiter, language = pick.choice([",", ",", ";", "\t", " "]), pick.randrange(9)
    if delimiter in ";\t" and pick.random() < 0.5:
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    names = {role: words[language] if role in axes else pick.choice(words) for role, words in HEADINGS.items()}
    header = [[name for role in roles for name in _headings(role, names[role], form)]] * has_header
    title = pick.choice(["", "", "Job 2024-05, site 7\n\n", "# exported 12.05.2024\n"])
    parameters = {"SOURCE_CRS": "EPSG:4258" if area[2] - area[0] < 20 else "EPSG:4326"}
    parameters |= {"ZONE": f"{zone}{'NS'[lat < 0]}"} if form == "utm" else {}
    return Made(title + "".join(delimiter.join(row) + "\n" for row in header + rows), points, parameters, has_header)
