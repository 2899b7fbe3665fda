"""The words that headings are made of, in English, German, French, Spanish, Portuguese, Italian and Dutch."""

from __future__ import annotations

# Meanings that can be the role of a column.
LAT = "lat"
LON = "lon"
EASTING = "easting"
NORTHING = "northing"
X = "x"
Y = "y"
"""X and Y are east and north in GIS, but the other way round to many surveyors."""
HEIGHT = "height"
ZONE = "zone"
OTHER = "other"
"""A name, a code, a time or the like."""

AXES = (LAT, LON, EASTING, NORTHING, X, Y)

# Types of height.
ELLIPSOIDAL = "ellipsoidal"
ORTHOMETRIC = "orthometric"
"""Any height above a geoid or sea level."""
DEPTH = "depth"
LIKELY_ELLIPSOIDAL = "likely ellipsoidal"
LIKELY_ORTHOMETRIC = "likely orthometric"

# Units.
GON = "gon"
RADIAN = "radian"
KILOMETRE = "km"

# Words that qualify another.
ABOVE = "above"
AUXILIARY = "auxiliary"
"""Makes a heading speak of a coordinate without being one, as in "Lat RMS"."""
BAND = "band"
EQUIPMENT = "equipment"
"""Something that has a height of its own, such as an antenna or a tree."""
FILLER = "filler"
GEOID = "geoid"
HEMISPHERE = "hemisphere"
TIME = "time"
UNIT = "unit"

# Without accents, since headings are compared without them.
_WORDS_BY_MEANING = {
    LAT: "lat latitude latitud latitudine latitudes breite breitengrad breedte breedtegraad noorderbreedte phi φ ϕ",
    LON: "lon long lng longitude longitud longitudine longitudes lange laenge langengrad laengengrad lengte "
    "lengtegraad oosterlengte lambda λ",
    EASTING: "easting eastings east rechtswert rechts rw ostwert ost este est leste oost abscisse abscisa",
    NORTHING: "northing northings north hochwert hoch hw nordwert nord norte noord ordonnee ordenada",
    HEIGHT: "height heights hgt ht hohe hoehe hauteur altura altezza hoogte z up",
    LIKELY_ORTHOMETRIC: "elevation elev el altitude alt altitud altitudine elevacion elevacao elevazione cota cote "
    "quota level",
    ORTHOMETRIC: "rl ortho orthometric orthometrique orthometrisch orthometrische ortometrica orto oht msl amsl asl "
    "sea navd ngvd cgvd nap ahd odn nhn nn dhhn ngf taw egm slm snm msnm normal normale",
    ELLIPSOIDAL: "ellipsoid ellipsoidal ellipsoidale ellipsoide ellipsoidisch ellipsoidische elipsoidal elipsoide "
    "elipsoidica ellissoidica ellissoide ellissoidale ell ellip ellips elip eht ellh ellht geometrica hae hell he",
    LIKELY_ELLIPSOIDAL: "gps gnss wgs etrs itrf grs geodetic",
    DEPTH: "depth tiefe profondeur profundidad profundidade profondita diepte sounding down",
    ZONE: "zone zona huso fuso fuseau zn",
    BAND: "band banda letter",
    HEMISPHERE: "hemisphere hem hemi hemisferio emisfero halbkugel halfrond ns ew eo ow we dir direction ref indicator",
    GEOID: "geoid geoide geoidal geoidica",
    ABOVE: "above over uber ueber sur sobre sopra boven",
    AUXILIARY: "rms rmse sd std stdev stddev sigma sig σ dev deviation err error errors acc accuracy precision prec "
    "sdn sde sdu hrms vrms uncertainty variance var cov quality qual cq dop shift diff difference delta δ residual "
    "resid offset correction corr base baseline velocity vel speed pixel px im img ecef genauigkeit abweichung "
    "stdabw fehler basis ecart erreur precisao precisione errore erro desviacion desvio sqm nauwkeurigheid afwijking "
    "undulation undulacion ondulation ondulacion ondulacao ondulazione separation sep relative rel agl",
    EQUIPMENT: "antenna ant antenne antennen antena instrument instr inst instrumenten rod pole target prism reflector "
    "reflektor stab jalon canne palina baston bastao stok tree baum building object mask angle",
    OTHER: "id name names point pt pnt pid nr no num number code desc description descr remark remarks note notes "
    "comment label station fid objectid punkt punktnummer pkt nummer bezeichnung nom numero punto ponto nombre nome "
    "codigo codice punt naam feature status solution sats satellites pdop hdop vdop gdop chainage distance dist "
    "azimuth bearing heading yaw pitch roll omega kappa scale convergence age ratio hi hr file image photo",
    TIME: "time date utc gpst jst timestamp epoch week tow sow zeit datum uhrzeit heure fecha hora data ora tijd",
    "deg": "deg degree degrees degs grad degre degres grados graus gradi graden d dd g",
    "min": "min mins minute minutes minuten minutos minuti m mm",
    "sec": "sec secs second seconds sek sekunde sekunden secondes seg segundos secondi seconden s ss",
    GON: "gon gons grades grads gr",
    RADIAN: "rad radian radians",
    KILOMETRE: "km",
    UNIT: "unit units einheit unite unidad unidade unita eenheid",
    FILLER: "coord coords coordinate coordinates koordinate koord coordonnee coordenada coordinata coordinaat "
    "wert decimal dec dez dezimal geo geogr geog geographic geographische utm mga grid pos position in of the de "
    "dms ddm hp mmss mmsss mmssss ddmm dddmm ddmmss dddmmss ft feet us usft sft ift meter meters metre metres "
    "positive value",
}


def _index_by_word() -> dict[str, str]:
    index = {}
    for meaning, words in _WORDS_BY_MEANING.items():
        index.update(dict.fromkeys(words.split(), meaning))
    return index


MEANING_OF_WORD = _index_by_word()

ROLE_OF_LETTER = {"x": X, "y": Y, "e": EASTING, "r": EASTING, "n": NORTHING, "b": LAT, "l": LON, "h": HEIGHT}
"""R, B and L are German: Rechtswert, Breite and Länge."""

WORDS_FOR_POINT = ("point", "pt", "punkt", "punto", "ponto", "punt")

WORDS_BY_MEANING_OF_O = {
    "E": "breite lange laenge breitengrad langengrad hohe hoehe punkt punktnummer pkt ost breedte lengte hoogte "
    "breedtegraad lengtegraad punt naam oost",
    "W": "latitud longitud latitudine longitudine hauteur altura altezza altitud cota quota nom nombre nome punto "
    "ponto ouest oeste ovest",
}
"""Words that show a language in which O is east (Ost), or one in which it is west (Ouest)."""
