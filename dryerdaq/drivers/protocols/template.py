"""Any instrument that sends text: its values by their keys, or by a template, `T={dry},{rh}`."""

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import partial

from dryerdaq.drivers.channel_config import ChannelConfig, required
from dryerdaq.drivers.config import InstrumentConfig
from dryerdaq.drivers.protocol import GarbledError, Protocol, Query
from dryerdaq.drivers.protocols.keys import CONTROL, DIGITS, SCALING_KEYS, Keys, scaled, with_units
from dryerdaq.drivers.protocols.text import LineQuery, text_of
from dryerdaq.drivers.readings import Reading, Readings
from dryerdaq.errors import InputError, suggest

PLACEHOLDER = re.compile(r"\{([\w-]*)\}")
_NUMBER = re.compile(rf"[-+]? ?{DIGITS}")
_AFTER_A_SIGN = re.compile(r"(?<=[-+]) (?=[\d.])")


class TextLines(Protocol):
    name = "line"
    title = "Any instrument that sends lines of text, such as an Arduino"
    clues = ()  # any text would do, so `scan` surveys it only where no other protocol fits
    example = (
        'request = "READ\\n"',
        'reply = "T={dry},RH={humidity}"',
        'channel.dry = { unit = "degC" }',
        'channel.humidity = { unit = "%" }',
    )
    keys = frozenset({"request", "reply", "terminator"})
    channel_keys = SCALING_KEYS | {"key"}
    advice = (
        "Check `key` or `reply`, `request` and `terminator`. An Arduino restarts when its port "
        'opens: give the bus connect_delay = "2 s".'
    )

    def __init__(self, config: InstrumentConfig) -> None:
        self.message = _encode(config.request or "", "request")
        self.terminator = _encode(config.terminator, "terminator")
        example = 'channel.load = { key = "Weight", unit = "g" }. `dryerdaq probe` shows its keys'
        self.channels = with_units(config.channel, example)
        self.template = None if config.reply is None else Template(config.reply, self.channels)
        self.piecemeal = self.template is None
        self.streams = self.piecemeal or not self.message
        self.prompted = self.piecemeal and bool(self.message)
        for name, channel in self.channels.items():
            if self.piecemeal:
                required(channel.key, f"channel.{name}.key", 'key = "Weight", or give a `reply`')
            elif channel.key:
                raise InputError(f"channel.{name}.key: `reply` finds the values too. Keep one.")

    def queries(self, carrier: str) -> list[Query]:
        decode = self.template.decode if self.template else partial(_by_keys, Keys(self.channels))
        # The lines of one round may be seconds apart, after a board has taken seconds to start.
        timeout_s = 10.0 if self.piecemeal else 1.0 if self.message else 5.0
        # No noise is passed over: with no checksum or fixed width, it may stand for a lost digit.
        names = list(self.channels)
        return [LineQuery(self.message, decode, names, self.terminator, timeout_s, noise=b"")]


def _by_keys(keys: Keys, line: str) -> Readings | None:
    if CONTROL.search(line):
        raise GarbledError("a line with control bytes, as from a restart or a wrong baud rate")
    return keys.in_text(line) or None


class Template:
    """The layout of one line that holds all the channels."""

    def __init__(self, text: str, channels: Mapping[str, ChannelConfig]) -> None:
        with suppress(UnicodeEncodeError):  # one that spells out the bytes of UTF-8, as "Â°"
            text = text_of(text.encode("latin-1"))
        self.text, self._channels = text, channels
        parts = PLACEHOLDER.split(_squeeze(text))
        self._lead, self._names, self._ends = parts[0].strip(), parts[1::2], parts[2::2]
        if not all(self._ends[:-1]):
            raise InputError("reply: two fields touch. Put what separates them in between.")
        for name in filter(None, self._names):
            if name not in channels:
                raise InputError(f"reply: there is no channel.{name}. {suggest(name, channels)}")
        for name in channels:
            if self._names.count(name) != 1:
                raise InputError(f"reply: it must hold {{{name}}} once. Put it where the value is.")

    def decode(self, line: str) -> Readings:
        line = _squeeze(line)
        fields = self._split(line) or self._split(_AFTER_A_SIGN.sub("", line))
        if fields is None:
            raise GarbledError("the line does not match `reply`")
        return {name: _reading(fields[name].strip(), item) for name, item in self._channels.items()}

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


def _reading(text: str, channel: ChannelConfig) -> Reading:
    return scaled(float(text.replace(" ", "")) if _NUMBER.fullmatch(text) else None, text, channel)


def _squeeze(text: str) -> str:
    return re.sub(r"[ \t]+", " ", text.strip(" \t\r\n"))


def _encode(text: str, key: str) -> bytes:
    try:
        return text.encode("latin-1")
    except UnicodeEncodeError:
        raise InputError(f"{key}: each character stands for one byte. Keep to ASCII.") from None
