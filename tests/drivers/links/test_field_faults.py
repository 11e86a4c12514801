"""Twenty ways in which serial and Modbus links fail in the field, each over a pty or a socket."""

import itertools
import queue
import termios
import threading
import time
from contextlib import closing

import pytest

from dryerdaq.drivers.catalog.wiring import check_buses
from dryerdaq.drivers.config import BusConfig, InstrumentConfig
from dryerdaq.drivers.links.line import MAX_REPLY_BYTES, Line
from dryerdaq.drivers.links.port import serial_port
from dryerdaq.drivers.protocols import modbus_frames
from dryerdaq.drivers.simulated import VirtualBus
from dryerdaq.errors import InputError
from tests.support.system import wait_for
from tests.support.wires import (
    Scripted,
    instrument,
    poll_once,
    polling,
    register,
    replying,
    rtu,
    running,
    values,
)

BRIEF = "0.1 s"
WEIGHT = b"S S     123.45 g\r\n"


def modbus(keys=None, **more):
    return instrument("modbus", keys or register(), **more)


def tcp_reply(request, words):
    data = bytes.fromhex(words)
    return request[:4] + bytes([0, 3 + len(data), *request[6:8], len(data)]) + data


def first_value(poll, channel="t"):
    """Polls until there is a value: with a brief timeout, a loaded machine adds gaps."""
    return wait_for(lambda: [r.value for r in [poll()[channel]] if r.value is not None])[0]


@pytest.mark.parametrize("scheme", ["serial", "rtu+tcp"])
@pytest.mark.parametrize("lateness_s", [0.15, 0.25, 0.35, 0.45])
def test_01_a_late_rtu_reply_is_not_taken_for_the_next(scheme, lateness_s):
    delays = [lateness_s]

    def answer(request, send):  # each register holds its own number
        time.sleep(delays.pop() if delays and request[3] == 20 else 0.03)
        send(rtu(f"01 03 02 {request[2:4].hex()}"))

    device, seen = modbus(register("a", 10) + register("b", 20)), []
    with Scripted(answer, scheme) as far, polling(far.config(timeout=BRIEF), device) as poll:
        wait_for(lambda: seen.append(values(poll())) or seen.count({"a": 10, "b": 20}) == 2)
    assert {poll["a"] for poll in seen} <= {10, None}
    assert {poll["b"] for poll in seen} == {20, None}


@pytest.mark.parametrize("latency_s", [0.15, 0.25])
def test_01_a_device_that_is_always_late_never_gives_an_earlier_polls_value(latency_s):
    def answer(request, send):
        line = b"S S %10d g\r\n" % len(far.requests)
        time.sleep(latency_s)
        send(line)

    balance = instrument("mt-sics")
    with Scripted(answer) as far, polling(far.config(timeout=BRIEF), balance) as poll:
        for _ in range(4):
            earlier = len(far.requests)
            value = poll()["mass"].value
            assert value is None or value > earlier


@pytest.mark.parametrize("scheme", ["serial", "rtu+tcp"])
def test_01_a_gateway_that_stalls_and_then_answers_its_queue_swaps_no_channels(scheme):
    waiting, stall, seen = queue.Queue(), threading.Event(), []

    def gateway():
        for request in iter(waiting.get, None):
            if stall.is_set():
                wait_for(lambda: waiting.qsize() >= 5)
                stall.clear()
            time.sleep(0.04)
            far.send(rtu(f"01 03 02 {request[2:4].hex()}"))

    device = modbus(register("a", 70) + register("b", 35))
    with (
        Scripted(lambda request, _: waiting.put(request), scheme) as far,
        polling(far.config(timeout="0.15 s"), device) as poll,
    ):
        threading.Thread(target=gateway, daemon=True).start()
        stall.set()
        wait_for(lambda: seen.append(values(poll())) or sum(all(p.values()) for p in seen) == 3)
        waiting.put(None)
    assert {poll["a"] for poll in seen} == {70, None}
    assert {poll["b"] for poll in seen} == {35, None}


def test_01_a_balance_that_also_prints_unasked_is_read_again_after_a_timeout():
    def answer(request, send):
        while len(far.requests) > 1 and not done.wait(0.01):
            send(WEIGHT)

    done, balance = threading.Event(), instrument("mt-sics")
    with Scripted(answer) as far, polling(far.config(timeout=BRIEF), balance) as poll:
        try:
            assert poll()["mass"].value is None
            assert first_value(poll, "mass") == 123.45
        finally:
            done.set()


def test_01_a_late_adam_reply_is_not_taken_for_another_modules():
    def answer(request, send):
        time.sleep(0.25 if request == b"#01\r" else 0.03)
        send(b"!%s0F0600\r" % request[1:3] if b"$" in request else b">+00%s.00\r" % request[2:3])

    slow, quick = (instrument("adam-4000", f"address = {address}") for address in (1, 2))
    with Scripted(answer) as far, closing(Line(far.config(timeout=BRIEF))) as line:
        assert line.poll(slow, slow.protocol.queries("serial"))["ch0"].value in (None, 1)
        assert first_value(lambda: line.poll(quick, quick.protocol.queries("serial")), "ch0") == 2


def test_02_a_late_tcp_reply_is_not_taken_for_the_next():
    def answer(request, send):
        if len(far.requests) > 1:
            send(tcp_reply(far.requests[0], "0001") + tcp_reply(request[-12:], "0002"))

    with Scripted(answer, "tcp") as far, polling(far.config(timeout=BRIEF), modbus()) as poll:
        assert poll()["t"].quality == "no_answer"
        assert first_value(poll) == 2


def test_02_a_connection_that_stays_silent_is_made_anew():
    def answer(request, send):
        if far.connections > 1:
            send(tcp_reply(request, "0002"))

    with Scripted(answer, "tcp") as far, polling(far.config(timeout="0.05 s"), modbus()) as poll:
        assert first_value(poll) == 2


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize(
    ("device", "reply"),
    [(modbus(register("ch0")), rtu("01 03 02 0005")), (instrument("adam-4000"), b">+005.00\r")],
)
def test_03_an_echo_is_not_the_reply(device, reply, declared):
    def answer(request, send):
        for byte in request + (b"!010F0600\r" if request == b"$012\r" else reply):
            send(bytes([byte]))
            time.sleep(0.001)

    with Scripted(answer) as far:
        assert poll_once(far.config(echo=declared), device)["ch0"].value == 5


def test_03_a_declared_echo_must_come_back_exactly():
    with replying(rtu("01 03 0009 0001") + rtu("01 03 02 0005")) as far:
        assert "did not come back" in poll_once(far.config(echo=True), modbus())["t"].reason


def test_04_stray_bytes_are_passed_over():
    with (
        replying(b"\0" + rtu("01 03 02 0005") + b"\0") as far,
        polling(far.config(), modbus()) as poll,
    ):
        assert [poll()["t"].value for _ in range(2)] == [5, 5]
    with replying(b"\xfe?\r\n\0\x8f" + WEIGHT) as far:
        assert poll_once(far.config(), instrument("mt-sics"))["mass"].value == 123.45


def test_04_a_bad_crc_is_counted_and_asked_again_and_never_used():
    good = rtu("01 03 02 0005")
    bad = good[:4] + b"\x07" + good[5:]
    with (
        replying(bad, good, bad) as far,
        running(far.config(), [modbus(register() + 'poll = "0.05 s"')]) as bus,
    ):
        assert bus.next()[2]["t"].value == 5
        reading = bus.next()[2]["t"]
        assert reading.value is None and "bias resistors" in reading.reason
        assert bus.garbled >= 3


@pytest.mark.parametrize("port", ["/dev/serial/by-id/usb-example", "tcp://scale:4001"])
def test_05_unplugging_is_a_gap_and_the_port_is_found_again_by_its_name(port):
    balance = instrument("mt-sics")
    with (
        VirtualBus(BusConfig(port=port, timeout=BRIEF), [balance], lambda *_: 5.0) as virtual,
        closing(Line(virtual.config)) as line,
    ):
        queries = balance.protocol.queries("serial")
        assert first_value(lambda: line.poll(balance, queries), "mass") == 5
        virtual.inject("unplug")
        assert line.poll(balance, queries)["mass"][:2] == (None, "no_answer")
        wait_for(lambda: virtual.config.port in line.poll(balance, queries)["mass"].reason)
        assert not line.is_open
        with replying(b""):  # takes the pty's number, so that it returns under another
            virtual.clear("unplug")
            assert first_value(lambda: line.poll(balance, queries), "mass") == 5


def test_06_a_port_has_one_owner(tmp_path):
    balance = instrument("mt-sics")
    with replying(WEIGHT) as far, polling(far.config(), balance) as poll:
        assert poll()["mass"].value == 123.45
        assert "running daemon" in poll_once(far.config(), balance)["mass"].reason
        assert (poll()["mass"].value, len(far.requests)) == (123.45, 2)

        (tmp_path / "by-id").symlink_to(far.port)
        buses = {"a": far.config(), "b": BusConfig(port=str(tmp_path / "by-id"), baud=2400)}
        with pytest.raises(InputError, match=r"bus\.b\.port: bus\.a has this port too"):
            check_buses(buses, {"x": InstrumentConfig(bus="a", driver="kern")})


def test_07_half_a_line_is_no_value_and_nor_is_its_other_half():
    counter = instrument("line", 'request = "?"\nreply = "{t}"\nchannel.t.unit = ""')
    with (
        replying(b"12", b"3.45\n", b"678.9\n") as far,
        polling(far.config(timeout=BRIEF), counter) as poll,
    ):
        assert poll()["t"].value is None
        assert first_value(poll) == 678.9


def test_07_a_reply_that_pauses_is_waited_for():
    def answer(request, send):
        send(WEIGHT[:10])
        time.sleep(0.3)
        send(WEIGHT[10:])

    with Scripted(answer) as far:
        assert poll_once(far.config(), instrument("mt-sics"))["mass"].value == 123.45


@pytest.mark.parametrize(("timeout", "chunk"), [(BRIEF, b"1"), ("100 s", b"1" * 500)])
def test_07_bytes_without_end_meet_a_deadline_or_a_length_limit(timeout, chunk):
    done, heard = threading.Event(), []

    def answer(request, send):
        while not done.wait(0.01):
            send(chunk)

    balance = instrument("mt-sics")
    with Scripted(answer) as far:
        with closing(Line(far.config(timeout=timeout), lambda _, data: heard.append(data))) as line:
            reading = line.poll(balance, balance.protocol.queries("serial"))["mass"]
        done.set()
    assert reading.value is None and len(reading.reason) < 120
    assert len(b"".join(heard)) < 4 * MAX_REPLY_BYTES


def test_08_a_dead_unit_backs_off_behind_the_others_and_returns():
    alive = {2}

    def answer(request, send):
        if request[0] in alive:
            send(rtu(f"{request[0]:02X} 03 02 0005"))

    units = [
        modbus(f'address = {address}\npoll = "0.05 s"\n{register()}', name=name)
        for address, name in [(1, "dead"), (2, "live")]
    ]
    with Scripted(answer) as far, running(far.config(timeout=BRIEF), units) as bus:
        polls = [bus.next() for _ in range(60)]
        asked = [request[0] for request in far.requests]
        assert asked.count(1) <= asked.count(2) / 3
        assert {r["t"].quality for name, _, r in polls if name == "dead"} == {"no_answer"}
        assert [r["t"].value for name, _, r in polls if name == "live"].count(5) >= 20
        alive.add(1)
        wait_for(lambda: (poll := bus.next())[0] == "dead" and poll[2]["t"].value == 5)


def test_09_the_gap_holds_between_any_two_requests_on_the_bus():
    moments = []

    def answer(request, send):
        moments.append(time.monotonic())
        send(rtu(f"{request[0]:02X} 03 02 0005"))

    units = [modbus(f"address = {n}\n{register()}{register('u', 9)}", name=str(n)) for n in (1, 2)]
    with Scripted(answer) as far, running(far.config(gap="100 ms"), units) as bus:
        assert [values(bus.next()[2]) for _ in units] == [{"t": 5, "u": 5}] * 2
    assert min(b - a for a, b in itertools.pairwise(moments)) >= 0.1


def test_10_the_delay_counts_from_each_connection_and_the_connection_is_kept():
    def answer(request, send):
        waits.append(time.monotonic() - started)
        send(tcp_reply(request, "0005"))
        if len(waits) == 3:
            far.hang_up()

    waits = []
    with (
        Scripted(answer, "tcp") as far,
        polling(far.config(connect_delay="0.2 s"), modbus()) as poll,
    ):
        for _ in range(4):
            started = time.monotonic()
            assert poll()["t"].value == 5
    assert far.connections == 2 and min(waits[0], waits[3]) >= 0.2


def test_10_a_server_that_hangs_up_after_each_reply_is_still_read_after_a_silence():
    def answer(request, send):
        if len(far.requests) > 1:
            send(WEIGHT)
            far.hang_up()

    balance = instrument("mt-sics")
    with Scripted(answer, "tcp") as far, polling(far.config(timeout=BRIEF), balance) as poll:
        assert [first_value(poll, "mass") for _ in range(2)] == [123.45] * 2


def test_11_rtu_over_tcp_is_a_transport_of_its_own():
    def transparent_gateway(request, send):
        if request == rtu("01 03 0000 0001"):
            send(rtu("01 03 02 0005"))

    with Scripted(transparent_gateway, "rtu+tcp") as far:
        assert poll_once(far.config(), modbus())["t"].value == 5
        wrong = BusConfig(port=far.port.removeprefix("rtu+"), timeout=BRIEF)
        assert poll_once(wrong, modbus())["t"].quality == "no_answer"


def test_12_a_float_with_its_low_word_first():
    device = instrument("ee650", 'channel.t.input = "temperature"')
    with replying(bytes.fromhex("41 03 04 38 5F 41 D5 77 4A")) as far:
        assert poll_once(far.config(), device)["t"].value == pytest.approx(26.652524)


def test_13_registers_go_on_the_wire_as_written_and_gaps_are_not_read():
    with replying(rtu("01 03 02 0005")) as far:
        poll_once(far.config(), modbus(register("a", 0) + register("b", 2) + register("c", 40001)))
    assert far.requests == [rtu(f"01 03 {number} 0001") for number in ("0000", "0002", "9C41")]


def test_14_a_negative_temperature_or_pressure_is_negative():
    with replying(rtu("01 04 04 FF33 0222")) as far:
        assert poll_once(far.config(), instrument("xy-md02"))["temperature"].value == -20.5
    with replying(rtu("01 04 06 FF38 FFEC 8000"), rtu("01 04 02 0000")) as far:
        readings = poll_once(far.config(), instrument("deltaohm-hd402st"))
    assert values(readings) == {"fine": -20, "pressure": -20, "coarse": None}


def test_15_a_fault_code_voids_its_own_channel_only():
    keys = "".join(register(f"t{n}", n, more="scale = 0.1, invalid = [0x8000]") for n in range(3))
    with replying(rtu("01 03 06 00FA 8000 0000")) as far:
        readings = poll_once(far.config(), modbus(keys))
    assert values(readings) == {"t0": 25, "t1": None, "t2": 0}
    assert "fault code -32768" in readings["t1"].reason


def test_16_an_old_value_is_never_repeated_and_silence_differs_from_a_fault():
    balance = instrument("mt-sics")
    with replying(WEIGHT + WEIGHT, b"S +\r\n", b"") as far, closing(Line(far.config())) as line:
        queries = balance.protocol.queries("serial")
        readings = [line.poll(balance, queries)["mass"] for _ in range(2)]
        line.config = far.config(timeout=BRIEF)
        readings.append(line.poll(balance, queries)["mass"])
    assert [r[:2] for r in readings] == [(123.45, "good"), (None, "fault"), (None, "no_answer")]


def test_16_a_stream_gives_only_whole_lines_that_come_during_the_poll():
    counter = instrument("line", 'reply = "{t}"\nchannel.t.unit = ""')
    with replying(b"") as far, closing(Line(far.config())) as line:
        line.open()
        far.send(b"111.1\n222.2\n33")
        threading.Timer(0.2, far.send, [b"3.3\n444.4\n"]).start()
        assert line.poll(counter, counter.protocol.queries("serial"))["t"].value == 444.4
        far.send(b"555.5\n")
        line.config = far.config(timeout=BRIEF)
        assert line.poll(counter, counter.protocol.queries("serial"))["t"].quality == "no_answer"


def test_17_a_change_in_pymodbus_is_not_passed_off_as_a_fault_of_the_line(monkeypatch, caplog):
    monkeypatch.setattr(modbus_frames.FramerRTU, "check_CRC", lambda: None)
    device = modbus(register() + 'poll = "0.02 s"')
    with replying(rtu("01 03 02 0005")) as far, running(far.config(), [device]) as bus:
        for _ in range(2):
            assert bus.next()[2]["t"].reason.startswith("driver error: TypeError")
        monkeypatch.undo()
        wait_for(lambda: bus.next()[2]["t"].value == 5)
    assert caplog.text.count("Traceback") == 1


def test_18_every_serial_setting_reaches_the_port_and_a_failure_shows_the_bytes():
    with replying(b"\xf8\x80x") as far:
        config = far.config(baud=2400, framing="7E2", handshake="rts-cts", timeout="0.5 s")
        with polling(config, instrument("mt-sics")) as poll:
            wait_for(lambda: r"'\xf8\x80x'" in poll()["mass"].reason)
            assert termios.tcgetattr(far.near_end)[5] == termios.B2400
    port = serial_port(config)  # a pty cannot take the framing
    assert (port.bytesize, port.parity, port.stopbits, port.rtscts) == (7, "E", 2, True)


@pytest.mark.parametrize(
    ("driver", "line"),
    [
        ("mt-sics", b"S S ~~~~~~~~~~ g\r\n"),
        ("sartorius-sbi", b"+ ~~~~~~~~ g  \r\n"),
        ("and-standard", b"ST,+~~~~~~~~  g\r\n"),
        ("ohaus", b"    ~~~~~~~ g\r\n"),
        ("kern", b"     ------- g  \r\n"),
    ],
)
def test_19_an_overload_is_not_zero(driver, line):
    with replying(line) as far, polling(far.config(timeout="0.05 s"), instrument(driver)) as poll:
        readings = []
        wait_for(lambda: readings.append(poll()["mass"]) or readings[-1].quality == "fault")
    assert {reading.value for reading in readings} == {None}


def test_20_a_pan_that_never_settles_is_read_and_flagged():
    def answer(request, send):
        if request == b"SI\r\n":  # S would wait for ever
            send(b"S D     123.45 g\r\n")

    with Scripted(answer) as far:
        assert poll_once(far.config(), instrument("mt-sics"))["mass"][:2] == (123.45, "unstable")
