"""Numbers by their keys, in text, JSON, MQTT messages, web pages and Linux's sensor files."""

import json
import math
import re
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dryerdaq.drivers.protocol import GarbledError
from dryerdaq.errors import InputError
from tests.support.wires import instrument, values

FAULT, NOTHING = None, "nothing"


def keyed(*keys, more='unit = ""', driver="line"):
    lines = [f"channel.c{n} = {{ key = {json.dumps(key)}, {more} }}" for n, key in enumerate(keys)]
    return instrument(driver, "\n".join(lines)).protocol.queries("serial")[0]


def read(query, data):
    found = {}
    with suppress(GarbledError):
        found = values(query.parse(data if isinstance(data, bytes) else data.encode()) or {})
    return [found.get(name, NOTHING) for name in query.channels]


@pytest.mark.parametrize(
    ("key", "line", "value"),
    [
        ("Weight", "Weight (g): 249.4", 249.4),
        ("Weight", "Weight[g]=\t249.4", 249.4),
        ("Weight (g)", "Weight (g): 249.4", 249.4),
        ("Weight:", "Weight:249.4", 249.4),
        ("Weight", "Weight: -   2.60g", -2.6),
        ("Weight", "12:00:01.5 -> Weight 249.4 g.", 249.4),
        ("Weight", "Weight: 249.4|Temp: 61.5", 249.4),
        ("Weight", "Weight: 2.494e2", 249.4),
        ("Weight", "Weight scale v1.4", NOTHING),
        ("Weight", "Weights: 3  NetWeight: 5  Weight_2: 7", NOTHING),
        ("Weight", "Weight - 249.4", NOTHING),
        ("Weight", "time,Weight,Temp", NOTHING),
        ("Weight", "Weight:", FAULT),
        ("Weight", "Weight:  Temp: 61.5", FAULT),
        ("Weight", "Weight ovf", FAULT),
        ("Weight", "Weight: -inf", FAULT),
        ("Weight", "Weight: 1e999", FAULT),
        ("Weight", "Weight: 249,4 g", FAULT),
        ("Weight", "Weight: 1,249.4", FAULT),
        ("Weight", "Weight: 24.9.4", FAULT),
        ("Weight", "Weight: 0x1F", FAULT),
        ("Weight", "Weight: 24Weight: 249.4", FAULT),
        ("Weight", "Weight: 24ets Jul 29 2019", FAULT),
        ("Weight", b"Weight: 24\xff", FAULT),
        ("Weight", b"Weight: 24\x00\xff", NOTHING),
        ("Weight", "Weight: 24\rWeight: 249.4", NOTHING),
        ("Time", "Time: 12:30:01", FAULT),
        ("Date", "Date: 2024-05-01", FAULT),
        ("T", "T=61.5°C", 61.5),
        ("T", b"T=61.5\xb0C", 61.5),
        ("T", "T=61,H=18", 61),
        ("T", "T:61.5,18.2", 61.5),
        ("T", "T-2.6", -2.6),
        ("T", ">T:61.5", 61.5),
        ("T", "'T': '61.5'", 61.5),
        ("2", "1=20,2=30", 30),
        ("1", "1=20,2=30", 20),
        ("Temp.", "Temp. 61.5C", 61.5),
        ("Température", "Température : 61.5", 61.5),
        ("Probe", "Probe 1 = 34.8", NOTHING),
        ("Probe 1", "Probe 10 = 20  Probe  1 = 34.8", 34.8),
        ("Probe 1", "Probe 1.5 = 20", NOTHING),
        ("DS18B20", "DS18B20-2 34.8", NOTHING),
        ("Air: T", "Air: T=61.5 H=18", 61.5),
        ("air.t", "air.t=61.5", 61.5),
        ("t", '{"air":{"t":61.5},"t":20}', 20),
        ("t", '{"air":{"t":61.5}}', NOTHING),
        ("air.t", '{"core":{"t":35},"air":{"h":1,"t":61.5}}', 61.5),
        ("air.t", '{"air":{"t":61.5,"h":nan},}', 61.5),
        ("a.1", '{"a":[1,2.5]}', 2.5),
        ("a.b", '{"a.b":7}', 7),
        ("w", "data: {'w': -2.6, 'ok': True} sent", -2.6),
        ("w", "{w:249.3}", 249.3),
        ("w", '{"h":,"w":249.3}', 249.3),
        ("w", '{"w":"249.4 g"}', 249.4),
        ("w", '{"note":"w: 5, {"}', NOTHING),
        ("w", '{"w":24', NOTHING),
        ("w", '{"w":24{"w":249.4}', NOTHING),
        ("w", '{"w":null}', FAULT),
        ("w", '{"w":true}', FAULT),
        ("w", '{"w":"2024-05-01T10:00"}', FAULT),
    ],
)
def test_a_key_gives_its_number_a_fault_or_says_nothing(key, line, value):
    assert read(keyed(key), line + (b"\r\n" if isinstance(line, bytes) else "\r\n")) == [value]


def test_a_key_within_a_longer_one_of_the_config_is_not_taken():
    query = keyed("Temperature", "Core Temperature")
    assert read(query, "Core Temperature: 35\n") == [NOTHING, 35]
    assert read(query, "Core Temperature: 35 Temperature: 61.5\n") == [61.5, 35]


def test_a_label_printed_in_two_units_is_read_in_the_channels_own():
    query = keyed("Temp", more='unit = "degC"')
    assert "sent in degF" in query.parse(b"Temp: 142.7 F\n")["c0"].reason
    lines = ["Temp: 61.5 *C", "Temp: 142.7 *F", "Temp (F): 142.7", "Temp: 142.7F Temp: 61.5C"]
    assert [read(query, f"{line}\n")[0] for line in lines] == [61.5, NOTHING, NOTHING, 61.5]
    assert read(keyed("W", more='unit = "g", scale = 1000'), "W: 0.25 kg\n") == [250]


PIECES = [
    "w",
    ":",
    "=",
    " ",
    "249.4",
    "-",
    "{",
    "}",
    '"',
    "'",
    ",",
    "[",
    "(",
    "nan",
    "\\",
    "e9",
    ".",
]


@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=3), max_size=14).map("".join))
def test_any_text_gives_a_finite_value_or_none(text):
    for query in (keyed("w"), keyed("w", driver="http")):
        (value,) = read(query, f"{text}\n")
        assert value in (FAULT, NOTHING) or math.isfinite(value)


@pytest.mark.parametrize(
    "filler", ['{"w":', "w ", "w=1", " ", '"', "[", '{"w":"\\', "1", ", ", "("]
)
def test_the_longest_message_of_one_piece_is_soon_done_with(filler):
    query = keyed("w", more='topic = "t", unit = ""', driver="mqtt")
    for start in ("", "w", '{"a":'):
        assert read(query, start + filler * (65_000 // len(filler)))[0] in (FAULT, NOTHING)


@pytest.mark.parametrize(
    ("payload", "value"),
    [("61.5", 61.5), (' "61.5"\n', 61.5), ("61.5 °C", 61.5), ("-2", -2)]
    + [(text, FAULT) for text in ("nan", "None", "", "Offline", "61,5", "1 2", '{"t":5}')],
)
def test_a_message_with_no_key_is_the_number(payload, value):
    device = instrument("mqtt", 'channel.t = { topic = "a b/c", unit = "degC" }')
    assert read(device.protocol.queries("mqtt")[0], payload) == [value]


@pytest.mark.parametrize("body", ['{"t":61.5', "<p>t: 61.5</p>", "t=61.5", '{"u":1}', '{"t":null}'])
def test_a_page_that_is_no_whole_json_or_lacks_the_key_has_no_value(body):
    assert read(keyed("t", driver="http"), body)[0] in (FAULT, NOTHING)


def one_wire(pad, verdict, thousandths):
    return f"{pad} : crc={pad[-2:]} {verdict}\n{pad} t={thousandths}\n"


@pytest.mark.parametrize(
    ("content", "outcome"),
    [
        (one_wire("d5 03 4b 46 7f ff 0b 10 38", "YES", 61312), 61.312),
        (one_wire("5e ff 4b 46 7f ff 02 10 b6", "YES", -10125), -10.125),
        (one_wire("50 05 4b 46 7f ff 10 10 bd", "YES", 85000), 85),
        (one_wire("00 00 4b 46 7f ff 10 10 69", "YES", 0), 0),
        (one_wire("54 05 4b 46 7f ff 0c 10 00", "YES", 85250), 85.25),
        (one_wire("d5 03 4b 46 7f ff 0b 10 39", "NO", 61312), "bad CRC"),
        (one_wire("00 00 00 00 00 00 00 00 00", "YES", 0), "bus is dead"),
        (one_wire("50 05 4b 46 7f ff 0c 10 1c", "YES", 85000), "just been powered"),
        (one_wire("ff 07 4b 46 7f ff 0c 10 00", "YES", 127937), "lacks the power"),
        ("10 03 4b 46 7f ff 0b 10 38 : crc=38 YES\n", "in place of a number"),
        ("61312\n", 61.312),
        ("", "empty"),
        ("coretemp\n", "in place of a number"),
    ],
)
def test_a_sensors_file(content, outcome):
    device = instrument("file", 'channel.t = { path = "/t", scale = 0.001, unit = "degC" }')
    reading = device.protocol.queries("file")[0].parse(content.encode())["t"]
    assert outcome in reading.reason if isinstance(outcome, str) else reading.value == outcome


@pytest.mark.parametrize(
    ("driver", "keys", "key", "cure"),
    [
        ("line", "", "channel", "dryerdaq probe"),
        ("line", 'channel.t.unit = ""', "channel.t.key", "or give a `reply`"),
        ("line", 'channel.t.key = "T"', "channel.t.unit", "missing"),
        (
            "line",
            'reply = "{t}"\nchannel.t = { key = "T", unit = "" }',
            "channel.t.key",
            "Keep one",
        ),
        ("mqtt", 'channel.t.unit = ""', "channel.t.topic", "missing"),
        ("mqtt", 'channel.t = { topic = "a/+", unit = "" }', "channel.t.topic", "in full"),
        ("http", 'channel.t = { topic = "a", unit = "" }', "channel.t.topic", "no such key"),
        ("file", 'channel.t = { path = "t", unit = "" }', "channel.t.path", "in full"),
        (
            "modbus",
            'channel.t = { table = "coil", register = 1, type = "int16" }',
            "channel.t.type",
            "one bit",
        ),
    ],
)
def test_a_bad_channel_names_its_key(driver, keys, key, cure):
    with pytest.raises(InputError, match=f"^instrument.device.{key}: .*{re.escape(cure)}"):
        instrument(driver, keys)
