"""One exchange at a time over one port, whatever the wire does. All times here are real."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from time import monotonic

from dryerdaq.drivers.config import BusConfig
from dryerdaq.drivers.instrument import Instrument
from dryerdaq.drivers.links.link import Link, Trace
from dryerdaq.drivers.links.port import Port, PortError, open_port
from dryerdaq.drivers.protocol import DoubtError, GarbledError, Query, quoted
from dryerdaq.drivers.readings import Quality, Reading, Readings, fault

MAX_REPLY_BYTES = 2048
_SLICE_S = 0.2  # the longest wait without a look at `closing`
_QUIET_S = 0.025  # a USB adapter holds bytes back for up to 16 ms
_FRAME_GAP_BYTES = 3.5  # Modbus over Serial Line 1.02, section 2.5.1.1
_TIMEOUTS_TO_RECONNECT = 6
_NEXT_LINE_S = 0.3  # the wait for a better line of the same reply, as for net after gross
_TIMEOUTS_TO_SETTLE = 4  # the longest that one poll waits for late replies to end


class NoAnswerError(Exception):
    """No whole reply came in time."""


def with_factory_settings(config: BusConfig, instruments: Sequence[Instrument]) -> BusConfig:
    """`config`, with an unset baud or framing as the first instrument leaves the factory."""
    if not instruments or config.medium != "wire":
        return config
    first = instruments[0].protocol
    return config.model_copy(
        update={"baud": config.baud or first.baud, "framing": config.framing or first.framing}
    )


class Line(Link):
    """A serial port or TCP connection, which it opens when needed."""

    def __init__(self, config: BusConfig, trace: Trace | None = None) -> None:
        super().__init__(config, trace)
        self._port: Port | None = None
        self._free_at = 0.0
        self.heard_at = 0.0
        self._last = b""
        self._maybe_busy = False
        self._overdue: dict[Hashable, float] = {}
        self._unsettled: Query | None = None
        self._settings: dict[Query, Readings] = {}

    def poll(self, instrument: Instrument, queries: Sequence[Query]) -> Readings:
        """A reading of each channel: a value, or the reason why there is none."""
        readings: Readings = {}
        known = self._settings.keys() & queries if self._settings else None
        for index, query in enumerate(queries):
            try:
                answer = self._settings.get(query) or self.ask(query)
                if query.once and all(reading.value is not None for reading in answer.values()):
                    self._settings[query] = answer
                readings.update(answer)
            except GarbledError as error:
                readings.update(dict.fromkeys(query.channels, fault(str(error))))
            except (NoAnswerError, PortError) as error:
                where = f"{self.config.port}: " if isinstance(error, PortError) else ""
                gap = Reading(None, Quality.NO_ANSWER, f"{where}{error}")
                for unasked in queries[index:]:
                    readings.update(dict.fromkeys(unasked.channels, gap))
                for each in queries:
                    self._settings.pop(each, None)
                break
        else:
            if (
                known and not known <= self._settings.keys()
            ):  # it reconnected, so they may have changed
                return self.poll(instrument, queries)
        return instrument.convert(readings)

    def ask(self, query: Query) -> Readings:
        """Ask, and once more after a damaged reply or a connection that went stale."""
        was_open = self._port is not None
        try:
            return self._attempt(query)
        except GarbledError:
            pass
        except PortError:
            if not was_open:
                raise
        return self._attempt(query)

    @property
    def is_open(self) -> bool:
        return self._port is not None

    def open(self) -> Port:
        if self._port is not None:
            return self._port
        self._port = self._open_unless_resting(lambda: open_port(self.config))
        self._last, self._maybe_busy = b"", True
        self._settings.clear()
        self.heard_at = monotonic() + self.config.connect_delay
        self._free_at = max(self._free_at, self.heard_at)
        return self._port

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            port.close()

    def hang_up(self) -> None:
        """After a long silence: a peer that lost power never closes its end of a connection."""
        if self.config.scheme != "serial":
            self.close()

    def send(self, message: bytes) -> None:
        if self._trace:
            self._trace(">", message)
        (self._port or self.open()).write(message)

    def read(self, wait_s: float) -> bytes:
        """What has come unasked, but for all within `connect_delay`."""
        data = self._read(self.open(), wait_s)
        return data if monotonic() >= self._free_at else b""

    def _attempt(self, query: Query) -> Readings:
        port = self._port or self.open()
        try:
            if query.sender in self._overdue:
                self._get_in_step(port, query)
            return self._exchange(port, query)
        except GarbledError as error:
            self._maybe_busy = True
            self.count(error)
            raise
        except PortError:
            self.close()  # at once: while it is held, the adapter returns under another name
            raise

    def _get_in_step(self, port: Port, query: Query) -> None:
        """Make sure that the reply to an earlier request is not still on its way.

        Nothing in it would tell it from a fresh one. So wait a second timeout for it; then ask,
        but throw away the answer and all that follows until the line has been silent for a
        timeout. A device or gateway that answers in order has by then emptied its queue, or is so
        slow that the next request times out too.
        """
        self._wait_until(port, self._overdue[query.sender])
        if query.channels:
            with suppress(DoubtError):
                self._exchange(port, query)
            self._unsettled = query
            del self._overdue[query.sender]

    def _settle(self, port: Port, query: Query) -> None:
        timeout_s = self.timeout_s(query)
        give_up_at = monotonic() + _TIMEOUTS_TO_SETTLE * timeout_s
        while self._read(port, self.heard_at + timeout_s - monotonic()) or (
            monotonic() < self.heard_at + timeout_s
        ):
            if self.heard_at < give_up_at:
                continue
            if not query.maybe_unasked:
                raise NoAnswerError("replies to earlier requests are still coming")
            self._maybe_busy = True
            break
        self._unsettled = None

    def _exchange(self, port: Port, query: Query) -> Readings:
        if self._unsettled:
            self._settle(port, self._unsettled)
        message = query.request()
        if self._free_at:
            self._wait_until(port, self._free_at)
            self._free_at = 0.0
        mid_line = query.sender is not None and self._clear_input(port, query, message)
        if message:
            self.send(message)
        try:
            return self._receive(port, query, message, mid_line)
        except (NoAnswerError, PortError):
            if message and query.sender is not None:
                self._overdue[query.sender] = monotonic() + self.timeout_s(query)
            raise
        finally:
            if self.config.gap or port.byte_s or query.gap_s:
                gap = max(self.config.gap, _FRAME_GAP_BYTES * port.byte_s, query.gap_s)
                self._free_at = monotonic() + gap

    def _clear_input(self, port: Port, query: Query, message: bytes) -> bool:
        """Drop what came unasked. True if what comes next may be the rest of a line."""
        dropped = self._drain(port)
        if not message:
            return not self._last.endswith(query.terminator)
        if dropped or self._maybe_busy:
            # Among lines there is a way to get in step without quiet, as with a stream.
            deadline = monotonic() + (_SLICE_S if query.terminator else self.timeout_s(query))
            while self._read(port, _QUIET_S + 2 * port.byte_s):
                if monotonic() > deadline and query.terminator:
                    return not self._last.endswith(query.terminator)
                if monotonic() > deadline:
                    raise NoAnswerError("the line never falls quiet: is another master on it?")
            self._maybe_busy = False
        return False

    def _drain(self, port: Port) -> bool:
        """Drop all that has come. True if there was any."""
        if not self._read(port, 0):
            return False
        deadline = monotonic() + _SLICE_S
        while self._read(port, 0) and monotonic() < deadline:
            pass
        return True

    def _receive(self, port: Port, query: Query, message: bytes, mid_line: bool) -> Readings:
        timeout_s = self.timeout_s(query)
        echo = message if self.config.echo else b""
        deadline = latest = monotonic() + timeout_s + port.byte_s * len(message)
        received, wait_s, parsed = b"", timeout_s, int(mid_line)
        damage: GarbledError | None = None
        while len(received) <= MAX_REPLY_BYTES:
            if data := self._read(port, wait_s):
                received += data
                deadline = latest = latest + port.byte_s * len(data)
                reply = _after_echo(received, echo) if echo else received
                parts = [reply] if reply else []
                if end := query.terminator:
                    parts = [line + end for line in reply.split(end)[parsed:-1]]
                    parsed += len(parts)
                for part in parts:
                    try:
                        if (readings := query.parse(part)) is not None:
                            return readings
                    except GarbledError as error:
                        if not end:
                            raise
                        damage = error  # it may not have been the reply, which is yet to come
                if message and isinstance(damage, DoubtError):
                    deadline = min(monotonic() + _NEXT_LINE_S, latest)
            if wait_s == 0:  # that was one last look, in case this thread was held up
                break
            wait_s = max(0.0, deadline - monotonic())
        if damage:
            raise damage
        if query.reply_optional:
            return {}
        raise self._no_answer(received.removeprefix(message), timeout_s)

    def _no_answer(self, received: bytes, timeout_s: float) -> NoAnswerError:
        if received:
            return NoAnswerError(f"no whole reply within {timeout_s:g} s, only {quoted(received)}")
        if monotonic() - self.heard_at > _TIMEOUTS_TO_RECONNECT * timeout_s:
            self.hang_up()
        return NoAnswerError(f"no answer within {timeout_s:g} s")

    def _wait_until(self, port: Port, moment: float) -> None:
        while (wait_s := moment - monotonic()) > 0:
            if self._read(port, wait_s):
                self._maybe_busy = True

    def _read(self, port: Port, wait_s: float) -> bytes:
        if self.closing.is_set():
            raise PortError("the bus is stopping")
        if wait_s > _SLICE_S:
            wait_s, self.progress = _SLICE_S, monotonic()
        if data := port.read(wait_s if wait_s > 0 else 0.0):
            self._last, self.heard_at = self._last[-4:] + data, monotonic()
            if self._trace:
                self._trace("<", data)
        return data


def _after_echo(received: bytes, echo: bytes) -> bytes:
    _, found, reply = received.partition(echo)
    if not found and len(received) > len(echo) + 2:
        raise GarbledError("the request did not come back as sent: check the bus's `echo`")
    return reply
