"""A bus: the one thread that owns a port, and polls the instruments on it."""

import logging
import math
import queue
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from time import monotonic
from typing import Any, cast

from dryerdaq.drivers.clock import Clock
from dryerdaq.drivers.config import BusConfig
from dryerdaq.drivers.instrument import Instrument
from dryerdaq.drivers.links.line import Line
from dryerdaq.drivers.links.link import Link
from dryerdaq.drivers.links.media import link_for, stream_for
from dryerdaq.drivers.links.stream import Stream
from dryerdaq.drivers.links.taring import carry_out
from dryerdaq.drivers.readings import Quality, Reading, Readings, fault
from dryerdaq.errors import DryerdaqError, InputError, suggest

_IDLE_TURN_S = 1.0
_LISTEN_S = 0.1  # the longest that a command waits for a bus that listens
_DEAD_SHARE = 0.05  # of the bus's time that waiting on dead units may take
_LONGEST_REST_S = 60.0

log = logging.getLogger(__name__)


class _Unit:
    """An instrument's place in the round."""

    def __init__(self, instrument: Instrument, link: Link) -> None:
        self.instrument = instrument
        self.queries = instrument.protocol.queries(link.config.carrier)
        streams = instrument.protocol.streams
        self.stream = stream_for(link, instrument, self.queries) if streams else None
        self.prompted_at = -1
        self.interval = instrument.config.poll
        self.tick = 0
        self.due = 0.0
        self.answers = True
        self.rests = 0
        self.rests_until = -math.inf
        self.gap: Readings = {}

    def hurry(self, now: float) -> None:
        """Be due at once, and not at the next multiple, which may be an hour off."""
        self.tick, self.due = math.ceil(now / self.interval) - 1, now

    def advance(self, now: float) -> None:
        """Go to the next multiple of the interval. Those that have passed are not made up."""
        self.tick = max(self.tick + 1, math.floor(now / self.interval) + 1)
        self.due = self.tick * self.interval


class Bus:
    """`on_readings` is called from the bus's thread after every poll, failed ones too, and for
    every line or message of a stream. It gets the instrument's name, the clock's time, and a
    reading for each channel; from a `piecemeal` protocol, only for those of which there is news.
    """

    def __init__(
        self,
        name: str,
        config: BusConfig,
        instruments: Sequence[Instrument],
        clock: Clock,
        on_readings: Callable[[str, float, Mapping[str, Reading]], None],
    ) -> None:
        self.name = name
        self._link = link_for(config, instruments)
        self._line = cast(Line, self._link)  # only a wire has instruments that are no streams
        self._units = {item.name: _Unit(item, self._link) for item in instruments}
        self._clock = clock
        self._on_readings = on_readings
        self._commands: queue.SimpleQueue[tuple[_Unit, str, Future[None]] | None]
        self._commands = queue.SimpleQueue()
        self._hurried: list[_Unit] = []
        self._thread = threading.Thread(target=self._run, name=f"bus {name}", daemon=True)
        self._logged: set[tuple[type, str]] = set()

    @property
    def progress(self) -> float:
        """`time.monotonic()` at the loop's last turn, which is never many seconds ago."""
        return self._link.progress

    @property
    def garbled(self) -> int:
        """How many replies came damaged, including those that a second request made good."""
        return self._link.garbled

    def start(self) -> None:
        now = self._clock.now()
        self._clock.hold(self, now)
        for unit in self._units.values():
            unit.hurry(now)
        self._thread.start()

    def poll_now(self, instrument: str) -> None:
        """Ask for one poll besides the regular ones. It does not wait for that."""
        unit = self._units[instrument]
        self._clock.hold(unit, self._clock.now())
        self._hurried.append(unit)
        self._commands.put(None)

    def stop(self) -> None:
        self._link.closing.set()
        self._commands.put(None)
        if self._thread.is_alive():
            self._thread.join()
        self._clock.hold(self, None)

    def command(self, instrument: str, action: str) -> None:
        """Tare or zero a balance between two polls, and wait until that is done."""
        if (unit := self._units.get(instrument)) is None:
            cure = suggest(instrument, self._units)
            raise InputError(f"bus {self.name} has no instrument {instrument!r}. {cure}")
        if action not in unit.instrument.commands:
            driver = unit.instrument.config.driver
            raise InputError(f"{instrument} ({driver}) has no {action} command. Use its own keys.")
        done: Future[None] = Future()
        self._commands.put((unit, action, done))
        while self._thread.is_alive() or done.done():
            try:
                return done.result(_IDLE_TURN_S)
            except TimeoutError:
                continue
        done.cancel()
        raise DryerdaqError(f"{instrument} did not {action}: bus {self.name} is not running.")

    def _run(self) -> None:
        while not self._link.closing.is_set():
            self._link.progress = monotonic()
            try:
                self._turn()
            except Exception as error:
                self._log_once(error, "the loop")
                self._link.closing.wait(0.1)
        self._link.close()

    def _turn(self) -> None:
        now = self._clock.now()
        while self._hurried:
            unit = self._hurried.pop()
            unit.hurry(now)
            self._clock.hold(self, now)
            self._clock.hold(unit, None)
        waiting, idle_s = [], _IDLE_TURN_S
        for unit in self._units.values():
            if unit.stream:
                self._listen(unit, unit.stream, may_wait=bool(idle_s))
                idle_s = 0.0
            elif unit.due <= now:
                waiting.append(unit)
        # Those that answer go first, and get another look after each that may not.
        for unit in sorted(waiting, key=lambda unit: (not unit.answers, unit.due)):
            suspect = not unit.answers and now >= unit.rests_until
            self._poll(unit, now)
            if suspect:
                break
        due = min((unit.due for unit in self._units.values()), default=math.inf)
        self._clock.hold(self, due if self._units else None)
        try:
            job = self._commands.get(timeout=min(self._clock.delay_until(due), idle_s))
        except queue.Empty:
            return
        if job and job[2].set_running_or_notify_cancel():
            self._obey(*job)

    def _listen(self, unit: _Unit, stream: Stream[Any], may_wait: bool) -> None:
        """Pass on what comes. `poll` says how often the stream is prompted, or a silence told."""
        # A poll that is due holds simulated time until there is a line, or a reason for none.
        wait_s = min(self._clock.delay_until(unit.due) or _LISTEN_S, _LISTEN_S) * may_wait
        tick = math.floor(self._clock.now() / unit.interval + 1e-6)  # not short by a rounding
        try:
            if tick != unit.prompted_at and stream.prompt():
                unit.prompted_at = tick
            heard = stream.listen(wait_s)
        except Exception as error:
            heard = [self._driver_error(error, unit.instrument)]
            self._link.closing.wait(wait_s)
        if (now := self._clock.now()) >= unit.due:
            heard += filter(None, [stream.gaps()])
            if heard:
                unit.advance(now)
        for readings in heard:
            self._tell(unit.instrument, readings)

    def _poll(self, unit: _Unit, now: float) -> None:
        self._link.progress = monotonic()
        unit.advance(now)
        try:
            readings = dict(unit.gap) if now < unit.rests_until else self._ask(unit)
        except Exception as error:
            readings = self._driver_error(error, unit.instrument)
        self._tell(unit.instrument, readings)

    def _driver_error(self, error: Exception, instrument: Instrument) -> Readings:
        """A mistake in the program is not passed off as a fault of the line."""
        self._log_once(error, instrument.name)
        return dict.fromkeys(instrument.channels, fault(f"driver error: {error!r}"))

    def _tell(self, instrument: Instrument, readings: Readings) -> None:
        if self._link.closing.is_set():
            return
        try:
            self._on_readings(instrument.name, self._clock.now(), readings)
        except Exception as error:
            self._log_once(error, f"handling the readings of {instrument.name}")

    def _ask(self, unit: _Unit) -> Readings:
        readings = self._line.poll(unit.instrument, unit.queries)
        silent = 0
        for reading in readings.values():
            if reading.value is None and reading.quality is Quality.NO_ANSWER:
                silent += 1
        unit.answers = not silent
        if silent < len(readings):
            unit.rests = 0
        elif (dead := sum(not other.answers for other in self._units.values())) < len(self._units):
            # Only for the sake of those that answer: where none does, nobody is kept waiting.
            timeouts = min(4.0 ** min(unit.rests, 16), dead / _DEAD_SHARE)
            rest_s = timeouts * self._link.timeout_s(unit.queries[0])
            unit.rests_until = self._clock.now() + min(rest_s, _LONGEST_REST_S)
            unit.rests += 1
            unit.gap = dict(readings)
        return readings

    def _obey(self, unit: _Unit, action: str, done: Future[None]) -> None:
        try:
            reason = carry_out(self._line, unit.instrument.protocol, action)
        except Exception as error:
            self._log_once(error, unit.instrument.name)
            reason = f"driver error: {error!r}"
        if unit.stream:
            unit.stream.restart()
        if reason:
            done.set_exception(DryerdaqError(f"{unit.instrument.name} did not {action}: {reason}"))
        else:
            done.set_result(None)

    def _log_once(self, error: Exception, where: str) -> None:
        if (type(error), where) not in self._logged:
            self._logged.add((type(error), where))
            log.error("bus %s: %s failed", self.name, where, exc_info=error)
