from itertools import permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dryerdaq.errors import InputError
from dryerdaq.units import EVERYDAY, conversion, conversion_by_pint, parse_quantity


@pytest.mark.parametrize(
    ("typed", "unit", "value"),
    [
        ("264 cm²", "m2", 0.0264),
        ("24,6g", "kg", 0.0246),
        ("1 lb", "g", 453.59237),
        ("100 ms", "s", 0.1),
        ("212 °F", "degC", 100),
        ("75℃", "degC", 75),
        ("300 K", "degC", 26.85),
        ("9 °F", "delta_degC", 5),
        ("10 %", "", 0.1),
        (0.1, "", 0.1),
        ("3.5 kJ/kgK", "J/kgK", 3500),
        ("0.4 W/(m·K)", "W/mK", 0.4),
        ("34 W m-2 K-1", "W/m2K", 34),
        ("7.5 rpm", "1/s", 0.125),
        ("10 mmH2O", "Pa", 98.0665),
        ("1 MPa", "bar", 10),
    ],
)
def test_quantities_as_people_type_them(typed, unit, value):
    assert parse_quantity(typed, unit) == pytest.approx(value)


def test_a_gram_is_exactly_a_thousandth():
    assert conversion("g", "kg").scale == 0.001


@pytest.mark.parametrize(
    "typed", ["", "g", "nan g", "1e999 g", "1 g**9**9", "1 m", "1 " + "g" * 200, True, [1]]
)
def test_what_is_no_mass_is_refused(typed):
    with pytest.raises(InputError):
        parse_quantity(typed, "kg")


@given(st.text("gkmsKC°%/*^()-.12 hinf", max_size=12))
def test_any_unit_gives_a_number_or_a_message(unit):
    try:
        assert isinstance(parse_quantity(f"1 {unit}", "kg"), float)
    except InputError as error:
        assert str(error).endswith(".")


def test_everyday_units_convert_as_pint_does_to_the_last_digit():
    for sizes in EVERYDAY:
        for pair in permutations(sizes, 2):
            assert conversion(*pair) == conversion_by_pint(*pair), pair
