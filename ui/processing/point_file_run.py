"""A run of Transform Point File. It is apart from the form so that QGIS starts without loading the readers."""

from __future__ import annotations

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from ...core.engine.interpolate import METHODS
from ...core.points import PointTransformer, transform_point_file
from ...core.points.coordinates import ALL_KINDS, DETECTED, INPUT_KINDS
from ...core.points.detected_layout import Verdict
from ...core.points.detection.preamble import Preamble
from ...core.points.job import Setup, Taker
from ..common import words
from ..common.words import tr
from ..geodesy.crs import datum_name
from ..geodesy.points import PointSettings
from ..outputs.locations import Place
from ..outputs.point_rows import point_layer
from ..outputs.sink import Sink
from .base import Run
from .plans import Report, guessed_heights, say_direction


def execute(run: Run) -> dict[str, Any]:
    settings, chosen = _settings(run), run.choice("DIRECTION", (False, True, None))
    source, path = run.get("File", "INPUT") or "", run.get("FileOutput", "OUTPUT") or ""
    copy, layer = run.get("FileOutput", "SAME_LAYOUT") if run.given("SAME_LAYOUT") else "", run.output("LAYER")
    sources = [source, *map(str, settings.chain.paths)]
    report = Report(run, sources, [path, copy, layer.place.path if layer.place else ""])
    sinks: list[Sink] = []
    title = Path(source).stem

    def set_up(stated: Preamble) -> Setup:
        nonlocal settings
        setup, settings = settings.setup(stated), settings.with_stated(stated)[0]
        say_direction(run, settings.chain, chosen, setup.transformer.reverse)
        run.say(f"{name}: {value}." for name, value in setup.facts.items())
        return setup

    def open_layer(verdict: Verdict) -> AbstractContextManager[Taker]:
        nonlocal title
        crs = settings.result_crs(verdict.transformer)
        title += f" ({datum_name(crs)})" * bool(crs.authid())
        return point_layer(layer, verdict, crs, [Place(own) for own in (*sources, path, copy) if own], sinks)

    tally = transform_point_file(
        source,
        path,
        PointTransformer(settings.chain),
        run.text("COLUMNS"),
        run.text("ENCODING"),
        run.progress,
        sheet=run.text("SHEET"),
        same_layout=copy,
        set_up=set_up,
        also=open_layer if layer else None,
    )
    run.say([*tally.explanation, tally.account])
    run.say([tr("{} row(s) transformed, {} rejected.").format(tally.transformed, tally.rejected)])
    run.warn(
        [
            *tally.warnings,
            *(guessed_heights(tally.transformer.chain) if tally.transformer and tally.had_heights else ()),
        ]
    )
    run.report(*sinks)
    for sink in sinks:
        run.name_layer(sink.destination, "LAYER", title)
    return {
        **(report.write(tally.evidence) if tally.evidence else {}),
        **({"LAYER": sinks[0].destination} if sinks else {}),
        **({"SAME_LAYOUT": copy} if copy else {}),
        "OUTPUT": path,
        "LOG": str(tally.log),
        "TRANSFORMED_COUNT": tally.transformed,
        "REJECTED_COUNT": tally.rejected,
    }


def _settings(run: Run) -> PointSettings:
    return PointSettings(
        run.chain(),
        run.choice("DIRECTION", (False, True, None)),
        run.choice("COORDINATES", INPUT_KINDS),
        run.choice("OUTPUT_COORDINATES", ALL_KINDS) if run.given("OUTPUT_COORDINATES") else DETECTED,
        run.text("ZONE"),
        run.get("Crs", "SOURCE_CRS"),
        run.get("Crs", "TARGET_CRS"),
        run.accuracy_unit,
        run.choice("METHOD", METHODS),
        run.choice("HEIGHT_UNIT", words.HEIGHT_UNITS),
    )
