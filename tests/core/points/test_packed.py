"""Cells that stay in the file's bytes must read as they do one by one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from datumgrids.core.points.csv_cells import safe_cell
from datumgrids.core.points.reading.packed_columns import split_packed
from datumgrids.core.points.writing.printing import as_csv

NUMBERS = st.from_regex(r"-?([0-9]{1,8}(\.[0-9]{0,7})?|\.[0-9]{1,15})", fullmatch=True)


@given(st.lists(NUMBERS, min_size=1, max_size=20))
def test_numbers_are_pythons_to_the_last_bit(cells):
    (column,), _ = split_packed("\n".join(cells), count=len(cells), delimiter=",", width=1)
    expected = np.array([float(cell) for cell in cells])
    assert column.numbers.tobytes() == expected.tobytes()


@pytest.mark.parametrize("cell", ["", ".", "1.2.3", "1-2", "1e5", "nan", "1_0", " 1", "1234567890.123456", "5-"])
def test_anything_else_is_left_to_the_full_reader(cell):
    (_, column), _ = split_packed(f"a,1.5\nb,{cell}", count=2, delimiter=",", width=2)
    assert column.numbers is None


def plain_split(line, delimiter):
    if delimiter == " ":
        return line.split()
    return line.split(delimiter)


@given(st.lists(st.text('ab1.-,; \t"=\x0cé', max_size=7), min_size=1, max_size=3), st.sampled_from(",; \t"))
def test_cells_and_lines_are_those_of_a_plain_split_and_safe_in_a_spreadsheet(lines, delimiter):
    rows = [plain_split(line, delimiter) for line in lines]
    packed = split_packed("\n".join(lines), count=len(lines), delimiter=delimiter, width=max(len(rows[0]), 1))
    if packed is None:
        return
    columns, csv_lines = packed
    assert [list(row) for row in zip(*columns)] == rows
    assert columns[-1][-1] == rows[-1][-1]
    assert as_csv([csv_lines.matrix()]).decode() == "".join(",".join(map(safe_cell, row)) + "\n" for row in rows)
