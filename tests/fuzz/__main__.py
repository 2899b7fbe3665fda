"""python -m fuzz FOLDER SECONDS [TARGET...]. A target is a format's key, `points`, `angles`, `las` or `zip`.

Any exception but `GridError` is a finding, and so are a numeric warning, ten seconds on one input and 1 GB of memory.
"""

import os
import shutil
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress
from pathlib import Path

import atheris
import numpy  # noqa: F401  Imported first, so that only our own code is instrumented.

import support
from support import agencies, clouds, samples

with atheris.instrument_imports(include=["datumgrids"]) if len(sys.argv) == 4 else nullcontext():
    support.import_checkout()
    from datumgrids.core import FORMATS, GridError
    from datumgrids.core.base.angles import LATITUDE, NOTATIONS, parse_angle
    from datumgrids.core.points import KINDS
    from datumgrids.core.points.single import split_pasted


def angles(path):
    text = path.read_text(errors="replace")
    split_pasted(text, 2)
    split_pasted(text, 6)
    for notation in NOTATIONS:
        with suppress(GridError):
            parse_angle(text, LATITUDE, notation)


def points(path):
    samples.exercise_points(path, (*KINDS, "automatic", "automatic", "automatic")[path.stat().st_size % 7])


def fuzz_one(folder, seconds, target):
    work, corpus = folder / target / "work", folder / target / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    shutil.rmtree(work, ignore_errors=True)
    path, exercise = samples.write_samples(work).get(target), samples.exercise
    if target == "las":
        path, exercise = clouds.plain(work / "input.las", [9.0, 9.5], [50.0, 51.0], [1.0, 2.0]), samples.exercise_cloud
    elif target == "zip":
        path = agencies.zipped(work / "input.zip", {"g.gtx": work / "gtx" / "sample.gtx"})
    elif path is None:
        path, exercise = work / "input.txt", {"points": points, "angles": angles}[target]
        path.write_text(samples.POINTS if target == "points" else "S 27°36'25.16\"")
    shutil.copy(path, corpus / "seed")

    def one(content):
        path.write_bytes(content)
        with suppress(GridError):
            exercise(path)

    warnings.simplefilter("error", RuntimeWarning)
    options = [
        f"-max_total_time={seconds}",
        "-timeout=10",
        "-rss_limit_mb=1024",
        f"-artifact_prefix={folder / target}/",
    ]
    atheris.Setup([sys.argv[0], str(corpus), *options], one)
    atheris.Fuzz()


def main(folder, seconds, *targets):
    folder = Path(folder).absolute()
    if len(targets) == 1:
        fuzz_one(folder, seconds, targets[0])

    def run(target):
        done = subprocess.run(
            [sys.executable, "-m", "fuzz", folder, seconds, target], capture_output=True, text=True, errors="replace"
        )
        last = done.stderr.strip().rpartition("\n")[2]
        print(f"{target:<18}", f"FINDING\n{done.stdout[-2500:]}\n{last}" if done.returncode else last, flush=True)
        return done.returncode

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return int(
            any(list(pool.map(run, targets or [*(row.key for row in FORMATS), "points", "angles", "las", "zip"])))
        )


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
