"""Devices whose own settings, or small departures from a standard, decide what a reply means."""

import pytest

from tests.support.wires import (
    Scripted,
    instrument,
    poll_once,
    polling,
    register,
    replying,
    rtu,
    values,
)


def adam(settings, data):
    """`settings` is a list, so that a test can change the module."""
    return Scripted(lambda asked, send: send(settings[0] if asked == b"$012\r" else bytes(data)))


@pytest.mark.parametrize(
    ("settings", "data", "named"),
    [
        (b"!010F0601\r", b">+004.38\r", "percent"),
        (b"!010F0682\r", b">059B\r", "hexadecimal"),
        (b"!01200603\r", b">+123.24\r", "ohms"),
    ],
)
def test_an_adam_in_another_format_is_a_fault_that_names_the_cure(settings, data, named):
    with adam([settings], data) as far:
        reading = poll_once(far.config(timeout="0.3 s"), instrument("adam-4000"))["ch0"]
    assert reading[:2] == (None, "fault")
    assert named in reading.reason and "engineering units" in reading.reason


def test_an_adam_is_asked_for_its_settings_until_they_are_right_and_after_a_silence():
    settings, data = [b"!010F0601\r"], bytearray(b">+060.00\r")
    with (
        adam(settings, data) as far,
        polling(far.config(timeout="0.3 s"), instrument("adam-4000")) as poll,
    ):
        assert poll()["ch0"].value is None
        settings[0] = b"!010F0680\r"
        assert [poll()["ch0"].value for _ in range(3)] == [60] * 3
        assert far.requests.count(b"$012\r") == 2
        data.clear()
        assert poll()["ch0"].quality == "no_answer"
        settings[0], data[:] = b"!010F0601\r", b">+004.38\r"
        assert "percent" in poll()["ch0"].reason


def test_an_adam_that_was_set_up_anew_between_two_connections_gives_no_wrong_number():
    def answer(request, send):
        first = far.connections == 1
        if request == b"$012\r":
            send(b"!010F0600\r" if first else b"!010F0601\r")
        else:
            send(b">+060.00\r" if first else b">+004.38\r")
            far.hang_up()

    device = instrument("adam-4000")
    with Scripted(answer, "tcp") as far, polling(far.config(timeout="0.5 s"), device) as poll:
        assert [poll()["ch0"].value for _ in range(2)] == [60, None]


def test_an_adam_on_a_voltage_range_needs_a_unit():
    keys = 'channel.t.input = "ch0"\nchannel.v = { input = "ch0", unit = "mV" }'
    with adam([b"!01000600\r"], b">+02.436\r") as far:
        readings = poll_once(far.config(), instrument("adam-4000", keys))
    assert values(readings) == {"t": None, "v": 2.436}
    assert "`unit`" in readings["t"].reason


def unit(holding, inputs, refusal="01"):
    """A Modbus unit with these registers. A table that is None is refused, or else ignored."""

    def answer(request, send):
        table = {3: holding, 4: inputs}[request[1]]
        start, count = int.from_bytes(request[2:4]), int.from_bytes(request[4:6])
        if table is not None:
            words = "".join(f"{table[at]:04X}" for at in range(start, start + count))
            send(rtu(f"01 {request[1]:02X} {2 * count:02X} {words}"))
        elif refusal:
            send(rtu(f"01 {request[1] | 0x80:02X} {refusal}"))

    return Scripted(answer)


@pytest.mark.parametrize(("hundredths", "rtd"), [(0, 601), (1, 6010)])
def test_an_mb8art_is_scaled_by_the_kind_of_each_input(hundredths, rtd):
    kinds = [0x0200, 0x0101, 0x0000, 0x0301, 0x0401, 0x0201, 0x0200, 0x0107]
    inputs = [rtd, 601, 0, 601, 601, rtd, 30000, 0x10000 - 55]
    with unit({76: hundredths, **dict(enumerate(kinds, 128))}, inputs) as far:
        readings = poll_once(far.config(), instrument("mb8art"))
    assert list(values(readings).values()) == [60.1, 60.1, None, None, None, 60.1, None, -5.5]
    assert "128" not in readings and "holding 131" in readings["ch4"].reason


@pytest.mark.parametrize("tables", [([36], None), (None, [36])])
def test_a_renke_anemometer_is_read_with_whichever_function_it_has(tables):
    device = instrument("renke-rs-fsjt")
    with unit(*tables) as far, polling(far.config(), device) as poll:
        assert [poll()["speed"].value for _ in range(3)] == [3.6] * 3
        assert len(far.requests) <= 4
    with unit(*tables, refusal="") as far, polling(far.config(timeout="0.2 s"), device) as poll:
        assert any(poll()["speed"].value == 3.6 for _ in range(5))


@pytest.mark.parametrize(
    ("flags", "expected"), [(0xC000, [61, 62, None, None]), (0x1200, [None, None, 63, 64])]
)
def test_a_seneca_input_fails_alone(flags, expected):
    with unit(dict(enumerate([flags, 610, 620, 630, 640], 11)), None) as far:
        readings = poll_once(far.config(), instrument("seneca-z-4tc"))
    assert list(values(readings).values()) == expected


@pytest.mark.parametrize(
    ("rest", "value"),
    [("01 03 02 0267", 615), ("02 03 02 0267", None), ("01 03 04 0267 0000", None)],
)
def test_a_tcp_reply_that_repeats_the_requests_length_counts_if_all_else_matches(rest, value):
    with Scripted(lambda request, send: send(request[:6] + bytes.fromhex(rest)), "tcp") as far:
        config = far.config() if value else far.config(timeout="0.1 s")
        assert poll_once(config, instrument("modbus", register()))["t"].value == value


def test_a_tcp_request_that_comes_back_is_no_reply():
    with Scripted(lambda request, send: send(request), "tcp") as far:
        device = instrument("modbus", register(number=0x0200))
        assert poll_once(far.config(timeout="0.1 s"), device)["t"].value is None


@pytest.mark.parametrize(
    ("reply", "unit", "line", "value"),
    [
        ("T={x} °C", "degC", b"T=61.5 \xc2\xb0C", 61.5),
        ("T={x} °C", "degC", b"T=61.5 \xb0C", 61.5),
        ("T={x} Â°C", "degC", b"T=61.5 \xc2\xb0C", 61.5),
        ("{};ϑ={x}℃", "degC", b"\xff;" + "ϑ=61.5℃".encode(), 61.5),
        ("{},{},{x}kg", "kg", b"ST,NT,+  0.249kg", 249),
        ("{} {x} kg", "kg", b"ST -  0.249 kg", -249),
        ("{} {} {x}", "g", b"ST - 249", 249),
    ],
)
def test_a_line_in_either_encoding_or_with_its_sign_apart(reply, unit, line, value):
    device = instrument("line", f'request = "?"\nreply = "{reply}"\nchannel.x.unit = "{unit}"')
    with replying(line + b"\r\n") as far:
        assert poll_once(far.config(timeout="2 s"), device)["x"].value == value
