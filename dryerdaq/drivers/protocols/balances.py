"""Balances. Each make sends one line a weighing; a line that does not match whole is no weight."""

import math
import re
from abc import abstractmethod
from collections.abc import Mapping
from functools import partial
from typing import ClassVar, NamedTuple

from dryerdaq.drivers.channel_config import ChannelConfig, choose_channels
from dryerdaq.drivers.config import InstrumentConfig
from dryerdaq.drivers.protocol import Clue, DoubtError, GarbledError, Protocol, Query
from dryerdaq.drivers.protocols.text import LineQuery
from dryerdaq.drivers.readings import Quality, Reading, Readings, fault
from dryerdaq.errors import InputError, suggest

# A bare "tl" or "t" is left out: by make, they mean different taels, and tonne or tola.
GRAMS = {
    "g": 1.0, "kg": 1000.0, "mg": 1e-3, "ug": 1e-6, "µg": 1e-6, "ct": 0.2,
    "lb": 453.59237, "oz": 28.349523125, "ozt": 31.1034768, "dwt": 1.55517384,
    "gn": 0.06479891, "grn": 0.06479891, "mo": 3.75, "mom": 3.75, "msg": 4.6083, "mes": 4.6083,
    "tlh": 37.429, "tls": 37.799364, "tlt": 37.5, "tol": 11.6638038, "tola": 11.6638038,
}  # fmt: skip
OVERLOAD = "overload"
UNDERLOAD = "underload: is the pan in place?"

_DIGITS = r"\d{1,10}(?:[.,]\d{0,9})?"
_UNIT = r"[A-Za-zµ%/#][A-Za-z:.]{0,5}"
_NET, _GROSS, _TARE = ("N", "N1", "N2", "NET"), ("G", "G#", "B"), ("T", "T1", "T2", "PT")
_LABEL = "|".join(_NET + _GROSS + _TARE)
_SAME_LOAD = 0.01  # a lost sign, or a lost digit before the point, changes a number by far more


class _Form(NamedTuple):
    """What a lost byte changes in a line, and the load does not."""

    width: int
    decimals: int
    unit: str
    label: str


class Balance(Protocol):
    keys = frozenset({"mode", "display_unit", "resolution"})
    channel_keys = frozenset({"input"})
    clues = (Clue(), Clue({"mode": "stream"}))
    confirmed = True
    actions: Mapping[str, bytes] = {"tare": b"T\r\n", "zero": b"Z\r\n"}
    confirms = False
    """Whether it answers a tare, once the pan has settled. Most makes only complain."""
    read: bytes
    """Asks for the weight at once, stable or not: a pan in moving air may never settle."""

    def __init__(self, config: InstrumentConfig) -> None:
        self.streams = config.mode == "stream"
        self.channels = choose_channels({"mass": ChannelConfig(unit="g")}, config.channel)
        self._unit = config.display_unit
        self._believed: tuple[_Form, float] | None = None
        self._doubted: _Form | None = None
        self._prints_net = False
        if self._unit.lower() not in GRAMS:
            raise InputError(
                f"display_unit: {self._unit!r} is unknown. {suggest(self._unit, GRAMS)}"
            )

    @abstractmethod
    def weigh(self, line: str) -> Reading | None:
        """The reading on one line, or None if it is no reply to a weighing."""

    def refusal(self, action: str, line: str) -> str | None:
        """Why the balance refuses `action`; "" if it agrees; None if the line says neither."""
        return None

    def queries(self, carrier: str) -> list[Query]:
        message, timeout_s = (b"", 3.0) if self.streams else (self.read, 1.0)
        names = list(self.channels)
        return [LineQuery(message, self._decode, names, timeout_s=timeout_s)]

    def command(self, action: str) -> Query:
        decode, wait_s = partial(self._acknowledge, action), 15.0 if self.confirms else 0.3
        message = self.actions[action]
        return LineQuery(message, decode, (), timeout_s=wait_s, reply_optional=not self.confirms)

    def _decode(self, line: str) -> Readings | None:
        reading = self.weigh(line)
        return None if reading is None else dict.fromkeys(self.channels, reading)

    def _acknowledge(self, action: str, line: str) -> Readings | None:
        if (reason := self.refusal(action, line)) is None:
            return None
        return {action: fault(reason)} if reason else {}

    def _mass(
        self, number: str, unit: str | None, stable: bool, label: str = "", *, odd: bool = False
    ) -> Reading | None:
        """In grams. `number` is its whole field, with the blanks; `odd` if that is not as usual.

        A line without a unit is in the last one named, at first `display_unit`.
        """
        if label in _TARE:
            return None
        self._prints_net |= label in _NET
        if label in _GROSS and self._prints_net:
            raise DoubtError("the balance printed net before, and now only gross: show net again")
        whole, _, decimals = number.replace(" ", "").replace(",", ".").partition(".")
        shown = float(f"{whole}.{decimals}")
        form = _Form(len(number), len(decimals), unit or self._unit, label)
        repeated, self._doubted = form == self._doubted, form
        if not (repeated or self._is_as_before(form, shown, odd)):
            raise DoubtError("the line's form is new, and has not come twice")
        self._believed, self._doubted, self._unit = (form, shown), None, form.unit
        grams = GRAMS.get(self._unit.lower().replace(" ", ""))
        if grams is None:
            return fault(f"the balance shows {self._unit!r}, which is no known mass: set it to g")
        return Reading(round(shown * grams, 10) + 0.0, Quality.GOOD if stable else Quality.UNSTABLE)

    def _is_as_before(self, form: _Form, shown: float, odd: bool) -> bool:
        if self._believed is None:
            return not odd and form.label not in _GROSS  # a net line may follow a gross one
        last, last_shown = self._believed
        if form.label in _NET and last.label not in _NET:
            last = last._replace(label=form.label)
        if math.isclose(shown, last_shown, rel_tol=_SAME_LOAD):
            last = last._replace(width=form.width)
        return form == last


class MtSics(Balance):
    """`S S     100.00 g`: identifier, S(table) or D(ynamic), ten columns of value, unit."""

    name = "mt-sics"
    title = "Mettler-Toledo balances (MT-SICS); Kern with KCP"
    advice = (
        "In the balance's menu choose the host interface with MT-SICS (or KCP), not the printer. "
        "Older Mettler models use 2400 baud, 7E1."
    )
    read = b"SI\r\n"
    confirms = True

    _WEIGHT = re.compile(rf"S ([SD]) ( *(?:[-+] *)?{_DIGITS} *) ({_UNIT}) *")
    _COLUMNS = 10
    _STATES: ClassVar = {
        "I": "the balance is busy, or cannot settle",
        "+": OVERLOAD,
        "-": UNDERLOAD,
    }
    _ERRORS: ClassVar = {
        "ES": "the balance does not know the command (ES)",
        "ET": "the balance received damaged bytes (ET): check baud and framing",
        "EL": "the balance cannot do that now (EL)",
    }

    def weigh(self, line: str) -> Reading | None:
        if match := self._WEIGHT.fullmatch(line):
            if match[2].startswith(" ") and len(match[2]) < self._COLUMNS:
                raise DoubtError("a byte of the value is lost")
            odd = len(match[2]) != self._COLUMNS
            return self._mass(match[2], match[3], match[1] == "S", odd=odd)
        if reason := self._complaint("S", line):
            return fault(reason)
        if match := re.fullmatch(r"S [SD] +(Error \w{1,5}) *", line):
            return fault(f"the balance reports {match[1]}")
        if re.match(r"(I\d|T|Z) [A-Z+-]", line):  # its greeting, or the end of a slow tare
            return None
        raise GarbledError

    def refusal(self, action: str, line: str) -> str | None:
        letter = action[0].upper()
        return "" if re.match(rf"{letter} [AS]\b", line) else self._complaint(letter, line)

    def _complaint(self, letter: str, line: str) -> str | None:
        words = line.split()
        if len(words) == 2 and words[0] == letter:
            return self._STATES.get(words[1])
        return self._ERRORS.get(line.strip())


class SartoriusSbi(Balance):
    """`N     +   123.56 g  `: an optional label, then 14 columns. No unit means unstable."""

    name = "sartorius-sbi"
    title = "Sartorius balances (SBI)"
    baud, framing = 1200, "7O1"
    advice = (
        "In the balance's menu choose SBI, and printing without stability. "
        "An Entris II uses 9600 baud, 8O1."
    )
    read = b"\x1bP\r\n"
    actions: Mapping[str, bytes] = {"tare": b"\x1bT\r\n", "zero": b"\x1bT\r\n"}

    _WEIGHT = re.compile(rf"([-+ ] *{_DIGITS}) *({_UNIT})? *")
    _STATES: ClassVar = {
        "H": OVERLOAD, "HH": OVERLOAD, "High": OVERLOAD,
        "L": UNDERLOAD, "LL": UNDERLOAD, "Low": UNDERLOAD,
        "C": "the balance is adjusting", "Cal.Ext.": "the balance is adjusting",
    }  # fmt: skip

    def weigh(self, line: str) -> Reading | None:
        status = line.removeprefix("Stat").strip()
        if status in self._STATES:
            return fault(self._STATES[status])
        if re.fullmatch(r"(?i)err +\d{1,4}|[a-z]{3}\.err", status):
            return fault(f"the balance reports {status}")
        label, columns = line[:-14].strip(), line[-14:]
        # Brackets mark a digit that is not verified for trade.
        match = self._WEIGHT.fullmatch(columns.replace("[", "").replace("]", " "))
        if not match or len(line) not in (14, 20) or not re.fullmatch(f"{_LABEL}|", label):
            raise GarbledError
        return self._mass(match[1].ljust(14), match[2], match[2] is not None, label)


class AndStandard(Balance):
    """`ST,+001234.5  g`: header, nine columns of value (ten above eight digits), three of unit."""

    name = "and-standard"
    title = "A&D balances (standard format)"
    baud, framing = 2400, "7E1"
    advice = "In the balance's menu choose the A&D standard format, ended by CR LF."
    read = b"Q\r\n"

    _WEIGHT = re.compile(
        rf"(ST|US|QT),(?:(?:HI|OK|LO|--),)?(?=.{{12,13}}$)([-+]{_DIGITS}) *({_UNIT})"
    )

    def weigh(self, line: str) -> Reading | None:
        if match := self._WEIGHT.fullmatch(line):
            if match[1] == "QT":
                return fault("the balance is counting pieces: set it to g")
            return self._mass(match[2], match[3], match[1] == "ST")
        if line.startswith("OL,"):
            return fault(UNDERLOAD if "-9" in line else OVERLOAD)
        if reason := self.refusal("read", line):
            return fault(reason)
        raise GarbledError

    def refusal(self, action: str, line: str) -> str | None:
        match = re.fullmatch(r"EC, ?(E\d\d?)", line)
        return f"the balance reports error {match[1]}" if match else None


# Before Ohaus, which `scan` would otherwise take its lines for.
class Kern(Balance):
    """`      123.45 g  `: twelve columns of sign and value, then the unit if it is stable."""

    name = "kern"
    title = "Kern balances without KCP (PCB, FKB)"
    advice = 'In the balance\'s menu set the print mode to "rE Cr". With KCP, use mt-sics.'
    read = b"w"
    actions: Mapping[str, bytes] = {"tare": b"t"}

    _WEIGHT = re.compile(rf"[ M]( *-? *{_DIGITS})(?: +({_UNIT}))? *")

    def weigh(self, line: str) -> Reading | None:
        match = self._WEIGHT.fullmatch(line)
        if match and match.end(1) == 12:
            return self._mass(match[1], match[2], match[2] is not None)
        if line.strip() == "Error":
            return fault("the balance reports Error")
        raise GarbledError


class Ohaus(Balance):
    """`       0.01 g ?`: value in nine columns or more, unit, `?` if unstable, legend, time."""

    name = "ohaus"
    title = "Ohaus balances"
    keys = Balance.keys | {"request"}
    advice = (
        "In the balance's menu print the numeric result only, stable or not. "
        'A Scout Pro, Scout II or Traveler needs request = "P".'
    )

    _WEIGHT = re.compile(
        rf"( *(?:- *)?{_DIGITS}) +(oz t|{_UNIT})(?: *(\?))?(?: *({_LABEL}))?(?: +\d+:\d\d:\d\d)? *"
    )

    def __init__(self, config: InstrumentConfig) -> None:
        super().__init__(config)
        # `scan` never sends "P": to an A&D balance it is the on/off key.
        if config.request not in (None, "IP", "P"):
            raise InputError('request: an Ohaus balance is read with "IP" or "P". Choose one.')
        self.read = f"{config.request or 'IP'}\r\n".encode()

    def weigh(self, line: str) -> Reading | None:
        match = self._WEIGHT.fullmatch(line)
        if match and len(match[1]) >= 9:
            return self._mass(match[1], match[2], match[3] is None, match[4] or "")
        if line.strip() == "OK!":
            return None
        if line.strip() == "ES":
            return fault('the balance refuses the command (ES): try request = "P", or mt-sics')
        if match := re.fullmatch(r"(?i) *(err(?:or)? ?[\d.]{1,5}|overload|underload) *", line):
            return fault(f"the balance reports {match[1]}")
        raise GarbledError

    def refusal(self, action: str, line: str) -> str | None:
        return {"OK!": "", "ES": "the balance does not know the command (ES)"}.get(line.strip())
