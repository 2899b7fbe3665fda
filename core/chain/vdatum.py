"""The chain between two of VDatum's surfaces, from a folder of its regions.

With heights up: H = h - N, then H + tss above local mean sea level, then that less the tidal surface's own height.
"""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..base.datums import ELLIPSOID, Datum, StepDatums
from ..base.errors import InputError, ReadError
from ..base.files import SourceFile
from ..base.paths import PathLike
from ..formats import open_grid
from ..formats.kml import read_outline
from ..grids.grid import Grid
from ..grids.height_grid import HeightGrid
from ..grids.mosaic import Mosaic, Tile, mosaic
from ..grids.outline import Outline
from .chain import Chain, Step

SURFACES = ("ellipsoid", "NAVD88", "LMSL", "MLLW", "MLW", "MTL", "DTL", "MHW", "MHHW")
_FRAME = Datum("EPSG:6318", "NAD83(2011)")
_DATUMS = {"ellipsoid": ELLIPSOID, "NAVD88": Datum("EPSG:5703", "NAVD88")}
_LAND_DATUMS = {f"EPSG:{code}" for code in (5703, 6640, 6641, 6642, 6643, 6644)}
"""NAVD88, and those of the islands."""
_GRID = re.compile(r"(?:.*_)?(tss|mllw|mlw|mtl|dtl|mhw|mhhw)\.gtx", re.IGNORECASE)
_GEOID = re.compile(r"g(20\d\d[ab]?)[uahpgs]\d+\.(gtx|bin|tif)", re.IGNORECASE)
_UNCERTAINTY = re.compile("_unc|_svu", re.IGNORECASE)


@dataclass(frozen=True)
class Region:
    name: str
    files: dict[str, Path]
    """By surface, in lower case."""
    frame: str
    outline: Outline | None

    @property
    def at_sea_level(self) -> bool:
        """Puerto Rico's and the Virgin Islands' land datums are mean sea level."""
        return self.name.upper().startswith("PRVI")

    def area(self) -> Outline:
        if self.outline is None:
            raise ReadError(f"The VDatum region {self.name} has no .kml, without which its outline is not known.")
        return self.outline


def vdatum_chain(folder: PathLike, start: str, end: str, geoids: Sequence[Grid] = ()) -> Chain:
    """`folder` is VDatum's own, or one region's. Without `geoids`, NGS's hybrid geoids are looked for in it."""
    start, end = _surface(start), _surface(end)
    if start == end:
        raise InputError(f"Both surfaces are {start}. Choose two.")
    if not os.path.isdir(folder):
        raise ReadError(f"Cannot open '{folder}': it is not a folder.")
    ways = [[*SURFACES[: min(SURFACES.index(surface), 3)], surface] for surface in (start, end)]
    shared = sum(one == other for one, other in zip(*ways))
    builder = _Builder(Path(folder).absolute(), geoids)
    down, up = ([builder.step(*pair) for pair in zip(way[shared - 1 :], way[shared:])] for way in ways)
    steps = [*(step.inverse() for step in reversed(down)), *up]
    return Chain(steps, f"VDatum: {start} to {end}", notices=tuple(dict.fromkeys(builder.notices)))


def _surface(name: str) -> str:
    known = {surface.casefold(): surface for surface in SURFACES}
    if name.strip().casefold() not in known:
        raise InputError(f"'{name}' is not one of VDatum's surfaces. Use one of: {', '.join(SURFACES)}.")
    return known[name.strip().casefold()]


class _Builder:
    def __init__(self, folder: Path, geoids: Sequence[Grid]) -> None:
        self._folder, self._geoids = folder, geoids
        self._regions: list[Region] = []
        self.notices: list[str] = []

    def step(self, lower: str, upper: str) -> Step:
        """Away from the ellipsoid."""
        one, other = (_DATUMS.get(name, Datum("", name)) for name in (lower, upper))
        ends = StepDatums(_FRAME, _FRAME, one, other, basis="as VDatum defines it")
        if upper == "NAVD88":
            return Step(mosaic(list(map(self._hybrid, self._geoids)) or self._find_geoids()), stated=ends)
        if upper == "LMSL":
            return Step(self._sea_level(), reverse=True, stated=ends.inverse())
        return Step(Mosaic(tuple(self._tile(region, upper.lower()) for region in self.regions())), stated=ends)

    def _hybrid(self, grid: Grid) -> Grid:
        surface = grid.require(HeightGrid).datums.target_vertical
        if surface.code and surface.code not in _LAND_DATUMS:
            raise InputError(f"'{grid.name}' leads to {surface}, but VDatum needs a hybrid geoid, such as GEOID18.")
        if not (surface.code or _GEOID.search(grid.name)):
            self.notices.append(
                f"'{grid.name}' is not known as one of NGS's hybrid geoids, but is taken to lead to NAVD88. With any "
                "other geoid, xGEOID20B included, heights are wrong by about a metre."
            )
        return grid

    def regions(self) -> list[Region]:
        if not self._regions:
            found = [region for folder, files in self._walk() if (region := _region(folder, files))]
            # The digits in a name are its version, and an update leaves the older one in place.
            found.sort(key=lambda region: region.name, reverse=True)
            self._regions = sorted(found, key=lambda region: re.sub(r"\d.*", "", region.name))
        if not self._regions:
            raise ReadError(f"'{self._folder}' holds no VDatum region: no folder in it has a file such as mllw.gtx.")
        return self._regions

    def _walk(self) -> list[tuple[Path, list[str]]]:
        found = []
        for folder, inner, files in os.walk(self._folder):
            found.append((Path(folder), sorted(files)))
            inner[:] = sorted(inner) if len(Path(folder).relative_to(self._folder).parts) < 4 else []
        return found

    def _tile(self, region: Region, surface: str) -> Tile:
        if surface not in region.files:
            return self._refusal(region, f"has no {surface}.gtx")
        if region.outline is None:
            self.notices.append(f"The region {region.name} has no .kml, so it is used wherever its grids have values.")
        grid = open_grid(region.files[surface]).require(HeightGrid)
        return Tile(grid, region.outline, region.name)

    def _refusal(self, region: Region, why: str) -> Tile:
        text = f"the VDatum region {region.name} {why}"
        if region.outline is None or len(self.regions()) == 1:
            raise InputError(f"No chain can be made: {text}.")
        return Tile(None, region.outline, region.name, text)

    def _sea_level(self) -> Mosaic:
        tiles = []
        for region in self.regions():
            if region.at_sea_level:
                tiles.append(Tile(None, region.area(), region.name))
            elif region.frame and not region.frame.upper().startswith("NAD83"):
                why = f"is in {region.frame}, where the way from NAVD88 needs xGEOID20B and a change of frame"
                tiles.append(self._refusal(region, why))
            else:
                tiles.append(self._tile(region, "tss"))
                if not region.frame:
                    self.notices.append(
                        f"The region {region.name} has no .met that states its frame, which is taken as NAD83. If it "
                        "is an IGS frame, heights are wrong by about a metre."
                    )
        refusals = [tile.refusal for tile in tiles if tile.refusal]
        if len(refusals) == len(tiles):
            raise InputError(f"No chain can be made: {'; '.join(refusals[:3])}.")
        return Mosaic(tuple(tiles))

    def _find_geoids(self) -> list[Grid]:
        """The newest first: it does not cover Alaska or Hawaii."""
        found = [
            (match[1].lower(), folder / name)
            for folder, files in self._walk()
            for name in files
            if (match := _GEOID.fullmatch(name))
        ]
        if not found:
            raise ReadError(f"'{self._folder}' holds no hybrid geoid, such as g2018u0.gtx. Give one.")
        found.sort(key=lambda item: item[0], reverse=True)
        return [open_grid(path).require(HeightGrid) for _, path in found]


def _region(folder: Path, names: list[str]) -> Region | None:
    matches = (match for name in names if not _UNCERTAINTY.search(name) and (match := _GRID.fullmatch(name)))
    files = {match[1].lower(): folder / match[0] for match in matches}
    if not files:
        return None
    kml, met = (next((folder / n for n in names if n.lower().endswith(end)), None) for end in (".kml", ".met"))
    keys = SourceFile.at(met).read(0, 1 << 16).replace(b"\0", b"").decode("latin-1") if met else ""
    frame = re.search(r"(?im)^[^#\n]*?\bhorz\s*=\s*(\S+)", keys)
    outline = read_outline(SourceFile.at(kml)) if kml else None
    name = kml.stem if kml else folder.name
    return Region(name, files, frame[1] if frame else "", outline)
