"""Runs the core's job on a point file with given contents."""

from dataclasses import dataclass
from pathlib import Path

import pytest

from datumgrids.core import open_grid
from datumgrids.core.points import PointTransformer, transform_point_file
from datumgrids.core.points.tally import Tally
from support import data


@dataclass
class PointFileOutcome:
    """The rows of the output, the tally, and the path of the copy in the input's format."""

    rows: list[dict[str, str]]
    tally: Tally
    copy_path: Path

    @property
    def codes(self):
        return [warning.code for warning in self.tally.warnings]

    @property
    def statuses(self):
        return [row["status"] for row in self.rows]

    @property
    def log(self):
        return self.tally.log.read_text(encoding="utf-8")

    @property
    def copy(self):
        return self.copy_path.read_bytes()

    def warning(self, code):
        """Returns the one warning that has this code."""
        (warning,) = (warning for warning in self.tally.warnings if warning.code == code)
        return warning


@pytest.fixture
def transform_file(tmp_path):
    """Takes text or bytes. Further keywords go to the `PointTransformer`."""

    def transform_file(content, grid, *, columns="", encoding="", with_copy=False, **settings):
        if isinstance(content, str):
            content = content.encode()
        source = tmp_path / "in.txt"
        source.write_bytes(content)
        output = tmp_path / "out.csv"
        copy_path = tmp_path / "copy.txt"
        options = {"columns": columns, "encoding": encoding}
        if with_copy:
            options["same_layout"] = copy_path
        tally = transform_point_file(source, output, PointTransformer(open_grid(grid), **settings), **options)
        return PointFileOutcome(data.rows(output), tally, copy_path)

    return transform_file
