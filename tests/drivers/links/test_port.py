import itertools
import socket
import termios
import time

import pytest

from dryerdaq.drivers.config import BusConfig
from dryerdaq.drivers.links import port
from tests.support.wires import Scripted, instrument, open_files, polling, register, rtu


@pytest.fixture
def as_a_wire(monkeypatch):
    """Has a pty opened as a real serial port would be."""
    monkeypatch.setattr(port, "is_pty", lambda path: False)


def test_a_real_port_checks_parity_and_leaves_the_gap_between_frames(as_a_wire):
    moments = []

    def answer(request, send):
        moments.append(time.monotonic())
        send(rtu("01 03 02 0005"))

    device = instrument("modbus", register("a", 0) + register("b", 9))
    with Scripted(answer) as far, polling(far.config(baud=600), device) as poll:
        assert poll()["b"].value == 5
        assert termios.tcgetattr(far.near_end)[0] & termios.INPCK
    assert moments[1] - moments[0] >= 3.5 * 10 / 600


@pytest.mark.parametrize("keys", [{}, {"gap": "0.1 ms"}])
def test_the_gap_between_rtu_frames_is_never_under_1_75_ms(keys):
    moments = []

    def answer(request, send):
        moments.append(time.monotonic())
        send(rtu("01 03 02 0005"))

    device = instrument("modbus", register("a", 0) + register("b", 9))
    with Scripted(answer) as far, polling(far.config(baud=115200, **keys), device) as poll:
        assert [poll()["b"].value for _ in range(20)] == [5] * 20
    assert min(b - a for a, b in itertools.pairwise(moments)) >= 0.00175


@pytest.mark.parametrize("wire", [True, False])
@pytest.mark.parametrize("dtr", [True, False])
def test_without_dtr_closing_the_port_does_not_hang_up(dtr, wire, monkeypatch):
    monkeypatch.setattr(port, "is_pty", lambda path: not wire)
    with Scripted(print) as far:
        settings = termios.tcgetattr(far.near_end)
        settings[2] |= termios.HUPCL
        termios.tcsetattr(far.near_end, termios.TCSANOW, settings)
        port.open_port(far.config(dtr=dtr)).close()
        assert bool(termios.tcgetattr(far.near_end)[2] & termios.HUPCL) == dtr


def test_a_slow_wire_gets_the_time_that_its_bytes_take(as_a_wire):
    def answer(request, send):
        for byte in b"S S     123.45 g\r\n":
            send(bytes([byte]))
            time.sleep(0.01)

    with Scripted(answer) as far:
        config = far.config(baud=50, timeout="0.05 s")
        with polling(config, instrument("mt-sics")) as poll:
            assert poll()["mass"].value == 123.45


def test_what_cannot_be_opened_says_why_and_leaks_nothing(tmp_path):
    (tmp_path / "file").touch()
    before = open_files()
    for name, reason in [
        (f"{tmp_path}/absent", "no such port"),
        (f"{tmp_path}/file", "cannot be opened"),
        (f"{tmp_path}", "cannot be opened"),
    ]:
        with pytest.raises(port.PortError, match=reason):
            port.open_port(BusConfig(port=name))
    assert open_files() <= before


def test_a_refused_connection_says_so():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(port.PortError, match="refused"):
            port.open_port(BusConfig(port=f"tcp://127.0.0.1:{deaf.getsockname()[1]}"))
