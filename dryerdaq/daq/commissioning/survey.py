"""Listens to an unknown board or broker, and notes the keys and columns that it sends."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from time import monotonic

from dryerdaq.drivers.config import BusConfig
from dryerdaq.drivers.links.fetched import Fetcher
from dryerdaq.drivers.links.line import MAX_REPLY_BYTES, Line
from dryerdaq.drivers.links.media import link_for
from dryerdaq.drivers.links.port import PortError
from dryerdaq.drivers.protocol import GarbledError
from dryerdaq.drivers.protocols import keys
from dryerdaq.drivers.protocols.keys import Field
from dryerdaq.drivers.protocols.network import Page
from dryerdaq.drivers.protocols.text import text_of
from dryerdaq.errors import DryerdaqError

MOST_KEYS = 200
_MOST_LINES = 2000
_LONGEST_LISTENING = 3  # times the usual, for a board that has yet to repeat a line

# Up to four words before `:` or `=`; or before a number, where the line has neither sign.
_SIGNED = re.compile(
    r"(?<![\w.])([^\W\d][\w.%°*/-]{0,40}+(?: [\w.%°*/-]{1,40}+){0,3})"
    r""" *(?:[(\[][^()\[\]]{0,20}[)\]] *)?["']?[:=]"""
)
_UNSIGNED = re.compile(
    r"(?<![\w.])([^\W\d][\w.-]{0,40}+(?: [^\W\d][\w.-]{0,40}+){0,3}+(?: [0-9]{1,2}(?= +-?[0-9]))?)"
)
_PAST_VALUE = re.compile(
    rf"""(?:[ \t"':=]|[(\[][^()\[\]]*[)\]])*(?:[-+]? *{keys.DIGITS}|{keys.NO_NUMBER})"""
    rf"(?: ?(?:{keys.UNIT})(?!\w| *[:=]))?"
)
_CELL = re.compile(rf"([-+]?{keys.DIGITS}|{keys.NO_NUMBER}) ?({keys.UNIT})?")
# What brokers hold about their devices, and not from their sensors.
_HOUSEKEEPING = re.compile(r"^(homeassistant|tasmota/discovery|esphome/discover)/|/bridge/")


@dataclass
class Seen:
    """One key, topic or column. `last` is its newest number, if it ever had one."""

    label: str
    key: str | None = None
    topic: str | None = None
    last: Field = Field("")
    times: int = 0
    live: bool = False
    leads: set[str] = field(default_factory=set)
    """The words with which its lines begin. Several mean several quantities under one key."""


class Survey:
    def __init__(self) -> None:
        self._seen: dict[tuple[str | None, str | None], Seen] = {}
        self._unkeyed: list[str] = []
        self._rest = b""
        self.terminator = b"\n"
        self.lines = 0

    def hear_bytes(self, data: bytes) -> None:
        data = self._rest + data
        if not self.lines:
            self.terminator = b"\r" if data.count(b"\r") > 2 and b"\n" not in data else b"\n"
        *lines, rest = data.split(self.terminator)
        self._rest = rest[-MAX_REPLY_BYTES:]
        for line in (text_of(raw).strip("\r\n") for raw in lines if len(raw) <= MAX_REPLY_BYTES):
            if line.strip() and not keys.CONTROL.search(line) and self.lines < _MOST_LINES:
                self.lines += 1
                if not self._hear(line):
                    self._unkeyed.append(line.strip())

    def hear_message(self, topic: str | None, payload: bytes, retained: bool = False) -> None:
        text = text_of(payload)
        if _HOUSEKEEPING.search(topic or ""):
            return
        if _is_value(lone := keys.lone_field(text)):
            self._note(topic, None, lone, not retained)
        elif topic or text.lstrip("\ufeff \t\r\n")[:1] in "{[":
            self._hear(text, topic, not retained)

    def keyed(self, repeated: bool = False) -> list[Seen]:
        """With `repeated`, without what came only once, as a banner's numbers do."""
        return [seen for seen in self._seen.values() if seen.times > repeated]

    def columns(self) -> tuple[str, list[Seen | None]] | None:
        """If its lines are rows of bare numbers: their layout, with a {} for each column."""
        layouts = Counter(filter(None, map(_layout, self._unkeyed)))
        if not layouts:
            return None
        ((layout, times),) = layouts.most_common(1)
        if times < max([2, *(seen.times for seen in self._seen.values())]):
            return None
        rows = [_cells(line) for line in self._unkeyed if _layout(line) == layout]
        headers = (_cells(line) for line in reversed(self._unkeyed) if not _layout(line))
        plain = [f"column{number}" for number, _ in enumerate(rows[0], 1)]
        header = next((names for names in headers if len(names) == len(plain) > 1), plain)
        return layout, [_column(name, cells) for name, *cells in zip(header, *rows, strict=True)]

    def _hear(self, text: str, topic: str | None = None, live: bool = True) -> bool:
        found = []
        with suppress(GarbledError):
            fields = keys.json_fields(text)
            found = list(_labelled(text) if fields is None else _in_json(fields))
        for key, value, lead in found:
            self._note(topic, key, value, live, lead)
        return bool(found)

    def _note(
        self, topic: str | None, key: str | None, value: Field, live: bool, lead: str = ""
    ) -> None:
        usable = all(text.isprintable() and len(text) < 200 for text in (topic or "", key or ""))
        if usable and ((topic, key) in self._seen or len(self._seen) < MOST_KEYS):
            seen = self._seen.setdefault((topic, key), Seen(key or topic or "value", key, topic))
            seen.times, seen.live = seen.times + 1, seen.live or live
            seen.leads.add(lead)
            if seen.last.number is None or value.unit == seen.last.unit:
                seen.last = value


def _is_value(value: Field) -> bool:
    return value.number is not None or bool(re.fullmatch(keys.NO_NUMBER, value.text))


def _in_json(fields: dict[str, str]) -> Iterator[tuple[str, Field, str]]:
    fahrenheit = any(key.endswith("TempUnit") and text == "F" for key, text in fields.items())
    for key, text in fields.items():
        if _is_value(value := keys.lone_field(text)):
            if fahrenheit and key.endswith(("Temperature", "DewPoint")):  # as Tasmota says it
                value = value._replace(unit="degF")
            yield key, value, ""


def _labelled(line: str) -> Iterator[tuple[str, Field, str]]:
    """Each label with its value, and the words with which the line begins, as in `Air: T=61`."""
    labels, at, lead = _SIGNED if re.search("[:=]", line) else _UNSIGNED, 0, None
    named = set()
    while label := labels.search(line, at):
        value, past = keys.field_after(line, label.end(1)), _PAST_VALUE.match(line, label.end(1))
        at = past.end() if past else label.end()
        if value and past and _is_value(value) and label[1] not in named:
            named.add(key := label[1])
            if lead is None:
                lead = line[: label.start()] if line[0].isalpha() else ""
                if not re.search(r"[0-9]{3}|[0-9][.:][0-9]", lead):  # no time or other value
                    yield lead + key, value, ""
                    continue
                lead = ""
            yield key, value, lead


def _cells(line: str) -> list[str]:
    return [cell.strip() for cell in re.split(_separator(line), line)]


def _separator(line: str) -> str:
    return next((mark for mark in ";\t," if mark in line), " +")


def _layout(line: str) -> str | None:
    cells = [_CELL.fullmatch(cell) for cell in _cells(line)]
    if not any(cells) or (_separator(line) == " +" and not all(cells)):
        return None
    return _separator(line)[0].join("{}" + ((cell and cell[2]) or "") for cell in cells)


def _column(name: str, cells: list[str]) -> Seen | None:
    """None for one that holds no number, or that counts the lines or the time."""
    values = [value for cell in cells if (value := keys.lone_field(cell)).number is not None]
    counts = [int(value.text) for value in values if value.text.isdigit()]
    if not values or (len(counts) == len(cells) > 3 and counts == sorted(set(counts))):
        return None
    label, unit, *_ = *re.split(r" *[][()]", name), ""
    last = values[-1]._replace(unit=values[-1].unit or keys.UNITS.get(unit))
    return Seen(label, last=last, times=len(cells), live=True)


def listen_to_lines(line: Line, survey: Survey, seconds: float, request: bytes = b"") -> None:
    """For `seconds`; half of that if no text comes, and longer until something has repeated."""
    started, asked = monotonic(), -1
    while (elapsed := monotonic() - started) < seconds * _LONGEST_LISTENING:
        if not survey.lines and elapsed > seconds / 2:
            return
        if elapsed > seconds and (survey.keyed(repeated=True) or survey.columns()):
            return
        if request and int(elapsed) > asked:
            line.send(request)
            asked = int(elapsed)
        survey.hear_bytes(line.read(0.1))


def listen(bus: BusConfig, seconds: float, request: bytes = b"") -> Survey:
    survey = Survey()
    with closing(link_for(bus, [])) as link:
        try:
            if isinstance(link, Line):
                listen_to_lines(link, survey, seconds, request)
            elif isinstance(link, Fetcher):
                survey.hear_message(None, link.fetch(Page({})))
            else:
                from dryerdaq.drivers.links.broker import Broker

                assert isinstance(link, Broker)
                link.overhear, end = survey.hear_message, monotonic() + seconds
                while monotonic() < end:
                    link.pump(0.1)
        except (PortError, GarbledError) as error:
            raise DryerdaqError(
                f"{bus.place}: {str(error).removeprefix(f'{bus.place}: ')}."
            ) from None
    return survey
