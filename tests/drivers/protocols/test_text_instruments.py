from functools import reduce
from operator import xor

import pytest

from dryerdaq.drivers.protocol import GarbledError
from dryerdaq.units import conversion
from tests.support.wires import instrument, values


def parser(driver, keys=""):
    return instrument(driver, keys).protocol.queries("serial")[-1].parse


@pytest.mark.parametrize(
    ("unit", "in_full"),
    [
        ("kg", "kilogram"),
        ("mg", "milligram"),
        ("µg", "microgram"),
        ("ct", "carat"),
        ("lb", "pound"),
        ("oz", "ounce"),
        ("ozt", "troy_ounce"),
        ("dwt", "pennyweight"),
        ("GN", "grain"),
    ],
)
def test_a_mass_in_any_unit_becomes_grams_as_pint_has_it(unit, in_full):
    reading = parser("mt-sics")(f"S S     1200.0 {unit}\r\n".encode("latin-1"))["mass"]
    assert reading.value == pytest.approx(conversion(in_full, "g")(1200), rel=1e-9)


def test_a_line_without_a_unit_is_in_the_unit_last_named():
    parse = parser("sartorius-sbi")
    assert parse(b"+    1.250 kg \r\n")["mass"].value == 1250
    assert parse(b"+    1.249    \r\n")["mass"].value == 1249
    assert parse(b"+       25 pcs\r\n" * 2)["mass"].value is None
    assert parse(b"+       26    \r\n")["mass"].value is None


def test_display_unit_serves_a_balance_that_never_settles():
    assert parser("kern", 'display_unit = "kg"')(b"       1.249    \r\n")["mass"].value == 1249


def test_an_ohaus_scout_is_asked_with_p():
    assert instrument("ohaus", 'request = "P"').protocol.queries("serial")[0].request() == b"P\r\n"


def test_adam_inputs_are_told_apart_and_fail_alone():
    readings = parser("adam-4000")(b">+000.10+001.10+9999+003.10+004.10-0000-006.10+0007.1\r")
    assert list(values(readings).values()) == [0.1, 1.1, None, 3.1, 4.1, None, -6.1, 7.1]


def test_adam_checksums():
    keys = 'address = 5\nchecksum = true\nchannel.v = { input = "ch0", unit = "V" }'
    _, query = instrument("adam-4000", keys).protocol.queries("serial")
    assert query.request() == b"#0588\r"  # 0x23 + 0x30 + 0x35
    assert values(query.parse(b">+3.56719D\r")) == {"v": 3.5671}
    with pytest.raises(GarbledError, match="checksum"):
        query.parse(b">+3.56729D\r")


def test_the_scanner_is_read_by_type_and_answers_in_the_order_of_its_inputs():
    keys = """
        channel.wet = { input = 104, thermocouple = "K" }
        channel.dry = { input = 101, thermocouple = "K" }
        channel.core = { input = 102, thermocouple = "T" }
    """
    type_k, type_t = instrument("scpi-34970a", keys).protocol.queries("tcp")
    assert type_k.request().startswith(b"CONF:TEMP TC,K,(@101,104);")
    assert type_k.request().endswith(b":SENS:TEMP:TRAN:TC:CHEC ON,(@101,104);:READ?\n")
    assert b"TC,T,(@102)" in type_t.request()
    assert values(type_k.parse(b"+6.00000000E+01,+9.90000000E+37\r\n")) == {"dry": 60, "wet": None}


def windsonic(fields):
    return b"\x02%s\x03%02X\r\n" % (fields, reduce(xor, fields))


@pytest.mark.parametrize(
    ("letter", "unit"), [(b"N", "knot"), (b"P", "mile/hour"), (b"K", "km/h"), (b"F", "ft/min")]
)
def test_a_windsonic_speed_in_any_unit_becomes_metres_a_second(letter, unit):
    readings = parser("gill-windsonic")(windsonic(b"Q,229,012.50,%s,00," % letter))
    assert values(readings) == pytest.approx(
        {"speed": conversion(unit, "m/s")(12.5), "direction": 229}
    )


def test_in_a_calm_a_windsonic_has_a_speed_but_no_direction():
    readings = parser("gill-windsonic")(windsonic(b"Q,,000.03,M,00,"))
    assert values(readings) == {"speed": 0.03, "direction": None}


ARDUINO = """
    channel.dry = { unit = "degC", invalid = [-127] }
    channel.rh = { unit = "%", scale = 0.1 }
"""


@pytest.mark.parametrize(
    ("reply", "line", "expected"),
    [
        ("{dry},{rh}", b"-21.5,546", [-21.5, 54.6]),
        ("{dry},{rh}", b" 21.5 ,  546 ", [21.5, 54.6]),
        ("{dry},{rh}", b"-127.00,546", [None, 54.6]),
        ("{dry},{rh}", b"ovf,", [None, None]),
        ("{} {dry} {rh}", b"12:00:01\t2.15e1   546", [21.5, 54.6]),
        ("T: {dry} C  RH: {rh} %", b"T:21.5 C RH: 546%", [21.5, 54.6]),
        ('{"t":{dry},"h":{rh}}', b'{"t":21.5,"h":546}', [21.5, 54.6]),
    ],
)
def test_a_line_is_read_by_its_template(reply, line, expected):
    readings = parser("line", f"reply = '{reply}'{ARDUINO}")(line + b"\r\n")
    assert list(values(readings).values()) == expected


@pytest.mark.parametrize("line", [b"21,5,54,6", b"21.5", b"21.5,5421.5,546", b"Starting"])
def test_a_line_with_other_columns_than_its_template_is_refused(line):
    with pytest.raises(GarbledError, match="does not match"):
        parser("line", f"reply = '{{dry}},{{rh}}'{ARDUINO}")(line + b"\r\n")


def test_a_bare_number_with_a_damaged_first_digit_is_no_value():
    assert values(parser("line", "reply = '{t}'\nchannel.t.unit = ''")(b"\x0023.4\n")) == {
        "t": None
    }


def test_an_omega_platinum_is_read_by_a_template():
    keys = 'request = "*G110\\r"\nreply = "G110{t}"\nterminator = "\\r"\nchannel.t.unit = "degC"'
    assert values(parser("line", keys)(b"G110+32.0\r")) == {"t": 32.0}
