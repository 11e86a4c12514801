"""Readings that come at their own pace. Each channel has its own age. All times here are real."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from time import monotonic
from typing import Generic, TypeVar

from dryerdaq.drivers.instrument import Instrument
from dryerdaq.drivers.links.link import Link
from dryerdaq.drivers.links.port import PortError
from dryerdaq.drivers.protocol import GarbledError, Query
from dryerdaq.drivers.readings import Quality, Reading, Readings, fault

_MISSED_READINGS = 2.5  # of its own intervals, before a channel counts as silent
_REMEMBERED_INTERVALS = 15
_SLICE_S = 0.1
L = TypeVar("L", bound=Link)


class Stream(ABC, Generic[L]):
    def __init__(self, link: L, instrument: Instrument, queries: Sequence[Query]) -> None:
        self._link, self._instrument, self._queries = link, instrument, queries
        self._timeout_s = link.timeout_s(queries[0])
        self._intervals = {
            name: deque[float](maxlen=_REMEMBERED_INTERVALS) for name in instrument.channels
        }
        self._read_at: dict[str, float] = {}
        self._latest: Readings = {}
        self._trouble: Reading | None = None
        self._prompted, self._read_before = instrument.protocol.prompted, False
        self.restart()

    @abstractmethod
    def _receive(self, wait_s: float) -> list[Readings]:
        """What has come, not yet converted. Raises PortError while the link is down."""

    @abstractmethod
    def _silence(self, channel: str, seconds: float) -> Reading:
        """Why `channel` has had no reading for so long, though the link is up."""

    def prompt(self) -> bool:
        """A poll is due. False if it cannot be made yet."""
        return True

    def restart(self) -> None:
        """Something may have been missed."""
        self._since = monotonic()

    def listen(self, wait_s: float) -> list[Readings]:
        """The readings of each line or message that has come, waiting at most `wait_s`."""
        try:
            heard = self._receive(wait_s)
        except PortError as error:
            self._link.close()
            self._trouble = Reading(None, Quality.NO_ANSWER, f"{self._link.config.place}: {error}")
            self._link.closing.wait(wait_s)
            return []
        now, converted = monotonic(), []
        for readings in filter(None, heard):
            converted.append(self._instrument.convert(readings, self._latest))
            self._latest.update(converted[-1])
        for name in {name for readings in converted for name in readings}:
            if name in self._read_at:
                self._intervals[name].append(now - self._read_at[name])
            self._read_at[name], self._trouble = now, None
        return converted

    def gaps(self) -> Readings:
        """For each channel that is overdue, the reason why."""
        now, gaps = monotonic(), {}
        for name in self._instrument.channels:
            patience_s = self._patience_s(name)
            if not self._link.is_open or now - self._read_at.get(name, self._since) >= patience_s:
                gaps[name] = self._gap(name, patience_s)
        self._latest.update(gaps)  # so that no other channel is converted with an old value
        return gaps

    def read_all(self) -> Readings:
        """One reading of each channel, from now on. A failed one is given a second chance."""
        deadline, asked = monotonic() + self._timeout_s + self._link.config.connect_delay, False
        while self._read_before and self.listen(0) and monotonic() < deadline:
            pass  # these came since the last call
        self._latest, self._trouble, self._read_before = {}, None, True
        found: Readings = {}
        waiting = set(self._instrument.channels)
        while waiting and monotonic() < deadline + _SLICE_S:
            asked = asked or self.prompt()
            for readings in self.listen(_SLICE_S):
                for name in waiting & readings.keys():
                    if readings[name].value is not None or name in found or self._prompted:
                        waiting.remove(name)
                    found[name] = readings[name]
            if not self._link.is_open:
                break
        gaps = {name: self._gap(name, self._timeout_s) for name in waiting - found.keys()}
        return {name: found.get(name) or gaps[name] for name in self._instrument.channels}

    def _gap(self, channel: str, seconds: float) -> Reading:
        if self._trouble and not self._link.is_open:
            return self._trouble
        return self._silence(channel, seconds)

    def _patience_s(self, channel: str) -> float:
        least = self._timeout_s + self._instrument.config.poll * self._prompted
        return max(least, _MISSED_READINGS * max(self._intervals[channel], default=0.0))

    def _parse(self, query: Query, received: bytes | GarbledError) -> Readings:
        """The readings of a whole message, which is for `query` even if it is damaged."""
        try:
            if isinstance(received, GarbledError):
                raise received
            return query.parse(received) or {}
        except GarbledError as error:
            self._link.count(error)
            return dict.fromkeys(query.channels, fault(str(error)))
