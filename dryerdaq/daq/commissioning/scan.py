"""Finds what is on one port, by trying settings, protocols and addresses. It only reads."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial
from time import monotonic

from pydantic import ValidationError

from dryerdaq.daq.commissioning.suggestion import Suggestion, assignments
from dryerdaq.daq.commissioning.survey import Survey, listen, listen_to_lines
from dryerdaq.drivers.config import BusConfig, InstrumentConfig, refusal
from dryerdaq.drivers.links.line import MAX_REPLY_BYTES, Line, NoAnswerError
from dryerdaq.drivers.links.port import PortError, is_pty
from dryerdaq.drivers.protocol import Clue, GarbledError, Query, quoted
from dryerdaq.drivers.protocols import PROTOCOLS
from dryerdaq.drivers.protocols.balances import OVERLOAD, UNDERLOAD
from dryerdaq.drivers.protocols.modbus import Block, BlockQuery, word_at
from dryerdaq.drivers.readings import Quality, Readings
from dryerdaq.errors import DryerdaqError, InputError

BAUDS = (9600, 19200, 2400, 1200, 4800, 38400, 57600, 115200)
FRAMINGS = ("8N1", "8E1", "7E1", "7O1", "8N2", "8O1")
FACTORY_ADDRESSES = (1, 2, 65, 240, 247)
_FACTORY_LINKS = ((9600, "8N1"), (2400, "7E1"), (1200, "7O1"), (19200, "8E1"), (19200, "8N2"))
_BOARD_LINKS = ((9600, "8N1"), (115200, "8N1"))
_LISTEN_S = 1.2  # most streams send once a second
SURVEY_S = 12.0  # several rounds of a sketch, or one of Tasmota at its quickest


@dataclass
class Found:
    bus: BusConfig
    driver: str
    evidence: str
    keys: dict[str, object] = field(default_factory=dict)
    """Those that the instrument's table needs."""
    suggestion: Suggestion | None = None

    def as_config(self, number: int) -> str:
        """The instrument's table, after that of the bus if it is the first."""
        link = self.bus.model_dump(include={"port", "baud", "framing", "framer"})
        if self.suggestion and self.bus.scheme == "serial":
            link["dtr"] = False
        keys = {"bus": "found", "driver": self.driver, **self.keys}
        lines = ["[bus.found]", *assignments(link)] if number == 1 else []
        lines += ["", f"[instrument.unit{number}]  # {self.evidence}", *assignments(keys)]
        if self.suggestion:
            lines += [*self.suggestion.lines(), "", *self.suggestion.rig(f"unit{number}")]
        elif PROTOCOLS[self.driver].example:
            lines.append(f"# It needs its channels: see `dryerdaq instruments {self.driver}`.")
        if self.driver == "modbus":
            lines.append("# Or name its profile as the driver: see `dryerdaq instruments`.")
        return "\n".join(lines)


def _surveyed(bus: BusConfig, survey: Survey) -> Iterator[Found]:
    if (suggestion := Suggestion(survey, bus.medium)).channels:
        evidence = "each comment starts with the value that came"
        yield Found(bus, suggestion.driver, evidence, suggestion=suggestion)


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


class _Trial:
    """One clue to one protocol, ready to be tried."""

    def __init__(self, driver: str, clue: Clue) -> None:
        self.driver, self._clue = driver, clue
        self.addressed = PROTOCOLS[driver].family is not None
        self.request, self.terminator = clue.request, b"\n"
        if not clue.pattern:
            config = InstrumentConfig.model_validate({"driver": driver, "bus": "", **clue.keys})
            self._query = PROTOCOLS[driver](config).queries("serial")[-1]
            self.request, self.terminator = self._query.request(), self._query.terminator

    def turn(self) -> tuple[bool, ...]:
        """A name is asked for first. A request with no terminator would spoil the next one."""
        unended = not self.request.endswith((b"\r", b"\n"))
        return self.addressed, unended, not self._clue.pattern

    def at(self, address: int) -> "_Trial":
        return _Trial(self.driver, Clue({"address": address, **self._clue.keys}))

    def evidence(self, received: bytes) -> str:
        """What came, if it shows this protocol. Error codes are too alike between makes."""
        if self._clue.pattern:
            shown = bool(re.search(self._clue.pattern, received))
        else:  # twice, as a line whose form is new counts only when it comes again
            found = (_readings(self._query, received) or _readings(self._query, received)).values()
            shown = any(r.value is not None or r.reason in (OVERLOAD, UNDERLOAD) for r in found)
        return f"it sends {quoted(received)}" if shown else ""

    def found(self, bus: BusConfig, evidence: str) -> Found:
        return Found(bus, self.driver, evidence, dict(self._clue.keys))


def _trials() -> list[_Trial]:
    trials = [_Trial(name, clue) for name, kind in PROTOCOLS.items() for clue in kind.clues]
    return sorted(trials, key=_Trial.turn)


def links_to_try(port: str, bauds: Sequence[int], framings: Sequence[str]) -> list[BusConfig]:
    """The likeliest first. On the network these are the two ways to carry Modbus."""
    try:
        bus = BusConfig(port=port)
        if bus.medium != "wire":
            return [bus]
        if bus.scheme != "serial":
            schemes = dict.fromkeys([bus.scheme, "tcp", "rtu+tcp"])
            return [BusConfig(port=port.replace(bus.scheme, name, 1)) for name in schemes]
        framings = framings or (("8N1",) if is_pty(port) else FRAMINGS)
        links = [BusConfig(port=port, baud=b, framing=f) for f in framings for b in bauds or BAUDS]
    except ValidationError as error:
        raise refusal(error) from None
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

    def __init__(
        self,
        addresses: Sequence[int],
        timeout_s: float,
        tell: Callable[[str], None],
        survey_s: float | None = None,
    ) -> None:
        self._survey_s = survey_s or SURVEY_S
        self._addresses = addresses
        self._likely = [a for a in FACTORY_ADDRESSES if a in addresses] or addresses[:3]
        self._timeout_s = timeout_s
        self._tell = tell
        self._listened: list[BusConfig] = []
        self._talks = False
        self.noise: dict[str, str] = {}

    def run(self, links: Sequence[BusConfig]) -> Iterator[Found]:
        """What answers on the first link on which anything does."""
        if links[0].medium != "wire":
            self._tell(f"Listening to {links[0].place}")
            return _surveyed(links[0], listen(links[0], self._survey_s))
        return self._on_a_wire(links)

    def _on_a_wire(self, links: Sequence[BusConfig]) -> Iterator[Found]:
        if board := self._board(links):
            yield board
            return
        for_rtu = [link for link in links if not str(link.framing).startswith("7")]
        for link in links:
            self._tell(f"Trying {describe_link(link)}")
            searches = [(self._text, link)] + [(self._likely_units, link)] * (link in for_rtu)
            if link.scheme == "serial":
                searches.append((self._likely_units, link.model_copy(update={"framer": "ascii"})))
            for search, each in searches:
                # A new connection each: one protocol's bytes leave another's server confused.
                with closing(_opened(each)) as line:
                    if first := next(found := search(line), None):
                        yield first
                        yield from found
                        return
        for link in for_rtu if len(self._addresses) > len(self._likely) else ():
            with closing(_opened(link)) as line:
                if units := list(self._every_unit(line)):
                    yield from units
                    return

    def _board(self, links: Sequence[BusConfig]) -> Found | None:
        """A sketch at a usual baud rate. Nothing is sent yet: it may take a letter for a tare."""
        for link in [it for it in links if (it.baud, it.framing) in _BOARD_LINKS] or links[:1]:
            self._tell(f"Listening at {describe_link(link)}")
            self._listened.append(link)
            with closing(_opened(link)) as line:
                found = self._stream(line, patient=True)
            if found or not self._talks:  # even at a wrong baud rate, some bytes would have come
                return found
        return None

    def _stream(self, line: Line, patient: bool) -> Found | None:
        """An Arduino restarts when its port opens, so patience is needed for its first line."""
        stream, end = b"", monotonic() + (self._survey_s / 2 if patient else _LISTEN_S)
        with suppress(PortError):  # the search that follows tells of it
            while monotonic() < end and stream.count(b"\n") < 3 and len(stream) < MAX_REPLY_BYTES:
                if (data := line.read(_LISTEN_S)) and not stream:
                    end = monotonic() + 2 * _LISTEN_S
                stream += data
            if not stream:
                return None
            self._talks = True
            self.noise.setdefault(describe_link(line.config), quoted(stream))
            for trial in _trials():
                if not trial.request and (evidence := trial.evidence(stream)):
                    return trial.found(line.config, evidence)
            survey = Survey()
            survey.hear_bytes(stream)
            listen_to_lines(line, survey, self._survey_s)
            if survey.keyed(repeated=True) or survey.columns():
                return next(_surveyed(line.config, survey), None)
        return None

    def _text(self, line: Line) -> Iterator[Found]:
        if line.config not in self._listened and (stream := self._stream(line, self._talks)):
            yield stream
            return
        for trial in _trials():
            if trial.addressed:
                found = list(self._modules(line, trial))
            else:
                evidence = trial.request and self._ask(line, trial)
                found = [trial.found(line.config, evidence)] if evidence else []
            if found:
                yield from found
                return

    def _modules(self, line: Line, trial: _Trial) -> Iterator[Found]:
        self._exchange(line, trial.terminator, 0.01, bool)  # ends whatever one has heard so far
        if self._ask(line, trial.at(self._likely[0])):
            self._tell(f"Asking every {trial.driver} address at {describe_link(line.config)}")
            for each in map(trial.at, self._addresses):
                if evidence := self._ask(line, each, patience=1):
                    yield each.found(line.config, evidence)

    def _ask(self, line: Line, trial: _Trial, patience: int = 3) -> str:
        seconds = patience * self._timeout_s
        reply = self._exchange(line, trial.request, seconds, lambda d: trial.terminator in d)
        return trial.evidence(reply)

    def _likely_units(self, line: Line) -> Iterator[Found]:
        if any(self._unit(line, address) for address in self._likely):
            yield from self._every_unit(line)

    def _every_unit(self, line: Line) -> Iterator[Found]:
        seconds = math.ceil(len(self._addresses) * self._timeout_s)
        self._tell(f"Asking every Modbus address at {describe_link(line.config)} ({seconds} s)")
        for address in self._addresses:
            if evidence := self._unit(line, address):
                yield Found(line.config, "modbus", evidence, {"address": address})

    def _unit(self, line: Line, address: int) -> str:
        """What shows that a Modbus unit is there. A refusal shows it as well as a value."""
        # Some units ignore what they lack, so the likely ones get a second question.
        for table, register in [("holding", 0), ("input", 1)][: 1 + (address in self._likely)]:
            block = Block(table, register, register + 1, [word_at(table, register)])
            query = BlockQuery(address, block, line.config.carrier)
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
    return f"{link.baud} baud, {link.framing}" if link.scheme == "serial" else link.place


def _opened(link: BusConfig) -> Line:
    line = Line(link)
    try:
        line.open()
    except PortError as error:
        raise DryerdaqError(f"{link.port}: {error}.") from None
    return line


def _readings(query: Query, received: bytes) -> Readings:
    with suppress(GarbledError):
        return query.parse(received) or {}
    return {}
