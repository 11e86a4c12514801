"""Virtual balances. Each writes its make's layout from the manual, not from our parser."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from dryerdaq.drivers.instrument import Instrument
from dryerdaq.drivers.protocol import Protocol
from dryerdaq.drivers.simulated.device import Device, Source


class VirtualBalance(Device[Protocol]):
    reads: ClassVar[tuple[bytes, ...]]
    resets: ClassVar[Mapping[bytes, bytes]]
    """The reply to each command that tares or zeroes."""
    refusals: ClassVar[Mapping[bytes, bytes]] = {}
    unknown = b""
    overload: bytes
    columns: ClassVar[int]

    def __init__(self, instrument: Instrument, source: Source, carrier: str) -> None:
        super().__init__(instrument, source, carrier)
        self._channel = next(iter(instrument.channels))
        self._step = instrument.config.resolution
        self._decimals = len(f"{self._step:.6f}".rstrip("0").partition(".")[2])
        self._tare = 0.0

    @abstractmethod
    def weight(self, sign: str, digits: str, stable: bool) -> str: ...

    def answer(self, request: bytes) -> bytes:
        command = request.rstrip(b"\r\n")
        if request and command not in self.reads and command not in self.resets:
            return self.unknown
        gross = self.measure(self._channel, taring=command in self.resets)
        if command in self.resets:
            if gross is None or "busy" in self.faults:
                return self.refusals.get(command, b"")
            self._tare = gross
            return self.resets[command].replace(b"?", f"{gross:10.{self._decimals}f}".encode())
        if "busy" in self.faults:
            return self.refusals.get(self.reads[0], b"")
        if gross is None:
            return self.overload
        net = round((gross - self._tare) / self._step) * self._step
        digits = f"{abs(net):.{self._decimals}f}"
        while len(digits) > self.columns and "." in digits:  # a coarser range, for a heavy load
            digits = f"{abs(net):.{len(digits.partition('.')[2]) - 1}f}"
        if len(digits) > self.columns:
            return self.overload
        line = self.weight("-" if net < 0 else "", digits, "unstable" not in self.faults)
        return f"{line}\r\n".encode()


class VirtualMtSics(VirtualBalance):
    plays = "mt-sics"
    reads = (b"SI", b"S")
    resets: ClassVar = {b"T": b"T S ? g\r\n", b"Z": b"Z A\r\n"}
    refusals: ClassVar = {b"SI": b"S I\r\n", b"T": b"T I\r\n", b"Z": b"Z I\r\n"}
    unknown = b"ES\r\n"
    overload = b"S +\r\n"
    columns = 10

    def weight(self, sign: str, digits: str, stable: bool) -> str:
        return f"S {'S' if stable else 'D'} {sign + digits:>10} g"


class VirtualSartorius(VirtualBalance):
    plays = "sartorius-sbi"
    reads = (b"\x1bP",)
    resets: ClassVar = {b"\x1bT": b""}
    overload = b"      H       \r\n"
    columns = 8

    def weight(self, sign: str, digits: str, stable: bool) -> str:
        return f"{sign or '+'} {digits:>8} {'g' if stable else '':3}"


class VirtualAnd(VirtualBalance):
    plays = "and-standard"
    reads = (b"Q", b"SI", b"S")
    resets: ClassVar = {b"T": b"\x06\r\n", b"Z": b"\x06\r\n\x06\r\n"}
    refusals: ClassVar = dict.fromkeys((b"Q", b"T", b"Z"), b"EC,E02\r\n")
    unknown = b"EC,E01\r\n"
    overload = b"OL,+9999999E+19\r\n"
    columns = 8

    def weight(self, sign: str, digits: str, stable: bool) -> str:
        return f"{'ST' if stable else 'US'},{sign or '+'}{digits:0>8}  g"


class VirtualOhaus(VirtualBalance):
    plays = "ohaus"
    reads = (b"IP", b"P")
    resets: ClassVar = {b"T": b"", b"Z": b""}
    unknown = b"ES\r\n"
    overload = b"Err 8.3\r\n"
    columns = 10

    def weight(self, sign: str, digits: str, stable: bool) -> str:
        return f"{sign + digits:>11} g{'' if stable else ' ?'}"


class VirtualKern(VirtualBalance):
    plays = "kern"
    reads = (b"w", b"s")
    resets: ClassVar = {b"t": b""}
    overload = b"           Error\r\n"
    columns = 10
    terminator = b""

    def weight(self, sign: str, digits: str, stable: bool) -> str:
        return f" {sign:1}{digits:>10} {'g' if stable else '':3}"
