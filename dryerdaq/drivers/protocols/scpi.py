"""Thermocouples on a Keysight 34970A or 34972A scanner."""

import re
from functools import partial

from dryerdaq.drivers.channel_config import required, whole_number
from dryerdaq.drivers.config import InstrumentConfig
from dryerdaq.drivers.protocol import Clue, GarbledError, Protocol, Query
from dryerdaq.drivers.protocols.text import LineQuery
from dryerdaq.drivers.readings import Reading, Readings, fault

_NUMBER = re.compile(r"[-+]\d\.\d{1,12}E[-+]\d\d")
_OVERLOAD = 9e37  # sent as ±9.9E+37
_MOST_INPUTS_A_QUERY = 20


class Scpi(Protocol):
    name = "scpi-34970a"
    title = "Keysight 34970A and 34972A scanners (SCPI), thermocouple inputs"
    clues = (Clue(request=b"*IDN?\r\n", pattern=rb",3497[02]A,"),)
    example = ('channel.dry = { input = 101, thermocouple = "K" }',)
    channel_keys = frozenset({"input", "thermocouple"})
    confirmed = False
    baud = 57600
    advice = (
        'Choose RS-232 on its front panel, with handshake = "xon-xoff" on the bus. '
        "A 34972A listens on TCP port 5025."
    )

    def __init__(self, config: InstrumentConfig) -> None:
        required(config.channel or None, "channel", self.example[0])
        self.channels = {}
        self.inputs = {}
        for name, channel in config.channel.items():
            key = f"channel.{name}"
            number = required(channel.input, f"{key}.input", "input = 101 (slot 1, channel 1)")
            self.inputs[name] = whole_number(number, f"{key}.input", 101, 399)
            required(channel.thermocouple, f"{key}.thermocouple", 'thermocouple = "K"')
            self.channels[name] = channel.model_copy(update={"unit": "degC"})

    def queries(self, carrier: str) -> list[Query]:
        by_type: dict[str, list[str]] = {}
        for name, channel in self.channels.items():
            by_type.setdefault(str(channel.thermocouple), []).append(name)
        return [
            self._scan(letter, names[at : at + _MOST_INPUTS_A_QUERY])
            for letter, names in by_type.items()
            for at in range(0, len(names), _MOST_INPUTS_A_QUERY)
        ]

    def _scan(self, letter: str, names: list[str]) -> Query:
        numbers = sorted({self.inputs[name] for name in names})  # the order in which it scans
        listed = f"(@{','.join(map(str, numbers))})"
        # Set up on every poll, so that a power cut or a hand on the panel changes nothing.
        # MEAS? would be shorter, but turns off the check for an open thermocouple.
        message = (
            f"CONF:TEMP TC,{letter},{listed};:UNIT:TEMP C,{listed};"
            f":SENS:TEMP:TRAN:TC:CHEC ON,{listed};:READ?\n"
        )
        decode = partial(self._decode, names, numbers)
        timeout_s = 2 + 0.2 * len(numbers)
        return LineQuery(message.encode(), decode, names, timeout_s=timeout_s, maybe_unasked=False)

    def _decode(self, names: list[str], numbers: list[int], line: str) -> Readings:
        fields = line.split(",")
        if not all(map(_NUMBER.fullmatch, fields)):
            raise GarbledError
        if len(fields) != len(numbers):
            reason = f"{len(fields)} values came for {len(numbers)} inputs: check that each exists"
            return dict.fromkeys(names, fault(reason))
        values = dict(zip(numbers, map(_reading, fields), strict=True))
        return {name: values[self.inputs[name]] for name in names}


def _reading(field: str) -> Reading:
    value = float(field)
    return Reading(value) if abs(value) < _OVERLOAD else fault("open thermocouple, or overload")
