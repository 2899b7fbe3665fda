"""Build Grid on many marks."""

from datumgrids.core.marks import BuildRequest, build_grid
from support.marks import surveyed

from .measure import alone, verdict


def build(count, folder):
    assert build_grid(BuildRequest(surveyed(count, side=(count / 1000) ** 0.5), folder / "marks.gsb")).rms < 0.02


def main(folder):
    time, memory = alone(build, 5_000, folder)
    verdict("5,000 marks", f"{time:.0f} s, {memory:.0f} MB, target 60 s", time < 60)
    time, memory = alone(build, 50_000, folder)
    verdict("50,000 marks", f"{time:.0f} s, {memory:.0f} MB, target 1000 MB", memory < 1000)
