"""Finds what is on one port, by trying settings, protocols and addresses. It only reads."""

import json
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial

from pydantic import ValidationError

from dryerdaq.drivers.config import BusConfig, InstrumentConfig
from dryerdaq.drivers.line import Line, NoAnswerError
from dryerdaq.drivers.port import PortError, is_pty
from dryerdaq.drivers.protocols import PROTOCOLS
from dryerdaq.drivers.protocols.balances import OVERLOAD, UNDERLOAD
from dryerdaq.drivers.protocols.base import GarbledError, Query, Readings, quoted
from dryerdaq.drivers.protocols.modbus import Block, BlockQuery, Point
from dryerdaq.drivers.protocols.registers import Layout
from dryerdaq.drivers.readings import Quality
from dryerdaq.errors import DryerdaqError, InputError

BAUDS = (9600, 19200, 2400, 1200, 4800, 38400, 57600, 115200)
FRAMINGS = ("8N1", "8E1", "7E1", "7O1", "8N2", "8O1")
FACTORY_ADDRESSES = (1, 2, 65, 240, 247)
_FACTORY_LINKS = ((9600, "8N1"), (2400, "7E1"), (1200, "7O1"), (19200, "8E1"), (19200, "8N2"))
_WORD = Layout("uint16")
_LISTEN_S = 1.2  # most streams send once a second
# Kern is last, as its request has no terminator and would spoil the next one. Ohaus's "P" is
# never sent: to an A&D balance it is the on/off key.
_ASKED = ("mt-sics", "sartorius-sbi", "and-standard", "ohaus", "kern")
_STREAMING = ("mt-sics", "sartorius-sbi", "and-standard", "kern", "ohaus", "gill-windsonic")


@dataclass
class Found:
    bus: BusConfig
    driver: str
    evidence: str
    keys: dict[str, object] = field(default_factory=dict)
    """Those that the instrument's table needs."""

    def as_config(self, number: int) -> str:
        """The instrument's table, after that of the bus if it is the first."""
        link = {"port": self.bus.port, "baud": self.bus.baud, "framing": self.bus.framing}
        keys = {"bus": "found", "driver": self.driver, **self.keys}
        lines = ["[bus.found]", *_assignments(link)] if number == 1 else []
        lines += ["", f"[instrument.unit{number}]  # {self.evidence}", *_assignments(keys)]
        if self.driver in ("modbus", "line", "scpi-34970a"):
            lines.append(f"# It needs its channels: see `dryerdaq instruments {self.driver}`.")
        if self.driver == "modbus":
            lines.append("# Or name its profile as the driver: see `dryerdaq instruments`.")
        return "\n".join(lines)


def _assignments(keys: Mapping[str, object]) -> list[str]:
    return [f"{key} = {json.dumps(value)}" for key, value in keys.items() if value is not None]


class _Capture(Query):
    """Sends bytes and keeps all that comes, until `enough` is satisfied or the time is up."""

    reply_optional = True

    def __init__(self, message: bytes, seconds: float, enough: Callable[[bytes], object]) -> None:
        self._message, self.timeout_s, self._enough = message, seconds, enough
        self.received = b""

    def request(self) -> bytes:
        return self._message

    def parse(self, received: bytes) -> Readings | None:
        self.received = received
        return {} if self._enough(received) else None


def links_to_try(port: str, bauds: Sequence[int], framings: Sequence[str]) -> list[BusConfig]:
    """The likeliest first. On the network these are the two ways to carry Modbus."""
    try:
        bus = BusConfig(port=port)
        if bus.scheme != "serial":
            schemes = dict.fromkeys([bus.scheme, "tcp", "rtu+tcp"])
            return [BusConfig(port=port.replace(bus.scheme, name, 1)) for name in schemes]
        framings = framings or (("8N1",) if is_pty(port) else FRAMINGS)
        links = [BusConfig(port=port, baud=b, framing=f) for f in framings for b in bauds or BAUDS]
    except ValidationError as error:
        problem = error.errors()[0]
        cause = problem["msg"].removeprefix("Value error, ")
        raise InputError(f"{problem['loc'][0]}: {cause}") from None
    return sorted(links, key=lambda link: (link.baud, link.framing) not in _FACTORY_LINKS)


def parse_addresses(text: str) -> list[int]:
    """The addresses in a text like "1-10,65"."""
    addresses: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*([0-9]{1,3})(?:\s*-\s*([0-9]{1,3}))?\s*", part)
        if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]) <= 255:
            raise InputError(f"--address {text[:40]!r}: write numbers from 1 to 255, like 1-10,65.")
        addresses += range(int(match[1]), int(match[2] or match[1]) + 1)
    return list(dict.fromkeys(addresses))


class Scan:
    """`tell` hears of the progress. `noise` keeps bytes that were not understood, by link."""

    def __init__(self, addresses: Sequence[int], timeout_s: float, tell: Callable[[str], None]):
        self._addresses = addresses
        self._likely = [a for a in FACTORY_ADDRESSES if a in addresses] or addresses[:3]
        self._timeout_s = timeout_s
        self._tell = tell
        self.noise: dict[str, str] = {}

    def run(self, links: Sequence[BusConfig]) -> Iterator[Found]:
        """What answers on the first link on which anything does."""
        for link in links:
            self._tell(f"Trying {describe_link(link)}")
            for search in (self._text, self._likely_units):
                # A new connection each: one protocol's bytes leave another's server confused.
                with closing(_opened(link)) as line:
                    found = False
                    for item in search(line):
                        found = True
                        yield item
                if found:
                    return
        for link in links if len(self._addresses) > len(self._likely) else ():
            with closing(_opened(link)) as line:
                if units := list(self._every_unit(line)):
                    yield from units
                    return

    def _text(self, line: Line) -> Iterator[Found]:
        stream = self._exchange(line, b"", _LISTEN_S, bool)
        if stream:  # perhaps only the end of a line
            stream += self._exchange(line, b"", 2 * _LISTEN_S, lambda data: data.count(b"\n") > 1)
        for driver in _STREAMING:
            if evidence := _values(_query(driver, mode="stream"), stream):
                yield Found(line.config, driver, evidence, {"mode": "stream"})
                return
        if b"\n" in stream and re.fullmatch(rb"[ -~\r\n\t]+", stream):
            yield Found(line.config, "line", f"it sends {quoted(stream)}")
            return
        identity = self._exchange(line, b"*IDN?\r\n", 3 * self._timeout_s, lambda d: b"\n" in d)
        if re.search(rb",3497[02]A,", identity):
            yield Found(line.config, "scpi-34970a", quoted(identity.strip()))
            return
        for driver in _ASKED:
            if evidence := self._ask(line, _query(driver)):
                yield Found(line.config, driver, evidence)
                return
        yield from self._adam_modules(line)

    def _adam_modules(self, line: Line) -> Iterator[Found]:
        self._exchange(line, b"\r", 0.01, bool)  # ends whatever a module has heard so far
        for checksum in (False, True):
            keys: dict[str, object] = {"checksum": True} if checksum else {}
            if self._ask(line, _query("adam-4000", address=self._likely[0], **keys)):
                self._tell(f"Asking every ADAM address at {describe_link(line.config)}")
                for address in self._addresses:
                    query = _query("adam-4000", address=address, **keys)
                    if evidence := self._ask(line, query, patience=1):
                        yield Found(line.config, "adam-4000", evidence, {"address": address} | keys)
                return

    def _ask(self, line: Line, query: Query, patience: int = 3) -> str:
        seconds = patience * self._timeout_s
        reply = self._exchange(line, query.request(), seconds, lambda d: query.terminator in d)
        return _values(query, reply)

    def _likely_units(self, line: Line) -> Iterator[Found]:
        if any(self._unit(line, address) for address in self._likely):
            yield from self._every_unit(line)

    def _every_unit(self, line: Line) -> Iterator[Found]:
        if str(line.config.framing).startswith("7"):
            return
        seconds = math.ceil(len(self._addresses) * self._timeout_s)
        self._tell(f"Asking every Modbus address at {describe_link(line.config)} ({seconds} s)")
        for address in self._addresses:
            if evidence := self._unit(line, address):
                yield Found(line.config, "modbus", evidence, {"address": address})

    def _unit(self, line: Line, address: int) -> str:
        """What shows that a Modbus unit is there. A refusal shows it as well as a value."""
        if str(line.config.framing).startswith("7"):  # RTU needs eight bits
            return ""
        # Some units ignore what they lack, so the likely ones get a second question.
        for table, register in [("holding", 0), ("input", 1)][: 1 + (address in self._likely)]:
            block = Block(table, register, register + 1, [Point("", table, register, _WORD)])
            query = BlockQuery(address, block, line.config.scheme)
            data = self._exchange(line, query.request(), self._timeout_s, partial(_readings, query))
            for value, quality, _ in _readings(query, data).values():
                if quality is not Quality.NO_ANSWER:
                    held = "is refused" if value is None else f"holds {value:g}"
                    return f"{table} register {register} {held}"
        return ""

    def _exchange(
        self, line: Line, message: bytes, seconds: float, enough: Callable[[bytes], object]
    ) -> bytes:
        capture = _Capture(message, seconds, enough)
        try:
            line.ask(capture)
        except NoAnswerError:
            pass
        except PortError as error:
            if line.config.scheme == "serial":  # a server may just hang up on another protocol
                raise DryerdaqError(f"{line.config.port}: {error}.") from None
        if data := capture.received.removeprefix(message):
            self.noise.setdefault(describe_link(line.config), quoted(data))
        return data


def describe_link(link: BusConfig) -> str:
    return f"{link.baud} baud, {link.framing}" if link.scheme == "serial" else link.port


def _opened(link: BusConfig) -> Line:
    line = Line(link)
    try:
        line.open()
    except PortError as error:
        raise DryerdaqError(f"{link.port}: {error}.") from None
    return line


def _query(driver: str, **keys: object) -> Query:
    config = InstrumentConfig.model_validate({"driver": driver, "simulated": True, **keys})
    return PROTOCOLS[driver](config).queries("serial")[-1]


def _readings(query: Query, received: bytes) -> Readings:
    with suppress(GarbledError):
        return query.parse(received) or {}
    return {}


def _values(query: Query, received: bytes) -> str:
    """The reply, if `query` finds a measurement in it. Error codes are too alike between makes."""
    # Twice, as a line whose form is new counts only when it comes again.
    readings = (_readings(query, received) or _readings(query, received)).values()
    measured = any(r.value is not None or r.reason in (OVERLOAD, UNDERLOAD) for r in readings)
    return f"it sends {quoted(received)}" if measured else ""
