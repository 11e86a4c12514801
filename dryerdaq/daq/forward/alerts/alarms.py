"""Conditions that come and go: a limit broken, an instrument lost, a disk nearly full."""

import math
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from dryerdaq.daq.config.alerting import Limit
from dryerdaq.daq.config.load import Config
from dryerdaq.daq.forward.alerts.flapping import Episode
from dryerdaq.daq.store.records import EventRecord
from dryerdaq.daq.times import duration_text, stamp_text
from dryerdaq.drivers.readings import Quality, Reading

LOST_AFTER_S = 10.0
LOST_AFTER_POLLS = 3

Details = Mapping[str, float | str | None]


@dataclass(frozen=True, slots=True)
class Notice:
    """An event that still needs its time and run. With no `rigs` it is the whole daemon's."""

    kind: str
    message: str
    details: Details
    rigs: tuple[str, ...] = ()
    alarm: str | None = None


class Alarms:
    """Each alarm is told once when it is raised and once when it clears, across restarts too.

    Any thread may report, as long as each alarm is reported by one. The recorder takes `notices`.
    """

    def __init__(
        self,
        config: Config,
        raised: Mapping[str, EventRecord],
        wall_ns: Callable[[], int] = time.time_ns,
    ) -> None:
        self.notices: deque[Notice] = deque()
        self.raised = set(raised)
        self._wall_ns = wall_ns
        self._messages = {alarm: event.message for alarm, event in raised.items()}
        self._since_ns = {alarm: event.time_ns for alarm, event in raised.items()}
        self._episodes: dict[str, Episode] = {}
        self._last_values: dict[str, float] = {}
        self._judged: set[str] = set()
        self._concerns: dict[str, tuple[str, ...]] = {}
        self._pending: dict[str, float] = {}
        self._troubled = set(config.instruments)
        self._pieces: dict[str, dict[str, Reading]] = {
            name: {} for name, each in config.instruments.items() if each.protocol.piecemeal
        }
        self._hold_s = {
            name: max(LOST_AFTER_S, (LOST_AFTER_POLLS - 1) * instrument.config.poll)
            for name, instrument in config.instruments.items()
        }
        self._limits: dict[tuple[bool, str], list[Limit]] = defaultdict(list)
        for limit in config.limits:
            self._limits[limit.on_channel, limit.owner].append(limit)
        self._rigs: dict[tuple[str, str | None], dict[str, None]] = defaultdict(dict)
        for rig in config.rigs.values():
            for wired in rig.inputs:
                self._rigs[wired.instrument, None][rig.name] = None
                self._rigs[wired.instrument, wired.channel][rig.name] = None

    def changes(self, alarm: str, wrong: bool, now: float = 0.0, hold_s: float = 0.0) -> bool:
        """Whether to tell of `alarm` now: it has been wrong for `hold_s`, or is right again."""
        self._judged.add(alarm)
        if wrong == (alarm in self.raised):
            self._pending.pop(alarm, None)
            return False
        if wrong and now - self._pending.setdefault(alarm, now) < hold_s:
            return False
        self._pending.pop(alarm, None)
        self._since_ns[alarm] = self._wall_ns()
        self.raised.symmetric_difference_update({alarm})
        return True

    def tell(self, kind: str, alarm: str, message: str, rigs: tuple[str, ...] = ()) -> None:
        self._messages[alarm] = message
        state = "raised" if alarm in self.raised else "cleared"
        self.notices.append(Notice(kind, message, {"state": state}, rigs, alarm))

    def standing(self) -> list[str]:
        """How each raised alarm stands now, but for those of a config that has since changed."""
        return [
            f"{_sentence(self._messages.get(name, name))} Since {stamp_text(self._since_ns[name])}."
            for name in sorted(self.raised & self._judged)
        ]

    def standing_on(self, rig: str) -> list[tuple[str, int]]:
        """Those of a rig and of its instruments, each with the time since when it has stood."""
        return [
            (_sentence(self._messages.get(name, name)), self._since_ns[name])
            for name in sorted(self.raised & self._judged)
            if rig in self._concerns.get(name, ())
        ]

    def forget_run(self, run: str) -> None:
        for alarm in [each for each in self._judged.copy() if each.endswith(f" {run}")]:
            self._judged.discard(alarm)
            self._episodes.pop(alarm, None)
            self._last_values.pop(alarm, None)
            self._concerns.pop(alarm, None)

    def on_readings(self, instrument: str, at: float, readings: Mapping[str, Reading]) -> None:
        for limit in self._limits.get((True, instrument), ()):
            if reading := readings.get(limit.name):
                rigs = tuple(self._rigs.get((instrument, limit.name), ()))
                self._check(limit, "", reading.value, at, rigs)
        if instrument in self._pieces:  # judged by the last word on each of its channels
            self._pieces[instrument].update(readings)
            readings = self._pieces[instrument]
        lacking = any(reading.value is None for reading in readings.values())
        if lacking or instrument in self._troubled:
            if self._check_instrument(instrument, at, readings) or lacking:
                self._troubled.add(instrument)
            else:
                self._troubled.discard(instrument)

    def on_sample(self, rig: str, run: str, elapsed_s: float, values: Details) -> None:
        for limit in self._limits.get((False, rig), ()):
            value = values.get(limit.name)
            if not isinstance(value, str):
                self._check(limit, run, value, elapsed_s, (rig,))

    def on_resume(self, rig: str, run: str, values: Details) -> None:
        """Show the run's raised limits at once. Its last sample was judged before the restart."""
        for limit in self._limits.get((False, rig), ()):
            value = values.get(limit.name)
            for alarm, side, bound in _sides(limit, run):
                if alarm in self.raised and not isinstance(value, str):
                    self._concerns[alarm] = (rig,)
                    self._judged.add(alarm)
                    if value is not None:
                        wrong = _excess(value, side, bound) > -limit.hysteresis
                        self._last_values[alarm] = value
                        self._messages[alarm] = _limit_text(limit, value, side, bound, wrong)

    def _check_instrument(self, name: str, at: float, readings: Mapping[str, Reading]) -> bool:
        """Whether an alarm of the instrument or of one of its channels stands."""
        hold_s, alarm = self._hold_s[name], f"instrument {name}"
        silent = all(reading.quality is Quality.NO_ANSWER for reading in readings.values())
        news = f"is lost: {next(iter(readings.values())).reason}" if silent else "is back."
        rigs = tuple(self._rigs.get((name, None), ()))
        stands = self._judge(
            "instrument", alarm, silent, at, hold_s, f"Instrument {name} {news}", rigs
        )
        for channel, reading in readings.items():
            rigs = tuple(self._rigs.get((name, channel), ()))
            # An input that nothing is wired to reads as a fault for ever, and is nobody's worry.
            if rigs and not silent:
                alarm, faulty = f"channel {name}.{channel}", reading.value is None
                news = f"gives no value: {reading.reason}" if faulty else "gives values again."
                message = f"Channel {name}.{channel} {news}"
                stands |= self._judge("instrument", alarm, faulty, at, hold_s, message, rigs)
        return stands

    def _check(
        self, limit: Limit, run: str, value: float | None, now: float, rigs: tuple[str, ...]
    ) -> None:
        for alarm, side, bound in _sides(limit, run):
            if value is not None:
                self._last_values[alarm] = value
                margin = limit.hysteresis if self._episode(alarm).wrong else 0.0
                wrong = _excess(value, side, bound) > -margin
                message = _limit_text(limit, value, side, bound, wrong)
                self._judge("limit", alarm, wrong, now, limit.hold_s, message, rigs)
            elif alarm in self.raised:  # a gap neither raises nor clears
                self._concerns[alarm] = rigs
                self._judged.add(alarm)
                if (last := self._last_values.get(alarm)) is not None:
                    wrong = self._episode(alarm).wrong
                    text = _limit_text(limit, last, side, bound, wrong, "was {} when last read")
                    self._messages[alarm] = text

    def _judge(
        self,
        kind: str,
        alarm: str,
        wrong: bool,
        now: float,
        hold_s: float,
        message: str,
        rigs: tuple[str, ...],
    ) -> bool:
        """Whether the alarm stands. `message` is how things are now, and is told at a change."""
        episode, self._concerns[alarm] = self._episode(alarm), rigs
        stands = episode.stands(wrong, now, hold_s)
        if episode.flapping:
            message = _sentence(message) + (
                " This keeps coming back, so it is summed up once it has stopped."
                if stands
                else f" It happened {episode.times} times in {duration_text(episode.length_s)}."
            )
        self._messages[alarm] = message
        if self.changes(alarm, stands):
            self.tell(kind, alarm, message, rigs)
        return stands

    def _episode(self, alarm: str) -> Episode:
        if alarm not in self._episodes:
            self._episodes[alarm] = Episode(alarm in self.raised)
        return self._episodes[alarm]


def _sides(limit: Limit, run: str) -> Iterator[tuple[str, str, float]]:
    """The alarm, the side and the bound, for each side that the limit has."""
    for side, bound in (("above", limit.above), ("below", limit.below)):
        if math.isfinite(bound):
            alarm = f"limit {limit.owner}.{limit.name} {side} {bound:g} for {limit.hold_s:g} {run}"
            yield alarm.rstrip(), side, bound


def _excess(value: float, side: str, bound: float) -> float:
    return value - bound if side == "above" else bound - value


def _limit_text(
    limit: Limit, value: float, side: str, bound: float, wrong: bool, verb: str = "is {}"
) -> str:
    unit = f" {limit.unit}".rstrip()
    news = f"{'' if wrong else 'no longer '}{side} its limit of {bound:g}{unit}"
    return f"{limit.owner}.{limit.name} {verb.format(f'{value:.5g}{unit}')}, {news}."


def _sentence(text: str) -> str:
    return text if text.endswith(".") else f"{text}."
