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
from functools import partial
from pathlib import Path

import atheris
import numpy  # noqa: F401  Imported first, so that only our own code is instrumented.

import support
from support import agencies, clouds, samples

ARGUMENTS_WITH_ONE_TARGET = 4
OTHER_TARGETS = ("points", "angles", "las", "zip")
SHOWN_CHARACTERS = 2500

# A process with several targets only starts one process for each, and so needs no instrumenting.
instrumenting = nullcontext()
if len(sys.argv) == ARGUMENTS_WITH_ONE_TARGET:
    instrumenting = atheris.instrument_imports(include=["datumgrids"])

with instrumenting:
    support.import_checkout()
    from datumgrids.core import FORMATS, GridError
    from datumgrids.core.base.angles import LATITUDE, NOTATIONS, parse_angle
    from datumgrids.core.points import KINDS
    from datumgrids.core.points.single import split_pasted


def exercise_angles(path):
    text = path.read_text(errors="replace")
    split_pasted(text, 2)
    split_pasted(text, 6)
    for notation in NOTATIONS:
        with suppress(GridError):
            parse_angle(text, LATITUDE, notation)


def exercise_points(path):
    """The size of the file picks the kind of coordinates, which is often left to be detected."""
    kinds = (*KINDS, "automatic", "automatic", "automatic")
    samples.exercise_points(path, kinds[path.stat().st_size % len(kinds)])


def prepare(target, work):
    """Writes a sound input for a target. Returns its path, and the function that puts an input to use."""
    sample_paths = samples.write_samples(work)
    if target in sample_paths:
        return sample_paths[target], samples.exercise
    if target == "las":
        return clouds.plain(work / "input.las", [9.0, 9.5], [50.0, 51.0], [1.0, 2.0]), samples.exercise_cloud
    if target == "zip":
        return agencies.zipped(work / "input.zip", {"g.gtx": sample_paths["gtx"]}), samples.exercise
    path = work / "input.txt"
    if target == "points":
        path.write_text(samples.POINTS)
        return path, exercise_points
    if target == "angles":
        path.write_text("S 27°36'25.16\"")
        return path, exercise_angles
    sys.exit(f"There is no target '{target}'.")


def fuzz_one(folder, seconds, target):
    """Fuzzes one target in this process, and ends the process."""
    work = folder / target / "work"
    corpus = folder / target / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    shutil.rmtree(work, ignore_errors=True)
    path, exercise = prepare(target, work)
    shutil.copy(path, corpus / "seed")

    def try_input(content):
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
    atheris.Setup([sys.argv[0], str(corpus), *options], try_input)
    atheris.Fuzz()


def fuzz_in_subprocess(folder, seconds, target):
    """Prints the outcome for one target, and tells whether it is a finding."""
    command = [sys.executable, "-m", "fuzz", folder, seconds, target]
    process = subprocess.run(command, capture_output=True, text=True, errors="replace")
    outcome = process.stderr.strip().rpartition("\n")[2]
    is_finding = process.returncode != 0
    if is_finding:
        outcome = f"FINDING\n{process.stdout[-SHOWN_CHARACTERS:]}\n{outcome}"
    print(f"{target:<18}", outcome, flush=True)
    return is_finding


def main(folder, seconds, *targets):
    """Returns the exit status, which is 1 if there is any finding."""
    folder = Path(folder).absolute()
    if len(targets) == 1:
        fuzz_one(folder, seconds, targets[0])
    if not targets:
        targets = [*(file_format.key for file_format in FORMATS), *OTHER_TARGETS]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        findings = list(pool.map(partial(fuzz_in_subprocess, folder, seconds), targets))
    return int(any(findings))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
