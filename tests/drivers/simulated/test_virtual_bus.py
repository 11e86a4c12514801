import os
import re
import socket
import subprocess
from pathlib import Path

import pytest

from dryerdaq.daq.commissioning.examples import driver_names, example_instrument
from dryerdaq.drivers.catalog.profile import find_profiles
from dryerdaq.drivers.config import BusConfig, stand_in
from dryerdaq.drivers.protocols import PROTOCOLS
from dryerdaq.drivers.simulated import VirtualBus
from dryerdaq.drivers.simulated.device import DEVICES
from tests.support.system import program, wait_for
from tests.support.wires import (
    ON_A_WIRE,
    PATIENT,
    instrument,
    open_files,
    poll_once,
    polling,
    register,
    rtu,
    values,
)

OTHERS = PROTOCOLS.keys() - ON_A_WIRE
PORTS = ["/dev/virtual", "tcp://virtual", "rtu+tcp://virtual"]


def virtual(device, value, port=PORTS[0], timeout=PATIENT):
    source = value if callable(value) else lambda *_: value
    config = BusConfig(port=port, timeout=timeout)
    if (medium := device.protocol.medium) != "wire":
        config = config.model_copy(update={"port": stand_in(medium).port})
    return VirtualBus(config, [device], source)


def test_every_protocol_has_a_virtual_instrument():
    assert set(DEVICES) == set(PROTOCOLS)


@pytest.mark.parametrize(
    ("driver", "port"),
    [(driver, PORTS[1]) for driver in driver_names() if driver not in OTHERS]
    + [(driver, PORTS[0]) for driver in PROTOCOLS]
    + [("modbus", PORTS[2])],
)
def test_the_driver_reads_the_true_value_and_no_number_from_a_failed_sensor(driver, port):
    device, truth = example_instrument(driver), [20.0]
    with virtual(device, lambda *_: truth[0], port) as bus, polling(bus.config, device) as poll:
        assert values(poll()) == pytest.approx(dict.fromkeys(device.channels, 20.0))
        truth[0] = None
        wait_for(lambda: {reading[:2] for reading in poll().values()} == {(None, "fault")})


@pytest.mark.parametrize(
    ("driver", "fault"),
    [
        (driver, fault)
        for driver in ON_A_WIRE
        for fault in ("stray", "echo", "pause", "late")
        if (driver, fault) != ("line", "stray")  # there it may stand for a lost digit
    ],
)
def test_faults_that_cost_no_reading(driver, fault):
    device = example_instrument(driver)
    with virtual(device, 20.0) as bus:
        bus.inject(fault, delay_s=0.02)
        config = bus.config.model_copy(update={"echo": fault == "echo"})
        assert set(values(poll_once(config, device)).values()) == {20.0}


@pytest.mark.parametrize("driver", [*ON_A_WIRE, "http", "file"])  # TCP and paho frame MQTT
def test_faults_that_leave_a_gap_but_no_false_number(driver):
    device = example_instrument(driver)
    with virtual(device, 20.0, timeout="0.03 s") as bus, polling(bus.config, device) as poll:
        for fault in ("silent", "truncated", "corrupt", "babble"):
            bus.inject(fault)
            seen = set()
            wait_for(lambda seen=seen: seen.update(values(poll()).values()) or None in seen)
            bus.clear()
            wait_for(lambda seen=seen: seen.update(now := values(poll()).values()) or all(now))
            assert seen == {20.0, None}


def test_a_fault_strikes_one_instrument_so_many_times():
    units = [instrument("modbus", f"address = {n}\n{register()}", name=str(n)) for n in (1, 2)]
    with VirtualBus(BusConfig(port=PORTS[1], timeout=PATIENT), units, lambda *_: 5) as bus:
        bus.inject("busy", "2", times=2)
        readings = [poll_once(bus.config, units[n])["t"].value for n in (0, 1, 1, 1)]
    assert readings == [5, None, None, 5]


@pytest.mark.parametrize("driver", ["mt-sics", "sartorius-sbi", "and-standard", "ohaus", "kern"])
def test_a_balance_has_a_resolution_a_sign_and_a_stable_flag(driver):
    for keys, true, shown in [
        ("", -1.23456, -1.235),
        ('resolution = "20 mg"', 1.235, 1.24),
        ('resolution = "5 g"', 123, 125),
        ("", 123456.7, 123456.7),
    ]:
        balance = instrument(driver, keys)
        with virtual(balance, true) as bus:
            bus.inject("unstable")
            assert poll_once(bus.config, balance)["mass"][:2] == (shown, "unstable")


def test_a_transmitter_on_a_current_loop_is_simulated_through_its_conversions():
    pitot = 'pitot.air_temperature = "60 degC"'
    device = instrument(
        "waveshare-ai-8ch", f'channel.v = {{ input = "ch2", span = [0, "100 Pa"], {pitot} }}'
    )
    truth = [8.0]
    with virtual(device, lambda *_: truth[0]) as bus, polling(bus.config, device) as poll:
        assert poll()["v"].value == pytest.approx(8.0, abs=0.001)
        truth[0] = None
        assert "no loop current" in poll()["v"].reason


def test_polled_text_instruments_and_modules_that_share_a_line():
    sensor = instrument("gill-windsonic", 'mode = "poll"\naddress = "B"')
    with virtual(sensor, 3.0) as bus:
        assert poll_once(bus.config, sensor)["speed"].value == 3
    modules = [instrument("adam-4000", f"address = {n}\nchecksum = true", str(n)) for n in (1, 26)]
    with VirtualBus(BusConfig(port=PORTS[0], timeout=PATIENT), modules, lambda n, _: int(n)) as bus:
        assert [poll_once(bus.config, module)["ch7"].value for module in modules] == [1, 26]


@pytest.mark.parametrize(
    ("driver", "value", "request_bytes", "reply"),
    [
        ("mt-sics", 100, b"SI\r\n", b"S S    100.000 g\r\n"),
        ("mt-sics", 100, b"si\r\n", b"ES\r\n"),
        ("sartorius-sbi", -4.2, b"\x1bP\r\n", b"-    4.200 g  \r\n"),
        ("and-standard", 18.37, b"Q\r\n", b"ST,+0018.370  g\r\n"),
        ("kern", 123.45, b"w", b"     123.450 g  \r\n"),
        ("dfrobot-sen0483", 3.7, rtu("02 03 0000 0001"), bytes.fromhex("02 03 02 00 25 3D 9F")),
        ("ee650", 26.652524, rtu("41 03 03EA 0002"), bytes.fromhex("41 03 04 38 5F 41 D5 77 4A")),
        ("xy-md02", 20, rtu("01 04 0000 0002"), rtu("01 84 02")),
        ("xy-md02", 20, rtu("01 06 0101 0002"), rtu("01 86 01")),
        ("keller-series30", 1, rtu("01 03 0002 0004"), rtu("01 83 03")),
    ],
)
def test_raw_bytes_are_as_in_the_manuals(driver, value, request_bytes, reply):
    with (
        virtual(instrument(driver), value, PORTS[2]) as bus,
        socket.create_connection(bus.config.endpoint, 20) as link,
    ):
        link.sendall(request_bytes)
        assert link.recv(100) == reply


def test_it_leaves_nothing_behind():
    before = open_files()
    for port in PORTS[::-1]:
        with virtual(instrument("kern"), 1.0, port) as bus:
            poll_once(bus.config, instrument("kern"))
    assert not Path(bus.config.port).parent.exists()
    assert open_files() <= before


def scale_of(channel):
    return channel.setup.scales[0][-1] if channel.setup else channel.scale


def mbpoll(config, address, channel):
    """What Debian's mbpoll, which is built on libmodbus, reads from a channel's registers."""
    kind = {"float32": ":float", "int32": ":int"}.get(channel.type, "")
    options = ["-1", "-0", "-o", "10", "-a", address, "-r", channel.register]
    options += ["-t", f"{3 if channel.table == 'input' else 4}{kind}"]
    options += ["-B"] if channel.word_order == "big" else []
    if config.scheme == "tcp":
        options += ["-m", "tcp", "-p", config.endpoint[1], config.endpoint[0]]
    else:
        options += ["-m", "rtu", "-P", "none", os.path.realpath(config.port)]
    done = subprocess.run([program("mbpoll"), *map(str, options)], capture_output=True, text=True)
    match = re.search(r"^\[\d+\]:\s+(\S+)(?: \((-\d+)\))?", done.stdout, re.MULTILINE)
    assert match, done.stdout + done.stderr
    return float(match[2] if match[2] and channel.type == "int16" else match[1]) * scale_of(channel)


@pytest.mark.parametrize("port", PORTS[:2])
@pytest.mark.parametrize("driver", [*find_profiles(), "modbus"])
def test_mbpoll_reads_what_our_driver_reads(driver, port):
    generic = register("a", 0) + register("b", 1, "int32") + register("c", 7, "float32")
    device = instrument(driver, generic if driver == "modbus" else "")
    truth = {
        name: (12.34 + 3 * number) * (1 if channel.type == "uint16" else -1)
        for number, (name, channel) in enumerate(device.protocol.channels.items())
    }
    with virtual(device, lambda _, channel: truth[channel], port) as bus:
        ours = values(poll_once(bus.config, device))
        theirs = {
            name: mbpoll(bus.config, device.protocol.address, channel)
            for name, channel in device.protocol.channels.items()
        }
    assert ours == pytest.approx(theirs, rel=1e-5)
    for name, channel in device.protocol.channels.items():
        assert ours[name] == pytest.approx(truth[name], abs=scale_of(channel) / 2)
