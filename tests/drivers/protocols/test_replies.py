"""Replies as the makers' manuals give them, and what no parser may do with any bytes."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dryerdaq.drivers.protocol import GarbledError
from tests.support.wires import ON_A_WIRE, instrument, register, rtu

KEYS = {
    "adam-4000": 'channel.t = { input = "ch0" }',
    "scpi-34970a": 'channel.t = { input = 101, thermocouple = "K" }',
    "gill-windsonic": 'channel.v = { input = "speed" }',
    "line": 'request = "*X01\\r"\nreply = "X01{t}"\nterminator = "\\r"\nchannel.t.unit = "degC"',
    "modbus": register(),
    "ee650": 'channel.t.input = "temperature"',
    "keller-series30": 'channel.p.input = "pressure"',
    "vaisala-hmp110": 'channel.rh.input = "humidity"',
    "vaisala-hmp7": 'channel.rh.input = "humidity"',
    "comwintop-8pt1000": 'channel.t.input = "ch1"',
    "mb8art": 'channel.t.input = "ch1"',
    "xy-md02": 'channel.t.input = "temperature"',
}
MOVING = "unstable"
VALUES = [
    ("mt-sics", b"S S     100.00 g\r\n", 100.0, "good"),
    ("mt-sics", b"S D    -0.6800 g\r\n", -0.68, MOVING),
    ("mt-sics", b'I4 A "1126493049"\r\nS S     100.00 g\r\n', 100.0, "good"),
    ("mt-sics", b'I2 A "XS204 Excellence 220.0090 g"\r\nS S       1.50 g\r\n', 1.5, "good"),
    ("sartorius-sbi", b"+   123.56 g  \r\n", 123.56, "good"),
    ("sartorius-sbi", b"-     4.20    \r\n", -4.2, MOVING),
    ("sartorius-sbi", b"N     +   123.56 g  \r\n", 123.56, "good"),
    ("sartorius-sbi", b"N     -  123.5[6]g  \r\n", -123.56, "good"),
    ("and-standard", b"ST,+001234.5  g\r\n", 1234.5, "good"),
    ("and-standard", b"US,-00018.37  g\r\n", -18.37, MOVING),
    ("and-standard", b"\x06\r\n\x06ST,OK,+001234.5  g\r\n", 1234.5, "good"),
    ("ohaus", b"     192.21 g\r\n", 192.21, "good"),
    ("ohaus", b"       0.01 g ?\r\n", 0.01, MOVING),
    ("ohaus", b"    -192.21     g   NET   \r\n", -192.21, "good"),
    ("kern", b"      123.45 g  \r\n", 123.45, "good"),
    ("kern", b"      123.45    \r\n", 123.45, MOVING),
    ("kern", b"      123.45 \r\n", 123.45, MOVING),
    ("kern", b" -    123.45 g  \r\n", -123.45, "good"),
    ("kern", b"M    -123.45 g  \r\n", -123.45, "good"),
    ("adam-4000", b">+305.50\r", 305.5, "good"),
    ("adam-4000", b">-012.50+9999+021.00+021.00+021.00+021.00+021.00-0000\r", -12.5, "good"),
    ("scpi-34970a", b"+3.65640000E+01\n", 36.564, "good"),
    ("gill-windsonic", b"\x02Q,229,002.74,M,00,\x0316\r\n", 2.74, "good"),
    ("gill-windsonic", b"WINDSONIC\r\n\x02Q,229,002.74,M,00,\x0316\r\n", 2.74, "good"),
    ("line", b"X01075.4\r", 75.4, "good"),  # Omega iSeries
    ("modbus", rtu("01 03 02 FF 33"), -205, "good"),
    ("ee650", bytes.fromhex("41 03 04 38 5F 41 D5 77 4A"), 26.652524, "good"),
    ("dfrobot-sen0483", bytes.fromhex("02 03 02 00 25 3D 9F"), 3.7, "good"),
    ("keller-series30", bytes.fromhex("01 03 04 3F 75 F0 7B E3 DE"), 0.960701, "good"),
    ("vaisala-hmp110", bytes.fromhex("F0 03 04 7A E1 41 F4 62 05"), 30.56, "good"),
    ("vaisala-hmp7", bytes.fromhex("F0 03 04 7A E1 41 F4 62 05"), 30.56, "good"),
    ("comwintop-8pt1000", bytes.fromhex("01 03 02 00 FA 38 07"), 25.0, "good"),
    ("xy-md02", rtu("01 04 02 FF 33"), -20.5, "good"),
]
FAULTS = [
    ("mt-sics", b"S I\r\n", "busy"),
    ("mt-sics", b"S +\r\n", "overload"),
    ("mt-sics", b"S -\r\n", "underload"),
    ("mt-sics", b"ES\r\n", "does not know"),
    ("mt-sics", b"ET\r\n", "framing"),
    ("mt-sics", b"EL\r\n", "cannot do"),
    ("mt-sics", b"S S  Error 10t\r\n", "Error 10t"),
    ("mt-sics", b"S S         25 PCS\r\n", "no known mass"),
    ("mt-sics", b"S S       2.50 tl\r\n", "no known mass"),
    ("sartorius-sbi", b"      H       \r\n", "overload"),
    ("sartorius-sbi", b"Stat        H       \r\n", "overload"),
    ("sartorius-sbi", b"      L       \r\n", "underload"),
    ("sartorius-sbi", b"      C       \r\n", "adjusting"),
    ("sartorius-sbi", b"Stat       High     \r\n", "overload"),
    ("sartorius-sbi", b"Stat       Low      \r\n", "underload"),
    ("sartorius-sbi", b"Stat     Cal.Ext.   \r\n", "adjusting"),
    ("sartorius-sbi", b"   Err 101    \r\n", "Err 101"),
    ("sartorius-sbi", b"Stat     ERR 101    \r\n", "ERR 101"),
    ("sartorius-sbi", b"Stat     APP.ERR    \r\n", "APP.ERR"),
    ("sartorius-sbi", b"   DIS.ERR    \r\n", "DIS.ERR"),
    ("sartorius-sbi", b"   PRT.ERR    \r\n", "PRT.ERR"),
    ("and-standard", b"QT,+00012345 PC\r\n", "pieces"),
    ("and-standard", b"OL,+999999.9  g\r\n", "overload"),
    ("and-standard", b"OL,-999999.9  g\r\n", "underload"),
    ("and-standard", b"OL,+9999999E+19\r\n", "overload"),
    ("and-standard", b"EC,E01\r\n", "E01"),
    ("ohaus", b"ES\r\n", "mt-sics"),
    ("kern", b"           Error\r\n", "Error"),
    ("kern", b"       Error\r\n", "Error"),
    ("adam-4000", b">+9999\r", "over range"),
    ("adam-4000", b">-0000\r", "under range"),
    ("adam-4000", b">+888888\r", "open"),
    ("adam-4000", b"?01\r", "refuses"),
    ("scpi-34970a", b"+9.90000000E+37\n", "open"),
    ("scpi-34970a", b"-9.90000000E+37\n", "open"),
    ("scpi-34970a", b"+3.65640000E+01,+3.65640000E+01\n", "2 values came for 1"),
    ("gill-windsonic", b"\x02Q,229,002.74,M,04,\x0312\r\n", "status 04"),
    ("gill-windsonic", b"\x02Q,999,999.99,M,00,\x031E\r\n", "no measurement"),
    ("line", b"X01nan\r", "in place of a number"),
    ("line", b"X011e999\r", "in place of a number"),
    ("modbus", rtu("01 83 02"), "no such register"),
    ("keller-series30", rtu("01 03 04 7F C0 00 00"), "nan"),
    ("keller-series30", rtu("01 03 04 FF 80 00 00"), "-inf"),
    ("vaisala-hmp110", rtu("F0 03 04 00 00 7F C0"), "nan"),
    ("mb8art", rtu("01 04 02 75 30"), "30000"),
    ("mb8art", rtu("01 04 02 8A D0"), "-30000"),
    ("comwintop-8pt1000", rtu("01 03 02 19 64"), "6500"),
    ("comwintop-8pt1000", rtu("01 03 02 F8 F8"), "-1800"),
    ("comwintop-8pt1000", rtu("01 03 02 7F FF"), "32767"),
]
UNREADABLE = [
    ("mt-sics", b"S S     1O0.00 g\r\n"),
    ("mt-sics", b"S S     100.00\r\n"),
    ("sartorius-sbi", b"W1    +   123.56 g  \r\n"),
    ("and-standard", b"ST,+00124.5  g\r\n"),  # a digit is lost
    ("ohaus", b"     192.21 g   TOTAL\r\n"),
    ("ohaus", b"    1:03.50 lb:oz\r\n"),
    ("kern", b"      13.45 g  \r\n"),
    ("adam-4000", b">FFFF\r"),  # the hexadecimal format
    ("adam-4000", b">+305.50+021.00\r"),
    ("scpi-34970a", b"+3.656\n"),
    ("gill-windsonic", b"\x02Q,229,002.75,M,00,\x0316\r\n"),
    ("line", b"X02075.4\r"),
    ("ee650", bytes.fromhex("41 03 04 38 5F 41 D5 0A E3")),
]
DRIVERS = sorted({driver for driver, *_ in VALUES})


def query_of(driver, scheme="serial"):
    """The one that asks for the value."""
    return instrument(driver, KEYS.get(driver, "")).protocol.queries(scheme)[-1]


def outcome(query, data):
    """The one channel's reading, or None if there is none."""
    try:
        readings = query.parse(data)
    except GarbledError:
        return None
    return readings and next(iter(readings.values()))


def fed_each_way(driver, reply):
    """The reading from `reply` whole, as its bytes come one by one, and with bytes behind it."""
    query = query_of(driver)
    early = [query.parse(reply[:end]) for end in range(len(reply))]
    assert early == [None] * len(reply)
    return [outcome(query, reply + tail) for tail in (b"", b"\x00", b"12", b"\r\n9 g\r\n", reply)]


def test_every_protocol_has_examples():
    assert set(ON_A_WIRE) <= set(DRIVERS) & {driver for driver, *_ in FAULTS}


@pytest.mark.parametrize(("driver", "reply", "value", "quality"), VALUES)
def test_a_value_decodes_as_the_manual_states(driver, reply, value, quality):
    for reading in fed_each_way(driver, reply):
        assert (reading.value, reading.quality) == (pytest.approx(value, rel=1e-6), quality)


@pytest.mark.parametrize(("driver", "reply", "reason"), FAULTS)
def test_a_fault_gives_a_reason_and_no_number(driver, reply, reason):
    for reading in fed_each_way(driver, reply):
        assert (reading.value, reading.quality) == (None, "fault")
        assert reason in reading.reason


@pytest.mark.parametrize(("driver", "reply"), UNREADABLE)
def test_a_reply_that_does_not_match_whole_is_refused(driver, reply):
    with pytest.raises(GarbledError):
        query_of(driver).parse(reply)


@pytest.mark.parametrize(
    ("driver", "request_bytes"),
    [
        ("mt-sics", b"SI\r\n"),
        ("sartorius-sbi", b"\x1bP\r\n"),
        ("and-standard", b"Q\r\n"),
        ("ohaus", b"IP\r\n"),
        ("kern", b"w"),
        ("adam-4000", b"#01\r"),
        ("gill-windsonic", b""),
        ("ee650", bytes.fromhex("41 03 03 EA 00 02 EB 7B")),
        ("dfrobot-sen0483", bytes.fromhex("02 03 00 00 00 01 84 39")),
        ("keller-series30", bytes.fromhex("01 03 00 02 00 02 65 CB")),
        ("vaisala-hmp7", bytes.fromhex("F0 03 00 00 00 02 D1 2A")),
    ],
)
def test_the_request_is_the_manuals(driver, request_bytes):
    assert query_of(driver).request() == request_bytes


@pytest.mark.parametrize(("driver", "reply", "value", "quality"), VALUES)
def test_a_reply_that_lost_its_start_never_gives_another_number(driver, reply, value, quality):
    query = query_of(driver)
    for start in range(1, len(reply)):
        reading = outcome(query, reply[start:])
        assert not reading or reading.value in (None, pytest.approx(value, rel=1e-6))


@given(st.sampled_from(FAULTS), st.data())
def test_no_part_of_a_fault_reply_is_a_number(example, data):
    driver, reply, _ = example
    query = query_of(driver)
    start = data.draw(st.integers(0, len(reply)))
    for end in range(start, len(reply) + 1):
        reading = outcome(query, reply[start:end])
        assert not reading or reading.value is None


@given(st.sampled_from([row for row in VALUES if row[1].count(b"\n") <= 1]))
def test_a_cut_reply_run_into_the_next_never_gives_another_number(example):
    driver, reply, value, _ = example
    query = query_of(driver)
    for end in range(len(reply)):
        reading = outcome(query, reply[:end] + reply)
        assert not reading or reading.value in (None, pytest.approx(value, rel=1e-6))


def mutations(replies):
    pieces = st.sampled_from([*replies, b"\r", b"\n", b" " * 300, b"9" * 400, b"-", b".", b","])
    cut = st.tuples(pieces, st.slices(24)).map(lambda pair: pair[0][pair[1]])
    return st.lists(st.one_of(pieces, cut, st.binary(max_size=12)), max_size=6).map(b"".join)


@pytest.mark.parametrize("driver", ON_A_WIRE)
@given(data=st.data())
def test_any_bytes_give_a_finite_value_or_a_reason(driver, data):
    replies = [row[1] for row in VALUES + FAULTS if row[0] == driver]
    received = data.draw(mutations(replies))
    for scheme in ("serial", "tcp"):
        query = query_of(driver, scheme)
        query.request()
        if reading := outcome(query, received):
            if reading.value is None:
                assert reading.reason.isprintable() and len(reading.reason) < 400
            else:
                assert math.isfinite(reading.value)


@pytest.mark.parametrize("driver", ON_A_WIRE)
@pytest.mark.parametrize("filler", [b" ", b"1", b"+1", b"\x02", b" -", b"\x01\x03\x02"])
def test_the_longest_line_of_one_character_is_no_value(driver, filler):
    reading = outcome(query_of(driver), filler * (6000 // len(filler)) + b"\r\n")
    assert not reading or reading.value is None


@pytest.mark.parametrize("driver", ["gill-windsonic", "ee650", "dfrobot-sen0483"])
def test_where_there_is_a_checksum_no_flipped_bit_changes_the_value(driver):
    _, reply, value, _ = next(row for row in VALUES if row[0] == driver)
    query = query_of(driver)
    for bit in range(8 * len(reply)):
        flipped = (int.from_bytes(reply) ^ 1 << bit).to_bytes(len(reply))
        reading = outcome(query, flipped)
        assert not reading or reading.value == pytest.approx(value, rel=1e-6)
