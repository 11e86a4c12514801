"""Boards on the network, such as those with Tasmota or ESPHome: MQTT messages and HTTP pages."""

from collections.abc import Mapping

from dryerdaq.drivers.channel_config import ChannelConfig, required
from dryerdaq.drivers.config import InstrumentConfig
from dryerdaq.drivers.protocol import GarbledError, Protocol, Query, quoted
from dryerdaq.drivers.protocols.keys import SCALING_KEYS, Keys, json_fields, with_units
from dryerdaq.drivers.protocols.text import text_of
from dryerdaq.drivers.readings import Readings, fault
from dryerdaq.errors import InputError

_PROBE = ". `dryerdaq probe` shows what it sends"


class Message(Query):
    """What comes on one topic. A message that lacks a key says nothing of its channel."""

    timeout_s = 12.0  # Tasmota sends at most every 10 s

    def __init__(self, topic: str, channels: Mapping[str, ChannelConfig]) -> None:
        self.topic, self.channels, self._keys = topic, list(channels), Keys(channels)

    def request(self) -> bytes:
        return self.topic.encode()

    def parse(self, received: bytes) -> Readings:
        return self._keys.in_text(text_of(received))


class Mqtt(Protocol):
    name = "mqtt"
    title = "Any device that publishes to an MQTT broker"
    medium = "mqtt"
    clues = ()
    example = (
        'channel.air = { topic = "tele/dryer/SENSOR", key = "AM2301.Temperature", unit = "degC" }',
        'channel.core = { topic = "dryer/sensor/core/state", unit = "degC" }',
    )
    family = "mqtt"
    channel_keys = SCALING_KEYS | {"topic", "key"}
    streams = piecemeal = True
    advice = (
        "A retained message is never a reading, so wait for a new one. Tasmota sends every 300 s "
        'unless told `TelePeriod 10`; to wait longer, give the bus timeout = "6 min".'
    )

    def __init__(self, config: InstrumentConfig) -> None:
        self.channels = with_units(config.channel, self.example[-1] + _PROBE)
        self.topics: dict[str, dict[str, ChannelConfig]] = {}
        for name, channel in self.channels.items():
            topic = required(channel.topic, f"channel.{name}.topic", 'topic = "tele/dryer/SENSOR"')
            if set(topic) & set("+#"):
                raise InputError(
                    f"channel.{name}.topic: + and # would mix the values of several devices. "
                    "Write one topic in full."
                )
            self.topics.setdefault(topic, {})[name] = channel

    def queries(self, carrier: str) -> list[Query]:
        return [Message(topic, channels) for topic, channels in self.topics.items()]


class Page(Query):
    """One GET, which holds all the channels."""

    timeout_s = 3.0

    def __init__(self, channels: Mapping[str, ChannelConfig]) -> None:
        self.channels, self._keys = list(channels), Keys(channels)
        self._keyed = {name: channel.key for name, channel in channels.items() if channel.key}

    def request(self) -> bytes:
        return b""

    def parse(self, received: bytes) -> Readings:
        text = text_of(received).strip("\ufeff \t\r\n")
        if not self._keyed:
            return self._keys.in_text(text)
        if text[:1] + text[-1:] not in ("{}", "[]"):
            raise GarbledError(f"the reply is no whole JSON: {quoted(received)}")
        absent = {name: fault(f"the reply has no key {key!r}") for name, key in self._keyed.items()}
        return absent | self._keys.in_json(json_fields(text) or {})


class Http(Protocol):
    name = "http"
    title = "Any device that serves its values as JSON"
    medium = "http"
    clues = ()
    example = ('channel.air = { key = "StatusSNS.AM2301.Temperature", unit = "degC" }',)
    family = "http"
    channel_keys = SCALING_KEYS | {"key"}
    streams = prompted = piecemeal = True
    advice = "Open the bus's address in a browser: it must show the values as JSON."

    def __init__(self, config: InstrumentConfig) -> None:
        self.channels = with_units(config.channel, self.example[-1] + _PROBE)

    def queries(self, carrier: str) -> list[Query]:
        return [Page(self.channels)]
