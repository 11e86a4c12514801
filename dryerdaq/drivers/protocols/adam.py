"""Advantech ADAM-4000 analogue inputs, in their ASCII protocol and engineering format.

$012 CR                   asks the module at address 01 for its settings
!010F0600 CR              address, input type, baud rate, format
#01 CR                    asks it for all its inputs
>+305.50+021.30... CR     each led by its sign; the reply does not name the module
"""

import re
from collections.abc import Callable

from dryerdaq.drivers.channel_config import ChannelConfig, choose_channels, whole_number
from dryerdaq.drivers.config import InstrumentConfig
from dryerdaq.drivers.protocol import Clue, GarbledError, Protocol, Query
from dryerdaq.drivers.protocols.text import LineQuery
from dryerdaq.drivers.readings import Reading, Readings, fault

INPUTS = 8
_FAULTS = {"+9999": "over range", "-0000": "under range", "+888888": "open thermocouple"}
_THERMOCOUPLES = range(0x0E, 0x15)  # the input types J, K, T, E, R, S and B
_OTHER_FORMATS = {1: "percent of range", 2: "hexadecimal", 3: "ohms"}
_SETTINGS = "settings of "


def checksum(text: str) -> str:
    return f"{sum(map(ord, text)) & 0xFF:02X}"


class Adam(Protocol):
    name = "adam-4000"
    title = "Advantech ADAM-4018, 4018+ and 4118 (ASCII)"
    clues = (Clue(), Clue({"checksum": True}))
    confirmed = False
    family = "adam"
    keys = frozenset({"address", "checksum"})
    channel_keys = frozenset({"input", "unit"})
    advice = "Check its address and `checksum`, and that it is in ASCII mode, not Modbus."

    def __init__(self, config: InstrumentConfig) -> None:
        address = 1 if config.address is None else config.address
        self.address = whole_number(address, "address", 0, 255)
        self.checksum = config.checksum
        offered = {f"ch{index}": ChannelConfig(unit="degC") for index in range(INPUTS)}
        self.channels = choose_channels(offered, config.channel)
        self.inputs = {name: int(str(item.input)[2:]) for name, item in self.channels.items()}
        self._with_unit = {name for name, item in config.channel.items() if item.unit is not None}

    def queries(self, carrier: str) -> list[Query]:
        settings = [_SETTINGS + name for name in self.channels]
        return [
            self._query(f"${self.address:02X}2", self._settings, settings, once=True),
            self._query(f"#{self.address:02X}", self._values, list(self.channels)),
        ]

    def combine(self, readings: Readings) -> Readings:
        settings = {name: readings[_SETTINGS + name] for name in self.channels}
        return {name: readings[name] if s.value is not None else s for name, s in settings.items()}

    def _query(
        self, text: str, decode: Callable[[str], Readings], names: list[str], once: bool = False
    ) -> Query:
        def checked(line: str) -> Readings:
            if self.checksum:
                line, sent = line[:-2], line[-2:]
                if sent.upper() != checksum(line):
                    raise GarbledError("bad checksum")
            if re.fullmatch(r"\?[0-9A-Fa-f]{2}", line):
                return dict.fromkeys(names, fault("the module refuses the request"))
            return decode(line)

        message = f"{text}{checksum(text) if self.checksum else ''}\r".encode()
        return LineQuery(message, checked, names, b"\r", 0.5, maybe_unasked=False, once=once)

    def _settings(self, line: str) -> Readings:
        """For each channel its input type, or why its numbers would not be in its unit."""
        if not re.fullmatch(f"(?i)!{self.address:02X}[0-9A-F]{{6}}", line):
            raise GarbledError("not this module's settings")
        kind, _, form = bytes.fromhex(line[3:])
        named = unnamed = Reading(kind)
        if other := _OTHER_FORMATS.get(form & 0b11):
            cure = "set its data format to engineering units, with Advantech's utility"
            named = unnamed = fault(f"the module sends {other}: {cure}")
        elif kind not in _THERMOCOUPLES:
            cure = "give the channel the `unit` of its range"
            unnamed = fault(f"the module's input type {kind:02X} is no thermocouple: {cure}")
        return {_SETTINGS + n: named if n in self._with_unit else unnamed for n in self.channels}

    def _values(self, line: str) -> Readings:
        fields = re.findall(r"[-+][0-9.]+", line)
        # With some inputs disabled, nothing says which of them the values belong to.
        if line != ">" + "".join(fields) or len(fields) not in (1, INPUTS):
            raise GarbledError("not 1 or 8 values in engineering format")
        values = [_reading(field) for field in fields]
        values += [fault("the module has only one input")] * (INPUTS - len(values))
        return {name: values[index] for name, index in self.inputs.items()}


def _reading(field: str) -> Reading:
    if field in _FAULTS:
        return fault(_FAULTS[field])
    if len(field) != 7 or field.count(".") != 1:
        return fault(f"{field[:12]!r} is not a value in engineering format")
    return Reading(float(field) + 0.0)
