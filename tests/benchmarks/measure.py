import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

missed = []


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def verdict(name, text, met):
    print(f"{name:<46} {text}  {'ok' if met else 'MISSED'}", flush=True)
    if not met:
        missed.append(name)


def race(name, ours, peer, target, rounds=5):
    """The best of several rounds each, taken in turn so that both meet the same conditions."""
    times = [(seconds(ours), seconds(peer)) for _ in range(rounds)]
    mine, theirs = map(min, zip(*times))
    text = f"{mine:6.3f} s (first {times[0][0]:.3f}), peer {theirs:6.3f} s: {theirs / mine:5.2f} times, target {target}"
    verdict(name, text, theirs / mine >= target)


def _megabytes(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def _measured(prepare, work, arguments):
    if prepare:
        prepare()
    Path("/proc/self/clear_refs").write_text("5")  # Forgets the peak so far.
    before = _megabytes("VmRSS")
    return seconds(lambda: work(*arguments)), _megabytes("VmHWM") - before


def alone(work, *arguments, prepare=None):
    """Seconds, and megabytes at the peak above what was in use before, in a new process."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, prepare, work, arguments).result()


@cache
def start_qgis():
    from qgis.analysis import QgsNativeAlgorithms
    from qgis.core import QgsApplication

    from datumgrids.ui.processing.provider import Provider

    application, providers = QgsApplication([], False), [Provider()]
    application.initQgis()
    providers.append(QgsNativeAlgorithms())
    for provider in providers:
        application.processingRegistry().addProvider(provider)
    return application, providers
