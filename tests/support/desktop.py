"""The real QGIS desktop on a screen of its own, with the plugin's zip installed, and a user's hands on it."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np

from . import CHECKOUT

SCREEN = "1400x900x24"
PATIENCE_S = 60
"""For anything that is awaited. It is reached only when something is wrong."""
THREADS_EXPIRED_S = 1.0
"""Well over the expiry that the agent gives QGIS's worker threads."""
DOUBLE_CLICK_S = 0.45
"""Qt takes a quicker second click for part of the first."""
TINT = 20
"""Levels of red, green or blue. The dock tints the part of the map that a grid covers."""

OFFLINE_SETTINGS = r"""
[core]
NewsFeed\httpsfeedqgisorg\disabled=true
[app]
news-feed\items\httpsfeedqgisorg\disabled=true
projections\promptWhenMultipleTransformsExist=false
"""


def package(folder, *options):
    """Builds the zip."""
    subprocess.run([sys.executable, CHECKOUT / ".ci/package.py", folder, *options], check=True, capture_output=True)
    return next(Path(folder).glob("*.zip"))


def make_profile(folder, plugin_zip, settings=""):
    """A clean profile, with the plugin installed and enabled if its zip is given."""
    profile = Path(folder, "profiles/default")
    (profile / "QGIS").mkdir(parents=True)
    settings = OFFLINE_SETTINGS + settings
    if plugin_zip is not None:
        shutil.unpack_archive(plugin_zip, profile / "python/plugins")
        settings += "\n[PythonPlugins]\ndatumgrids=true\n"
    (profile / "QGIS/QGIS3.ini").write_text(settings)


@contextmanager
def _process(command, **options):
    process = subprocess.Popen(command, **options)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()


@contextmanager
def screen():
    """Gives the environment of programs that are to run on it. The window manager places and focuses dialogs."""
    xvfb = ["Xvfb", "-displayfd", "1", "-screen", "0", SCREEN]
    with _process(xvfb, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        display = f":{int(server.stdout.readline())}"
        # QGIS embeds the system's Python, which looks for its library beside the first python3 on PATH.
        environment = {**os.environ, "DISPLAY": display, "QT_QPA_PLATFORM": "xcb", "PATH": "/usr/bin"}
        for name in ("QGIS_CUSTOM_CONFIG_PATH", "QGIS_PLUGINPATH", "PYTHONPATH", "PYTHONDONTWRITEBYTECODE"):
            environment.pop(name, None)
        with _process(["openbox"], env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
            yield environment


@contextmanager
def start_desktop(folder, files=()):
    """QGIS on the profile in `folder`, with `files` open."""
    with ExitStack() as stack:
        environment = stack.enter_context(screen())
        # The path of a socket may be no longer than about a hundred characters.
        environment["JOURNEY_PIPE"] = os.path.join(stack.enter_context(tempfile.TemporaryDirectory()), "agent")
        environment["HOME"] = str(folder)
        listener = stack.enter_context(socket.socket(socket.AF_UNIX))
        listener.bind(environment["JOURNEY_PIPE"])
        listener.listen()
        listener.settimeout(PATIENCE_S)
        agent = CHECKOUT / "tests/support/desktop_agent.py"
        command = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", folder, "--code", agent, *files]
        log = stack.enter_context(open(Path(folder, "qgis.log"), "w"))
        qgis = stack.enter_context(_process(command, env=environment, stdout=log, stderr=log, cwd=folder))
        connection = stack.enter_context(Connection(listener.accept()[0].detach()))
        desktop = Desktop(qgis, connection, environment, Path(folder))
        desktop.wait_until(lambda: "QGIS" in desktop.ask("active_title"), "the main window")
        yield desktop


class Desktop:
    def __init__(self, process, connection, environment, folder):
        self.process, self._connection, self._environment, self.folder = process, connection, environment, folder

    def ask(self, function, *arguments):
        """Calls a function of `desktop_agent` inside QGIS."""
        try:
            self._connection.send((function, arguments))
            assert self._connection.poll(PATIENCE_S), "QGIS does not answer"
            succeeded, answer = self._connection.recv()
        except (EOFError, OSError) as error:
            raise AssertionError(f"QGIS has crashed:\n{(self.folder / 'qgis.log').read_text()[-4000:]}") from error
        assert succeeded, answer
        return answer

    def wait_until(self, condition, what, patience=PATIENCE_S):
        """Gives the condition's value."""
        deadline = time.monotonic() + patience
        while not (value := condition()):
            if time.monotonic() > deadline:
                raise AssertionError(f"Waited in vain for {what}. See {self.screenshot('stuck')}")
            time.sleep(0.05)
        return value

    def screenshot(self, name):
        path = self.folder / f"{name}.png"
        self.ask("screenshot", str(path))
        return path

    def _xdotool(self, *words):
        subprocess.run(["xdotool", *map(str, words)], env=self._environment, check=True)

    def _point_at(self, name, part=""):
        """Once it stands still: a window moves as it opens, and a form as it fills."""

        def steady_place():
            first = self.ask("locate", name, part)
            time.sleep(0.1)
            return first if first == self.ask("locate", name, part) else None

        self._xdotool("mousemove", *self.wait_until(steady_place, f"'{name}'"))

    def click(self, name, part=""):
        """`name` is a label or an object's name."""
        self._point_at(name, part)
        self._xdotool("click", 1)
        time.sleep(DOUBLE_CLICK_S)

    def turn_wheel(self, name, part=""):
        self._point_at(name, part)
        self._xdotool("click", 5)
        time.sleep(DOUBLE_CLICK_S)

    def press(self, *keys):
        self._xdotool("key", *keys)

    def type(self, text):
        self._xdotool("type", "--delay", 4, "--", text)

    def fill(self, name, text):
        self.click(name, "QLineEdit")
        self.press("ctrl+a", "BackSpace")
        self.type(text)
        self.press("Tab")

    def choose(self, name, item):
        self.click(name, "QComboBox")
        self.click(item)

    def choose_crs(self, name, code):
        """Through the button beside a CRS field, and QGIS's own picker."""
        self.click(name, "QToolButton")
        self.fill("leSearch", code)
        self.click("lstCoordinateSystems")
        self.press("End")
        self.click("OK")

    def select_in_legend(self, name):
        self._xdotool("mousemove", *self.ask("locate_in_legend", name), "click", 1)
        time.sleep(DOUBLE_CLICK_S)

    def drag_on_map(self, start, end):
        """Between two points in the map's CRS."""
        self._xdotool("mousemove", *self.ask("locate_on_map", *start), "mousedown", 1, "sleep", 0.2)
        self._xdotool("mousemove", *self.ask("locate_on_map", *end), "sleep", 0.2, "mouseup", 1)

    def text(self, name):
        return self.ask("text_of", name)

    def wait_for_text(self, name, fragment):
        self.wait_until(lambda: fragment in self.text(name), f"'{fragment}' in '{name}'")
        return self.text(name)

    def wait_for_question(self):
        return self.wait_until(lambda: self.ask("question"), "a question", patience=10)

    def let_time_pass(self):
        """Brings about what a minute does: jobs end, Python collects its garbage, and idle worker threads exit."""
        self.wait_until(lambda: not self.ask("is_busy"), "the jobs to end")
        self.ask("collect_garbage")
        time.sleep(THREADS_EXPIRED_S)

    def legend(self):
        return self.ask("legend")

    def look_closely(self, layer, crs, x, y, metres_across):
        """Has the map drawn afresh with that layer alone."""
        self.ask("show_only", layer, crs, float(x), float(y), metres_across)
        time.sleep(DOUBLE_CLICK_S)
        self.wait_until(lambda: not self.ask("is_busy"), "the map")

    def where_drawn(self, colour):
        """The map's x and y of each pixel of a colour, such as "#ff00ff"."""
        pixels, x, y = self.ask("drawn_map")
        differences = np.abs(pixels.astype(int) - list(bytes.fromhex(colour[1:])))
        rows, columns = np.nonzero(differences.max(axis=2) <= TINT)
        return x[columns], y[rows]
