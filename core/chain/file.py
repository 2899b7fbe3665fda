"""The .chain file: JSON that names each step's grids, and notices when one of them has changed."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any, Callable

from ..base.datums import Datum, StepDatums
from ..base.errors import FormatError, GridError, InputError, OutputError, ReadError
from ..base.files import SourceFile
from ..base.notices import Notice, as_notice
from ..base.paths import PathLike, proj_folders, same_file
from ..base.staging import staged
from ..engine.interpolate import AUTOMATIC
from ..formats import open_grid
from ..formats.kml import read_outline
from ..grids.grid import Grid
from ..grids.mosaic import Mosaic, Tile
from .chain import Chain, Step
from .operation import Operation
from .proj_model import ProjModel, open_model, packed_model

FILE_VERSION = 1
MAX_BYTES, MAX_STEPS = 64 << 20, 100
LARGE = 64 << 20
"""Bytes. A larger grid is read through for its checksum only if its date has changed."""

_ENDS = {"source": "from", "target": "to", "source_vertical": "from_height", "target_vertical": "to_height"}
_EPOCHS = ("source_epoch", "target_epoch")
_FILE_KEYS = {"grid", "unit", "null", "format", "part", "outline", "label", "refused"}
_STEP_KEYS = {*_FILE_KEYS, "operation", "reverse", "method", *_ENDS.values(), *_EPOCHS}


def _with_proj(name: str) -> str:
    return next((str(folder / name) for folder in proj_folders() if (folder / name).is_file()), name)


def is_chain(path: PathLike) -> bool:
    """By content: no grid begins as JSON does. A triangulation or a deformation model is a chain of one step."""
    if packed_model(SourceFile.at(path)):
        return True
    head = SourceFile.at(path).read(0, 200).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return Path(path).suffix.lower() == ".chain" or (
        head.startswith(b"{") and b'"' in head[:20] and head[:20].isascii()
    )


def open_chain(
    path: PathLike,
    operation: Callable[[str], Operation] = Operation,
    find: Callable[[str], str] = _with_proj,
    prepare: Callable[[Grid], Grid] = lambda grid: grid,
) -> Chain:
    """`operation` makes a step that PROJ runs, `find` looks for a bare name, and `prepare` is given each grid."""
    file = SourceFile.at(path)
    reader, content = _Reader(file, operation, find, prepare), _content(file)
    if "file_type" in content:
        return Chain([Step(open_model(file, content))], files=(file,))
    steps = []
    for number, entry in enumerate(content["steps"], 1):
        try:
            steps.append(reader.step(entry))
        except GridError as error:
            raise error.with_context(f"In step {number} of '{file.path.name}': ") from error
    notices = (*_stored_notices(content), *reader.changes(content.get("checksums")))
    return Chain(steps, str(content.get("name", "")), (file,), notices)


def _stored_notices(content: dict[str, Any]) -> list[Notice]:
    texts = content.get("notices")
    codes = content.get("notice_codes")
    if not isinstance(texts, list):
        return []
    if not isinstance(codes, list) or len(codes) != len(texts):
        return [as_notice(str(text)) for text in texts]
    return [Notice(str(code), str(text)) for code, text in zip(codes, texts)]


def _content(file: SourceFile) -> dict[str, Any]:
    name = file.path.name
    try:
        content = json.loads((packed_model(file) or file).read(0, MAX_BYTES))
    except (ValueError, RecursionError) as error:
        hint = " In a path, write / or \\\\ for each \\." if "escape" in str(error) else ""
        raise FormatError(f"'{name}' is not a chain, since it is not valid JSON: {error}.{hint}") from error
    if isinstance(content, dict) and "file_type" in content:
        return content
    if not isinstance(content, dict) or "datumgrids" not in content:
        raise FormatError(f"""'{name}' is not a chain: it must begin {{"datumgrids": {FILE_VERSION}, "steps": [.""")
    if content["datumgrids"] != FILE_VERSION:
        raise FormatError(f"'{name}' is a chain of version {content['datumgrids']}. Update Datum Grids to open it.")
    if not isinstance(content.get("steps"), list) or not 1 <= len(content["steps"]) <= MAX_STEPS:
        raise FormatError(f"""'{name}' needs "steps": a list of 1 to {MAX_STEPS}.""")
    return content


class _Reader:
    def __init__(
        self,
        file: SourceFile,
        operation: Callable[[str], Operation],
        find: Callable[[str], str],
        prepare: Callable[[Grid], Grid],
    ) -> None:
        self._file, self._operation, self._find, self._prepare = file, operation, find, prepare
        self._used: dict[str, SourceFile] = {}

    def step(self, entry: Any) -> Step:
        if not isinstance(entry, dict) or ("grid" in entry) == ("operation" in entry):
            raise FormatError('a step has either "grid" or "operation", as in {"grid": "geoid.gtx"}.')
        # Any other key may be a note, but one that looks like an instruction must not be passed over.
        for key in entry.keys() - _STEP_KEYS:
            if key.lower().startswith(("rev", "inv", "dir", "back", "add", "sign", "mult")):
                raise FormatError(f'"{key}" means nothing here. To turn a step round, write "reverse": true.')
            if "epoch" in key.lower() or key.lower() in ("dt", "time", "year"):
                raise FormatError(f'"{key}" means nothing here. Write "source_epoch" or "target_epoch".')
        if not isinstance(entry.get("reverse", False), bool):
            raise FormatError(f'"reverse" is {json.dumps(entry["reverse"])}, but it must be true or false, unquoted.')
        stage: Any
        if "operation" in entry:
            stage = self._operation(_typed(entry, "operation", str))
        elif isinstance(entry["grid"], list):
            shared = {key: entry[key] for key in ("unit", "null", "format") if key in entry}
            parts = ({**shared, **(item if isinstance(item, dict) else {"grid": item})} for item in entry["grid"])
            stage = Mosaic(tuple(map(self._tile, parts)))
        elif isinstance(entry["grid"], str) and is_chain(self._path(entry["grid"])):
            stage = self._model(entry["grid"])
        else:
            tile = self._tile(entry)
            stage = tile.grid if tile.outline is None and tile.grid is not None else Mosaic((tile,))
        stated: dict[str, Any] = {field: _datum(entry[key]) for field, key in _ENDS.items() if key in entry}
        own = stage.datums
        known = {field: getattr(own, field) for field in stated}
        same = all((stated[field].code or stated[field]) == (datum.code or datum) for field, datum in known.items())
        ends = None if same else replace(own, other_pairs=(), basis="as the chain states", **stated)
        start, end = (_typed(entry, key, (int, float)) for key in _EPOCHS)
        if not stage.epoch_use and (start, end) != (None, None):
            raise FormatError(f"'{stage.name}' does not change with time, so it takes no epoch.")
        return Step(stage, entry.get("reverse", False), _typed(entry, "method", str) or AUTOMATIC, ends, (start, end))

    def _model(self, written: str) -> ProjModel:
        self._used[written] = file = SourceFile.at(self._path(written))
        content = _content(file)
        if "file_type" not in content:
            raise FormatError(f"'{file.path.name}' is itself a chain. Join the two with Chain Grids.")
        return open_model(file, content)

    def _tile(self, entry: dict[str, Any]) -> Tile:
        grid = outline = None
        if entry.get("grid") is not None:
            unit, null = _typed(entry, "unit", str), _typed(entry, "null", (int, float))
            chosen = {key: _typed(entry, key, str) for key in ("format", "part")}
            grid = self._prepare(open_grid(self._path(_typed(entry, "grid", str)), unit=unit, null=null, **chosen))
            self._used.update((_beside(entry["grid"], file, grid), file) for file in grid.info.files)
        if "outline" in entry:
            self._used[entry["outline"]] = file = SourceFile.at(self._path(_typed(entry, "outline", str) or ""))
            outline = read_outline(file)
        return Tile(grid, outline, _typed(entry, "label", str) or "", _typed(entry, "refused", str) or "")

    def _path(self, text: str) -> str:
        """As written; else a bare name where PROJ has it; else by its name beside the chain, which may have moved."""
        folder, written = self._file.path.parent, text.replace("\\", "/")
        name = PureWindowsPath(text).name
        for path in (folder / written, *([Path(self._find(name))] if name == written else []), folder / name):
            if path.is_absolute() and os.path.isfile(path):
                return str(path)
        raise ReadError(
            f"there is no file '{text}'. Put it in that place, counted from the chain's folder, or make the chain anew."
        )

    def changes(self, checksums: Any) -> Iterator[str]:
        for name, file in self._used.items():
            was = checksums.get(name) if isinstance(checksums, dict) else None
            if isinstance(was, dict) and "sha256" in was:
                untouched = (was.get("bytes"), was.get("modified")) == (file.size, file.modified)
                if not untouched and was["sha256"] != file.checksum():
                    yield (
                        f"'{file.path.name}' has changed since '{self._file.path.name}' was made, so results may "
                        "differ. If that is intended, make the chain anew."
                    )


def _beside(written: str, file: SourceFile, grid: Grid) -> str:
    """The key of one of a grid's files, of which the chain names only the first."""
    return written if file.path == grid.path else f"{written.rpartition('/')[0]}/{file.path.name}".removeprefix("/")


def _typed(entry: dict[str, Any], key: str, kind: Any) -> Any:
    if key in entry and (not isinstance(entry[key], kind) or isinstance(entry[key], bool)):
        raise FormatError(f'"{key}" cannot be {json.dumps(entry[key])[:60]}.')
    return entry.get(key)


def _datum(entry: Any) -> Datum:
    if isinstance(entry, dict):
        return Datum(str(entry.get("crs", "")), str(entry.get("name", "")))
    return Datum(entry, "") if isinstance(entry, str) and ":" in entry else Datum("", str(entry))


def save_chain(chain: Chain, path: PathLike, find: Callable[[str], str] = _with_proj) -> None:
    """Paths are relative where they can be, so that the chain can be moved with its grids."""
    grids = [file for step in chain.steps for file in step.operation.paths]
    with staged(path, sources=grids) as temporary:
        writer = _Writer(Path(os.path.realpath(path)).parent, find)
        content = {"datumgrids": FILE_VERSION, "name": chain.title, "steps": list(map(writer.step, chain.steps))}
        if not chain.files:
            content["notices"] = list(chain.notices)
            content["notice_codes"] = [as_notice(notice).code for notice in chain.notices]
        content["checksums"] = writer.checksums
        text = json.dumps({key: value for key, value in content.items() if value}, indent=1, ensure_ascii=False)
        temporary.write_text(text + "\n", encoding="utf-8", errors="replace")


class _Writer:
    def __init__(self, folder: Path, find: Callable[[str], str]) -> None:
        self._folder, self._find = folder, find
        self.checksums: dict[str, dict[str, Any]] = {}

    def step(self, step: Step) -> dict[str, Any]:
        stage, ends = step.grid, step.stated or step.operation.datums
        if isinstance(stage, ProjModel):
            entry: dict[str, Any] = {"grid": self._name(stage.files[0])}
            self.checksums[entry["grid"]] = _marks(stage.files[0])
        elif isinstance(stage, Operation):
            entry = {"operation": stage.definition}
        elif isinstance(stage, Mosaic):
            tiles = map(self._tile, stage.tiles)
            entry = {"grid": [tile["grid"] if list(tile) == ["grid"] else tile for tile in tiles]}
        else:
            entry = self._tile(Tile(stage))
        entry |= {"reverse": True} if step.reverse else {}
        entry |= {} if step.method == AUTOMATIC else {"method": step.method}
        entry |= {key: epoch for key, epoch in zip(_EPOCHS, step.epochs) if epoch and stage.epoch_use}
        return {**entry, **_stated(ends if step.stated or ends.basis else StepDatums())}

    def _tile(self, tile: Tile) -> dict[str, Any]:
        entry: dict[str, Any] = {}
        if tile.grid is not None:
            info = tile.grid.info
            chosen: dict[str, Any] = dict(info.chosen)
            if not info.files or tile.grid.bounds != open_grid(info.files[0].path, **chosen).bounds:
                raise OutputError("A chain names its grids by their files. Save the grid first, and open that file.")
            entry["grid"] = self._name(info.files[0])
            self.checksums.update((_beside(entry["grid"], file, tile.grid), _marks(file)) for file in info.files)
            entry.update(unit=info.unit if info.unit_declared else None, null=info.declared_null, **chosen)
        if tile.outline is not None:
            if tile.outline.file is None:
                raise InputError("A chain names an outline by its KML file, and this one has none.")
            entry["outline"] = self._name(tile.outline.file)
            self.checksums[entry["outline"]] = _marks(tile.outline.file)
        entry.update(label=tile.label or None, refused=tile.refusal or None)
        return {key: value for key, value in entry.items() if value is not None}

    def _name(self, file: SourceFile) -> str:
        name, found = file.path.name, self._find(file.path.name)
        if os.path.isabs(found) and same_file(found, file.path) and not (self._folder / name).exists():
            return name
        path = Path(os.path.realpath(file.path.parent), name)
        try:
            # With no more than the root in common, the two are not going to be moved together.
            near = len(Path(os.path.commonpath([path, self._folder])).parts) > 1
            return Path(os.path.relpath(path, self._folder)).as_posix() if near else path.as_posix()
        except ValueError:  # They are on different drives.
            return path.as_posix()


def _marks(file: SourceFile) -> dict[str, Any]:
    return {"sha256": file.checksum(), "bytes": file.size, **({"modified": file.modified} if file.size > LARGE else {})}


def _stated(ends: StepDatums) -> dict[str, Any]:
    datums = {key: getattr(ends, field) for field, key in _ENDS.items()}
    return {
        key: {"crs": datum.code, "name": datum.name} if datum.code else datum.name
        for key, datum in datums.items()
        if datum
    }
