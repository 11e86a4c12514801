"""An MQTT broker, served from the bus's own thread. Only this module imports paho."""

import secrets
import select
from collections import deque
from collections.abc import Iterable, Sequence
from time import monotonic
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from dryerdaq.drivers.config import BusConfig
from dryerdaq.drivers.instrument import Instrument
from dryerdaq.drivers.links.link import (
    MAX_MESSAGE_BYTES,
    TOO_LONG,
    Link,
    Trace,
    network_failure,
    tls_context,
)
from dryerdaq.drivers.links.port import PortError
from dryerdaq.drivers.links.stream import Stream
from dryerdaq.drivers.protocol import GarbledError, Query
from dryerdaq.drivers.readings import Quality, Reading, Readings

_KEEP_ALIVE_S = 10  # a broker that lost power is noticed within twice this
_GREETING_S = 3.0
_LONGEST_PUMP_S = 0.1
_FIRST_MESSAGE_S = 330.0  # Tasmota sends every 300 s unless it is told otherwise
_INTERVALS_TO_KNOW_PACE = 3
_MOST_WAITING = 1000

Inbox = deque[tuple[Query, bytes | GarbledError]]


class Broker(Link):
    """Connects when needed, with a clean session: the broker keeps no old messages for it."""

    def __init__(self, config: BusConfig, trace: Trace | None = None) -> None:
        super().__init__(config, trace)
        self.retained: set[str] = set()
        self._tls, self._password = tls_context(config), config.read_password()
        self._readers: dict[str, list[tuple[Query, Inbox]]] = {}
        self._client: Client | None = None
        self._answers: list[ReasonCode] = []

    @property
    def is_open(self) -> bool:
        return self._client is not None

    def subscribe(self, queries: Iterable[Query]) -> Inbox:
        """Call it before the first `pump`."""
        inbox = Inbox(maxlen=_MOST_WAITING)
        for query in queries:
            self._readers.setdefault(query.request().decode(), []).append((query, inbox))
        return inbox

    def pump(self, wait_s: float) -> None:
        """Take in what has come, waiting at most `wait_s` for the first of it."""
        if self._client is None:
            self._client = self._open_unless_resting(self._connect)
        end = monotonic() + wait_s + _LONGEST_PUMP_S
        while not self._client.loop(wait_s):  # one packet each time
            link, wait_s = self._client.socket(), 0.0
            if not link or monotonic() > end or not select.select([link], (), (), 0)[0]:
                return
        raise PortError("the connection to the broker is lost")

    def close(self) -> None:
        client, self._client = self._client, None
        if client:
            client.disconnect()

    def _connect(self) -> Client:
        name = f"dryerdaq-{secrets.token_hex(6)}"  # a broker drops a client whose name recurs
        client = Client(CallbackAPIVersion.VERSION2, name, reconnect_on_failure=False)
        client.connect_timeout = _GREETING_S
        client.on_connect, client.on_message = self._on_connect, self._on_message
        client.username_pw_set(self.config.username, self._password)
        if self._tls:
            client.tls_set_context(self._tls)
        try:
            client.connect(*self.config.endpoint, _KEEP_ALIVE_S)
        except OSError as error:
            raise network_failure(error) from None
        self._answers, deadline = [], monotonic() + _GREETING_S
        while not (self._answers or client.loop(0.1) or monotonic() > deadline):
            pass
        if not client.is_connected():
            client.disconnect()
            raise PortError(
                f"the broker refuses ({self._answers[0]}). Check `username` and the password"
                if self._answers
                else "no broker answers. Check the port number, and whether it needs mqtts://"
            )
        for topic in [*self._readers, *["#"] * bool(self.overhear)]:
            client.subscribe(topic)  # one by one, in case the broker denies some
        return client

    def _on_connect(self, client: Client, own: Any, flags: Any, answer: ReasonCode, _: Any) -> None:
        self._answers.append(answer)

    def _on_message(self, client: Client, own: Any, message: MQTTMessage) -> None:
        topic, payload = message.topic, bytes(message.payload)
        fits = len(payload) <= MAX_MESSAGE_BYTES
        if self.overhear and fits:
            self.overhear(topic, payload, message.retain)
        if topic not in self._readers:
            return
        if self._trace:
            self._trace("<", f"{topic}{' (retained)' * message.retain} ".encode() + payload)
        if message.retain:  # a replay, of any age: MQTT 3.1.1, section 3.3.1.3
            self.retained.add(topic)
            return
        self.retained.discard(topic)
        for query, inbox in self._readers[topic]:
            inbox.append((query, payload if fits else GarbledError(TOO_LONG)))


class Messages(Stream[Broker]):
    def __init__(self, link: Broker, instrument: Instrument, queries: Sequence[Query]) -> None:
        super().__init__(link, instrument, queries)
        self._inbox = link.subscribe(queries)

    def _receive(self, wait_s: float) -> list[Readings]:
        if not self._inbox:  # else a failure now would hold its messages back until they are old
            self._link.pump(wait_s)
        return [self._parse(*self._inbox.popleft()) for _ in range(len(self._inbox))]

    def _patience_s(self, channel: str) -> float:
        learning = len(self._intervals[channel]) < _INTERVALS_TO_KNOW_PACE
        least = _FIRST_MESSAGE_S if learning and not self._link.config.timeout else 0.0
        return max(least, super()._patience_s(channel))

    def _silence(self, channel: str, seconds: float) -> Reading:
        config = self._instrument.protocol.channels[channel]
        what = f"message with {config.key!r}" if config.key else "message"
        old = ", only a retained one of unknown age" * (config.topic in self._link.retained)
        reason = f"no {what} on {config.topic} within {seconds:.3g} s{old}"
        return Reading(None, Quality.NO_ANSWER, reason)
