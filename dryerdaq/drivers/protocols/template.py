"""Any instrument that sends its values on one line, laid out by a template: `T={dry},RH={rh}`."""

import math
import re
from contextlib import suppress

from dryerdaq.drivers.channel_config import required
from dryerdaq.drivers.config import InstrumentConfig
from dryerdaq.drivers.protocol import Clue, GarbledError, Protocol, Query
from dryerdaq.drivers.protocols.text import LineQuery, text_of
from dryerdaq.drivers.readings import Reading, Readings, fault
from dryerdaq.errors import InputError, suggest

PLACEHOLDER = re.compile(r"\{([\w-]*)\}")
_NUMBER = re.compile(r"[-+]? ?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,3})?", re.ASCII)
_AFTER_A_SIGN = re.compile(r"(?<=[-+]) (?=[\d.])")


class Template(Protocol):
    name = "line"
    title = "Any instrument that sends a line of text, such as an Arduino"
    clues = (Clue(pattern=rb"\A[ -~\r\t]*\n[ -~\r\n\t]*\Z"),)
    example = (
        'request = "READ\\n"',
        'reply = "T={dry},RH={humidity}"',
        'channel.dry = { unit = "degC" }',
        'channel.humidity = { unit = "%" }',
    )
    keys = frozenset({"request", "reply", "terminator"})
    channel_keys = frozenset({"invalid", "scale", "offset", "unit"})
    advice = (
        "Check `request` and `terminator`. An Arduino restarts when its port opens: "
        'give the bus connect_delay = "2 s".'
    )

    def __init__(self, config: InstrumentConfig) -> None:
        self.template = required(config.reply, "reply", 'reply = "T={dry},RH={humidity}"')
        self.message = _encode(config.request or "", "request")
        self.streams = not self.message
        self.terminator = _encode(config.terminator, "terminator")
        with suppress(UnicodeEncodeError):  # one that spells out the bytes of UTF-8, as "Â°"
            self.template = text_of(self.template.encode("latin-1"))
        self.channels = dict(config.channel)
        required(self.channels or None, "channel", 'channel.dry = { unit = "degC" }')
        parts = PLACEHOLDER.split(_squeeze(self.template))
        self._lead, self._names, self._ends = parts[0].strip(), parts[1::2], parts[2::2]
        if not all(self._ends[:-1]):
            raise InputError("reply: two fields touch. Put what separates them in between.")
        for name in filter(None, self._names):
            if name not in self.channels:
                raise InputError(
                    f"reply: there is no channel.{name}. {suggest(name, self.channels)}"
                )
        for name, channel in self.channels.items():
            if self._names.count(name) != 1:
                raise InputError(f"reply: it must hold {{{name}}} once. Put it where the value is.")
            required(
                channel.unit, f"channel.{name}.unit", 'unit = "degC", or "" for a plain number'
            )

    def queries(self, carrier: str) -> list[Query]:
        timeout_s = 1.0 if self.message else 5.0
        # No noise is passed over: with no checksum or fixed width, it may stand for a lost digit.
        names = list(self.channels)
        return [LineQuery(self.message, self._decode, names, self.terminator, timeout_s, noise=b"")]

    def _decode(self, line: str) -> Readings:
        line = _squeeze(line)
        fields = self._split(line) or self._split(_AFTER_A_SIGN.sub("", line))
        if fields is None:
            raise GarbledError("the line does not match `reply`")
        return {name: self._reading(name, fields[name]) for name in self.channels}

    def _split(self, line: str) -> dict[str, str] | None:
        if not line.startswith(self._lead):
            return None
        rest, fields = line.removeprefix(self._lead), {}
        for name, end in zip(self._names, self._ends, strict=True):
            if not end:
                fields[name], rest = rest, ""
                continue
            fields[name], found, rest = rest.lstrip().partition(end.strip() or " ")
            if not found:
                return None
        # A field that holds a separator means that two lines ran together, or a column is new.
        separators = {end.strip() or " " for end in self._ends if end}
        spilt = any(mark in field.strip() for field in fields.values() for mark in separators)
        return None if rest or spilt else fields

    def _reading(self, name: str, field: str) -> Reading:
        channel, text = self.channels[name], field.strip()
        if _NUMBER.fullmatch(text):
            number = float(text.replace(" ", ""))
            if number in channel.invalid:
                return fault(f"the instrument sent the fault code {text}")
            if math.isfinite(value := number / (1 / channel.scale) + channel.offset):
                return Reading(value)
        return fault(f"the instrument sent {text[:20]!r} in place of a number")


def _squeeze(text: str) -> str:
    return re.sub(r"[ \t]+", " ", text.strip(" \t\r\n"))


def _encode(text: str, key: str) -> bytes:
    try:
        return text.encode("latin-1")
    except UnicodeEncodeError:
        raise InputError(f"{key}: each character stands for one byte. Keep to ASCII.") from None
