"""What a column's heading says, in English, German, French, Spanish, Portuguese, Italian or Dutch."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from ...base.angles import HEMISPHERES
from ...base.units import unit_in

LAT, LON, EASTING, NORTHING, HEIGHT, ZONE = "lat", "lon", "easting", "northing", "height", "zone"
X, Y = "x", "y"
"""East and north in GIS, but the other way round to many surveyors."""
OTHER = "other"
"""A name, a code, a time or the like."""
AXES = (LAT, LON, EASTING, NORTHING, X, Y)
ELLIPSOIDAL, LEVELLED, DEPTH = "ellipsoidal", "levelled", "depth"

# Without accents, since headings are compared without them.
_MEANINGS = {
    LAT: "lat latitude latitud latitudine latitudes breite breitengrad breedte breedtegraad noorderbreedte phi φ ϕ",
    LON: "lon long lng longitude longitud longitudine longitudes lange laenge langengrad laengengrad lengte "
    "lengtegraad oosterlengte lambda λ",
    EASTING: "easting eastings east rechtswert rechts rw ostwert ost este est leste oost abscisse abscisa",
    NORTHING: "northing northings north hochwert hoch hw nordwert nord norte noord ordonnee ordenada",
    HEIGHT: "height heights hgt ht hohe hoehe hauteur altura altezza hoogte z up",
    "likely levelled": "elevation elev el altitude alt altitud altitudine elevacion elevacao elevazione cota cote "
    "quota level",
    LEVELLED: "rl ortho orthometric orthometrique orthometrisch orthometrische ortometrica orto oht msl amsl asl "
    "sea navd ngvd cgvd nap ahd odn nhn nn dhhn ngf taw egm slm snm msnm normal normale",
    ELLIPSOIDAL: "ellipsoid ellipsoidal ellipsoidale ellipsoide ellipsoidisch ellipsoidische elipsoidal elipsoide "
    "elipsoidica ellissoidica ellissoide ellissoidale ell ellip ellips elip eht ellh ellht geometrica hae hell he",
    "likely ellipsoidal": "gps gnss wgs etrs itrf grs geodetic",
    DEPTH: "depth tiefe profondeur profundidad profundidade profondita diepte sounding down",
    ZONE: "zone zona huso fuso fuseau zn",
    "band": "band banda letter",
    "side": "hemisphere hem hemi hemisferio emisfero halbkugel halfrond ns ew eo ow we dir direction ref indicator",
    "geoid": "geoid geoide geoidal geoidica",
    "above": "above over uber ueber sur sobre sopra boven",
    "aside": "rms rmse sd std stdev stddev sigma sig σ dev deviation err error errors acc accuracy precision prec "
    "sdn sde sdu hrms vrms uncertainty variance var cov quality qual cq dop shift diff difference delta δ residual "
    "resid offset correction corr base baseline velocity vel speed pixel px im img ecef genauigkeit abweichung "
    "stdabw fehler basis ecart erreur precisao precisione errore erro desviacion desvio sqm nauwkeurigheid afwijking "
    "undulation undulacion ondulation ondulacion ondulacao ondulazione separation sep relative rel agl",
    "gear": "antenna ant antenne antennen antena instrument instr inst instrumenten rod pole target prism reflector "
    "reflektor stab jalon canne palina baston bastao stok tree baum building object mask angle",
    OTHER: "id name names point pt pnt pid nr no num number code desc description descr remark remarks note notes "
    "comment label station fid objectid punkt punktnummer pkt nummer bezeichnung nom numero punto ponto nombre nome "
    "codigo codice punt naam feature status solution sats satellites pdop hdop vdop gdop chainage distance dist "
    "azimuth bearing heading yaw pitch roll omega kappa scale convergence age ratio hi hr file image photo",
    "time": "time date utc gpst jst timestamp epoch week tow sow zeit datum uhrzeit heure fecha hora data ora tijd",
    "deg": "deg degree degrees degs grad degre degres grados graus gradi graden d dd g",
    "min": "min mins minute minutes minuten minutos minuti m mm",
    "sec": "sec secs second seconds sek sekunde sekunden secondes seg segundos secondi seconden s ss",
    "gon": "gon gons grades grads gr",
    "radian": "rad radian radians",
    "km": "km",
    "unit": "unit units einheit unite unidad unidade unita eenheid",
    "filler": "coord coords coordinate coordinates koordinate koord coordonnee coordenada coordinata coordinaat "
    "wert decimal dec dez dezimal geo geogr geog geographic geographische utm mga grid pos position in of the de "
    "dms ddm hp mmss mmsss mmssss ddmm dddmm ddmmss dddmmss ft feet us usft sft ift meter meters metre metres "
    "positive value",
}
_WORDS = {word: meaning for meaning, words in _MEANINGS.items() for word in words.split()}
_LETTERS = {"x": X, "y": Y, "e": EASTING, "r": EASTING, "n": NORTHING, "b": LAT, "l": LON, "h": HEIGHT}
_LANGUAGES = {
    "E": "breite lange laenge breitengrad langengrad hohe hoehe punkt punktnummer pkt ost breedte lengte hoogte "
    "breedtegraad lengtegraad punt naam oost",
    "W": "latitud longitud latitudine longitudine hauteur altura altezza altitud cota quota nom nombre nome punto "
    "ponto ouest oeste ovest",
}
"""Words of the languages in which O is east, and west."""


@dataclass(frozen=True)
class Label:
    words: tuple[str, ...] = ()
    role: str = ""
    """One of `AXES`, HEIGHT, ZONE or OTHER; nothing if no word is known."""
    sure: bool = False
    """Whether a whole word gives the role, not a letter."""
    aside: bool = False
    """It speaks of a coordinate without being one: an RMS, an antenna's height, the base station's."""
    part: str = ""
    """deg, min or sec."""
    letter: str = ""
    """The hemisphere that its values count toward."""
    surface: str = ""
    """ELLIPSOIDAL, LEVELLED or DEPTH."""
    says_surface: bool = False
    """Whether that is stated, and not just customary for the word."""
    unit: str = ""
    rest: tuple[str, ...] = ()
    """What tells one pair of coordinates from another, such as "local" or "nad27"."""

    def means(self, meaning: str) -> bool:
        return any(_WORDS.get(word) == meaning for word in self.words)

    @property
    def is_axis(self) -> bool:
        return self.role in AXES and not self.aside

    @property
    def axes(self) -> list[str]:
        """In order, for the heading of a cell that holds several values."""
        found = (_WORDS.get(word) or _LETTERS.get(word) for word in self.words)
        return [role for role in found if role and role in (*AXES, HEIGHT)]


def _pieces(word: str, depth: int = 0) -> list[str] | None:
    """The known words that one such as "ellipsoidhohe" or "xcoord" is made of."""
    if word in _WORDS or (depth and word in _LETTERS):
        return [word]
    for cut in range(min(len(word) - 1, 16), 0, -1) if depth < 3 else ():
        head = word[:cut]
        if (cut >= 3 and head in _WORDS) or (head in "xyz" and len(word) > 4):
            tail = _pieces(word[cut:], depth + 1)
            short = tail and len(tail[0]) < 3 and _WORDS.get(head) not in (LAT, LON, "filler", ELLIPSOIDAL, LEVELLED)
            if tail and not (short and tail[0] not in ("x", "y", "z", "ft", "ht", "nr", "id")):
                return [head, *tail]
    return None


def _words_of(name: str) -> list[str]:
    name = "".join(c for c in unicodedata.normalize("NFKD", name[:200]) if not unicodedata.combining(c))
    name = re.sub(r"(?<!\w)(?:\w\.){2,}\w?", lambda short: short[0].replace(".", "").lower(), name)  # s.l.m.
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name.replace("\ufffd", "o"))
    words: list[str] = []
    for word in re.findall(r"[^\W\d_]+|\d+", name.casefold()):
        ending = re.fullmatch(r"(.{3,})(hohe|hoehe|hoogte|height|latitude|longitude|easting|northing)", word)
        words += _pieces(word) or (ending.groups() if ending else ["delta"] if word in ("dx", "dy", "dz") else [word])
    return words


@lru_cache(maxsize=4096)
def read_label(name: str) -> Label:
    words = _words_of(name)
    meanings = [_WORDS.get(word, "") for word in words]
    role, sure = _role(words, meanings)
    aside = "aside" in meanings or (role == HEIGHT and _is_no_height(meanings))
    aside |= len(words) == 2 and words[0] in ("d", "s", "v") and not sure  # dN, sE, vX
    part = letter = ""
    if role in AXES:  # Beside an easting, m is metres.
        part = _part(name, words, [m for w, m in zip(words, meanings) if role in (LAT, LON) or len(w) > 2])
    if role in (LAT, LON):
        sides = ("N", "S") if role == LAT else ("E", "W", "O")
        letters = {HEMISPHERES.get(word) or {"westerlengte": "W"}.get(word) for word in words if word not in "lzb"}
        letters &= set(sides)
        letter = str(letters.pop()) if len(letters) == 1 and not ("+" in name and "-" in name) else ""
    surface, stated = _surface(name, meanings) if role == HEIGHT else ("", False)
    unit = next((m for m in meanings if m in ("gon", "radian", "km")), "") or unit_in(name)
    rest = [w for w, m in zip(words, meanings) if m in ("", "likely ellipsoidal") and (len(w) > 1 or w.isdigit())]
    rest = [word for word in rest if word not in HEMISPHERES]
    return Label(tuple(words), role, sure, aside, part, letter, surface, stated, unit, tuple(rest))


def _role(words: list[str], meanings: list[str]) -> tuple[str, bool]:
    if LAT in meanings and LON in meanings:
        return "", False
    for role in (LAT, LON, ZONE):
        if role in meanings and not (role == ZONE and {EASTING, NORTHING} & {*meanings}):
            return role, True
    planar = {EASTING, NORTHING}.intersection(meanings)
    if planar:
        return (planar.pop(), True) if len(planar) == 1 else ("", False)
    letters = [_LETTERS[word] for word in words if word in _LETTERS]
    if "z" in words and (X in letters or Y in letters):
        return "", False
    if {HEIGHT, "likely levelled", DEPTH}.intersection(meanings):
        return HEIGHT, words != ["z"]
    # A letter is a coordinate beside "POINT" or "UTM", but not in "N sats" or "E-mail".
    plain = all(m != OTHER or w in ("point", "pt", "punkt", "punto", "ponto", "punt") for w, m in zip(words, meanings))
    if len(set(letters)) == 1 and (plain or letters[0] in (X, Y)) and "geoid" not in meanings:
        return letters[0], False
    if {ELLIPSOIDAL, LEVELLED, "geoid"}.intersection(meanings) and OTHER not in meanings:
        return HEIGHT, True
    return (OTHER, True) if {OTHER, "time"}.intersection(meanings) else ("", False)


def _is_no_height(meanings: list[str]) -> bool:
    return bool({"gear", "unit", "side"}.intersection(meanings)) or ("geoid" in meanings and "above" not in meanings)


def _part(name: str, words: list[str], meanings: list[str]) -> str:
    marks = {part for mark, part in (("°", "deg"), ("['′’]", "min"), ('["″”]', "sec")) if re.search(mark, name)}
    parts = {meaning for meaning in meanings if meaning in ("deg", "min", "sec")} | marks
    return parts.pop() if len(parts) == 1 and "mmss" not in words else ""


def _surface(name: str, meanings: list[str]) -> tuple[str, bool]:
    if DEPTH in meanings:
        return DEPTH, True
    if ELLIPSOIDAL in meanings:
        return ELLIPSOIDAL, True
    if LEVELLED in meanings or "geoid" in meanings:
        return LEVELLED, True
    if "likely ellipsoidal" in meanings:
        return ELLIPSOIDAL, False
    if "likely levelled" in meanings:
        return LEVELLED, False
    letter = re.search(r"(?<![^\W\d_])[hH](?![^\W\d_])", name)  # Geodesists write h = H + N.
    return {"h": ELLIPSOIDAL, "H": LEVELLED}.get(letter[0] if letter else "", ""), False


def letter_o_in(labels: list[Label]) -> str:
    """What O stands for in the language of these headings, or beside its opposite as in "E/O"; else nothing."""
    words = {word for label in labels for word in label.words}
    pairs = {"".join(sorted("".join(label.words))) for label in labels}
    found = {side for side, known in _LANGUAGES.items() if words.intersection(known.split())}
    found = {side for pair, side in (("eo", "W"), ("ow", "E")) if pair in pairs} or found
    return found.pop() if len(found) == 1 else ""


def names_coordinates(names: list[str]) -> bool:
    """Whether two of these headings are a pair of axes."""
    roles = {label.role for label in map(read_label, names) if label.is_axis}
    return bool(roles & {LAT, NORTHING, Y} and roles & {LON, EASTING, X})
