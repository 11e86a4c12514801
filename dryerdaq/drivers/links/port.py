"""Serial ports and TCP connections, made to look alike."""

import errno
import os
import select
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from dryerdaq import portable
from dryerdaq.drivers.config import BusConfig

if TYPE_CHECKING:
    import serial

_CONNECT_TIMEOUT_S = 2.0
_WRITE_TIMEOUT_S = 2.0
_READ_SLICE_S = 0.01
_NO_BYTES = "it accepts no bytes. Check `handshake`"
_IN_USE = "it is in use. A running daemon (`dryerdaq serve`) or another program may own it"
_CURES = {
    errno.ENOENT: "there is no such port. Is it plugged in? `dryerdaq instruments` lists the ports",
    errno.EACCES: "permission denied. Add this user to the group dialout, and log in again",
    errno.EAGAIN: _IN_USE,
    errno.EBUSY: _IN_USE,
    errno.ECONNREFUSED: "the connection was refused. Check the host and the port number",
}
# On Windows, pyserial gives the cause only in its message.
_CAUSES_IN_WORDS = {"FileNotFoundError(": errno.ENOENT, "PermissionError(": errno.EBUSY}


class PortError(Exception):
    """The port cannot be opened, or has gone."""


class Port:
    """An open port, as a file descriptor that never blocks."""

    def __init__(self, fd: int, close: Callable[[], None], byte_s: float = 0.0) -> None:
        self._fds = [fd]
        self._receive: Callable[[int], bytes] = partial(os.read, fd)
        self._send: Callable[[bytes], int] = partial(os.write, fd)
        self.close = close
        self.byte_s = byte_s
        """How long a byte takes on the wire; 0 where there is no wire."""

    def read(self, wait_s: float) -> bytes:
        """What has come, waiting at most `wait_s` for the first byte."""
        try:
            if not select.select(self._fds, (), (), wait_s)[0]:
                return b""
            data = self._receive(4096)
        except BlockingIOError:
            return b""
        except OSError as error:
            raise PortError(f"the link is lost ({error.strerror})") from None
        if not data:
            raise PortError("the link is lost: unplugged, or closed at the other end")
        return data

    def write(self, data: bytes) -> None:
        while data:
            try:
                data = data[self._send(data) :]
            except BlockingIOError:
                if not select.select((), self._fds, (), _WRITE_TIMEOUT_S)[1]:
                    raise PortError(_NO_BYTES) from None
            except OSError as error:
                raise PortError(f"the link is lost ({error.strerror})") from None


class _SocketPort(Port):
    """On Windows a socket is no file."""

    def __init__(self, link: socket.socket) -> None:
        super().__init__(link.fileno(), link.close)
        self._receive, self._send = link.recv, link.send


class _PyserialPort(Port):
    """A serial port on Windows, which has no descriptor to wait on."""

    def __init__(self, port: "serial.Serial") -> None:
        super().__init__(-1, partial(_close_serial, port), _byte_s(port))
        self._port = port

    def read(self, wait_s: float) -> bytes:
        # In slices of a fixed timeout, since each change of it sets the whole port up anew.
        give_up_at, data = time.perf_counter() + wait_s, b""
        try:
            while not data and time.perf_counter() < give_up_at:
                data = self._port.read(1)
            return data + self._port.read(self._port.in_waiting)
        except OSError as error:
            raise PortError(f"the link is lost ({error})") from None

    def write(self, data: bytes) -> None:
        from serial import SerialTimeoutException

        try:
            self._port.write(data)
        except SerialTimeoutException:
            raise PortError(_NO_BYTES) from None
        except OSError as error:
            raise PortError(f"the link is lost ({error})") from None


def open_port(config: BusConfig) -> Port:
    try:
        return _open_serial(config) if config.scheme == "serial" else _connect(config)
    except TimeoutError:
        raise PortError("the host does not answer. Check its address, cable and power") from None
    except portable.SERIAL_ERRORS as error:
        in_words = (number for words, number in _CAUSES_IN_WORDS.items() if words in str(error))
        cure = _CURES.get(getattr(error, "errno", None) or next(in_words, 0))
        raise PortError(cure or f"it cannot be opened ({error})") from None


def _connect(config: BusConfig) -> Port:
    link = socket.create_connection(config.endpoint, _CONNECT_TIMEOUT_S)
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    link.setblocking(False)
    return _SocketPort(link)


def serial_port(config: BusConfig) -> "serial.Serial":
    """A serial port with the settings of `config`, not yet open."""
    import serial  # late, so that what opens no port needs nothing of the system

    bits, parity, stop_bits = tuple(config.framing or "8N1")
    port = serial.Serial(
        baudrate=config.baud or 9600,
        bytesize=int(bits),
        parity=parity,
        stopbits=int(stop_bits),
        xonxoff=config.handshake == "xon-xoff",
        rtscts=config.handshake == "rts-cts",
        exclusive=True,
    )
    port.port = config.port
    return port


def is_pty(path: str) -> bool:
    return os.path.realpath(path).startswith(("/dev/pts/", "/dev/ttys"))


def _open_serial(config: BusConfig) -> Port:
    # A pseudo-terminal has no wire, and refuses any framing but this.
    pty = is_pty(config.port)
    port = serial_port(config.model_copy(update={"framing": "8N1"}) if pty else config)
    if not portable.POSIX:
        port.timeout, port.write_timeout, port.dtr = _READ_SLICE_S, _WRITE_TIMEOUT_S, config.dtr
        port.open()
        return _PyserialPort(port)
    port.open()
    portable.tune_serial(port.fileno(), hang_up=config.dtr, exclusive=not pty)
    if pty:
        return Port(port.fileno(), port.close)
    return Port(port.fileno(), partial(_close_serial, port), _byte_s(port))


def _byte_s(port: "serial.Serial") -> float:
    return (1 + port.bytesize + (port.parity != "N") + port.stopbits) / port.baudrate


def _close_serial(port: "serial.Serial") -> None:
    with suppress(*portable.SERIAL_ERRORS):
        port.reset_output_buffer()  # or closing waits half a minute for a held handshake
    with suppress(OSError):
        port.close()
