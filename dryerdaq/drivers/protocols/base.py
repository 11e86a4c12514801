"""What every protocol offers the bus: bytes to send, and readings from bytes. None does I/O."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from typing import ClassVar, TypeVar

from dryerdaq.drivers.config import ChannelConfig, InstrumentConfig
from dryerdaq.drivers.readings import Quality, Reading
from dryerdaq.errors import InputError, suggest

Readings = dict[str, Reading]
T = TypeVar("T")


class GarbledError(Exception):
    """A reply came but is damaged, or of another protocol. Asking again may help."""


class DoubtError(GarbledError):
    """The reply has come, but does not count as it stands. The next one may."""


def fault(reason: str) -> Reading:
    return Reading(None, Quality.FAULT, reason)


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
        """The bytes to send; none for an instrument that sends unasked."""

    @abstractmethod
    def parse(self, received: bytes) -> Readings | None:
        """The readings in all that came since the request, or None if more is needed.

        With a `terminator`, it is handed each whole line once.
        """


class Protocol(ABC):
    """How to talk to one instrument. Building one checks its config, naming the key at fault."""

    title: str
    family: ClassVar[str | None] = None
    """Instruments of one family have addresses, and may share a bus."""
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
    """Whether it sends unasked."""
    actions: Mapping[str, bytes] = {}

    channels: dict[str, ChannelConfig]
    """Each channel's settings. `unit` is set, and is that of the readings from `queries`."""

    @abstractmethod
    def __init__(self, config: InstrumentConfig) -> None: ...

    @abstractmethod
    def queries(self, scheme: str) -> list[Query]:
        """What one poll asks over a bus of this scheme."""

    def combine(self, readings: Readings) -> Readings:
        """The readings of the channels, from those of all the queries of one poll."""
        return readings

    def command(self, action: str) -> Query:
        """The query for one of `actions`. Consent parses as no readings, a refusal as a fault."""
        raise NotImplementedError(action)


def choose_channels(
    offered: Mapping[str, ChannelConfig], typed: Mapping[str, ChannelConfig]
) -> dict[str, ChannelConfig]:
    """A driver's own channels, with the user's settings laid over them.

    Once any channel picks its `input`, only those listed are read: the rest are not wired.
    Each channel returned names, as its `input`, the one of `offered` that it reads.
    """
    picking = any(channel.input is not None for channel in typed.values())
    wanted = typed if picking else {**dict.fromkeys(offered, ChannelConfig()), **typed}
    chosen = {}
    for name, channel in wanted.items():
        source = name if channel.input is None else str(channel.input)
        if source not in offered:
            key = f"channel.{name}" + ("" if channel.input is None else ".input")
            raise InputError(
                f"{key}: this instrument has no input {source!r}. {suggest(source, offered)}"
            )
        settings = {key: getattr(channel, key) for key in channel.model_fields_set}
        chosen[name] = offered[source].model_copy(update={**settings, "input": source})
    return chosen


def required(value: T | None, key: str, example: str) -> T:
    if value is None:
        raise InputError(f"{key}: it is missing. Add it, like {example}.")
    return value


def whole_number(value: object, key: str, low: int, high: int) -> int:
    if not isinstance(value, int) or not low <= value <= high:
        raise InputError(f"{key}: {value!r} is not valid. Write a number from {low} to {high}.")
    return value
