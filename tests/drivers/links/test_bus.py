import threading
import time

import pytest

from dryerdaq.drivers.clock import Clock, FastClock
from dryerdaq.drivers.config import BusConfig
from dryerdaq.drivers.links import taring
from dryerdaq.drivers.links.bus import Bus
from dryerdaq.drivers.simulated import VirtualBus
from dryerdaq.errors import DryerdaqError, InputError
from tests.support.system import wait_for
from tests.support.wires import PATIENT, instrument, register, replying, running

SERIAL = BusConfig(port="/dev/virtual", timeout=PATIENT)
BALANCES = ["mt-sics", "sartorius-sbi", "and-standard", "ohaus", "kern"]
OFTEN = 'poll = "0.02 s"\n'


def test_polls_fall_on_every_multiple_of_their_interval_while_a_fast_clock_stands_still():
    clock = FastClock(1e6)
    clock.hold("test", 0.0)
    units = [
        instrument("modbus", f'address = {n}\npoll = "{poll} s"\n{register()}', name=str(poll))
        for n, poll in [(1, 0.1), (2, 7)]
    ]
    with (
        VirtualBus(SERIAL, units, lambda *_: clock.now()) as virtual,
        running(virtual.config, units, clock) as bus,
    ):
        clock.hold("test", None)
        polls = [bus.next() for _ in range(300)]
    for poll in (0.1, 7):
        times = [moment for name, moment, _ in polls if name == str(poll)]
        start = times[1] - poll
        assert times[1:] == pytest.approx([start + poll * n for n in range(1, len(times))])
        assert times[-1] / poll == pytest.approx(round(times[-1] / poll))
    assert all(readings["t"].value == round(moment) for _, moment, readings in polls)
    wait_for(lambda: clock.now() > polls[-1][1] + 1e4)  # the hold is released


def test_the_first_poll_does_not_wait_for_a_multiple():
    with (
        replying(b"S S          5 g\r\n") as far,
        running(far.config(), [instrument("mt-sics", 'poll = "1 day"')]) as bus,
    ):
        assert bus.next()[2]["mass"].value == 5
        idle_since = time.monotonic()
        wait_for(lambda: bus.progress > idle_since)


def test_a_missing_port_gives_a_gap_each_poll(tmp_path):
    with running(BusConfig(port=str(tmp_path / "gone")), [instrument("kern", OFTEN)]) as bus:
        for _ in range(5):
            assert "Is it plugged in?" in bus.next()[2]["mass"].reason
        with pytest.raises(DryerdaqError, match=r"did not tare: .*no such port"):
            bus.command("device", "tare")


def test_the_loop_turns_during_a_long_wait_and_stopping_cuts_it_short():
    with replying(b"") as far, running(far.config(timeout="120 s"), [instrument("kern")]) as bus:
        wait_for(lambda: far.requests)
        asked = time.monotonic()
        wait_for(lambda: bus.progress > asked)
    assert time.monotonic() - asked < 100


def test_the_thread_outlives_a_failing_callback(caplog):
    calls = []
    with replying(b"S S          5 g\r\n") as far:
        units = [instrument("mt-sics", OFTEN)]
        bus = Bus("bus", far.config(), units, Clock(), lambda *poll: calls.append(poll) or 1 / 0)
        bus.start()
        wait_for(lambda: len(calls) > 3)
        bus.stop()
    assert caplog.text.count("ZeroDivisionError") == 1


@pytest.mark.parametrize("mode", ["poll", "stream"])
@pytest.mark.parametrize("driver", BALANCES)
def test_tare_and_zero(driver, mode):
    load = [150.0]
    balance = instrument(driver, f'{OFTEN}mode = "{mode}"')
    with (
        VirtualBus(SERIAL, [balance], lambda *_: load[0]) as virtual,
        running(virtual.config, [balance]) as bus,
    ):
        for action in sorted(balance.commands):
            bus.command("device", action)
            load[0] += 24.6
            wait_for(lambda: bus.next()[2]["mass"].value == 24.6)
            load[0] += 1
            wait_for(lambda: bus.next()[2]["mass"].value == 25.6)


@pytest.mark.parametrize(
    ("driver", "fault", "reason"),
    [("mt-sics", "busy", "busy"), ("mt-sics", "sensor", "busy"), ("and-standard", "busy", "E02")],
)
def test_a_refused_tare_says_why(driver, fault, reason):
    balance = instrument(driver)
    with VirtualBus(SERIAL, [balance], lambda *_: 5.0) as virtual:
        virtual.inject(fault)
        with running(virtual.config, [balance]) as bus, pytest.raises(DryerdaqError, match=reason):
            bus.command("device", "tare")


def test_a_tare_that_is_ignored_in_silence_is_not_reported_as_done(monkeypatch):
    monkeypatch.setattr(taring, "SETTLING_S", 0.1)
    with (
        replying(b"      123.45 g  \r\n") as far,
        running(far.config(), [instrument("kern")]) as bus,
        pytest.raises(DryerdaqError, match=r"still shows 123\.45 g"),
    ):
        bus.command("device", "tare")


def test_commands_from_many_threads_all_get_their_answer():
    balance, done = instrument("mt-sics", OFTEN), []
    with (
        VirtualBus(SERIAL, [balance], lambda *_: 5.0) as virtual,
        running(virtual.config, [balance]) as bus,
    ):
        for _ in range(8):
            threading.Thread(target=lambda: done.append(bus.command("device", "zero"))).start()
        assert wait_for(lambda: len(done) == 8)


def test_a_command_that_cannot_be_given():
    bus = Bus("bus", SERIAL, [instrument("kern")], Clock(), print)
    with pytest.raises(InputError, match="no zero command"):
        bus.command("device", "zero")
    with pytest.raises(InputError, match="Did you mean 'device'"):
        bus.command("devise", "tare")
    with pytest.raises(DryerdaqError, match="not running"):
        bus.command("device", "tare")
