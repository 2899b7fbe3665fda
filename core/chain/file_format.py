"""The syntax of a .chain file: its keys, how it is recognised, and how its JSON is read."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from ..base.errors import FormatError
from ..base.files import SourceFile
from ..base.paths import PathLike
from .proj_model import packed_model

JsonObject = dict[str, Any]

FILE_VERSION = 1
MAX_BYTES = 64 << 20
MAX_STEPS = 100

DATUM_KEYS = {"source": "from", "target": "to", "source_vertical": "from_height", "target_vertical": "to_height"}
"""The key in a step's JSON for each field of `StepDatums`."""
EPOCH_KEYS = ("source_epoch", "target_epoch")
TILE_KEYS = {"grid", "unit", "null", "format", "part", "outline", "label", "refused"}
STEP_KEYS = {*TILE_KEYS, "operation", "reverse", "method", *DATUM_KEYS.values(), *EPOCH_KEYS}

_HEAD_BYTES = 200
_FIRST_KEY_BYTES = 20
"""A JSON object has the quote of its first key this close to its brace."""
_BYTE_ORDER_MARKS_AND_SPACE = b"\xef\xbb\xbf\xff\xfe \t\r\n"


def is_chain(path: PathLike) -> bool:
    """Tells a chain from a grid. A triangulation or a deformation model counts as a chain of one step."""
    file = SourceFile.at(path)
    if packed_model(file) or Path(path).suffix.lower() == ".chain":
        return True
    # No grid begins as JSON does. Without its zero bytes, UTF-16 reads like ASCII.
    head = file.read(0, _HEAD_BYTES).replace(b"\0", b"")
    opening = head.lstrip(_BYTE_ORDER_MARKS_AND_SPACE)[:_FIRST_KEY_BYTES]
    return opening.startswith(b"{") and b'"' in opening and opening.isascii()


def describes_proj_model(content: object) -> bool:
    """Tells whether parsed JSON is one of PROJ's model files, and not a chain of ours."""
    return isinstance(content, dict) and "file_type" in content


def read_content(file: SourceFile) -> JsonObject:
    """Returns the JSON of a chain or of a PROJ model. Of a chain it checks the version and the number of steps."""
    name = file.path.name
    content = _parse_json(file)
    if describes_proj_model(content):
        return content
    if not isinstance(content, dict) or "datumgrids" not in content:
        raise FormatError(
            f"""'{name}' is not a chain: it must begin {{"datumgrids": {FILE_VERSION}, "steps": [.""",
            code="not-a-chain",
        )
    if content["datumgrids"] != FILE_VERSION:
        raise FormatError(
            f"'{name}' is a chain of version {content['datumgrids']}. Update Datum Grids to open it.",
            code="unsupported-version",
        )
    steps = content.get("steps")
    if not isinstance(steps, list) or not 1 <= len(steps) <= MAX_STEPS:
        raise FormatError(f"""'{name}' needs "steps": a list of 1 to {MAX_STEPS}.""", code="invalid-step-list")
    return content


def _parse_json(file: SourceFile) -> Any:
    json_file = packed_model(file) or file
    try:
        return json.loads(json_file.read(0, MAX_BYTES))
    except (ValueError, RecursionError) as error:
        message = f"'{file.path.name}' is not a chain, since it is not valid JSON: {error}."
        if "escape" in str(error):
            message += " In a path, write / or \\\\ for each \\."
        raise FormatError(message, code="invalid-json") from error


def checksum_key(written_path: str, named_file: Path | None, file: SourceFile) -> str:
    """Returns the key in "checksums" of one file of a grid. The step names only `named_file`, as `written_path`."""
    if file.path == named_file:
        return written_path
    folder, _, _ = written_path.rpartition("/")
    return f"{folder}/{file.path.name}".removeprefix("/")
