"""Modbus reads on the wire. Every call to pymodbus is in this module.

pymodbus builds the requests and the checksums. Replies are matched here, byte for byte against
what was asked, as its clients can take a late reply for the answer to the next request.

    RTU request   unit  function  start(2)  count(2)  CRC(2)
    RTU reply     unit  function  bytes  data...  CRC(2)
    refusal       unit  function+0x80  code  CRC(2)
    TCP           transaction(2)  0(2)  length(2), then as RTU without the CRC
"""

from collections.abc import Hashable
from itertools import count as count_up

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

from dryerdaq.drivers.protocol import GarbledError

FUNCTIONS = {"holding": 3, "input": 4}
REFUSED = 0x80

_RTU = FramerRTU(DecodePDU(is_server=False))
_TCP = FramerSocket(DecodePDU(is_server=False))
_transactions = count_up(1)


def rtu_frame(unit: int, pdu: bytes) -> bytes:
    return _RTU.encode(pdu, unit, 0)


def tcp_frame(unit: int, pdu: bytes, transaction: int) -> bytes:
    return _TCP.encode(pdu, unit, transaction)


def crc_matches(frame: bytes) -> bool:
    return FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:], "big"))


def _read(unit: int, table: str, start: int, count: int) -> ModbusPDU:
    kind = ReadInputRegistersRequest if table == "input" else ReadHoldingRegistersRequest
    return kind(address=start, count=count, dev_id=unit)


class RtuRead:
    """A read of adjacent registers, over a serial line or a transparent gateway."""

    gap_s = 0.00175  # at any baud rate: Modbus over Serial Line 1.02, section 2.5.1.1

    def __init__(self, unit: int, table: str, start: int, count: int) -> None:
        self.sender: Hashable | None = unit
        self._request = _RTU.buildFrame(_read(unit, table, start, count))
        self._shapes = (
            (bytes([unit, FUNCTIONS[table], 2 * count]), 5 + 2 * count),
            (bytes([unit, FUNCTIONS[table] | REFUSED]), 5),
        )

    def request(self) -> bytes:
        return self._request

    def reply(self, received: bytes) -> bytes | int | None:
        """The registers' bytes, or the code of a refusal, or None if more is needed."""
        # A two-wire adapter may hand back the request, whose start can pass for a reply.
        if self._request.startswith(received.lstrip(b"\x00\xff")):
            return None
        before, echo, after = received.partition(self._request)
        if echo and len(before) < 3:
            received = after
        damaged = False
        for header, size in self._shapes:
            at = received.find(header)
            while at >= 0:
                frame = received[at : at + size]
                if len(frame) < size:
                    return None
                if crc_matches(frame):
                    return frame[2] if frame[1] & REFUSED else frame[3:-2]
                damaged = True
                at = received.find(header, at + 1)
        if damaged:
            raise GarbledError("bad CRC: check the RS-485 bias resistors, termination and ground")
        return None


class TcpRead:
    """A read of adjacent registers over Modbus TCP. Only its own transaction answers it."""

    sender: Hashable | None = None
    gap_s = 0.0

    def __init__(self, unit: int, table: str, start: int, count: int) -> None:
        self._request = _TCP.buildFrame(_read(unit, table, start, count))
        self._answer = bytes([unit, FUNCTIONS[table], 2 * count])
        self._refusal = bytes([unit, FUNCTIONS[table] | REFUSED])

    def request(self) -> bytes:
        self._request = (next(_transactions) & 0xFFFF).to_bytes(2, "big") + self._request[2:]
        return self._request

    def reply(self, received: bytes) -> bytes | int | None:
        """The registers' bytes, or the code of a refusal, or None if more is needed."""
        at = -1
        while (at := received.find(self._request[:4], at + 1)) >= 0:
            if self._request.startswith(received[at : at + len(self._request)]):
                continue  # an echo
            pdu = received[at + 6 :]  # past the length, where some devices repeat the request's
            if pdu.startswith(self._answer):
                size = self._answer[2]
                return pdu[3 : 3 + size] if len(pdu) >= 3 + size else None
            if pdu.startswith(self._refusal):
                return pdu[2] if len(pdu) > 2 else None
        return None
