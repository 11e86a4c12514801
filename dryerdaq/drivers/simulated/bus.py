"""A bus of virtual instruments, which the real drivers cannot tell from hardware."""

import logging
import select
import socket
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from time import monotonic
from typing import Any, Self

from dryerdaq.drivers.config import BusConfig
from dryerdaq.drivers.instrument import Instrument
from dryerdaq.drivers.links.line import MAX_REPLY_BYTES, with_factory_settings
from dryerdaq.drivers.simulated.device import DEVICES, Device, Source
from dryerdaq.drivers.simulated.wires import Folder, Loopback, Pty, open_wire
from dryerdaq.errors import InputError, suggest

FAULTS = {
    "silent": "no reply",
    "late": "the reply comes after a delay",
    "pause": "the reply stops half-way for a delay",
    "truncated": "the end of the reply is lost",
    "corrupt": "a byte of the reply is damaged",
    "stray": "a zero byte comes before the reply",
    "echo": "the request comes back before the reply",
    "babble": "bytes without end come in place of the reply",
    "sensor": "every sensor has failed; a balance is overloaded",
    "busy": "the instrument refuses the request",
    "unstable": "a balance does not settle",
    "baud": "no reply unless the port is at the bus's baud rate",
    "unplug": "the port is gone",
}
_STREAM_INTERVAL_S = 0.05
_MAX_WAITING_REPLIES = 100

log = logging.getLogger(__name__)


@dataclass
class _Injected:
    fault: str
    instrument: str | None
    times: float
    delay_s: float


class VirtualBus:
    """Serves `instruments` on a new pty or loopback port, never on the port in `config`.

    Once it is started, a `Bus` reaches it through `self.config`.
    """

    def __init__(
        self, config: BusConfig, instruments: Sequence[Instrument], source: Source
    ) -> None:
        self.config = with_factory_settings(config, instruments)
        for item in instruments:
            if item.protocol.name not in DEVICES:
                cause = f"the {item.protocol.name} driver has no virtual instrument"
                raise InputError(f"instrument.{item.name}: {cause}. Connect a real one.")
        self._devices = [DEVICES[i.protocol.name](i, source, config.carrier) for i in instruments]
        for device in self._devices:
            device.on_its_bus = self._devices
        self._injected: list[_Injected] = []
        self._received: dict[int, bytes] = {}
        self._outbox: list[tuple[float, Device[Any], int, bytes]] = []
        self._lock = threading.RLock()
        self._thread: threading.Thread | None = None
        self._stream_at = 0.0

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *error: object) -> None:
        self.stop()

    def start(self) -> None:
        self._wire = open_wire(self.config.scheme)
        self.config = self.config.served_at(self._wire.port)
        if isinstance(self._wire, Folder):
            self._stream()
        self._bell, self._bell_push = socket.socketpair()
        self._thread = threading.Thread(target=self._serve, name="virtual bus", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        thread, self._thread = self._thread, None
        if thread:
            self._bell_push.send(b".")
            thread.join()
            for part in (self._wire, self._bell, self._bell_push):
                part.close()

    def inject(
        self,
        fault: str,
        instrument: str | None = None,
        *,
        times: int | None = None,
        delay_s: float = 1.5,
    ) -> None:
        """Let one of `FAULTS` strike the next `times` replies, or all until it is cleared."""
        if fault not in FAULTS:
            raise InputError(f"there is no fault {fault!r}. {suggest(fault, FAULTS)}")
        with self._lock:
            if fault == "unplug":
                self._wire.unplug()
                self._received.clear()
                self._outbox.clear()
            else:
                self._injected.append(_Injected(fault, instrument, times or float("inf"), delay_s))
        self._bell_push.send(b".")

    def clear(self, fault: str | None = None) -> None:
        """End one fault, or all. An unplugged port returns under the same name."""
        with self._lock:
            self._injected = [item for item in self._injected if fault not in (None, item.fault)]
            if fault in (None, "unplug"):
                self._wire.plug()
        self._bell_push.send(b".")

    def _serve(self) -> None:
        streaming = [
            device for device in self._devices if device.streams or isinstance(self._wire, Folder)
        ]
        failed = False
        while self._thread:
            try:
                self._turn(streaming)
            except Exception:
                log.log(logging.DEBUG if failed else logging.ERROR, "a virtual bus", exc_info=True)
                failed = True

    def _turn(self, streaming: list[Device[Any]]) -> None:
        wire = self._wire
        with self._lock:
            moments = [item[0] for item in self._outbox] + [self._stream_at] * bool(streaming)
            watched = [self._bell.fileno(), *wire.links]
            watched += [wire.listener.fileno()] if wire.listener else []
        try:
            wait_s = max(0.0, min(moments) - monotonic()) if moments else None
            ready = select.select(watched, (), (), wait_s)[0]
        except OSError:  # unplugged meanwhile
            return
        with self._lock:
            for fd in ready:
                if not isinstance(wire, Folder) and fd in wire.links:
                    self._receive(wire, fd)
                elif fd == self._bell.fileno():
                    self._bell.recv(100)
                elif isinstance(wire, Loopback):
                    wire.accept()
            if streaming and monotonic() >= self._stream_at:
                self._stream()
            self._send_what_is_due()

    def _stream(self) -> None:
        self._stream_at = monotonic() + _STREAM_INTERVAL_S
        for device in self._devices:
            if isinstance(self._wire, Folder):
                self._fill(self._wire, device)
            for link in self._wire.links if device.streams else ():
                if link in self._received or not device.awaits_greeting:
                    self._reply(device, link, b"")

    def _fill(self, folder: Folder, device: Device[Any]) -> None:
        device.faults = faults = self._strike(device.instrument.name)
        for name in device.instrument.channels:
            silent = "silent" in faults
            folder.put(name, None if silent else _damage(device.answer(name.encode()), faults))

    def _receive(self, wire: Pty | Loopback, link: int) -> None:
        try:
            data = wire.read(link)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        received = self._received.pop(link, b"") + data
        if not data:
            self._outbox = [item for item in self._outbox if item[2] != link]
            wire.drop(link)
            return
        if self.config.echo:
            self._write(link, data)
        while self._devices:
            request, received = self._devices[0].split(received)
            if not request:
                self._received[link] = received[-MAX_REPLY_BYTES:]
                return
            for device in self._devices:
                if device.is_addressed(request):
                    self._reply(device, link, request)
                    break

    def _reply(self, device: Device[Any], link: int, request: bytes) -> None:
        device.faults = delays = self._strike(device.instrument.name)
        baud = self.config.baud or 9600
        if "baud" in delays and isinstance(self._wire, Pty) and not self._wire.is_at(baud):
            return
        if "echo" in delays:
            self._write(link, request)
        if "silent" in delays or len(self._outbox) > _MAX_WAITING_REPLIES:
            return
        if not (reply := device.answer(request)):
            return
        reply = _damage(reply, delays)
        # A device answers in order, and starts on a request when it is done with the last.
        moment = max([monotonic(), *(item[0] for item in self._outbox if item[1] is device)])
        moment += delays.get("late", 0.0)
        if "pause" in delays:
            self._outbox.append((moment, device, link, reply[: len(reply) // 2]))
            moment, reply = moment + delays["pause"], reply[len(reply) // 2 :]
        self._outbox.append((moment, device, link, reply))

    def _strike(self, instrument: str) -> dict[str, float]:
        """The faults that strike this reply, with their delays."""
        delays = {}
        for item in self._injected:
            if item.times > 0 and item.instrument in (None, instrument):
                item.times -= 1
                delays[item.fault] = item.delay_s
        return delays

    def _send_what_is_due(self) -> None:
        now = monotonic()
        for moment, _, link, data in self._outbox:
            if moment <= now:
                self._write(link, data)
        self._outbox = [item for item in self._outbox if item[0] > now]

    def _write(self, link: int, data: bytes) -> None:
        with suppress(OSError):  # like a real device, it does not mind that nobody listens
            if not isinstance(self._wire, Folder):
                self._wire.write(link, data)


def _damage(reply: bytes, faults: dict[str, float]) -> bytes:
    if "babble" in faults:
        return b"7" * 2 * MAX_REPLY_BYTES
    if "corrupt" in faults:
        at = min(len(reply) * 2 // 3, 7)  # not in the data of Modbus TCP, which TCP itself protects
        reply = reply[:at] + bytes([reply[at] ^ 0x80]) + reply[at + 1 :]
    if "truncated" in faults:
        reply = reply[: len(reply) * 2 // 3]
    return b"\0" + reply if "stray" in faults else reply
