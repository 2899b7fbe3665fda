"""What the plugin adds to the start of the real desktop, and the longest stall as its dock first opens."""

import json
import subprocess
import time
from pathlib import Path

from support import desktop, layer_files

from . import measure

ROUNDS = 11
START_TARGET_S = 0.3
STALL_TARGET_S = 0.5
IN_QGIS = Path(__file__).with_name("start_in_qgis.py")


def start_once(profile, environment, layer=""):
    """With a layer, it is loaded and the dock is opened."""
    began = time.time()
    subprocess.run(
        ["qgis", "--nologo", "--noversioncheck", "--profiles-path", profile, "--code", IN_QGIS],
        env={**environment, "HOME": str(profile), "LAYER": str(layer), "FIGURES": str(profile / "figures.json")},
        check=True,
        capture_output=True,
    )
    figures = json.loads((profile / "figures.json").read_text())
    return {**figures, "start": figures["started_at"] - began}


def main(folder):
    bare, installed = folder / "bare", folder / "installed"
    desktop.make_profile(bare, None)
    desktop.make_profile(installed, desktop.package(folder))
    parcels = layer_files.parcels(folder / "parcels.shp")
    with desktop.screen() as environment:
        start_once(bare, environment)
        first = start_once(installed, environment)
        rounds = [(start_once(installed, environment), start_once(bare, environment)) for _ in range(ROUNDS)]
        openings = [start_once(installed, environment, parcels) for _ in range(ROUNDS)]

    ours = min(with_plugin["start"] for with_plugin, _ in rounds)
    peer = min(without["start"] for _, without in rounds)
    loading = min(with_plugin["loading"] for with_plugin, _ in rounds)
    text = f"{ours:.2f} s, without the plugin {peer:.2f} s: {ours - peer:+.2f} s, target {START_TARGET_S}"
    measure.verdict("Start of QGIS", text, ours - peer <= START_TARGET_S)
    text = f"{loading:.2f} s ({first['loading']:.2f} s the first time, with compiling), target {START_TARGET_S}"
    measure.verdict("Loading the plugin, by QGIS's own clock", text, loading <= START_TARGET_S)

    stalls = sorted(opening["stall"] for opening in openings)
    ready = min(opening["ready"] for opening in openings)
    text = f"{stalls[0]:.2f} to {stalls[-1]:.2f} s, ready after {ready:.2f} s, target {STALL_TARGET_S}"
    measure.verdict("Longest stall as the dock first opens", text, stalls[ROUNDS // 2] <= STALL_TARGET_S)
