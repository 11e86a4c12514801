"""Virtual instruments, other than balances, that answer in lines of text."""

import re
from typing import cast

from dryerdaq.drivers.instrument import Instrument
from dryerdaq.drivers.protocols import adam, gill, scpi, template
from dryerdaq.drivers.simulated.device import Device, Source


class VirtualAdam(Device):
    terminator = b"\r"

    def __init__(self, instrument: Instrument, source: Source, scheme: str) -> None:
        super().__init__(instrument, source, scheme)
        self._module = cast(adam.Adam, instrument.protocol)
        self._address = f"{self._module.address:02X}"

    def is_addressed(self, request: bytes) -> bool:
        return request[:1] in b"#$" and request[1:3] == self._address.encode()

    def answer(self, request: bytes) -> bytes:
        if request == self._sealed(f"${self._address}2"):  # type K, 9600 baud, engineering units
            return self._sealed(f"!{self._address}0F06{'40' if self._module.checksum else '00'}")
        if request != self._sealed(f"#{self._address}"):
            return b"" if self._module.checksum else self._sealed(f"?{self._address}")
        if "busy" in self.faults:
            return self._sealed(f"?{self._address}")
        values = {index: self.measure(name) for name, index in self._module.inputs.items()}
        return self._sealed(">" + "".join(_adam_field(values.get(i)) for i in range(adam.INPUTS)))

    def _sealed(self, text: str) -> bytes:
        return f"{text}{adam.checksum(text) if self._module.checksum else ''}\r".encode()


def _adam_field(value: float | None) -> str:
    if value is None or value >= 9999:
        return "+9999"
    if value <= -9999:
        return "-0000"
    return next(text for places in (3, 2, 1) if len(text := f"{value:+07.{places}f}") == 7)


class VirtualScpi(Device):
    def __init__(self, instrument: Instrument, source: Source, scheme: str) -> None:
        super().__init__(instrument, source, scheme)
        inputs = cast(scpi.Scpi, instrument.protocol).inputs
        self._names = {number: name for name, number in inputs.items()}
        self._scan_list: list[int] = []

    def answer(self, request: bytes) -> bytes:
        if request.strip() == b"*IDN?":
            return b"HEWLETT-PACKARD,34970A,0,virtual\n"
        if listed := re.search(rb"CONF:TEMP TC,\w,\(@((?:\d{3},?)+)\)", request):
            self._scan_list = sorted(map(int, re.findall(rb"\d{3}", listed[1])))
        if not request.rstrip().endswith(b"READ?") or not self._scan_list:
            return b""
        values = [
            self.measure(self._names[n]) if n in self._names else None for n in self._scan_list
        ]
        fields = (f"{9.9e37 if value is None else round(value, 3):+.8E}" for value in values)
        return f"{','.join(fields)}\n".encode()


class VirtualWindSonic(Device):
    def __init__(self, instrument: Instrument, source: Source, scheme: str) -> None:
        super().__init__(instrument, source, scheme)
        self._sensor = cast(gill.WindSonic, instrument.protocol)

    def split(self, received: bytes) -> tuple[bytes, bytes]:
        return received[:1], received[1:]

    def is_addressed(self, request: bytes) -> bool:
        return request == self._sensor.node.encode() and not self.streams

    def answer(self, request: bytes) -> bytes:
        values = {item.input: self.measure(name) for name, item in self._sensor.channels.items()}
        speed, direction = values.get("speed", 1.0), values.get("direction")
        if speed is None or not 0 <= speed < 100:
            fields = f"{self._sensor.node},,,M,04,"
        else:
            bearing = "" if direction is None or speed < 0.05 else f"{round(direction) % 360:03d}"
            fields = f"{self._sensor.node},{bearing},{speed:06.2f},M,00,"
        return f"\x02{fields}\x03{gill.checksum(fields):02X}\r\n".encode()


class VirtualTemplate(Device):
    def __init__(self, instrument: Instrument, source: Source, scheme: str) -> None:
        super().__init__(instrument, source, scheme)
        self._line = cast(template.Template, instrument.protocol)
        self.terminator = self._line.message or b"\n"

    def is_addressed(self, request: bytes) -> bool:
        return not self.streams

    def answer(self, request: bytes) -> bytes:
        text = template.PLACEHOLDER.sub(lambda field: self._field(field[1]), self._line.template)
        return text.encode() + self._line.terminator

    def _field(self, name: str) -> str:
        if not name:
            return "0"
        value, channel = self.measure(name), self._line.channels[name]
        return "nan" if value is None else f"{(value - channel.offset) / channel.scale:.4f}"
