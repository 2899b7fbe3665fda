"""A grid of Bavaria's size, a thousand sub-grids, and long text grids."""

from datumgrids.core import Area, Bounds, ExtractRequest, open_grid, run_extract, save_grid
from datumgrids.core.jobs.inspection import inspect
from support import data, grids
from support.grids import Sub

from .measure import alone, seconds, verdict

BAVARIA = Sub("BY", 8.9, 47.2, 13.9, 50.2, 1 / 3600)
DISTRICT = Bounds(11.3, 48.0, 11.8, 48.3)
"""37 by 33 km, a little more than the average Bavarian district."""


def transform(path):
    assert open_grid(path).transform(*data.scattered(DISTRICT, 10_000)).ok.all()


def extract(path):
    run_extract(ExtractRequest(path, path.with_name("district.gsb"), Area("extent", extent=DISTRICT.as_typed())))


def read_through(path):
    inspect(open_grid(path))


def many(folder, count):
    children = [Sub(f"C{n}", n % 40, n // 40, n % 40 + 0.5, n // 40 + 0.5, 0.025, "ROOT") for n in range(count)]
    path = grids.ntv2(folder / "many.gsb", [Sub("ROOT", 0, 0, 40, 25, 0.5), *children])
    lon, lat = data.scattered(Bounds(0, 0, 40, 25), 1_000_000)
    request = ExtractRequest(path, folder / "all.gsb", Area("subgrid", subgrid="ROOT"))
    work = {
        "open and transform": lambda: open_grid(path).transform(lon, lat, reverse=True),
        "extract": lambda: run_extract(request),
        "inspect": lambda: read_through(path),
    }
    return {name: min(seconds(job) for _ in range(2)) for name, job in work.items()}


def text(folder, degrees):
    save_grid(open_grid(grids.ntv2(folder / "t.gsb", [Sub("T", 0, 40, degrees, 44, 0.01)])), folder / "t.asc")
    return min(seconds(lambda: open_grid(folder / "t.asc").transform(1, 42)) for _ in range(3))


def main(folder):
    path = grids.sparse_ntv2(folder / "bavaria.gsb", BAVARIA, (range(2800, 4040), range(7480, 9440)))
    print(f"The grid has {path.stat().st_size / 1e9:.2f} GB")
    for name, work in (("Open", open_grid), ("Transform 10,000 points", transform), ("Extract a district", extract)):
        time, memory = alone(work, path)
        verdict(name, f"{time:.3f} s, {memory:.0f} MB, targets 1 s and 100 MB", time < 1 and memory < 100)
    time, memory = alone(read_through, path)
    verdict("Inspect", f"{time:.1f} s, {memory:.0f} MB, target 100 MB", memory < 100)
    hundred, thousand = many(folder, 100), many(folder, 1000)
    for name, time in hundred.items():
        verdict(
            f"100 and 1,000 sub-grids: {name}", f"{time:.2f} s and {thousand[name]:.2f} s", thousand[name] < 12 * time
        )
    short, long = text(folder, 4), text(folder, 40)
    verdict("ASCII, 160,000 and 1,600,000 nodes", f"{short:.2f} s and {long:.2f} s", long < 12 * short)
