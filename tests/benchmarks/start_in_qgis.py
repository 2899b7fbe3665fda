"""Runs inside the QGIS desktop, as the last step of its start. It writes down its figures and leaves."""

import json
import os
import time
from pathlib import Path

from qgis import utils
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QAction, QPushButton

SETTLING_MS = 2000
"""For QGIS to draw the layer and finish its own start."""
TICK_MS = 5

window = utils.iface.mainWindow()
figures = {"loading": float(utils.plugin_times.get("datumgrids", "0s").rstrip("s"))}
ticks = []
clock = QTimer()


def started():
    figures["started_at"] = time.time()
    if not os.environ["LAYER"]:
        leave()
    utils.iface.addVectorLayer(os.environ["LAYER"], "", "ogr")
    QTimer.singleShot(SETTLING_MS, open_dock)


def open_dock():
    ticks.append(time.perf_counter())
    clock.timeout.connect(tick)
    clock.start(TICK_MS)
    window.findChild(QAction, "DatumGridsAction").trigger()


def tick():
    """A timer fires only while QGIS can answer the user."""
    ticks.append(time.perf_counter())
    button = window.findChild(QPushButton, "transform")
    if button is not None and button.isEnabled():
        figures.setdefault("ready", ticks[-1] - ticks[0])
    if "ready" in figures and ticks[-1] - ticks[0] > figures["ready"] + SETTLING_MS / 1000:
        figures["stall"] = max(later - earlier for earlier, later in zip(ticks, ticks[1:]))
        leave()


def leave():
    Path(os.environ["FIGURES"]).write_text(json.dumps(figures))
    os._exit(0)


QTimer.singleShot(0, started)
