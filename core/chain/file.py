"""Opens and saves .chain files: JSON that names each step's grids, with checksums that show when one has changed."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Callable

from ..backends.current import find_installed_grid
from ..base.errors import GridError
from ..base.files import SourceFile
from ..base.notices import Notice, as_notice
from ..base.paths import PathLike
from ..base.staging import staged
from ..grids.grid import Grid
from .chain import Chain
from .file_format import FILE_VERSION, JsonObject, describes_proj_model, is_chain, read_content
from .operation import Operation
from .proj_model import open_model
from .step import Step
from .step_reader import StepReader
from .step_writer import StepWriter

__all__ = ["is_chain", "open_chain", "save_chain"]


def _leave_unchanged(grid: Grid) -> Grid:
    return grid


def open_chain(
    path: PathLike,
    operation: Callable[[str], Operation] = Operation,
    find: Callable[[str], str] = find_installed_grid,
    prepare: Callable[[Grid], Grid] = _leave_unchanged,
) -> Chain:
    """Opens a .chain file, or a triangulation or deformation model as a chain of one step.

    `operation` turns a code or a PROJ string into a step that PROJ runs. `find` turns a bare file name into a path.
    `prepare` is called with each grid that is opened, and returns the grid to use.
    """
    file = SourceFile.at(path)
    content = read_content(file)
    if describes_proj_model(content):
        return Chain([Step(open_model(file, content))], files=(file,))

    reader = StepReader(file, make_operation=operation, find_file=find, prepare_grid=prepare)
    steps = []
    for number, entry in enumerate(content["steps"], start=1):
        try:
            steps.append(reader.read_step(entry))
        except GridError as error:
            raise error.with_context(f"In step {number} of '{file.path.name}': ") from error
    notices = (*_stored_notices(content), *reader.changed_file_notices(content.get("checksums")))
    return Chain(steps, title=str(content.get("name", "")), files=(file,), notices=notices)


def _stored_notices(content: JsonObject) -> list[Notice]:
    """Returns the warnings that were saved with a chain. A file need not have codes for them."""
    messages = content.get("notices")
    codes = content.get("notice_codes")
    if not isinstance(messages, list):
        return []
    if not isinstance(codes, list) or len(codes) != len(messages):
        return [as_notice(str(message)) for message in messages]
    return [Notice(str(code), str(message)) for code, message in zip(codes, messages)]


def save_chain(chain: Chain, path: PathLike, find: Callable[[str], str] = find_installed_grid) -> None:
    """Writes a .chain file. Paths are relative where they can be, so that the chain can be moved with its grids.

    A grid that `find` can find by its bare name is stored by that name.
    """
    grid_paths = [grid_path for step in chain.steps for grid_path in step.operation.paths]
    with staged(path, sources=grid_paths) as temporary:
        writer = StepWriter(Path(os.path.realpath(path)).parent, find_file=find)
        content: JsonObject = {"datumgrids": FILE_VERSION}
        if chain.title:
            content["name"] = chain.title
        content["steps"] = [writer.step_entry(step) for step in chain.steps]
        # The warnings of a chain that was read from a file may be about that file's checksums, which are renewed here.
        if chain.notices and not chain.files:
            content["notices"] = list(chain.notices)
            content["notice_codes"] = [as_notice(notice).code for notice in chain.notices]
        if writer.checksums:
            content["checksums"] = writer.checksums
        serialized = json.dumps(content, indent=1, ensure_ascii=False)
        temporary.write_text(serialized + "\n", encoding="utf-8", errors="replace")
