"""Builds the chain between two of the vertical datums of NOAA's VDatum, from a folder of its regions.

The datums form a tree: ellipsoid → NAVD88 → local mean sea level (LMSL) → each tidal datum. With heights positive
up, the NAVD88 height is H = h - N. The height above LMSL is H + tss, where tss is the sea surface topography. The
height above a tidal datum is that, less the tidal datum's own height above LMSL.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from ..base.datums import ELLIPSOID, Datum, StepDatums
from ..base.errors import InputError, ReadError
from ..base.notices import Notice
from ..base.paths import PathLike
from ..formats import open_grid
from ..grids.grid import Grid
from ..grids.height_grid import HeightGrid
from ..grids.mosaic import Mosaic, mosaic
from ..grids.tile import Tile
from .chain import Chain
from .step import Step
from .vdatum_folder import HYBRID_GEOID_NAME, VDatumRegion, find_hybrid_geoids, find_regions

_TRUNK = ("ellipsoid", "NAVD88", "LMSL")
_TIDAL_DATUMS = ("MLLW", "MLW", "MTL", "DTL", "MHW", "MHHW")
VERTICAL_DATUMS = (*_TRUNK, *_TIDAL_DATUMS)

_NAD83_2011 = Datum("EPSG:6318", "NAD83(2011)")
_REGISTERED_DATUMS = {"ellipsoid": ELLIPSOID, "NAVD88": Datum("EPSG:5703", "NAVD88")}
_LAND_DATUM_CODES = {f"EPSG:{number}" for number in (5703, 6640, 6641, 6642, 6643, 6644)}
"""NAVD88, and the vertical datums that take its place on the islands."""
_MAX_LISTED_REGIONS = 3


def vdatum_chain(folder: PathLike, start: str, end: str, geoids: Sequence[Grid] = ()) -> Chain:
    """Returns the chain that converts heights from the vertical datum `start` to `end`, such as "NAVD88" to "MLLW".

    `folder` is VDatum's data folder, or that of one region. Without `geoids`, it is searched for NGS's hybrid geoids.
    """
    source = _canonical_name(start)
    target = _canonical_name(end)
    if source == target:
        raise InputError(f"Both vertical datums are {source}. Choose two different ones.", code="same-datum")
    if not os.path.isdir(folder):
        raise ReadError(f"Cannot open '{folder}': it is not a folder.")

    source_links = _links_from_ellipsoid(source)
    target_links = _links_from_ellipsoid(target)
    builder = _StepBuilder(Path(folder).absolute(), geoids)
    steps_to_source = [builder.step(*link) for link in source_links if link not in target_links]
    steps_to_target = [builder.step(*link) for link in target_links if link not in source_links]
    steps_from_source = [step.inverse() for step in reversed(steps_to_source)]
    return Chain(
        steps_from_source + steps_to_target,
        title=f"VDatum: {source} to {target}",
        notices=tuple(dict.fromkeys(builder.notices)),
    )


def _canonical_name(name: str) -> str:
    for datum in VERTICAL_DATUMS:
        if datum.casefold() == name.strip().casefold():
            return datum
    raise InputError(
        f"'{name}' is not one of VDatum's vertical datums. Use one of: {', '.join(VERTICAL_DATUMS)}.",
        code="vdatum-unknown-datum",
    )


def _links_from_ellipsoid(datum: str) -> list[tuple[str, str]]:
    """Returns the pairs of neighbouring datums in the tree that lead from the ellipsoid to a datum."""
    path = list(_TRUNK)
    if datum in _TIDAL_DATUMS:
        path.append(datum)
    path = path[: path.index(datum) + 1]
    return list(zip(path, path[1:]))


def _vertical_datum(name: str) -> Datum:
    return _REGISTERED_DATUMS.get(name, Datum(name=name))


class _StepBuilder:
    """Makes the steps of a VDatum chain from one folder, and collects the warnings about them."""

    def __init__(self, folder: Path, geoids: Sequence[Grid]) -> None:
        self._folder = folder
        self._geoids = geoids
        self.notices: list[Notice] = []

    @cached_property
    def _regions(self) -> list[VDatumRegion]:
        return find_regions(self._folder)

    def step(self, source: str, target: str) -> Step:
        """Returns the step from a datum to a neighbour that is further from the ellipsoid."""
        datums = StepDatums(
            source=_NAD83_2011,
            target=_NAD83_2011,
            source_vertical=_vertical_datum(source),
            target_vertical=_vertical_datum(target),
            basis="as VDatum defines it",
        )
        if target == "NAVD88":
            return Step(mosaic(self._hybrid_geoids()), stated=datums)
        if target == "LMSL":
            # The sea surface topography is added, which is a height grid's reverse direction.
            return Step(self._sea_surface_topography(), reverse=True, stated=datums.inverse())
        tiles = [self._tile(region, target.lower()) for region in self._regions]
        return Step(Mosaic(tuple(tiles)), stated=datums)

    def _hybrid_geoids(self) -> list[Grid]:
        if not self._geoids:
            return [open_grid(path).require(HeightGrid) for path in find_hybrid_geoids(self._folder)]
        for geoid in self._geoids:
            self._check_is_hybrid(geoid)
        return list(self._geoids)

    def _check_is_hybrid(self, geoid: Grid) -> None:
        datum = geoid.require(HeightGrid).datums.target_vertical
        if datum.code and datum.code not in _LAND_DATUM_CODES:
            raise InputError(
                f"'{geoid.name}' leads to {datum}, but VDatum needs a hybrid geoid, such as GEOID18.",
                code="vdatum-wrong-geoid",
            )
        if not datum.code and not HYBRID_GEOID_NAME.search(geoid.name):
            message = (
                f"'{geoid.name}' is not known as one of NGS's hybrid geoids, but is assumed to lead to NAVD88. With "
                "any other geoid, xGEOID20B included, heights are wrong by about a metre."
            )
            self.notices.append(Notice("vdatum-geoid-assumed", message))

    def _sea_surface_topography(self) -> Mosaic:
        tiles = [self._topography_tile(region) for region in self._regions]
        if all(tile.refusal for tile in tiles):
            raise _unsupported([tile.refusal for tile in tiles])
        return Mosaic(tuple(tiles))

    def _topography_tile(self, region: VDatumRegion) -> Tile:
        if region.land_datum_is_sea_level:
            return Tile(grid=None, outline=region.required_outline(), label=region.name)
        frame = region.reference_frame
        if frame and not frame.upper().startswith("NAD83"):
            problem = f"is in {frame}, where the transformation from NAVD88 needs xGEOID20B and a change of frame"
            return self._unsupported_tile(region, problem)
        tile = self._tile(region, "tss")
        if not frame:
            message = (
                f"The region {region.name} has no .met that states its reference frame, so NAD83 is assumed. If it "
                "is an IGS frame, heights are wrong by about a metre."
            )
            self.notices.append(Notice("vdatum-frame-assumed", message))
        return tile

    def _tile(self, region: VDatumRegion, quantity: str) -> Tile:
        if quantity not in region.grid_paths:
            return self._unsupported_tile(region, f"has no {quantity}.gtx")
        if region.outline is None:
            message = f"The region {region.name} has no .kml, so it is used wherever its grids have values."
            self.notices.append(Notice("vdatum-no-outline", message))
        grid = open_grid(region.grid_paths[quantity]).require(HeightGrid)
        return Tile(grid, region.outline, region.name)

    def _unsupported_tile(self, region: VDatumRegion, problem: str) -> Tile:
        """Returns a tile that rejects the region's points with a reason, so that the other regions stay usable."""
        refusal = f"the VDatum region {region.name} {problem}"
        if region.outline is None or len(self._regions) == 1:
            raise _unsupported([refusal])
        return Tile(grid=None, outline=region.outline, label=region.name, refusal=refusal)


def _unsupported(refusals: list[str]) -> InputError:
    reasons = "; ".join(refusals[:_MAX_LISTED_REGIONS])
    return InputError(f"No chain can be made: {reasons}.", code="vdatum-unsupported-region")
