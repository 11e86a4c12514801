"""An instrument that sends lines at its own pace: every whole line is heard once."""

import re
from collections.abc import Sequence
from contextlib import suppress
from time import monotonic

from dryerdaq.drivers.instrument import Instrument
from dryerdaq.drivers.links.line import MAX_REPLY_BYTES, Line
from dryerdaq.drivers.links.port import PortError
from dryerdaq.drivers.links.stream import Stream
from dryerdaq.drivers.protocol import GarbledError, Query, quoted
from dryerdaq.drivers.readings import Quality, Reading, Readings, fault

_PAUSE_S = 0.5  # longer than an adapter or a network holds back part of a line
_SILENCES_TO_RECONNECT = 6


class LineStream(Stream[Line]):
    def __init__(self, link: Line, instrument: Instrument, queries: Sequence[Query]) -> None:
        super().__init__(link, instrument, queries)
        self._query = queries[0]

    def restart(self) -> None:
        """Bytes were missed, so what comes next may be the end of a line."""
        super().restart()
        self._rest, self._whole, self._paused = b"", False, False
        self._bytes_at = monotonic()

    def prompt(self) -> bool:
        if self._prompted:
            if not (self._link.is_open and (self._whole or self._paused)):
                return False  # the first line of the reply would be skipped
            with suppress(PortError):  # the next read tells of it
                self._link.send(self._query.request())
        return True

    def _receive(self, wait_s: float) -> list[Readings]:
        if not self._link.is_open:
            self._link.open()
            self._trouble = None
            self.restart()
        lines = self._lines(self._link.read(wait_s))
        if not lines and (silent_s := monotonic() - self._bytes_at) > self._timeout_s:
            patience_s = min(map(self._patience_s, self._instrument.channels))
            if silent_s > _SILENCES_TO_RECONNECT * patience_s:
                self._link.hang_up()
        return [self._read_line(line) for line in lines]

    def _silence(self, channel: str, seconds: float) -> Reading:
        talks = monotonic() - self._bytes_at < seconds
        if talks and self._trouble:
            return self._trouble
        key = self._instrument.protocol.channels[channel].key
        lacking = f" with a number after {key!r}" if talks and key else ""
        part = f", only {quoted(self._rest)}" if self._rest and not lacking else ""
        return Reading(None, Quality.NO_ANSWER, f"no line{lacking} within {seconds:.3g} s{part}")

    def _lines(self, data: bytes) -> list[bytes]:
        if not data:
            quiet_since = max(self._bytes_at, self._link.heard_at)
            self._paused = monotonic() - quiet_since > _PAUSE_S
            self._whole |= self._paused and not self._rest
            return []
        if self._paused and re.fullmatch(rb"[\d.]{2}", self._rest[-1:] + data[:1]):
            self._whole = False  # no sender pauses within a number: this one was cut off
        self._bytes_at, self._paused = monotonic(), False
        *lines, self._rest = (self._rest + data).split(self._query.terminator)
        if lines and not self._whole:
            lines, self._whole = lines[1:], True
        if len(self._rest) > MAX_REPLY_BYTES:
            self._rest, self._whole = self._rest[-MAX_REPLY_BYTES:], False
        return lines

    def _read_line(self, line: bytes) -> Readings:
        try:
            return self._query.parse(line + self._query.terminator) or {}
        except GarbledError as error:
            self._link.count(error)
            self._trouble = fault(str(error))
            return {}
