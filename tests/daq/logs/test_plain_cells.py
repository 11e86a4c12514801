"""The quick way through bare numbers, against `float` and `str.split`."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dryerdaq.daq.logs.cells.plain_cells import plain_cells
from tests.support.logs import read

NUMBERS = st.one_of(
    st.floats(allow_nan=False, allow_infinity=False).map(repr),
    st.floats(-1e4, 1e4).map("{:.3f}".format),
    st.integers(-(10**25), 10**25).map(str),
)
FORMS = [(",", "."), (";", "."), (";", ","), ("\t", ","), (" ", "."), (" ", ",")]


@given(st.lists(st.tuples(NUMBERS, NUMBERS, NUMBERS), min_size=1), st.sampled_from(FORMS))
def test_bare_numbers_are_read_as_float_reads_them(rows, form):
    delimiter, mark = form
    written = [[cell.replace(".", mark) for cell in row] for row in rows]
    cells = plain_cells("".join(delimiter.join(row) + "\n" for row in written), delimiter, 3)
    assert cells.values.tolist() == [float(cell) for row in rows for cell in row]
    assert list(cells[1::3]) == [row[1] for row in written]


@pytest.mark.parametrize(
    ("chunk", "delimiter"),
    [
        ("1,2,3\n4\n", ","),  # the right number of cells, on the wrong lines
        ("1,2\n3,4", ","),  # cut short
        ("1,\n3,4\n", ","),
        ("1,2\n\n3,4\n", ","),
        ("1,true\n", ","),
        ("1,2 3\n", ","),
        ("1,1e999\n", ","),
        ("2024-03-04,2\n", ","),
        ("1;1.020,5\n", ";"),
        ("1;1,020,5\n", ";"),
        ("1  2\n", " "),
        ("1,٢\n", ","),
    ],
)
def test_anything_else_is_left_to_the_careful_way(chunk, delimiter):
    assert plain_cells(chunk, delimiter, 2) is None


@pytest.mark.parametrize(("decimal", "grams"), [(",", [1020, 1010]), (".", [1.02, 1.01])])
def test_a_point_is_no_decimal_mark_just_because_it_parses_as_one(tmp_path, decimal, grams):
    log = read(tmp_path, "t/min;m/g\n0;1.020\n5;1.010\n", decimal=decimal)
    assert log.values["mass_g"].tolist() == grams
