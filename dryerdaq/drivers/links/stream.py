"""An instrument that sends unasked: every whole line is heard once. All times here are real."""

import re
from collections import deque
from time import monotonic

from dryerdaq.drivers.instrument import Instrument
from dryerdaq.drivers.links.line import MAX_REPLY_BYTES, Line
from dryerdaq.drivers.links.port import PortError
from dryerdaq.drivers.protocol import GarbledError, Query, quoted
from dryerdaq.drivers.readings import Quality, Reading, Readings, fault

_PAUSE_S = 0.5  # longer than an adapter or a network holds back part of a line
_MISSED_LINES = 2.5  # of its own intervals, before a stream counts as silent
_REMEMBERED_LINES = 15
_SILENCES_TO_RECONNECT = 6


class Stream:
    def __init__(self, line: Line, instrument: Instrument, query: Query) -> None:
        self._line, self._instrument, self._query = line, instrument, query
        self._intervals: deque[float] = deque(maxlen=_REMEMBERED_LINES)
        self._read_at: float | None = None
        self._trouble: Reading | None = None
        self.restart()

    def restart(self) -> None:
        """Bytes were missed, so what comes next may be the end of a line."""
        self._rest, self._whole, self._paused = b"", False, False
        self._bytes_at = self._since = monotonic()

    def listen(self, wait_s: float) -> list[Readings]:
        """The readings of each line that has come, waiting at most `wait_s` for a byte."""
        try:
            if not self._line.is_open:
                self._line.open()
                self._trouble = None
                self.restart()
            data = self._line.read(wait_s)
        except PortError as error:
            self._line.close()
            self._trouble = Reading(None, Quality.NO_ANSWER, f"{self._line.config.port}: {error}")
            self._line.closing.wait(wait_s)
            return []
        heard = [readings for text in self._lines(data) if (readings := self._parse(text))]
        now = monotonic()
        if heard:
            if self._read_at is not None:
                self._intervals.append(now - self._read_at)
            self._read_at, self._trouble = now, None
        elif now - self._bytes_at > _SILENCES_TO_RECONNECT * self._patience_s():
            self._line.hang_up()
        return heard

    def gap(self) -> Readings | None:
        """Why there are no values, once a line is overdue."""
        patience_s, reason = self._patience_s(), self._trouble
        if self._line.is_open and monotonic() - (self._read_at or self._since) < patience_s:
            return None
        if not reason or (self._line.is_open and monotonic() - self._bytes_at > patience_s):
            part = f", only {quoted(self._rest)}" if self._rest else ""
            reason = Reading(None, Quality.NO_ANSWER, f"no line within {patience_s:.3g} s{part}")
        return dict.fromkeys(self._instrument.channels, reason)

    def _patience_s(self) -> float:
        slowest = max(self._intervals, default=0.0)
        return max(self._line.timeout_s(self._query), _MISSED_LINES * slowest)

    def _lines(self, data: bytes) -> list[bytes]:
        if not data:
            quiet_since = max(self._bytes_at, self._line.heard_at)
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

    def _parse(self, text: bytes) -> Readings | None:
        try:
            readings = self._query.parse(text + self._query.terminator)
        except GarbledError as error:
            self._line.count(error)
            self._trouble = fault(str(error))
            return None
        return readings and self._instrument.convert(readings)
