"""Modbus reads on the wire.

pymodbus builds the requests, and delimits and checks RTU and ASCII replies. Where a reply starts
is found here, from what was asked: alone, its framers lose the reply to an echo or a stray byte.
TCP replies are matched here too, as its framer trusts a length that some devices get wrong.

    RTU reply     unit  function  bytes  data...  CRC(2)
    refusal       unit  function+0x80  code  CRC(2)
    ASCII         a colon, the same in hexadecimal with a sum for the CRC, CR LF
    TCP           transaction(2)  0(2)  length(2), then as RTU without the CRC
"""

import math
from collections.abc import Hashable
from itertools import count as count_up

from pymodbus.framer import FramerAscii, FramerBase, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU, bit_message, register_message
from pymodbus.pdu.utils import unpack_bitstring

from dryerdaq.drivers.protocol import GarbledError

REQUESTS: dict[str, type[ModbusPDU]] = {
    "coil": bit_message.ReadCoilsRequest,
    "discrete": bit_message.ReadDiscreteInputsRequest,
    "holding": register_message.ReadHoldingRegistersRequest,
    "input": register_message.ReadInputRegistersRequest,
}
BIT_TABLES = ("coil", "discrete")
_REFUSED = 0x80
_DAMAGED = "check the RS-485 bias resistors, termination and ground"
_transactions = count_up(1)


def framer_for(carrier: str, is_server: bool = False) -> FramerBase:
    kind = {"tcp": FramerSocket, "ascii": FramerAscii}.get(carrier, FramerRTU)
    return kind(DecodePDU(is_server))


def words_of_bits(data: bytes) -> bytes:
    """Each coil or discrete input as a register that holds 0 or 1."""
    return b"".join(bit.to_bytes(2) for bit in unpack_bitstring(data))


class Read:
    """A read of adjacent registers or bits, in RTU or ASCII frames."""

    def __init__(self, unit: int, table: str, start: int, count: int, carrier: str) -> None:
        self.sender: Hashable | None = unit
        self.gap_s = 0.00175  # at any baud rate: Modbus over Serial Line 1.02, section 2.5.1.1
        self._ascii, self._framer = carrier == "ascii", framer_for(carrier)
        request = REQUESTS[table](address=start, count=count, dev_id=unit)
        self._request = self._framer.buildFrame(request)
        self._size = math.ceil(count / 8) if table in BIT_TABLES else 2 * count
        self._answer = bytes([unit, request.function_code, self._size])
        self._refusal = bytes([unit, request.function_code | _REFUSED])

    def request(self) -> bytes:
        return self._request

    def reply(self, received: bytes) -> bytes | int | None:
        """The data, or the code of a refusal, or None if more is needed."""
        # A two-wire adapter may hand back the request, whose start can pass for a reply.
        if self._request.startswith(received.lstrip(b"\x00\xff")):
            return None
        before, echo, after = received.partition(self._request)
        if echo and len(before) < 3:
            received = after
        if self._ascii:
            received = received.upper()
        damaged = False
        for header, size in ((self._answer, self._size), (self._refusal, 1)):
            start = b":" + header.hex().upper().encode() if self._ascii else header
            at = -1
            while (at := received.find(start, at + 1)) >= 0:
                used, unit, _, pdu = self._framer.decode(received[at:])
                if not used:
                    return None
                frame = bytes([unit]) + pdu
                if frame.startswith(header) and len(frame) == len(header) + size:
                    return frame[3:] if header is self._answer else frame[2]
                damaged = True
        if damaged:
            raise GarbledError(f"bad {'LRC' if self._ascii else 'CRC'}: {_DAMAGED}")
        return None


class TcpRead(Read):
    """The same over Modbus TCP. Only its own transaction answers it."""

    def __init__(self, unit: int, table: str, start: int, count: int, carrier: str) -> None:
        super().__init__(unit, table, start, count, carrier)
        self.sender, self.gap_s = None, 0.0

    def request(self) -> bytes:
        self._request = (next(_transactions) & 0xFFFF).to_bytes(2) + self._request[2:]
        return self._request

    def reply(self, received: bytes) -> bytes | int | None:
        at = -1
        while (at := received.find(self._request[:4], at + 1)) >= 0:
            if self._request.startswith(received[at : at + len(self._request)]):
                continue  # an echo
            pdu = received[at + 6 :]  # past the length, where some devices repeat the request's
            if pdu.startswith(self._answer):
                return pdu[3 : 3 + self._size] if len(pdu) >= 3 + self._size else None
            if pdu.startswith(self._refusal):
                return pdu[2] if len(pdu) > 2 else None
        return None
