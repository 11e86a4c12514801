"""What every protocol offers the bus: bytes to send, and readings from bytes. None does I/O."""

from abc import ABC, abstractmethod
from collections.abc import Container, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from dryerdaq.drivers.channel_config import ChannelConfig
from dryerdaq.drivers.config import InstrumentConfig
from dryerdaq.drivers.readings import Readings


class GarbledError(Exception):
    """A reply came but is damaged, or of another protocol. Asking again may help."""


class DoubtError(GarbledError):
    """The reply has come, but does not count as it stands. The next one may."""


def quoted(data: bytes, limit: int = 48) -> str:
    """Bytes from a device, cut short and made safe to print."""
    return repr(data[:limit])[1:] + ("..." if len(data) > limit else "")


class Query(ABC):
    """One request and the reply to it."""

    channels: Sequence[str] = ()
    sender: Hashable | None = ""
    """A late reply could be taken for the answer to any query with the same `sender`.

    It is None where a reply names its request.
    """
    terminator = b""
    """What ends a line, in a protocol of lines."""
    timeout_s = 1.0
    gap_s = 0.0
    """The least silence between its reply and the next request."""
    reply_optional = False
    maybe_unasked = False
    """Whether the instrument may be set to send such replies unasked too, and never fall silent."""
    once = False
    """It asks for settings. Good ones stand until the instrument or its port has been away."""

    @abstractmethod
    def request(self) -> bytes:
        """The bytes to send, none for an instrument that sends unasked; or a topic or path."""

    @abstractmethod
    def parse(self, received: bytes) -> Readings | None:
        """The readings in all that came since the request, or None if more is needed.

        With a `terminator`, it is handed each whole line once.
        """


@dataclass(frozen=True)
class Clue:
    """One way for `scan` to find an instrument.

    The protocol is built with `keys`, and its last query must give a measurement. Where the user
    has to name the channels first, `pattern` must match the reply to `request` instead; without
    a request, what comes unasked.
    """

    keys: Mapping[str, object] = field(default_factory=dict)
    pattern: bytes = b""
    request: bytes = b""


PROTOCOLS: dict[str, type["Protocol"]] = {}


class Protocol(ABC):
    """How to talk to one instrument. Building one checks its config, naming the key at fault."""

    name: ClassVar[str]
    """The config's `driver`. A class that sets it is thereby registered."""
    title: str
    medium: ClassVar[str] = "wire"
    """The `BusConfig.medium` that it needs."""
    clues: ClassVar[Sequence[Clue]] = (Clue(),)
    example: ClassVar[Sequence[str]] = ()
    """The lines of config that it cannot do without, for `instruments` and `simulate`."""
    family: ClassVar[str | None] = None
    """Instruments of one family may share a bus. On a wire they have addresses."""
    keys: ClassVar[frozenset[str]] = frozenset()
    """The optional keys of the instrument's table that this protocol takes."""
    channel_keys: ClassVar[frozenset[str]] = frozenset()
    """Likewise for a channel, beyond the conversions that any channel may have."""
    confirmed: bool | None = None
    """Whether two separate documents agree on what it sends. None if the config says that."""
    baud = 9600
    framing = "8N1"
    advice = ""
    """What to check on the instrument itself when it stays silent."""
    streams = False
    """Whether its readings come at their own pace, as when it sends unasked."""
    prompted = False
    """Whether its stream comes only in answer to each poll."""
    piecemeal = False
    """Whether one line or message of its stream may hold only some of the channels."""
    on_off: Container[str] = ()
    """The channels that have two states."""
    actions: Mapping[str, bytes] = {}

    channels: dict[str, ChannelConfig]
    """Each channel's settings. `unit` is set, and is that of the readings from `queries`."""

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            PROTOCOLS[cls.name] = cls

    @abstractmethod
    def __init__(self, config: InstrumentConfig) -> None: ...

    @abstractmethod
    def queries(self, carrier: str) -> list[Query]:
        """What one poll asks over a bus with this `BusConfig.carrier`."""

    def combine(self, readings: Readings) -> Readings:
        """The readings of the channels, from those of all the queries of one poll."""
        return readings

    def command(self, action: str) -> Query:
        """The query for one of `actions`. Consent parses as no readings, a refusal as a fault."""
        raise NotImplementedError(action)
