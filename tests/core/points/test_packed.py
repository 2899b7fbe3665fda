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
    (column,), _ = split_packed("\n".join(cells), len(cells), ",", 1)
    assert column.numbers.tobytes() == np.array(list(map(float, cells))).tobytes()


@pytest.mark.parametrize("cell", ["", ".", "1.2.3", "1-2", "1e5", "nan", "1_0", " 1", "1234567890.123456", "5-"])
def test_anything_else_is_left_to_the_full_reader(cell):
    assert split_packed(f"a,1.5\nb,{cell}", 2, ",", 2)[0][1].numbers is None


@given(st.lists(st.text('ab1.-,; \t"=\x0cé', max_size=7), min_size=1, max_size=3), st.sampled_from(",; \t"))
def test_cells_and_lines_are_those_of_a_plain_split_and_safe_in_a_spreadsheet(lines, delimiter):
    rows = [line.split() if delimiter == " " else line.split(delimiter) for line in lines]
    found = split_packed("\n".join(lines), len(lines), delimiter, len(rows[0]) or 1)
    if found:
        assert [list(row) for row in zip(*found[0])] == rows and found[0][-1][-1] == rows[-1][-1]
        assert as_csv([found[1].matrix()]).decode() == "".join(",".join(map(safe_cell, row)) + "\n" for row in rows)
