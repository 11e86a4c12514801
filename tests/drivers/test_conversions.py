import math

import pytest
from CoolProp.HumidAirProp import HAPropsSI

from dryerdaq.drivers.readings import Channel, Quality, Reading
from tests.support.wires import instrument


def device(keys, other='unit = "degC"'):
    channels = f"channel.x = {{ {keys} }}\nchannel.other = {{ {other} }}"
    return instrument("line", f'reply = "{{x}},{{other}}"\n{channels}')


def convert(keys, read, other=25.0):
    return device(keys).convert({"x": Reading(read), "other": Reading(other)})["x"]


def density(celsius, pascals=101325, humidity_ratio=0):
    return 1 / HAPropsSI("Vha", "T", celsius + 273.15, "P", pascals, "W", humidity_ratio)


LOOP = 'unit = "mA", span = ["-100 Pa", "300 Pa"]'
TYPE_K = 'unit = "mV", thermocouple = "K", cold_junction = "other"'
TABLE = 'unit = "V", calibration = { table = [[3, 10], [1, 0], [2, 2]], unit = "m/s" }'
PITOT = 'unit = "Pa", pitot = { air_temperature = "other" }'
CASES = [
    ('unit = "degC", calibration = { gain = 1.02, offset = -0.5 }', 50, 50.5, "degC"),
    ('unit = "V", calibration = { polynomial = [1, 2, 0.5], unit = "m/s" }', 4, 17, "m/s"),
    (TABLE, 2.5, 6, "m/s"),
    (TABLE, 3, 10, "m/s"),
    (TABLE, 1, 0, "m/s"),
    ('unit = "kg"', 1.5, 1500, "g"),
    ('unit = "kg", range = [1, "2000 g"]', 1.5, 1500, "g"),
    ('unit = "mV", calibration = { gain = 0.5, unit = "lb" }', 2, 453.59237, "g"),
    ('unit = "degF", range = ["0 degC", "100 degC"]', 211, 211, "degF"),
    (LOOP, 12, 100, "Pa"),
    (LOOP, 3.8, -105, "Pa"),
    (LOOP, 20.5, 312.5, "Pa"),
    ('unit = "µA", span = [0, "10 m/s"]', 8000, 2.5, "m/s"),
    ('unit = "bar", reference = "gauge", barometric = "950 hPa"', 2, 2.95, "bar"),
    # NIST's tables: type K gives 1.000 mV at 25 °C and 4.096 mV at 100 °C; type T 9.288 at 200 °C.
    (TYPE_K, 3.096, 100, "degC"),
    ('unit = "µV", thermocouple = "T", cold_junction = "32 degF"', 9288, 200, "degC"),
    (PITOT, 60, math.sqrt(120 / density(25)), "m/s"),
    (PITOT, -0.6, -math.sqrt(1.2 / density(25)), "m/s"),
    (
        'unit = "mbar", pitot = { air_temperature = "80 degC", air_pressure = "85 kPa", '
        "humidity_ratio = 0.05, coefficient = 0.84 }",
        0.5,
        0.84 * math.sqrt(100 / density(80, 85000, 0.05)),
        "m/s",
    ),
    (
        'unit = "Pa", orifice = { bore = "50 mm", pipe = "10 cm", air_temperature = "20 degC" }',
        400,
        0.61 * 0.25 * math.sqrt(800 / density(20) / (1 - 0.5**4)),
        "m/s",
    ),
]


@pytest.mark.parametrize(("keys", "read", "true", "unit"), CASES)
def test_a_reading_becomes_the_true_value(keys, read, true, unit):
    assert convert(keys, read).value == pytest.approx(true, rel=5e-4)
    assert device(keys).channels["x"].unit == unit


@pytest.mark.parametrize(("keys", "read", "true", "unit"), CASES)
def test_a_virtual_instrument_can_undo_each_conversion(keys, read, true, unit):
    undone = device(keys).unconvert("x", {"x": true, "other": 25.0}.get)
    assert undone == pytest.approx(read, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "read", "reason"),
    [
        (LOOP, 0, "no loop current"),
        (LOOP, 3.6, "signals a fault"),
        (LOOP, 3.7, "outside the measuring range"),
        (LOOP, 20.7, "outside the measuring range"),
        (LOOP, 21, "signals a fault"),
        (TABLE, 3.01, "outside the calibration table"),
        (TYPE_K, 70, "outside the range of type K"),
        ('unit = "degC", range = [0, 90]', 97.7, "above the plausible range, 0 to 90 degC"),
        ('unit = "V", calibration.polynomial = [0, 0, 0, 1]', 1e200, "overflows"),
    ],
)
def test_what_cannot_be_true_is_a_fault(keys, read, reason):
    reading = convert(keys, read)
    assert (reading.value, reading.quality) == (None, "fault")
    assert reason in reading.reason


@pytest.mark.parametrize("keys", [TYPE_K, PITOT])
def test_a_channel_fails_with_the_temperature_that_it_needs(keys):
    assert "needs the channel other" in convert(keys, 3.0, other=None).reason


def test_a_needed_channel_is_calibrated_first():
    both = device(TYPE_K, other='unit = "degF", calibration.offset = 7')
    readings = both.convert({"x": Reading(3.096), "other": Reading(70.0)})
    assert readings["x"].value == pytest.approx(100, abs=0.03)


def test_calibration_keeps_the_stable_flag():
    balance = instrument("mt-sics", "channel.mass.calibration.gain = 2")
    moving = balance.convert({"mass": Reading(5.0, Quality.UNSTABLE)})
    assert moving == {"mass": Reading(10.0, Quality.UNSTABLE)}


def test_a_pressure_says_what_it_is_measured_against():
    gauge = 'unit = "kPa", reference = "gauge"'
    assert device(gauge).channels["x"] == Channel("kPa", "gauge")
    assert device(gauge + ', barometric = "1 atm"').channels["x"] == Channel("kPa", "absolute")
    assert device(PITOT + ', reference = "differential"').channels["x"] == Channel("m/s")


@pytest.mark.parametrize(
    ("table", "counts", "grams"),
    [
        ("[[84000, 0], [294000, 500]]", 612000, 1257.142857),
        ("[[84000, 0], [294000, 500]]", 63000, -50),
        ("[[-1000, 0], [-211000, 500]]", -421000, 1000),
    ],
)
def test_a_table_of_two_points_goes_on_beyond_them(table, counts, grams):
    keys = f'unit = "g", calibration.table = {table}'
    assert convert(keys, counts).value == pytest.approx(grams)
    assert device(keys).unconvert("x", lambda _: grams) == pytest.approx(counts)


# The ITS-90 tables of NIST Monograph 175: mV by °C, with the cold junction at 0 °C.
NIST = {
    "B": {300: 0.431, 500: 1.242, 1000: 4.834},
    "E": {-100: -5.237, 100: 6.319, 200: 13.421, 500: 37.005},
    "J": {-100: -4.633, 100: 5.269, 200: 10.779, 500: 27.393, 1000: 57.953},
    "K": {-100: -3.554, 25: 1.000, 60: 2.436, 100: 4.096, 200: 8.138, 500: 20.644, 1000: 41.276},
    "N": {-100: -2.407, 100: 2.774, 200: 5.913, 500: 16.748},
    "R": {100: 0.647, 200: 1.469, 500: 4.471, 1000: 10.506},
    "S": {100: 0.646, 200: 1.441, 500: 4.233, 1000: 9.587},
    "T": {-100: -3.379, 60: 2.468, 100: 4.279, 200: 9.288},
}


@pytest.mark.parametrize("letter", NIST)
def test_each_thermocouple_agrees_with_nists_table_to_its_last_digit(letter):
    keys = f'unit = "mV", thermocouple = "{letter}", cold_junction = "0 degC"'
    for celsius, millivolts in NIST[letter].items():
        assert round(device(keys).unconvert("x", lambda _, t=celsius: t), 3) == millivolts
        below, above = (convert(keys, millivolts + half).value for half in (-0.0005, 0.0005))
        assert below < celsius < above
