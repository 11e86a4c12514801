"""Serial ports and TCP connections, made to look alike."""

import errno
import fcntl
import os
import select
import socket
import termios
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import serial

from dryerdaq.drivers.config import BusConfig

_CONNECT_TIMEOUT_S = 2.0
_WRITE_TIMEOUT_S = 2.0
_IN_USE = "it is in use. A running daemon (`dryerdaq serve`) or another program may own it"
_CURES = {
    errno.ENOENT: "there is no such port. Is it plugged in? `dryerdaq instruments` lists the ports",
    errno.EACCES: "permission denied. Add this user to the group dialout, and log in again",
    errno.EAGAIN: _IN_USE,
    errno.EBUSY: _IN_USE,
    errno.ECONNREFUSED: "the connection was refused. Check the host and the port number",
}


class PortError(Exception):
    """The port cannot be opened, or has gone."""


class Port:
    """An open port, as a file descriptor that never blocks."""

    def __init__(self, fd: int, close: Callable[[], None], byte_s: float = 0.0) -> None:
        self._fd = fd
        self._fds = [fd]
        self.close = close
        self.byte_s = byte_s
        """How long a byte takes on the wire; 0 where there is no wire."""

    def read(self, wait_s: float) -> bytes:
        """What has come, waiting at most `wait_s` for the first byte."""
        try:
            if not select.select(self._fds, (), (), wait_s)[0]:
                return b""
            data = os.read(self._fd, 4096)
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
                data = data[os.write(self._fd, data) :]
            except BlockingIOError:
                if not select.select((), self._fds, (), _WRITE_TIMEOUT_S)[1]:
                    raise PortError("it accepts no bytes. Check `handshake`") from None
            except OSError as error:
                raise PortError(f"the link is lost ({error.strerror})") from None


def open_port(config: BusConfig) -> Port:
    try:
        return _open_serial(config) if config.scheme == "serial" else _connect(config)
    except TimeoutError:
        raise PortError("the host does not answer. Check its address, cable and power") from None
    except (OSError, termios.error, ValueError) as error:  # pyserial raises all three
        cure = _CURES.get(getattr(error, "errno", None) or 0)
        raise PortError(cure or f"it cannot be opened ({error})") from None


def _connect(config: BusConfig) -> Port:
    link = socket.create_connection(config.endpoint, _CONNECT_TIMEOUT_S)
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    link.setblocking(False)
    return Port(link.fileno(), link.close)


def serial_port(config: BusConfig) -> serial.Serial:
    """A serial port with the settings of `config`, not yet open."""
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
    port.open()
    with suppress(OSError, termios.error):  # not every adapter's driver has these
        settings = termios.tcgetattr(port.fileno())
        # pyserial leaves parity unchecked, so that a flipped bit would be another digit.
        settings[0] = settings[0] & ~termios.IGNPAR | termios.INPCK
        if not config.dtr:  # opening raises DTR, which resets an Arduino if closing had lowered it
            settings[2] &= ~termios.HUPCL
        termios.tcsetattr(port.fileno(), termios.TCSANOW, settings)
    if pty:
        return Port(port.fileno(), port.close)
    with suppress(OSError):
        fcntl.ioctl(port.fileno(), termios.TIOCEXCL)  # also bars programs that ignore the lock
    bits = 1 + port.bytesize + (port.parity != "N") + port.stopbits
    return Port(port.fileno(), partial(_close_serial, port), bits / port.baudrate)


def _close_serial(port: serial.Serial) -> None:
    with suppress(OSError, termios.error):
        port.reset_output_buffer()  # or closing waits half a minute for a held handshake
    with suppress(OSError):
        port.close()
