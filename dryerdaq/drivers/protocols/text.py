"""Replies that are lines of text."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from dryerdaq.drivers.protocol import GarbledError, Query, quoted
from dryerdaq.drivers.readings import Readings

# What a line may be led by: the glitch of a transmitter turning on, flow control, acknowledgements.
NOISE = bytes(byte for byte in range(256) if not (32 <= byte < 127 or byte in b"\x02\x1b"))
_LATIN_1 = {0xDC00 + byte: byte for byte in range(128, 256)}


def text_of(data: bytes) -> str:
    """UTF-8 where it is that, and otherwise Latin-1: a degree sign comes both ways."""
    return data.decode("utf-8", "surrogateescape").translate(_LATIN_1)


@dataclass(eq=False)
class LineQuery(Query):
    """A request answered by one line. Nothing counts until its terminator has come."""

    message: bytes
    decode: Callable[[str], Readings | None]
    """Gives None for a line to pass over. Raises GarbledError for one that makes no sense."""
    channels: Sequence[str]
    terminator: bytes = b"\n"
    timeout_s: float = 1.0
    reply_optional: bool = False
    noise: bytes = NOISE
    maybe_unasked: bool = True
    once: bool = False

    def request(self) -> bytes:
        return self.message

    def parse(self, received: bytes) -> Readings | None:
        complaint = None
        for raw in received.split(self.terminator)[:-1]:
            line = raw.lstrip(self.noise).strip(b"\r\n")
            if not line.strip() or line == self.message.strip(b"\r\n"):
                continue
            try:
                if (readings := self.decode(text_of(line))) is not None:
                    return readings
            except GarbledError as error:
                complaint = type(error)(f"{str(error) or 'unreadable reply'}: {quoted(line)}")
        if complaint:
            raise complaint
        return None
