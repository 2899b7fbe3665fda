"""The limits of an extract, as fields that the map can fill in."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import partial
from typing import Any, Callable

import numpy as np
from qgis.core import QgsDistanceArea, QgsPointXY, QgsProject, QgsRectangle, QgsReferencedRectangle, QgsVectorLayer
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtGui import QValidator
from qgis.PyQt.QtWidgets import QDoubleSpinBox, QMenu

from ....core.base.angles import LATITUDE, LONGITUDE, NOTATIONS, format_angle, wrap_longitude
from ....core.base.bounds import Bounds
from ....core.base.errors import GridError, LimitsError
from ....core.base.numbers import parse_distance
from ....core.grids.grid import Grid
from ....core.jobs.limits import EXTENT, LIMITS, MODES, POLYGON, RADIUS, SUBGRID, Area, read_angle
from ...common import words
from ...common.words import tr
from ...geodesy.crs import extent_in_degrees, map_degrees
from ..map import map_tool
from ..widgets.controls import Form, Text, button, combo, line, mark, named, row, shrinkable
from .shape_field import ShapeField, crs_text

_AXES = {
    "NORTH": LATITUDE,
    "SOUTH": LATITUDE,
    "WEST": LONGITUDE,
    "EAST": LONGITUDE,
    "LATITUDE": LATITUDE,
    "LONGITUDE": LONGITUDE,
}
_SIDES = ("WEST", "SOUTH", "EAST", "NORTH")


class DistanceBox(QDoubleSpinBox):
    """Holds metres, and takes any unit that is typed."""

    def __init__(self) -> None:
        super().__init__()
        self.setRange(0, 1e7)
        self.setDecimals(0)
        self.setSingleStep(500)
        self.setKeyboardTracking(False)  # On its way to "5 km" it would be 5 m.

    def textFromValue(self, value: float) -> str:
        return f"{value:.0f} m"

    def valueFromText(self, text: str) -> float:
        with suppress(GridError):
            return round(parse_distance(text, tr("distance")))
        return self.value()

    def validate(self, text: str, position: int) -> tuple[Any, str, int]:
        with suppress(GridError):
            if 0 <= parse_distance(text, tr("distance")) <= self.maximum():
                return QValidator.State.Acceptable, text, position
        return QValidator.State.Intermediate, text, position

    def wheelEvent(self, event: Any) -> None:
        event.ignore()


def _metres(name: str, tip: str) -> DistanceBox:
    return shrinkable(named(DistanceBox(), name, tip + " " + tr("Such as 500 m or 5 km.")))


class AreaForm(Form):
    """Each field has the name of the Extract Grid parameter that it stands for."""

    changed = pyqtSignal()
    failed = pyqtSignal(str)

    def __init__(self, canvas: Any) -> None:
        super().__init__()
        self._canvas = canvas
        self._grid: Grid | None = None
        self._extent: QgsReferencedRectangle | None = None
        self._before: dict[str, Any] = {}
        self.tool = map_tool.PickTool(canvas)
        self.tool.moved.connect(self._dragged)
        self.tool.ended.connect(self._drag_ended)
        self.mode = combo("MODE", tr("How to give the limits"), words.mode_names())
        self.draw = button(
            "draw",
            tr("Draw on map"),
            tr("Drag a rectangle or a radius, or click the corners of a polygon and right-click. Esc cancels."),
            self._toggle_drawing,
            "/mActionSelectRectangle.svg",
        )
        self.draw.setCheckable(True)
        self.take = button("take", tr("Take from"), tr("Use the limits of the view, a layer or a sub-grid"))
        self.take.setMenu(QMenu(self.take))
        self.take.menu().aboutToShow.connect(self._list_sources)
        tip = tr("Such as -27.607, 27°36'25\"S or 27 36 25 S")
        self.angles = {name: line(name, tip) for name in _AXES}
        self.radius = _metres("RADIUS", tr("The limits hold the whole circle."))
        self.subgrid = combo("SUBGRID", tr("The sub-grid whose limits to use"))
        self.extent = line(
            "EXTENT", tr("Draw it, or take it from the view or a layer"), tr("Draw it, or take it from…")
        )
        self.extent.setReadOnly(True)
        self.shape = ShapeField()
        self.notation = combo(
            "ANGLE_FORMAT",
            tr("What a bare number means. In HP notation 27.3625 is 27°36'25\"."),
            words.notation_names(),
            True,
        )
        self.margin = _metres("MARGIN", tr("Widens the limits on every side."))
        self.add("", row(self.draw, self.take))
        self.add(tr("Limits by"), self.mode)
        self._pairs = [
            row(self.angles[first], label, self.angles[second], stretch=(1, 0, 1))
            for first, label, second in (
                ("NORTH", Text("", tr("South")), "SOUTH"),
                ("WEST", Text("", tr("East")), "EAST"),
            )
        ]
        self._by_mode = {
            LIMITS: dict(zip((tr("North"), tr("West")), self._pairs)),
            RADIUS: {
                tr("Latitude"): self.angles["LATITUDE"],
                tr("Longitude"): self.angles["LONGITUDE"],
                tr("Radius"): self.radius,
            },
            SUBGRID: {tr("Sub-grid"): self.subgrid},
            EXTENT: {tr("Extent"): self.extent},
            POLYGON: {tr("Shape"): self.shape},
        }
        for fields in self._by_mode.values():
            for label, field in fields.items():
                self.add(label, field)
        self.add(tr("Angles in"), self.notation)
        self.add(tr("Margin"), self.margin)
        for field in self.angles.values():
            field.textChanged.connect(self._edited)
        for box in (self.mode, self.subgrid, self.notation):
            box.currentIndexChanged.connect(self._edited)
        for spin in (self.radius, self.margin):
            spin.valueChanged.connect(self._edited)
        self._quiet = False
        self._edited()

    def show_grid(self, grid: Grid | None) -> None:
        self.tool.cancel()
        self._grid = grid
        self._quiet, chosen = True, self.subgrid.currentText()
        self.subgrid.clear()
        self.subgrid.addItems([grid.labels[index] for index in grid.walk()] if grid else [])
        self._fill({"SUBGRID": chosen})

    def parameters(self) -> dict[str, Any]:
        extent = self._extent
        if extent is not None:
            sides = (extent.xMinimum(), extent.xMaximum(), extent.yMinimum(), extent.yMaximum())
            extent = ",".join(f"{side:.12f}" for side in sides) + f" [{crs_text(extent.crs())}]"
        return {
            "MODE": self.mode.currentIndex(),
            **{name: field.text() for name, field in self.angles.items()},
            "RADIUS": self.radius.value(),
            "SUBGRID": self.subgrid.currentText(),
            "EXTENT": extent,
            **self.shape.parameters(),
            "ANGLE_FORMAT": self.notation.currentIndex(),
            "MARGIN": self.margin.value(),
        }

    @property
    def _mode(self) -> str:
        return MODES[self.mode.currentIndex()]

    @property
    def area_crs(self) -> Any:
        """That the area was given in; None for limits in degrees, which are the grid's."""
        if self._mode == POLYGON:
            return self.shape.crs
        if self._mode == EXTENT and self._extent is not None:
            return self._extent.crs()
        return None

    def area(self) -> Area | None:
        """None while fields of the mode are still blank. Raises if one is bad."""
        notation, mode = NOTATIONS[self.notation.currentIndex()], self._mode
        used = {LIMITS: _SIDES, RADIUS: ("LATITUDE", "LONGITUDE")}.get(mode, ())
        problems = {name: self._problem(name, notation) if name in used else "" for name in self.angles}
        for name, problem in problems.items():
            mark(self.angles[name], problem)
        if any(problems.values()):
            raise LimitsError(next(filter(None, problems.values())))
        shape = self.shape.shape if mode == POLYGON else None
        blank = any(not self.angles[name].text().strip() for name in used) or (mode == POLYGON and shape is None)
        if blank or (mode == RADIUS and not self.radius.value()) or (mode == EXTENT and self._extent is None):
            return None
        return Area(
            mode,
            **{name.lower(): field.text() for name, field in self.angles.items()},
            radius=self.radius.value(),
            subgrid=self.subgrid.currentText(),
            extent=extent_in_degrees(self._extent) if mode == EXTENT else None,
            notation=notation,
            margin=self.margin.value(),
            shape=shape,
        )

    def _problem(self, name: str, notation: str) -> str:
        text = self.angles[name].text()
        try:
            if text.strip():
                read_angle(text, f"{name.lower()} limit" if name in _SIDES else name.lower(), _AXES[name], notation)
        except LimitsError as error:
            return str(error)
        return ""

    def _edited(self) -> None:
        if self._quiet:
            return
        for mode, fields in self._by_mode.items():
            for field in fields.values():
                self.show_row(field, mode == self._mode)
        self.show_row(self.notation, self._mode in (LIMITS, RADIUS))
        self.changed.emit()

    def _fill(self, values: dict[str, Any]) -> None:
        """Sets several fields as one change."""
        self._quiet = True
        for name in self.angles.keys() & values.keys():
            self.angles[name].setText(values[name])
            self.angles[name].setCursorPosition(0)
        self.mode.setCurrentIndex(values.get("MODE", self.mode.currentIndex()))
        self.radius.setValue(values.get("RADIUS", self.radius.value()))
        self.subgrid.setCurrentText(values.get("SUBGRID", self.subgrid.currentText()))
        self._extent = values.get("rectangle", self._extent)
        self.extent.setText("" if self._extent is None else f"{self._extent.toString(4)} {self._extent.crs().authid()}")
        self.extent.setCursorPosition(0)
        self._quiet = False
        self._edited()

    def _text(self, degrees: float) -> str:
        return format_angle(degrees, NOTATIONS[self.notation.currentIndex()])

    def adopt(self, bounds: Bounds) -> None:
        if bounds.width > 180 and bounds.as_typed()[0] > bounds.as_typed()[2]:
            bounds = Bounds(-180, bounds.south, 180, bounds.north)
        sides = {name: self._text(value) for name, value in zip(_SIDES, bounds.as_typed())}
        self._fill({"MODE": MODES.index(LIMITS), **self._signed(sides, bounds)})

    def _signed(self, texts: dict[str, str], bounds: Bounds) -> dict[str, str]:
        """A place picked off the grid gets its plus signs, or it could be taken for the grid's hemisphere."""
        if self._grid is None or self._grid.reaches(bounds):
            return texts
        return {name: text if text.startswith("-") else f"+{text}" for name, text in texts.items()}

    def use_extent(self, extent: QgsReferencedRectangle, places: int = 6) -> None:
        """Kept as it is in extent mode; otherwise its limits are rounded outward into the four fields."""
        try:
            west, south, east, north = extent_in_degrees(extent)
        except GridError as error:
            self.failed.emit(str(error))
            return
        if self._mode == EXTENT:
            self._fill({"rectangle": extent})
            return
        unit = 10**places
        low = [math.floor(value * unit + 1e-6) / unit for value in (west, south)]
        high = [math.ceil(value * unit - 1e-6) / unit for value in (east, north)]
        self.adopt(Bounds(low[0], low[1], max(high[0], low[0] + 1 / unit), min(max(high[1], low[1] + 1 / unit), 90)))

    def _list_sources(self) -> None:
        menu, settings = self.take.menu(), self._canvas.mapSettings()
        menu.clear()
        view = QgsReferencedRectangle(settings.visibleExtent(), settings.destinationCrs())
        menu.addAction(tr("The current view"), lambda: self.use_extent(view, self._places()))
        layers, shapes = menu.addMenu(tr("A layer")), menu.addMenu(tr("A layer's features"))
        subgrids = menu.addMenu(tr("A sub-grid"))
        for layer in QgsProject.instance().layerTreeRoot().layerOrder():
            if layer.crs().isValid() and not layer.extent().isNull():
                extent = QgsReferencedRectangle(layer.extent(), layer.crs())
                layers.addAction(layer.name().replace("&", "&&"), partial(self.use_extent, extent))
                if isinstance(layer, QgsVectorLayer):
                    shapes.addAction(
                        layer.name().replace("&", "&&"), partial(self.use_shape, self.shape.take_layer, layer)
                    )
        if self._grid:
            for index in self._grid.walk():
                adopt = partial(self.adopt, self._grid.subgrids[index].bounds)
                subgrids.addAction(self._grid.labels[index].replace("&", "&&"), adopt)
        for listed in (layers, shapes):
            listed.setEnabled(not listed.isEmpty())

    def use_shape(self, take: Callable[..., None], *source: Any) -> None:
        try:
            take(*source)
        except GridError as error:
            self.failed.emit(str(error))
        else:
            self._fill({"MODE": MODES.index(POLYGON)})

    def _places(self) -> int:
        """Decimals of a degree that tell one pixel from the next."""
        settings = self._canvas.mapSettings()
        geographic = settings.destinationCrs().isGeographic() or not settings.destinationCrs().isValid()
        pixel = settings.mapUnitsPerPixel() / (1 if geographic else 111_000)
        return min(max(math.ceil(-math.log10(pixel)), 1), 9) if pixel > 0 else 6

    def _toggle_drawing(self) -> None:
        if not self.draw.isChecked():
            self.tool.cancel()
            return
        self._before = {**self.parameters(), "rectangle": self._extent}
        self.tool.begin({RADIUS: map_tool.RADIUS, POLYGON: map_tool.POLYGON}.get(self._mode, map_tool.RECTANGLE))

    def _dragged(self, start: QgsPointXY, end: QgsPointXY) -> None:
        crs = self._canvas.mapSettings().destinationCrs()
        if self.tool.shape == map_tool.RECTANGLE:
            self.use_extent(QgsReferencedRectangle(QgsRectangle(start, end), crs), self._places())
            return
        with suppress(GridError):
            lon, lat = map_degrees(crs).to_degrees(np.array([start.x(), end.x()]), np.array([start.y(), end.y()]))
            if np.abs(lat).max() <= 90:
                ruler, places = QgsDistanceArea(), self._places()
                ruler.setEllipsoid("EPSG:7019")
                x, y = round(float(wrap_longitude(lon[0])), places), round(float(lat[0]), places)
                radius = max(ruler.measureLine(QgsPointXY(x, y), QgsPointXY(lon[1], lat[1])), 1)
                centre = {"LONGITUDE": self._text(x), "LATITUDE": self._text(y)}
                circle = self._grid.ellipsoid.widen(x, y, x, y, min(radius, 1e7)) if self._grid else None
                self._fill({**(self._signed(centre, circle) if circle else centre), "RADIUS": radius})

    def _drag_ended(self, completed: bool) -> None:
        self.draw.setChecked(False)
        if not completed:
            self._fill(self._before)
        elif self.tool.corners:
            self.use_shape(self.shape.take_polygon, self.tool.corners, self._canvas.mapSettings().destinationCrs())
