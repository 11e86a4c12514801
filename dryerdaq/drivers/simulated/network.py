"""Virtual boards on the network: one that is also its own small MQTT broker, and a web server."""

import json
from collections.abc import Mapping
from typing import Any

from dryerdaq.drivers.protocols.network import Http, Mqtt
from dryerdaq.drivers.simulated.device import Device

# Packet types, in the high half of the first byte: MQTT 3.1.1, section 2.2.1.
_CONNECT, _CONNACK, _PUBLISH, _SUBSCRIBE, _SUBACK, _PINGREQ, _PINGRESP = 1, 2, 3, 8, 9, 12, 13


class VirtualMqtt(Device[Mqtt]):
    """It sends all its topics to whoever has connected."""

    plays = "mqtt"
    awaits_greeting = True

    def split(self, received: bytes) -> tuple[bytes, bytes]:
        start, length = _body_at(received)
        end = start + length
        return (received[:end], received[end:]) if len(received) >= end else (b"", received)

    def answer(self, request: bytes) -> bytes:
        if not request:
            return b"".join(self._messages())
        kind, body = request[0] >> 4, request[_body_at(request)[0] :]
        if kind == _SUBSCRIBE:
            return _packet(_SUBACK, body[:2] + b"\0")
        return {_CONNECT: _packet(_CONNACK, b"\0\0"), _PINGREQ: _packet(_PINGRESP)}.get(kind, b"")

    def _messages(self) -> list[bytes]:
        return [
            _packet(_PUBLISH, len(topic.encode()).to_bytes(2) + topic.encode() + _payload(numbers))
            for topic, channels in self.protocol.topics.items()
            for numbers in [{item.key: self.unscaled(name) for name, item in channels.items()}]
        ]


class VirtualHttp(Device[Http]):
    plays = "http"
    terminator = b"\r\n\r\n"

    def answer(self, request: bytes) -> bytes:
        numbers = {
            channel.key: device.unscaled(name)
            for device in self.on_its_bus
            for name, channel in device.protocol.channels.items()
        }
        body = _payload(numbers)
        if "corrupt" in self.faults:
            body = body[:-1] + b"?"
        status = b"503 Service Unavailable" if "busy" in self.faults else b"200 OK"
        head = b"HTTP/1.1 %s\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n"
        return head % (status, len(body)) + body


def _payload(numbers: Mapping[str | None, float | None]) -> bytes:
    """JSON with each number at its key's path, or the number that has no key."""
    document: dict[str, Any] = {}
    for key, number in numbers.items():
        if key is None:
            return b"nan" if number is None else repr(number).encode()
        *outer, last = key.split(".")
        table = document
        for name in outer:
            table = table.setdefault(name, {})
        table[last] = number
    return json.dumps(document).encode()


def _body_at(packet: bytes) -> tuple[int, int]:
    """Where a packet's body starts, and its length, which comes seven bits to a byte."""
    length = 0
    for place, byte in enumerate(packet[1:5]):
        length |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            return place + 2, length
    return len(packet) + 1, 0


def _packet(kind: int, body: bytes = b"") -> bytes:
    head, length = [kind << 4], len(body)
    while length > 0x7F:
        head.append(length & 0x7F | 0x80)
        length >>= 7
    return bytes([*head, length]) + body
