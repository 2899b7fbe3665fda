"""The fields for the limits of an extract, which can be typed, drawn on the map or taken from a layer."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Callable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
    QgsReferencedRectangle,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QMenu, QWidget

from ....core.base.angles import LATITUDE, LONGITUDE, NOTATIONS, format_angle
from ....core.base.bounds import Bounds
from ....core.base.errors import GridError, LimitsError
from ....core.grids.grid import Grid
from ....core.jobs.limits import EXTENT, LIMITS, MODES, POLYGON, RADIUS, SUBGRID, Area, read_angle
from ...common import words
from ...common.words import tr
from ...geodesy.map_projection import extent_limits, map_crs
from ..map import map_tool
from ..widgets.controls import button, combo_box, line_edit, show_problem
from ..widgets.labels import PlainLabel
from ..widgets.layouts import Form, row
from .distance_box import MAX_DISTANCE_M, DistanceBox
from .map_limits import DEFAULT_DECIMALS, DraggedCircle, decimals_for_pixel, dragged_circle, rounded_outward
from .shape_field import ShapeField, crs_parameter

_AXIS_OF_ANGLE = {
    "NORTH": LATITUDE,
    "SOUTH": LATITUDE,
    "WEST": LONGITUDE,
    "EAST": LONGITUDE,
    "LATITUDE": LATITUDE,
    "LONGITUDE": LONGITUDE,
}
_SIDES = ("WEST", "SOUTH", "EAST", "NORTH")
_ANGLES_OF_MODE = {LIMITS: _SIDES, RADIUS: ("LATITUDE", "LONGITUDE")}
_DRAWN_SHAPE_OF_MODE = {RADIUS: map_tool.RADIUS, POLYGON: map_tool.POLYGON}
"""In the other modes a rectangle is drawn."""

_EXTENT_DECIMALS_SHOWN = 4


@dataclass(frozen=True)
class _FormState:
    """The values that are restored if drawing on the map is cancelled."""

    mode: str
    angles: dict[str, str]
    radius: float
    subgrid: str
    extent: QgsReferencedRectangle | None


class AreaForm(Form):
    """Shows the fields of one of `MODES` at a time. Each is named as the Extract Grid parameter that it stands for."""

    changed = pyqtSignal()
    failed = pyqtSignal(str)
    """Gives the reason why limits could not be taken from the map or a layer."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self._canvas = canvas
        self._grid: Grid | None = None
        self._extent: QgsReferencedRectangle | None = None
        self._state_before_drawing: _FormState | None = None
        self._is_filling = False
        self._mode_of_row: dict[QWidget, str] = {}
        self.tool = map_tool.PickTool(canvas)
        self._make_buttons()
        self._make_fields()
        self._add_rows()
        self._connect_signals()
        self._edited()

    def show_grid(self, grid: Grid | None) -> None:
        """Lists the sub-grids of another grid. The choice is kept if that grid has one of the same name."""
        self.tool.cancel()
        self._grid = grid
        chosen_name = self.subgrid.currentText()
        with self._as_one_change():
            self.subgrid.clear()
            if grid is not None:
                self.subgrid.addItems([grid.labels[index] for index in grid.walk()])
            self.subgrid.setCurrentText(chosen_name)

    def parameters(self) -> dict[str, object]:
        """Returns the values of all fields, as parameters of Extract Grid."""
        return {
            "MODE": self.mode.currentIndex(),
            **self._angle_texts(),
            "RADIUS": self.radius.value(),
            "SUBGRID": self.subgrid.currentText(),
            "EXTENT": _extent_parameter(self._extent),
            **self.shape.parameters(),
            "ANGLE_FORMAT": self.notation.currentIndex(),
            "MARGIN": self.margin.value(),
        }

    @property
    def area_crs(self) -> QgsCoordinateReferenceSystem | None:
        """The CRS that the area was given in. It is None for limits in degrees, which are on the grid's datum."""
        if self._mode == POLYGON:
            return self.shape.crs
        if self._mode == EXTENT and self._extent is not None:
            return self._extent.crs()
        return None

    def area(self) -> Area | None:
        """Returns the area, or None while a field of the mode is blank. For a bad value it raises `LimitsError`."""
        self._check_angles()
        if not self._is_complete():
            return None
        extent = None
        if self._mode == EXTENT and self._extent is not None:
            extent = extent_limits(self._extent, map_crs(self._extent.crs()))
        shape = None
        if self._mode == POLYGON:
            shape = self.shape.shape
        angles = self._angle_texts()
        return Area(
            mode=self._mode,
            north=angles["NORTH"],
            south=angles["SOUTH"],
            west=angles["WEST"],
            east=angles["EAST"],
            latitude=angles["LATITUDE"],
            longitude=angles["LONGITUDE"],
            radius=self.radius.value(),
            subgrid=self.subgrid.currentText(),
            extent=extent,
            notation=self._notation,
            margin=self.margin.value(),
            shape=shape,
        )

    def use_bounds(self, bounds: Bounds) -> None:
        """Puts limits into the four fields, and shows those."""
        west, south, east, north = bounds.as_typed()
        crosses_antimeridian = west > east
        if crosses_antimeridian and bounds.width > 180:
            # Typed limits like these would be taken for a west and an east that are swapped.
            bounds = Bounds(west=-180, south=south, east=180, north=north)
        sides = dict(zip(_SIDES, bounds.as_typed()))
        with self._as_one_change():
            self._set_angles(sides, with_signs=self._is_off_grid(bounds))
            self._set_mode(LIMITS)

    def use_extent(self, extent: QgsReferencedRectangle, decimals: int = DEFAULT_DECIMALS) -> None:
        """Uses an extent as it is in extent mode. In other modes, it is rounded outward into the four fields."""
        try:
            sides = extent_limits(extent, map_crs(extent.crs()))
        except GridError as error:
            self.failed.emit(str(error))
            return
        if self._mode == EXTENT:
            with self._as_one_change():
                self._set_extent(extent)
        else:
            self.use_bounds(rounded_outward(sides, decimals))

    def use_shape(self, take: Callable[..., None], *arguments: object) -> None:
        """Calls one of the shape field's `take` methods and shows that field, or reports why it failed."""
        try:
            take(*arguments)
        except GridError as error:
            self.failed.emit(str(error))
            return
        with self._as_one_change():
            self._set_mode(POLYGON)

    # Setting up

    def _make_buttons(self) -> None:
        self.draw = button(
            "draw",
            tr("Draw on map"),
            tip=tr("Drag a rectangle or a radius, or click the corners of a polygon and right-click. Esc cancels."),
            action=self._toggle_drawing,
            icon="/mActionSelectRectangle.svg",
        )
        self.draw.setCheckable(True)
        self.take = button("take", tr("Take from"), tr("Use the limits of the view, a layer or a sub-grid"))
        self.take.setMenu(QMenu(self.take))

    def _make_fields(self) -> None:
        self.mode = combo_box("MODE", tr("How to give the limits"), words.mode_names())
        angle_tip = tr("Such as -27.607, 27°36'25\"S or 27 36 25 S")
        self.angles = {name: line_edit(name, angle_tip) for name in _AXIS_OF_ANGLE}
        self.radius = DistanceBox("RADIUS", tr("The limits enclose the whole circle."))
        self.subgrid = combo_box("SUBGRID", tr("The sub-grid whose limits to use"))
        extent_tip = tr("Draw it, or take it from the view or a layer")
        self.extent = line_edit("EXTENT", extent_tip, placeholder=tr("Draw it, or take it from…"))
        self.extent.setReadOnly(True)
        self.shape = ShapeField()
        notation_tip = tr("What a bare number means. In HP notation 27.3625 is 27°36'25\".")
        self.notation = combo_box("ANGLE_FORMAT", notation_tip, words.notation_names(), remembered=True)
        self.margin = DistanceBox("MARGIN", tr("Widens the limits on every side."))

    def _add_rows(self) -> None:
        angles = self.angles
        latitudes = row(angles["NORTH"], PlainLabel("", tr("South")), angles["SOUTH"], stretch=(1, 0, 1))
        longitudes = row(angles["WEST"], PlainLabel("", tr("East")), angles["EAST"], stretch=(1, 0, 1))
        self.add("", row(self.draw, self.take))
        self.add(tr("Limits by"), self.mode)
        self._add_for_mode(LIMITS, tr("North"), latitudes)
        self._add_for_mode(LIMITS, tr("West"), longitudes)
        self._add_for_mode(RADIUS, tr("Latitude"), angles["LATITUDE"])
        self._add_for_mode(RADIUS, tr("Longitude"), angles["LONGITUDE"])
        self._add_for_mode(RADIUS, tr("Radius"), self.radius)
        self._add_for_mode(SUBGRID, tr("Sub-grid"), self.subgrid)
        self._add_for_mode(EXTENT, tr("Extent"), self.extent)
        self._add_for_mode(POLYGON, tr("Shape"), self.shape)
        self.add(tr("Angles in"), self.notation)
        self.add(tr("Margin"), self.margin)

    def _add_for_mode(self, mode: str, label: str, field: QWidget) -> None:
        self.add(label, field)
        self._mode_of_row[field] = mode

    def _connect_signals(self) -> None:
        self.tool.moved.connect(self._dragged)
        self.tool.ended.connect(self._drawing_ended)
        self.take.menu().aboutToShow.connect(self._fill_take_menu)
        for field in self.angles.values():
            field.textChanged.connect(self._edited)
        for box in (self.mode, self.subgrid, self.notation):
            box.currentIndexChanged.connect(self._edited)
        for distance_box in (self.radius, self.margin):
            distance_box.valueChanged.connect(self._edited)

    # Reading the fields

    @property
    def _mode(self) -> str:
        return MODES[self.mode.currentIndex()]

    @property
    def _notation(self) -> str:
        return NOTATIONS[self.notation.currentIndex()]

    @property
    def _angles_in_use(self) -> tuple[str, ...]:
        return _ANGLES_OF_MODE.get(self._mode, ())

    def _angle_texts(self) -> dict[str, str]:
        return {name: field.text() for name, field in self.angles.items()}

    def _is_complete(self) -> bool:
        if any(not self.angles[name].text().strip() for name in self._angles_in_use):
            return False
        if self._mode == RADIUS:
            return self.radius.value() > 0
        if self._mode == EXTENT:
            return self._extent is not None
        if self._mode == POLYGON:
            return self.shape.shape is not None
        return True

    def _check_angles(self) -> None:
        """Marks every bad angle of the mode, and raises the error of the first."""
        errors = []
        for name, field in self.angles.items():
            try:
                self._check_angle(name)
            except LimitsError as error:
                errors.append(error)
                show_problem(field, str(error))
            else:
                show_problem(field, "")
        if errors:
            raise errors[0]

    def _check_angle(self, name: str) -> None:
        text = self.angles[name].text()
        if name not in self._angles_in_use or not text.strip():
            return
        role = name.lower()
        if name in _SIDES:
            role += " limit"
        read_angle(text, role=role, axis=_AXIS_OF_ANGLE[name], notation=self._notation)

    # Changing the fields

    def _edited(self) -> None:
        if self._is_filling:
            return
        for field, mode in self._mode_of_row.items():
            self.show_row(field, visible=mode == self._mode)
        self.show_row(self.notation, visible=bool(self._angles_in_use))
        self.changed.emit()

    @contextmanager
    def _as_one_change(self) -> Iterator[None]:
        """Sends `changed` once, after all the fields that are set in the block."""
        self._is_filling = True
        try:
            yield
        finally:
            self._is_filling = False
        self._edited()

    def _set_mode(self, mode: str) -> None:
        self.mode.setCurrentIndex(MODES.index(mode))

    def _set_angle_text(self, name: str, text: str) -> None:
        self.angles[name].setText(text)
        self.angles[name].setCursorPosition(0)

    def _set_angles(self, degrees_by_name: dict[str, float], *, with_signs: bool) -> None:
        for name, degrees in degrees_by_name.items():
            text = format_angle(degrees, self._notation)
            if with_signs and not text.startswith("-"):
                text = f"+{text}"
            self._set_angle_text(name, text)

    def _is_off_grid(self, bounds: Bounds) -> bool:
        """Returns whether an area misses the grid.

        Its angles then need plus signs, since an angle without a sign may be taken to be in the grid's hemisphere.
        """
        return self._grid is not None and not self._grid.reaches(bounds)

    def _set_extent(self, extent: QgsReferencedRectangle | None) -> None:
        self._extent = extent
        if extent is None:
            self.extent.clear()
            return
        self.extent.setText(f"{extent.toString(_EXTENT_DECIMALS_SHOWN)} {extent.crs().authid()}")
        self.extent.setCursorPosition(0)

    def _use_circle(self, circle: DraggedCircle) -> None:
        lon, lat, radius = circle
        is_off_grid = False
        if self._grid is not None:
            centre_as_box = (lon, lat, lon, lat)
            bounds = self._grid.ellipsoid.widen(*centre_as_box, min(radius, MAX_DISTANCE_M))
            is_off_grid = self._is_off_grid(bounds)
        with self._as_one_change():
            self._set_angles({"LONGITUDE": lon, "LATITUDE": lat}, with_signs=is_off_grid)
            self.radius.setValue(radius)

    def _state(self) -> _FormState:
        return _FormState(
            mode=self._mode,
            angles=self._angle_texts(),
            radius=self.radius.value(),
            subgrid=self.subgrid.currentText(),
            extent=self._extent,
        )

    def _restore(self, state: _FormState) -> None:
        with self._as_one_change():
            for name, text in state.angles.items():
                self._set_angle_text(name, text)
            self._set_mode(state.mode)
            self.radius.setValue(state.radius)
            self.subgrid.setCurrentText(state.subgrid)
            self._set_extent(state.extent)

    # The "Take from" menu

    def _fill_take_menu(self) -> None:
        menu = self.take.menu()
        menu.clear()
        menu.addAction(tr("The current view"), self._use_view)
        extent_menu = menu.addMenu(tr("A layer"))
        feature_menu = menu.addMenu(tr("A layer's features"))
        subgrid_menu = menu.addMenu(tr("A sub-grid"))
        self._list_layers(extent_menu, feature_menu)
        if self._grid is not None:
            for index in self._grid.walk():
                use_subgrid = partial(self.use_bounds, self._grid.subgrids[index].bounds)
                subgrid_menu.addAction(_menu_text(self._grid.labels[index]), use_subgrid)

    def _list_layers(self, extent_menu: QMenu, feature_menu: QMenu) -> None:
        for layer in QgsProject.instance().layerTreeRoot().layerOrder():
            if not layer.crs().isValid() or layer.extent().isNull():
                continue
            label = _menu_text(layer.name())
            extent = QgsReferencedRectangle(layer.extent(), layer.crs())
            extent_menu.addAction(label, partial(self.use_extent, extent))
            if isinstance(layer, QgsVectorLayer):
                feature_menu.addAction(label, partial(self.use_shape, self.shape.take_layer, layer))
        extent_menu.setEnabled(not extent_menu.isEmpty())
        feature_menu.setEnabled(not feature_menu.isEmpty())

    def _use_view(self) -> None:
        self._use_map_rectangle(self._canvas.mapSettings().visibleExtent())

    def _use_map_rectangle(self, rectangle: QgsRectangle) -> None:
        settings = self._canvas.mapSettings()
        extent = QgsReferencedRectangle(rectangle, settings.destinationCrs())
        self.use_extent(extent, decimals_for_pixel(settings))

    # Drawing on the map

    def _toggle_drawing(self) -> None:
        if not self.draw.isChecked():
            self.tool.cancel()
            return
        self._state_before_drawing = self._state()
        self.tool.begin(_DRAWN_SHAPE_OF_MODE.get(self._mode, map_tool.RECTANGLE))

    def _dragged(self, anchor: QgsPointXY, pointer: QgsPointXY) -> None:
        if self.tool.shape == map_tool.RECTANGLE:
            self._use_map_rectangle(QgsRectangle(anchor, pointer))
            return
        with suppress(GridError):  # The map's CRS may have no degrees.
            circle = dragged_circle(self._canvas.mapSettings(), anchor, pointer)
            if circle is not None:
                self._use_circle(circle)

    def _drawing_ended(self, completed: bool) -> None:
        self.draw.setChecked(False)
        if completed and self.tool.corners:
            map_crs = self._canvas.mapSettings().destinationCrs()
            self.use_shape(self.shape.take_polygon, self.tool.corners, map_crs)
        elif not completed and self._state_before_drawing is not None:
            self._restore(self._state_before_drawing)


def _extent_parameter(extent: QgsReferencedRectangle | None) -> str | None:
    """Returns an extent as Processing takes it."""
    if extent is None:
        return None
    sides = (extent.xMinimum(), extent.xMaximum(), extent.yMinimum(), extent.yMaximum())
    numbers = ",".join(f"{side:.12f}" for side in sides)
    return f"{numbers} [{crs_parameter(extent.crs())}]"


def _menu_text(name: str) -> str:
    """Doubles each ampersand, which a menu would take as the mark of a shortcut."""
    return name.replace("&", "&&")
