"""Instruments for tests: built from TOML, and played from a script over a real pty or socket."""

import os
import queue
import select
import socket
import threading
import tomllib
import tty
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from dryerdaq.drivers.catalog import build_instrument
from dryerdaq.drivers.clock import Clock
from dryerdaq.drivers.config import BusConfig, InstrumentConfig
from dryerdaq.drivers.links.bus import Bus
from dryerdaq.drivers.links.media import link_for, reader_for
from dryerdaq.drivers.protocols import PROTOCOLS
from tests.support.system import wait_for

ON_A_WIRE = [name for name, kind in PROTOCOLS.items() if kind.medium == "wire"]
PATIENT = "20 s"  # a timeout that a loaded machine does not run into


def instrument(driver, keys="", name="device", profile_dirs=()):
    config = InstrumentConfig(
        bus=None if driver == "file" else "bus", driver=driver, **tomllib.loads(keys)
    )
    return build_instrument(name, config, profile_dirs)


def register(name="t", number=0, kind="int16", more=""):
    """A channel of the generic Modbus driver, as a line of TOML."""
    where = f'table = "holding", register = {number}, type = "{kind}"'
    return f'channel.{name} = {{ {where}, unit = "degC"{more and ", "}{more} }}\n'


def rtu(text):
    """A frame from its hex digits, with the CRC of Modbus over Serial Line, appendix B."""
    frame, crc = bytes.fromhex(text), 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return frame + crc.to_bytes(2, "little")


def open_files():
    return len(list(Path("/dev/fd").iterdir()))


def values(readings):
    return {name: reading.value for name, reading in readings.items()}


@contextmanager
def polling(config, device):
    """A function that polls `device` once, over one connection."""
    with closing(link_for(config, [device])) as link:
        yield reader_for(link, device, device.protocol.queries(config.carrier))


def poll_once(config, device):
    with polling(config, device) as poll:
        return poll()


@contextmanager
def running(config, devices, clock=None):
    """A started bus. Its `next()` gives the name, time and readings of the next poll."""
    polls = queue.Queue()
    bus = Bus("bus", config, devices, clock or Clock(), lambda *poll: polls.put(poll))
    bus.next = lambda: polls.get(timeout=30)
    bus.start()
    try:
        yield bus
    finally:
        bus.stop()


@contextmanager
def streaming(device):
    """The far end of a pty, and a bus that listens to `device` there from the start of a line."""
    with replying(b"") as far, running(far.config(), [device]) as bus:
        wait_for(lambda: bus._line.is_open)
        far.send(b"\r\n")
        yield far, bus


class Scripted:
    """The far end of a wire. `answer(request, send)` is called with each request that comes."""

    def __init__(self, answer, scheme="serial"):
        self.requests = []
        self.connections = 0
        self._answer = answer
        self._stopped = threading.Event()
        self._listener = self._link = None
        if scheme == "serial":
            self._link, self.near_end = os.openpty()
            tty.setraw(self.near_end)
            self.port = os.ttyname(self.near_end)
        else:
            self._listener = socket.create_server(("127.0.0.1", 0))
            self.port = f"{scheme}://127.0.0.1:{self._listener.getsockname()[1]}"
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *error):
        self._stopped.set()
        self._thread.join()
        self.hang_up()
        if self._listener:
            self._listener.close()
        else:
            os.close(self.near_end)

    def config(self, **keys):
        return BusConfig(port=self.port, **{"timeout": PATIENT, **keys})

    def send(self, data):
        with suppress(OSError, TypeError):
            os.write(self._link, data)

    def never_block(self):
        os.set_blocking(self._link, False)

    def hang_up(self):
        link, self._link = self._link, None
        if link is not None:
            os.close(link)

    def _serve(self):
        while not self._stopped.is_set():
            watched = [end for end in (self._listener, self._link) if end is not None]
            for end in select.select(watched, [], [], 0.005)[0][:1]:
                if end is self._listener:
                    self.hang_up()
                    self._link = self._listener.accept()[0].detach()
                    self.connections += 1
                else:
                    self._take_request()

    def _take_request(self):
        request = b""
        with suppress(OSError):
            request = os.read(self._link, 4096)
        if request:
            self.requests.append(request)
            self._answer(request, self.send)
        else:
            self.hang_up()


def replying(*replies, scheme="serial"):
    """Answers each request with the next of `replies`, and with the last one from then on."""
    waiting = list(replies)
    return Scripted(lambda _, send: send(waiting.pop(0) if waiting[1:] else waiting[0]), scheme)
