"""Finds the regions and the hybrid geoids in a folder of NOAA's VDatum."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..base.errors import ReadError
from ..base.files import SourceFile
from ..formats.kml import read_outline
from ..grids.outline import Outline

HYBRID_GEOID_NAME = re.compile(r"g(?P<model>20\d\d[ab]?)[uahpgs]\d+\.(gtx|bin|tif)", re.IGNORECASE)
"""How NGS names the tiles of its hybrid geoids, such as g2018u0.gtx or g2012ba0.bin."""

_REGION_GRID_NAME = re.compile(r"(?:.*_)?(?P<quantity>tss|mllw|mlw|mtl|dtl|mhw|mhhw)\.gtx", re.IGNORECASE)
_UNCERTAINTY_GRID_NAME = re.compile("_unc|_svu", re.IGNORECASE)
_FRAME_SETTING = re.compile(r"^[^#\n]*?\bhorz\s*=\s*(?P<frame>\S+)", re.IGNORECASE | re.MULTILINE)
_VERSION_SUFFIX = re.compile(r"\d.*")
_MAX_METADATA_BYTES = 1 << 16
_MAX_FOLDER_DEPTH = 4


@dataclass(frozen=True)
class VDatumRegion:
    """One of VDatum's coastal regions: a folder of grids, with an outline and a metadata file."""

    name: str
    grid_paths: dict[str, Path]
    """By what the grid holds, in lower case: a tidal datum such as "mllw", or "tss" for the sea surface topography."""
    reference_frame: str
    """As the .met file states it, or empty."""
    outline: Outline | None

    @property
    def land_datum_is_sea_level(self) -> bool:
        """Whether the vertical datum on land is mean sea level, as in Puerto Rico and the Virgin Islands."""
        return self.name.upper().startswith("PRVI")

    def required_outline(self) -> Outline:
        """Returns the outline, and raises ReadError if the region has none."""
        if self.outline is None:
            raise ReadError(
                f"The VDatum region {self.name} has no .kml, without which its outline is not known.",
                code="vdatum-no-outline",
            )
        return self.outline


def find_regions(folder: Path) -> list[VDatumRegion]:
    """Returns the regions in a folder by name, with the newest version of each first. There must be at least one."""
    regions = []
    for subfolder, file_names in _walk(folder):
        grid_paths = _region_grid_paths(subfolder, file_names)
        if grid_paths:
            regions.append(_read_region(subfolder, file_names, grid_paths))
    if not regions:
        raise ReadError(
            f"'{folder}' holds no VDatum region: no folder in it has a file such as mllw.gtx.", code="vdatum-no-region"
        )
    # The digits in a name are its version, and an update leaves the older version in place.
    regions.sort(key=lambda region: region.name, reverse=True)
    regions.sort(key=lambda region: _VERSION_SUFFIX.sub("", region.name))
    return regions


def find_hybrid_geoids(folder: Path) -> list[Path]:
    """Returns the geoid tiles in a folder, newest model first. The older ones serve for Alaska and Hawaii."""
    model_by_path = {}
    for subfolder, file_names in _walk(folder):
        for name in file_names:
            match = HYBRID_GEOID_NAME.fullmatch(name)
            if match:
                model_by_path[subfolder / name] = match["model"].lower()
    if not model_by_path:
        raise ReadError(f"'{folder}' holds no hybrid geoid, such as g2018u0.gtx. Give one.", code="vdatum-no-geoid")
    return sorted(model_by_path, key=lambda path: model_by_path[path], reverse=True)


def _walk(root: Path) -> Iterator[tuple[Path, list[str]]]:
    """Yields each folder under `root` with its file names, in alphabetical order."""
    for folder, subfolder_names, file_names in os.walk(root):
        yield Path(folder), sorted(file_names)
        depth = len(Path(folder).relative_to(root).parts)
        if depth < _MAX_FOLDER_DEPTH:
            subfolder_names.sort()
        else:
            subfolder_names.clear()


def _region_grid_paths(folder: Path, file_names: list[str]) -> dict[str, Path]:
    grid_paths = {}
    for name in file_names:
        match = _REGION_GRID_NAME.fullmatch(name)
        if match and not _UNCERTAINTY_GRID_NAME.search(name):
            grid_paths[match["quantity"].lower()] = folder / name
    return grid_paths


def _read_region(folder: Path, file_names: list[str], grid_paths: dict[str, Path]) -> VDatumRegion:
    reference_frame = ""
    metadata_path = _first_with_suffix(folder, file_names, ".met")
    if metadata_path is not None:
        reference_frame = _read_reference_frame(metadata_path)

    name = folder.name
    outline = None
    kml_path = _first_with_suffix(folder, file_names, ".kml")
    if kml_path is not None:
        name = kml_path.stem
        outline = read_outline(SourceFile.at(kml_path))
    return VDatumRegion(name=name, grid_paths=grid_paths, reference_frame=reference_frame, outline=outline)


def _first_with_suffix(folder: Path, file_names: list[str], suffix: str) -> Path | None:
    for name in file_names:
        if name.lower().endswith(suffix):
            return folder / name
    return None


def _read_reference_frame(metadata_path: Path) -> str:
    content = SourceFile.at(metadata_path).read(0, _MAX_METADATA_BYTES)
    settings = content.replace(b"\0", b"").decode("latin-1")  # Without its zero bytes, UTF-16 reads like ASCII.
    match = _FRAME_SETTING.search(settings)
    if match is None:
        return ""
    return match["frame"]
