import math

import pytest

from dryerdaq.analysis.wording import label_and_unit, rounded, with_interval


@pytest.mark.parametrize(
    ("value", "ends", "expected"),
    [
        (31.234, (26.1, 38.2), "31 W (26 to 38)"),
        (0.64612, (0.6312, 0.6634), "0.646 W (0.631 to 0.663)"),
        (14287.3, (14137.2, 14438.9), "14287 W (14137 to 14439)"),
        (2.684e-9, (2.13e-9, 3.24e-9), "2.7e-09 W (2.1e-09 to 3.2e-09)"),
        (-3.389, (-3.444, -3.334), "-3.39 W (-3.44 to -3.33)"),
        (0.0, (0.0, 0.0), "0 W (0 to 0)"),
        (37.3712, (), "37.37 W"),
        (37.3712, (30.0, None), "37.37 W"),
    ],
)
def test_a_value_has_the_digits_that_its_interval_supports(value, ends, expected):
    assert with_interval(value, ends, "W") == expected


def test_a_live_figure_keeps_its_width():
    assert [rounded(value) for value in (0.5, 0.512)] == [["0.500"], ["0.512"]]


def test_printed_parameters_draw_their_curve_again():
    """Page's k and n have wide intervals, yet only these two together give this curve."""
    k, n = 0.000459201377, 1.88417952

    def printed(value):
        return float(with_interval(value, (value / 3, value * 3), fitted=True).split()[0])

    for minute in range(0, 180, 5):
        again = math.exp(-printed(k) * minute ** printed(n))
        assert again == pytest.approx(math.exp(-k * minute**n), abs=1e-5)


def test_a_rate_per_second_is_not_a_time():
    assert label_and_unit("rate_db_s") == ("rate", "kg/kg dry solid/s")
    assert label_and_unit("coefficient_per_s") == ("coefficient", "1/s")
