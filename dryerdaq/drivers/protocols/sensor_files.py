"""Sensors that Linux offers as files: 1-Wire, IIO and hwmon."""

import re
from pathlib import Path

from dryerdaq.drivers.channel_config import ChannelConfig, required
from dryerdaq.drivers.config import InstrumentConfig
from dryerdaq.drivers.protocol import Protocol, Query
from dryerdaq.drivers.protocols.keys import SCALING_KEYS, lone_field, scaled, with_units
from dryerdaq.drivers.protocols.text import text_of
from dryerdaq.drivers.readings import Reading, Readings, fault
from dryerdaq.errors import InputError

_W1_SLAVE = re.compile(
    r"((?:[0-9a-f]{2} ){9}): crc=[0-9a-f]{2} (YES|NO)\s+(?:[0-9a-f]{2} ){9}t=(-?[0-9]{1,7})"
)
# A DS18B20 that has not measured still has 0c as its seventh byte. A true 85 °C has 10 there.
_UNMEASURED = {
    85000: "the sensor has just been powered, and has not measured: check its supply",
    127937: "the sensor lacks the power to measure: check its supply",
}


class SensorFile(Query):
    timeout_s = 10.0  # a 1-Wire read takes up to 2 s, and may wait for others on its wire

    def __init__(self, name: str, channel: ChannelConfig) -> None:
        self.channels, self._channel = [name], channel

    def request(self) -> bytes:
        return str(self._channel.path).encode()

    def parse(self, received: bytes) -> Readings:
        return {self.channels[0]: self._reading(text_of(received).strip())}

    def _reading(self, text: str) -> Reading:
        if not text:
            return fault("the file is empty")
        if not (one_wire := _W1_SLAVE.fullmatch(text)):
            number = lone_field(text).number if len(text.split()) == 1 else None
            return scaled(number, text, self._channel)
        scratchpad, thousandths = bytes.fromhex(one_wire[1]), int(one_wire[3])
        if one_wire[2] == "NO":
            return fault("bad CRC: check the 1-Wire cable and its pull-up resistor")
        if not any(scratchpad):  # which passes the CRC
            return fault("the 1-Wire bus is dead: check its pull-up resistor, and for a short")
        if scratchpad[6] == 0x0C and thousandths in _UNMEASURED:
            return fault(_UNMEASURED[thousandths])
        return scaled(thousandths, text, self._channel)


class SensorFiles(Protocol):
    name = "file"
    title = "A Raspberry Pi's own sensors: 1-Wire, IIO and hwmon"
    medium = "file"
    clues = ()
    example = (
        'channel.core = { path = "/sys/bus/w1/devices/28-0000075a1c3e/w1_slave", scale = 0.001, '
        'unit = "degC" }',
    )
    channel_keys = SCALING_KEYS | {"path"}
    streams = prompted = piecemeal = True
    advice = "Linux shows a sensor only once its overlay is on, such as dtoverlay=w1-gpio."

    def __init__(self, config: InstrumentConfig) -> None:
        self.channels = with_units(config.channel, self.example[-1])
        for name, channel in self.channels.items():
            path = required(channel.path, f"channel.{name}.path", 'path = "/sys/bus/w1/..."')
            if not Path(path).root:
                raise InputError(f"channel.{name}.path: write it in full, starting with /.")

    def queries(self, carrier: str) -> list[Query]:
        return [SensorFile(name, channel) for name, channel in self.channels.items()]
