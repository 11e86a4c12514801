"""Virtual instruments, other than balances, that answer in lines of text."""

import re
from collections.abc import Sequence

from dryerdaq.drivers.instrument import Instrument
from dryerdaq.drivers.protocols import adam, gill, scpi, template
from dryerdaq.drivers.simulated.device import Device, Source


class VirtualAdam(Device[adam.Adam]):
    plays = "adam-4000"
    terminator = b"\r"

    def is_addressed(self, request: bytes) -> bool:
        return request[:1] in b"#$" and request[1:3] == b"%02X" % self.protocol.address

    def answer(self, request: bytes) -> bytes:
        address = f"{self.protocol.address:02X}"
        if request == self._sealed(f"${address}2"):  # type K, 9600 baud, engineering units
            return self._sealed(f"!{address}0F06{'40' if self.protocol.checksum else '00'}")
        if request != self._sealed(f"#{address}"):
            return b"" if self.protocol.checksum else self._sealed(f"?{address}")
        if "busy" in self.faults:
            return self._sealed(f"?{address}")
        values = {index: self.measure(name) for name, index in self.protocol.inputs.items()}
        return self._sealed(">" + "".join(_adam_field(values.get(i)) for i in range(adam.INPUTS)))

    def _sealed(self, text: str) -> bytes:
        return f"{text}{adam.checksum(text) if self.protocol.checksum else ''}\r".encode()


def _adam_field(value: float | None) -> str:
    if value is None or value >= 9999:
        return "+9999"
    if value <= -9999:
        return "-0000"
    return next(text for places in (3, 2, 1) if len(text := f"{value:+07.{places}f}") == 7)


class VirtualScpi(Device[scpi.Scpi]):
    plays = "scpi-34970a"
    _scan_list: Sequence[int] = ()

    def answer(self, request: bytes) -> bytes:
        if request.strip() == b"*IDN?":
            return b"HEWLETT-PACKARD,34970A,0,virtual\n"
        if listed := re.search(rb"CONF:TEMP TC,\w,\(@((?:\d{3},?)+)\)", request):
            self._scan_list = sorted(map(int, re.findall(rb"\d{3}", listed[1])))
        if not request.rstrip().endswith(b"READ?") or not self._scan_list:
            return b""
        names = {number: name for name, number in self.protocol.inputs.items()}
        values = [self.measure(names[n]) if n in names else None for n in self._scan_list]
        fields = (f"{9.9e37 if value is None else round(value, 3):+.8E}" for value in values)
        return f"{','.join(fields)}\n".encode()


class VirtualWindSonic(Device[gill.WindSonic]):
    plays = "gill-windsonic"
    terminator = b""

    def is_addressed(self, request: bytes) -> bool:
        return request == self.protocol.node.encode() and not self.streams

    def answer(self, request: bytes) -> bytes:
        values = {item.input: self.measure(name) for name, item in self.protocol.channels.items()}
        speed, direction = values.get("speed", 1.0), values.get("direction")
        if speed is None or not 0 <= speed < 100:
            fields = f"{self.protocol.node},,,M,04,"
        else:
            bearing = "" if direction is None or speed < 0.05 else f"{round(direction) % 360:03d}"
            fields = f"{self.protocol.node},{bearing},{speed:06.2f},M,00,"
        return f"\x02{fields}\x03{gill.checksum(fields):02X}\r\n".encode()


class VirtualTextLines(Device[template.TextLines]):
    plays = "line"

    def __init__(self, instrument: Instrument, source: Source, carrier: str) -> None:
        super().__init__(instrument, source, carrier)
        self.terminator = self.protocol.message or b"\n"

    def is_addressed(self, request: bytes) -> bool:
        return not self.streams

    def answer(self, request: bytes) -> bytes:
        if layout := self.protocol.template:
            lines = [template.PLACEHOLDER.sub(lambda field: self._field(field[1]), layout.text)]
        else:
            lines = [f"{c.key}: {self._field(name)}" for name, c in self.protocol.channels.items()]
        return b"".join(line.encode() + self.protocol.terminator for line in lines)

    def _field(self, name: str) -> str:
        if not name:
            return "0"
        return "nan" if (number := self.unscaled(name)) is None else f"{number:.4f}"
