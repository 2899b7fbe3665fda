"""One point at a time."""

from __future__ import annotations

import json
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np
from qgis.core import Qgis, QgsCoordinateReferenceSystem, QgsPointXY
from qgis.PyQt.QtWidgets import QApplication, QFileDialog, QSizePolicy, QWidget

from ....core.base.angles import wrap_longitude
from ....core.base.datums import ELLIPSOID
from ....core.base.errors import GridError
from ....core.chain.chain import Chain
from ....core.points import Point, transform_point
from ....core.points.coordinates import DETECTED, INPUT_KINDS, PROJECTED, UTM
from ....core.points.job import Setup
from ....core.points.single import append_point
from ....core.points.typed import is_planar
from ...common import words
from ...common.words import tr
from ...geodesy.chains import end_crss, end_ellipsoids
from ...geodesy.crs import if_given, map_degrees, wkt
from ...geodesy.doubts import clearly_apart, map_is_at_end, side_of
from ...geodesy.points import PointSettings
from ..map import map_tool
from ..map.overlay import Overlay
from ..messages import Messages
from ..source_panel import SourcePanel
from ..widgets.controls import (
    Facts,
    Note,
    button,
    column,
    combo,
    crs_field,
    line,
    remember,
    row,
    scrolling,
    setting,
    tool_button,
)
from .point_fields import PointFields
from .point_layer import add_to_map

MAX_KEPT = 100


def kept_points() -> list[dict[str, Any]]:
    try:
        return [
            point for point in json.loads(setting("points", "[]")) if point["kind"] in INPUT_KINDS and "typed" in point
        ]
    except (ValueError, TypeError, KeyError):
        return []


class PointTab(QWidget):
    help_page = "points"

    def __init__(self, canvas: Any, source: SourcePanel, overlay: Overlay, messages: Messages) -> None:
        super().__init__()
        self._canvas, self._source, self._overlay, self._messages = canvas, source, overlay, messages
        self.point: Point | None = None
        self.tool = map_tool.PickTool(canvas)
        self.form, kinds = PointFields(), words.all_coordinate_names()
        self.direction = combo("point_direction", tr("Which way to transform"), [tr("Forward"), tr("Reverse")], True)
        self.input = combo("point_input", tr("How the point is typed"), kinds, True, len(kinds) - 1)
        self.output = combo("point_output", tr("How the result is shown"), kinds, True, len(kinds) - 1)
        self.accuracy = combo(
            "point_accuracy",
            tr("The unit of the grid's accuracies, which NTv2 does not state"),
            words.accuracy_unit_names(),
        )
        tip = tr("Click the point on the map. It snaps as the project does. Esc cancels.")
        self.pick = button("pick", tr("Pick on map"), tip, self._toggle_picking)
        self.pick.setCheckable(True)
        self.pick.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.pick.setMinimumWidth(0)
        tip = tr("The CRS of eastings and northings at this end of the grid. For UTM, any CRS on its datum will do.")
        self.crs = [crs_field(name, tip) for name in ("point_from_crs", "point_to_crs")]
        self.form.add(tr("Direction"), self.direction)
        self.form.add(tr("Input"), row(self.input, self.pick, stretch=(1, 0)))
        self.form.add_fields()
        self.form.add(tr("Output"), self.output)
        for label, field in zip((tr("From CRS"), tr("To CRS"), tr("Accuracy in")), (*self.crs, self.accuracy)):
            self.form.add(label, field)
        self.note, self.result = Note("point_note"), Facts("point_result")
        self.result.layout().setContentsMargins(0, 2, 0, 0)
        self.name = line("point_name", tr("A name for the point"), tr("Name"))
        self.kept = combo("kept", tr("Recall a point that was kept"))
        self.file = tool_button(
            "point_file", "/mActionFileSaveAs.svg", tr("Choose the file to append to"), self._choose_file
        )
        self.uses = (
            button("keep", tr("Keep"), tr("Keep the point in the list, under its name"), self._keep),
            button("copy", tr("Copy"), tr("Copy the result"), self._copy),
            button("append", tr("Append"), tr("Add the point and its result to a CSV file"), self._append),
            button("to_map", tr("To map"), tr("Add the result to a layer of points"), self._add_to_map),
        )
        naming = row(self.name, self.uses[0], self.kept, stretch=(3, 2, 3))
        self._areas = scrolling(self.form), scrolling(self.result, self.note, naming)
        actions = row(self.uses[1], self.uses[3], self.uses[2], self.file, stretch=(1, 1, 1, 0))
        layout = column(self, *self._areas, actions, margin=4)
        for place, stretch in enumerate((20, 1)):
            layout.setStretch(place, stretch)
        for box in (self.direction, self.input, self.output, self.accuracy):
            box.currentIndexChanged.connect(self.update_result)
        for field in self.crs:
            field.crsChanged.connect(self.update_result)
        self.form.changed.connect(self.update_result)
        self.kept.activated.connect(self._recall)
        self.tool.moved.connect(self._picked)
        self.tool.ended.connect(lambda: self.pick.setChecked(False))
        self._list_kept()

    @property
    def _reverse(self) -> bool:
        return bool(self.direction.currentIndex())

    def show_grid(self) -> None:
        chain = self._source.chain
        self.tool.cancel()
        if chain and self._source.path != setting("point_direction_grid", self._source.path * chain.moves_positions):
            self.direction.setCurrentIndex(0)  # Reverse was chosen for another grid, and would add a geoid.
        if chain:
            remember("point_direction_grid", self._source.path)
        for place, label in enumerate(words.direction_names(chain)):
            self.direction.setItemText(place, label)
        for grid in chain.rated_grids[:1] if chain else ():
            self.accuracy.setItemText(0, tr("Automatic ({}s)").format(grid.accuracy_unit))
        self.accuracy.setCurrentIndex(0)
        for field, crs in zip(self.crs, end_crss(chain)):
            field.setCrs(crs)
        self.update_result()

    def _chosen_crss(self) -> list[Any]:
        """At the grid's two ends. The ones that were filled in say no more than the grid does."""
        pairs = zip((field.crs() for field in self.crs), end_crss(self._source.chain))
        return [QgsCoordinateReferenceSystem() if crs == own else crs for crs, own in pairs]

    def _setup(self, chain: Chain, typed_as: str, shown_as: str) -> Setup:
        """A height grid has one end for positions, whichever way it runs."""
        ends = self._chosen_crss()[:: -1 if self._reverse else 1] if chain.moves_positions else [self._chosen_crss()[0]]
        unit = words.ACCURACY_UNITS[self.accuracy.currentIndex()]
        return replace(PointSettings(chain, self._reverse, typed_as, shown_as, "", *ends), accuracy_unit=unit).setup()

    def _show_fields(self, chain: Chain | None, kinds: list[str]) -> None:
        self.form.show_kind(kinds[0], bool(chain and chain.changes_heights))
        planar = kinds[0] == DETECTED and is_planar(*list(self.form.typed().values())[:2])
        self.form.show_found(planar)
        shapes = end_ellipsoids(chain) if chain and chain.moves_positions else [None]
        projected = planar or PROJECTED in kinds or any(crs.isValid() for crs in self._chosen_crss())
        for field, own in zip_longest(self.crs, shapes, fillvalue=False):
            self.form.show_row(field, own is not False and (projected or (UTM in kinds and not own)))
        self.form.show_row(self.accuracy, bool(chain and chain.rated_grids))

    def update_result(self) -> None:
        self._source.refresh()
        chain, kinds = self._source.chain, [INPUT_KINDS[box.currentIndex()] for box in (self.input, self.output)]
        self._show_fields(chain, kinds)
        self.point = None
        try:
            setup = self._setup(chain, *kinds) if chain else None
            if setup and self.form.complete:
                self.point = transform_point(setup.transformer, self.form.typed())
                remark = self.point.remark[:1].upper() + self.point.remark[1:]
                doubts = setup.doubts(self.point.source) if any(crs.isValid() for crs in self._chosen_crss()) else ()
                self.note.say("\n".join(filter(None, (remark, *doubts))), "warning")
            else:
                self.note.say(tr("Type or paste a point, or click one on the map.") if chain else "")
        except GridError as error:
            self.note.say(str(error), "error")
        lifted = bool(self.point and self.point.values.get("out_height") is not None)
        leading = len({role[:3] for role in self.point.printed}) + lifted if self.point else 0
        facts = {tr("Result"): self._datum_of_result(chain), **self._facts(self.point)} if self.point and chain else {}
        self.result.show_facts(facts, leading + 1)
        self._areas[0].setMaximumHeight(self.form.sizeHint().height() + 8)
        self._areas[1].setMinimumHeight(max(leading + 1, 3) * (self.fontMetrics().height() + 2) + 2)
        marker = self.point and ((self.point.lon, self.point.lat) if self._map_at_end else self.point.source)
        self._overlay.show_marker(marker or None)
        for use in self.uses:
            use.setEnabled(self.point is not None)

    @property
    def _map_at_end(self) -> bool:
        side = side_of("", if_given(self._canvas.mapSettings().destinationCrs()))
        return self._source.chain is not None and map_is_at_end(side, self._source.chain, self._reverse)

    def _datum_of_result(self, chain: Chain) -> str:
        ends, crs = chain.datums(self._reverse), self._chosen_crss()[not self._reverse]
        unknown = tr("the grid's first datum") if self._reverse else tr("the grid's second datum")
        surface = (
            tr("the ellipsoid")
            if ends.target_vertical == ELLIPSOID
            else str(ends.target_vertical) or tr("the grid's surface")
        )
        planar = self.point and "easting" in self.point.printed and crs.isValid()
        parts = [tr("on {}").format(crs.description() if planar else ends.target or unknown)] * chain.moves_positions
        return ", ".join(parts + [tr("above {}").format(surface)] * chain.converts_heights)

    def _facts(self, point: Point) -> dict[str, str]:
        cells = list(point.printed.values())
        if "lat_deg" in point.printed:
            cells[:6] = ["{}° {}' {}\"".format(*cells[at : at + 3]) for at in (0, 3)]
        angles = (tr("Latitude"), tr("Longitude")) * (next(iter(point.printed)) != "easting")
        facts = dict(zip((*angles, tr("Easting"), tr("Northing"), tr("Zone")), cells))
        metres = {
            name: tr("unknown") if value is None else f"{value:.{3 if 'acc' in name else 4}f} m"
            for name, value in point.values.items()
        }
        grid, height = self._source.grid, "" if point.values.get("out_height") is None else metres["out_height"]
        facts[tr("New height")] = height
        if not (point.shift_seconds and point.shift_metres):
            return {**facts, tr("Separation N"): metres["separation"] + (f" ({grid.info.method})" if grid else "")}
        for label, place in ((tr("Shift north"), 1), (tr("Shift east"), 0)):
            if point.change:  # Two projections on two ellipsoids differ by more than the datums do.
                facts[label] = tr("{:+.3f} in the numbers").format(point.change[place])
            else:
                facts[label] = f'{point.shift_seconds[place]:+.5f}"   {point.shift_metres[place]:+.3f} m'
        known = point.values["acc_lat_m"] is not None
        facts[tr("Accuracy")] = (
            tr("{} lat,  {} lon").format(metres["acc_lat_m"], metres["acc_lon_m"]) if known else tr("unknown")
        )
        return {**facts, tr("Sub-grid"): point.subgrid}

    def _toggle_picking(self) -> None:
        if self.pick.isChecked():
            self.tool.begin(map_tool.POINT)
        else:
            self.tool.cancel()

    def _picked(self, position: QgsPointXY) -> None:
        chain, crs, match = self._source.chain, self._canvas.mapSettings().destinationCrs(), self.tool.match
        if chain is None:
            return
        if match is not None and match.hasVertex() and match.layer() and match.layer().crs().isValid():
            # The vertex as its layer holds it. On the map it has been through QGIS's own choice of transformation.
            vertex = match.layer().getFeature(match.featureId()).geometry().vertexAt(match.vertexIndex())
            crs, position = match.layer().crs(), vertex
        try:
            lon, lat = map_degrees(crs).to_degrees(np.array([position.x()]), np.array([position.y()]))
            side = side_of("", if_given(crs))
            back = chain.transform(lon, lat, not self._reverse) if map_is_at_end(side, chain, self._reverse) else None
            lon, lat = (back.lon, back.lat) if back is not None and back.ok[0] else (lon, lat)
            transformer = self._setup(chain, self.form.kind, DETECTED).transformer
            self.form.fill(transformer.as_input(float(wrap_longitude(lon[0])), float(lat[0])))
            if self.point and back is None and chain.moves_positions and clearly_apart(side, chain, self._reverse):
                text = tr("The map is on neither of the grid's datums. The click was taken as it is, unshifted.")
                self.note.say(text, "warning")
        except GridError as error:
            self.note.say(str(error), "error")

    def _list_kept(self) -> None:
        self.kept.clear()
        self.kept.addItems([tr("Recall…"), *(str(point.get("name")) for point in kept_points())])
        self.kept.setEnabled(self.kept.count() > 1)

    def _keep(self) -> None:
        typed = self.form.typed()
        name = self.name.text().strip() or " ".join(typed.values()).strip()
        point: dict[str, Any] = {"name": name, "kind": self.form.kind, "reverse": self._reverse, "typed": typed}
        point["crs"] = [crs.authid() or wkt(crs) if crs.isValid() else "" for crs in self._chosen_crss()]
        others = (old for old in kept_points() if old.get("name") != name)
        remember("points", json.dumps([point, *others][:MAX_KEPT]))
        self._list_kept()

    def _recall(self, index: int) -> None:
        for point in kept_points()[index - 1 : index] if index else ():
            self.name.setText(str(point.get("name")))
            self.input.setCurrentIndex(INPUT_KINDS.index(point["kind"]))
            self.direction.setCurrentIndex(int(bool(point.get("reverse"))))
            for field, text in zip(self.crs, point.get("crs") or ()):
                field.setCrs(QgsCoordinateReferenceSystem(str(text)) if text else field.crs())
            self.form.fill(point["typed"])
        self.kept.setCurrentIndex(0)

    def _copy(self) -> None:
        if self.point:
            height = self.point.values.get("out_height")
            QApplication.clipboard().setText(
                "\t".join([*self.point.printed.values(), *([] if height is None else [f"{height:.4f}"])])
            )

    def _choose_file(self) -> str:
        options = QFileDialog.Option.DontConfirmOverwrite
        path, _ = QFileDialog.getSaveFileName(
            self, tr("Append points to"), setting("point_file", ""), tr("CSV files (*.csv)"), options=options
        )
        if path:
            remember("point_file", path)
        return path

    def _append(self) -> None:
        path = setting("point_file", "") or self._choose_file()
        if path and self.point and self._source.chain:
            try:
                append_point(path, self.name.text(), self.point, self._source.chain.paths)
            except GridError as error:
                self._messages.show(str(error), Qgis.MessageLevel.Warning)
            else:
                self._messages.show(tr("Added to {}.").format(path), Qgis.MessageLevel.Success)

    def _add_to_map(self) -> None:
        chain = self._source.chain
        if self.point and chain:
            at_target = chain.moves_positions and not self._reverse
            add_to_map(chain, self.name.text(), self.point, self.crs[at_target].crs(), self._reverse)
