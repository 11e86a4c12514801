"""A virtual Modbus unit. Like a real one, it refuses registers that it does not have."""

import math
import struct

from pymodbus.pdu import ExceptionResponse
from pymodbus.pdu.utils import pack_bitstring

from dryerdaq.drivers.instrument import Instrument
from dryerdaq.drivers.protocols.modbus import Modbus, Point
from dryerdaq.drivers.protocols.modbus_frames import BIT_TABLES, REQUESTS, framer_for
from dryerdaq.drivers.simulated.device import Device, Source

_NO_FUNCTION, _NO_REGISTER, _BAD_COUNT, _FAILED, _BUSY = 1, 2, 3, 4, 6
_TABLES = {request.function_code: table for table, request in REQUESTS.items()}
_RTU_REQUEST_BYTES = 8


class VirtualModbus(Device[Modbus]):
    plays = "modbus"

    def __init__(self, instrument: Instrument, source: Source, carrier: str) -> None:
        super().__init__(instrument, source, carrier)
        self._carrier, self._framer = carrier, framer_for(carrier, is_server=True)
        self._registers = {
            (_served(block.table), register)
            for block in self.protocol.blocks
            for register in range(block.start, block.end)
        }

    def split(self, received: bytes) -> tuple[bytes, bytes]:
        if self._carrier in ("tcp", "ascii"):
            if self._carrier == "tcp" and received[2:4].strip(b"\0"):  # of another protocol
                return b"", b""
            used = self._framer.decode(received)[0]
            return received[:used], received[used:]
        while len(received) >= _RTU_REQUEST_BYTES:
            if self._framer.decode(received[:_RTU_REQUEST_BYTES])[3]:
                return received[:_RTU_REQUEST_BYTES], received[_RTU_REQUEST_BYTES:]
            received = received[1:]
        return b"", received

    def is_addressed(self, request: bytes) -> bool:
        _, unit, _, pdu = self._framer.decode(request)
        return bool(pdu) and unit == self.protocol.address

    def answer(self, request: bytes) -> bytes:
        _, unit, transaction, pdu = self._framer.decode(request)
        data = self._read(pdu)
        if isinstance(data, int):
            return self._framer.buildFrame(ExceptionResponse(pdu[0], data, unit, transaction))
        if _TABLES[pdu[0]] in BIT_TABLES:
            data = pack_bitstring([bool(low) for low in data[1::2]])
        return self._framer.encode(bytes([pdu[0], len(data)]) + data, unit, transaction)

    def _read(self, pdu: bytes) -> bytes | int:
        """The registers' bytes, or the code of an exception."""
        if pdu[0] not in _TABLES or len(pdu) != 5:
            return _NO_FUNCTION
        table = _TABLES[pdu[0]]
        start, count = struct.unpack(">HH", pdu[1:])
        if "busy" in self.faults:
            return _BUSY
        if not 1 <= count <= self.protocol.max_registers:
            return _BAD_COUNT
        if any((table, at) not in self._registers for at in range(start, start + count)):
            return _NO_REGISTER
        return self._contents(table, start, start + count)

    def _contents(self, table: str, start: int, end: int) -> bytes | int:
        words: dict[int, int] = {}
        for setup in self.protocol.setups.values() if table == "holding" else ():
            for bits, held in zip(setup.read, setup.scales[0], strict=False):
                words[bits.register] = words.get(bits.register, 0) | int(held)
        for name, point in self.protocol.points.items():
            status, mask = self.protocol.statuses.get(name, (None, 0))
            wanted = point.register < end and start < point.end
            flagged = status and start <= status.register < end
            if _served(point.table) != table or not (wanted or flagged):
                continue
            value, channel = self.measure(name), self.protocol.channels[name]
            scale = channel.setup.scales[0][-1] if channel.setup else channel.scale
            data = None if value is None else _encoded(point, (value - channel.offset) / scale)
            if data is None and status:
                words[status.register] = words.get(status.register, 0) | mask
            elif data := data or self._fault_code(point):
                words.update(enumerate(struct.unpack(f">{len(data) // 2}H", data), point.register))
            else:
                return _FAILED
        return b"".join(words.get(at, 0).to_bytes(2, "big") for at in range(start, end))

    def _fault_code(self, point: Point) -> bytes | None:
        """How this channel shows a failed sensor, if it has a way."""
        if point.invalid:
            return point.layout.encode(point.invalid[0])
        if self.protocol.channels[point.name].valid and (
            data := _encoded(point, point.valid[1] + 1)
        ):
            return data
        if point.layout.is_float:
            return point.layout.encode(math.nan)
        return point.layout.encode(0) if self.protocol.channels[point.name].span else None


def _served(table: str) -> str:
    return "holding" if table == "either" else table


def _encoded(point: Point, raw: float) -> bytes | None:
    try:
        return point.layout.encode(raw)
    except (struct.error, OverflowError):
        return None
