"""What every virtual instrument has: true values in, the device's own bytes out."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Sequence
from typing import Any, ClassVar, Generic, TypeVar, cast

from dryerdaq.drivers.instrument import Instrument
from dryerdaq.drivers.protocol import Protocol

Source = Callable[[str, str], float | None]
"""The true value of an instrument's channel, in that channel's unit. None is a failed sensor."""


class TendedSource(ABC):
    """A source that also plays the operator, who tares a balance with its tray empty."""

    @abstractmethod
    def __call__(self, instrument: str, channel: str) -> float | None: ...

    @abstractmethod
    def while_taring(self, instrument: str, channel: str) -> float | None:
        """What lies on the pan at a tare. The load is put on straight after."""


P = TypeVar("P", bound=Protocol)
DEVICES: dict[str, type["Device[Any]"]] = {}


class Device(ABC, Generic[P]):
    plays: ClassVar[str]
    """The name of its protocol. A class that sets it is thereby registered."""
    terminator = b"\n"
    """What ends a request. With none, each byte is one."""
    awaits_greeting = False
    """Whether it streams only to those who have sent something."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "plays" in vars(cls):
            DEVICES[cls.plays] = cls

    def __init__(self, instrument: Instrument, source: Source, carrier: str) -> None:
        self.instrument = instrument
        self.protocol = cast(P, instrument.protocol)
        self.streams = instrument.protocol.streams and not instrument.protocol.prompted
        self.faults: Container[str] = ()
        """The faults that are injected into the reply now being made."""
        self.on_its_bus: Sequence[Device[Any]] = [self]
        self._source = source

    def measure(self, channel: str, taring: bool = False) -> float | None:
        """What the device reads, before any calibration or conversion."""
        if "sensor" in self.faults:
            return None
        name, source = self.instrument.name, self._source
        if taring and isinstance(source, TendedSource):
            source = source.while_taring
        return self.instrument.unconvert(channel, lambda other: source(name, other))

    def unscaled(self, channel: str) -> float | None:
        """The number that it sends, for a channel with `scale` and `offset`."""
        value, config = self.measure(channel), self.protocol.channels[channel]
        return None if value is None else round((value - config.offset) / config.scale, 4)

    def split(self, received: bytes) -> tuple[bytes, bytes]:
        """The first whole request, empty if there is none yet, and the bytes that remain."""
        if not self.terminator:
            return received[:1], received[1:]
        request, found, rest = received.partition(self.terminator)
        return (request + found, rest) if found else (b"", received)

    def is_addressed(self, request: bytes) -> bool:
        return True

    @abstractmethod
    def answer(self, request: bytes) -> bytes:
        """The reply, which may be empty. An empty request asks for the next line of a stream."""
