"""The Gill WindSonic ultrasonic anemometer, in its polar format.

STX Q,229,002.74,M,00, ETX 16 CR LF     node, direction, speed, unit, status, checksum
"""

import re
from functools import reduce
from operator import xor

from dryerdaq.drivers.channel_config import ChannelConfig, choose_channels
from dryerdaq.drivers.config import InstrumentConfig
from dryerdaq.drivers.protocol import Clue, GarbledError, Protocol, Query
from dryerdaq.drivers.protocols.text import LineQuery
from dryerdaq.drivers.readings import Reading, Readings, fault
from dryerdaq.errors import InputError

_FRAME = re.compile(r"\x02([^\x02\x03]*)\x03([0-9A-Fa-f]{2})$")
_FIELDS = re.compile(r"[A-Z],(\d{3})?,(\d{3,4}\.\d\d?)?,([MNPKF]),([0-9A-F]{2}),")
_METRES_A_SECOND = {"M": 1.0, "N": 1852 / 3600, "P": 0.44704, "K": 1 / 3.6, "F": 0.00508}


def checksum(fields: str) -> int:
    return reduce(xor, map(ord, fields), 0)


class WindSonic(Protocol):
    name = "gill-windsonic"
    title = "Gill WindSonic ultrasonic anemometer"
    clues = (Clue({"mode": "stream"}),)
    confirmed = True
    keys = frozenset({"mode", "address"})
    channel_keys = frozenset({"input"})
    advice = 'It must send the Gill polar format. If it is set up for polling, set mode = "poll".'

    def __init__(self, config: InstrumentConfig) -> None:
        self.streams = config.mode != "poll"
        self.node = "Q" if config.address is None else str(config.address)
        if not re.fullmatch("[A-Z]", self.node):
            raise InputError(
                'address: a WindSonic is named by a capital letter. Write it like "Q".'
            )
        offered = {"speed": ChannelConfig(unit="m/s"), "direction": ChannelConfig(unit="degree")}
        self.channels = choose_channels(offered, config.channel)

    def queries(self, carrier: str) -> list[Query]:
        message, timeout_s = (b"", 5.0) if self.streams else (f"?{self.node}".encode(), 1.0)
        return [LineQuery(message, self._decode, list(self.channels), timeout_s=timeout_s)]

    def _decode(self, line: str) -> Readings | None:
        if "\x02" not in line and "\x03" not in line:  # its banner at power-up
            return None
        frame = _FRAME.search(line)
        if not frame or checksum(frame[1]) != int(frame[2], 16):
            raise GarbledError("bad checksum")
        if not (fields := _FIELDS.fullmatch(frame[1])):
            raise GarbledError("not the polar format")
        direction, speed, unit, status = fields.groups()
        if status != "00" or speed is None or re.fullmatch(r"9+\.9+", speed):
            reason = f"no measurement (status {status}): is the path between its heads clear?"
            return dict.fromkeys(self.channels, fault(reason))
        known = direction is not None and int(direction) <= 360
        values = {
            "speed": Reading(float(speed) * _METRES_A_SECOND[unit]),
            "direction": Reading(float(direction)) if known else fault("too calm for a direction"),
        }
        return {name: values[str(channel.input)] for name, channel in self.channels.items()}
