"""The form as HTML. Everything that came from a request or from a grid file is escaped."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from html import escape

from ...core.base.errors import ReadError
from ...core.chain.chain import Chain
from ...core.points import Point
from ..common.words import direction_names, tr

START, END = "--insert the content here open--", "--insert the content here close--"
"""GDAit's markers, so that its templates work as they are."""

FRAME = (
    """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>Transform a point</title><link rel="icon" href="data:,">
<style>
:root { color-scheme: light dark; }
body { font: 16px/1.5 system-ui, sans-serif; max-width: 34rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.5rem; margin-bottom: 0; } h2 { font-size: 1.1rem; }
fieldset { border: 0; padding: 0; margin: 1rem 0; } fieldset label { margin-right: 1.2rem; white-space: nowrap; }
summary { cursor: pointer; }
.field { display: flex; flex-wrap: wrap; align-items: center; margin: .5rem 0; } .field span { flex: 0 0 12rem; }
.field input { flex: 1 1 10rem; } input, button { font: inherit; padding: .35rem .6rem; }
button { margin: .6rem .6rem 0 0; cursor: pointer; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { text-align: left; padding: .35rem 0; border-bottom: 1px solid #8884; }
th { font-weight: normal; width: 12rem; }
.problem { border-left: 4px solid #c0392b; background: #c0392b18; padding: .6rem .9rem; overflow-wrap: anywhere; }
</style></head><body><h1>Transform a point</h1>
""",
    "</body></html>\n",
)


def _labels() -> dict[str, str]:
    return {
        "lat": tr("Latitude"),
        "lon": tr("Longitude"),
        "easting": tr("Easting"),
        "northing": tr("Northing"),
        "zone": tr("Zone"),
        "acc_lat_m": tr("Latitude accuracy"),
        "acc_lon_m": tr("Longitude accuracy"),
        "separation": tr("Separation N"),
        "out_height": tr("Converted height"),
    }


def frame() -> tuple[str, str]:
    return FRAME[0].replace("Transform a point", escape(tr("Transform a point"))), FRAME[1]


def split_template(raw: bytes, start: str, end: str) -> tuple[str, str]:
    """What comes before and after our content. Markers usually sit in comments, which are kept whole."""
    try:
        text = raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", "replace")
    opening = text.find(start)
    closing = text.find(end, opening + len(start))
    if min(opening, closing) < 0:
        raise ReadError(tr("The template needs '{}' and, after it, '{}'.").format(start, end))
    before, after = opening + len(start), closing
    if text.rfind("<!--", 0, opening + 2) > text.rfind("-->", 0, opening):
        before = max(text.find("-->", before - 3) + 3, before)
    if text.rfind("<!--", 0, closing + 2) > text.rfind("-->", 0, closing):
        after = text.rfind("<!--", 0, closing + 2)
    return text[:before] + "\n", "\n" + text[max(after, before) :]


def content(
    chain: Chain,
    names: tuple[str, str],
    typed: Mapping[str, str],
    point: Point | None,
    reverse: bool,
    problem: str,
    warnings: Sequence[str] = (),
) -> str:
    shifts, way = chain.moves_positions, f" ({chain.datum_path()})" if chain.datum_path() else ""
    if not shifts:
        buttons = tuple(direction_names(chain))
    elif all(names) and names[0] != names[1]:
        buttons = (f"{names[0]} to {names[1]}", f"{names[1]} to {names[0]}")
    else:
        buttons = (tr("Forward"), tr("Reverse"))
    kinds = {
        "5": tr("Automatic"),
        "2": tr("Decimal degrees"),
        "3": tr("Map grid (UTM)"),
        "4": tr("Easting and northing in a CRS"),
    }
    chosen = typed["coordtype"] if typed["coordtype"] in kinds else "5"
    crss = {"crs": tr("EPSG code of the input"), **({"to_crs": tr("EPSG code of the result")} if shifts else {})}
    fields = {
        "value1": tr("Latitude or easting"),
        "value2": tr("Longitude or northing"),
        "value3": tr("Zone (map grid only)"),
    }
    opening = tr("With the chain {}, which covers {}.") if chain.files else tr("With the grid {}, which covers {}.")
    more = tr("Other map projections")
    parts = [
        f"<p>{escape(opening.format(chain.name + way, chain.bounds))}</p>",
        *(f'<p class="problem">{escape(warning)}</p>' for warning in warnings),
        '<form method="get"><fieldset aria-label="{}">'.format(tr("Type of coordinates")),
        *(
            f'<label><input type="radio" name="coordtype" value="{value}"'
            f"{' checked' * (value == chosen)}> {label}</label>"
            for value, label in kinds.items()
        ),
        "</fieldset>",
        *(
            f'<label class="field"><span>{label}</span> <input name="{name}" value="{escape(typed[name])}"></label>'
            for name, label in {**fields, **({"height": tr("Height (m)")} if chain.changes_heights else {})}.items()
        ),
        f"<details{' open' * (chosen == '4' or any(map(typed.get, crss)))}><summary>{more}</summary>",
        *(
            f'<label class="field"><span>{label}</span> <input name="{name}" value="{escape(typed.get(name, ""))}">'
            "</label>"
            for name, label in crss.items()
        ),
        "</details>",
        *(
            f'<button name="direction" value="{v}">{escape(label)}</button>'
            for v, label in zip(("forward", "reverse"), buttons)
        ),
        "</form>",
        f'<p class="problem" role="alert">{escape(problem)}</p>' if problem else "",
        f"<h2>{escape(buttons[reverse])}</h2>{_result(point, shifts)}" if point else "",
    ]
    # Character references survive whatever encoding a template declares.
    return "\n".join(parts).encode("ascii", "xmlcharrefreplace").decode()


def _result(point: Point, shifts: bool) -> str:
    rows = [(_labels()[role], text) for role, text in point.printed.items()]
    for name, value in point.values.items():
        rating = name.startswith("acc")
        if (shifts and rating) or value is not None:
            rows.append((_labels()[name], tr("unknown") if value is None else f"{value:.{3 if rating else 4}f} m"))
    rows += [(tr("Sub-grid"), point.subgrid)] * shifts + [(tr("Note"), point.remark)] * bool(point.remark)
    return "<table>" + "".join(f"<tr><th>{name}</th><td>{escape(text)}</td></tr>" for name, text in rows) + "</table>"
