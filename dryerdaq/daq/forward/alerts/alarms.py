"""Conditions that come and go: a limit broken, an instrument lost, a disk nearly full."""

from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import dataclass

from dryerdaq.daq.config.alerting import Limit
from dryerdaq.daq.config.load import Config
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

    def __init__(self, config: Config, raised: dict[str, str]) -> None:
        self.notices: deque[Notice] = deque()
        self.raised = set(raised)
        self._messages = dict(raised)
        self._judged: set[str] = set()
        self._pending: dict[str, float] = {}
        self._troubled = set(config.instruments)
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
        self.raised.symmetric_difference_update({alarm})
        return True

    def tell(self, kind: str, alarm: str, message: str, rigs: tuple[str, ...] = ()) -> None:
        self._messages[alarm] = message
        state = "raised" if alarm in self.raised else "cleared"
        self.notices.append(Notice(kind, message, {"state": state}, rigs, alarm))

    def standing(self) -> list[str]:
        """What each raised alarm said, but for those of a config that has since changed."""
        return [self._messages.get(alarm, alarm) for alarm in sorted(self.raised & self._judged)]

    def forget_run(self, run: str) -> None:
        self._judged.difference_update([a for a in self._judged.copy() if a.endswith(f" {run}")])

    def on_readings(self, instrument: str, at: float, readings: Mapping[str, Reading]) -> None:
        for limit in self._limits.get((True, instrument), ()):
            rigs = tuple(self._rigs.get((instrument, limit.name), ()))
            self._check(limit, "", readings[limit.name].value, at, rigs)
        if any(reading.value is None for reading in readings.values()):
            self._troubled.add(instrument)
        elif instrument in self._troubled:
            self._troubled.discard(instrument)
        else:
            return
        self._check_instrument(instrument, at, readings)

    def on_sample(self, rig: str, run: str, elapsed_s: float, values: Details) -> None:
        for limit in self._limits.get((False, rig), ()):
            value = values.get(limit.name)
            if not isinstance(value, str):
                self._check(limit, run, value, elapsed_s, (rig,))

    def _check_instrument(self, name: str, at: float, readings: Mapping[str, Reading]) -> None:
        hold_s = self._hold_s[name]
        silent = all(reading.quality is Quality.NO_ANSWER for reading in readings.values())
        if self.changes(alarm := f"instrument {name}", silent, at, hold_s):
            reason = next(iter(readings.values())).reason
            message = (
                f"Instrument {name} is lost: {reason}" if silent else f"Instrument {name} is back."
            )
            self.tell("instrument", alarm, message, tuple(self._rigs.get((name, None), ())))
        for channel, reading in readings.items():
            rigs = tuple(self._rigs.get((name, channel), ()))
            alarm, faulty = f"channel {name}.{channel}", reading.value is None
            # An input that nothing is wired to reads as a fault for ever, and is nobody's worry.
            if rigs and not silent and self.changes(alarm, faulty, at, hold_s):
                news = f"gives no value: {reading.reason}" if faulty else "gives values again."
                self.tell("instrument", alarm, f"Channel {name}.{channel} {news}", rigs)

    def _check(
        self, limit: Limit, run: str, value: float | None, now: float, rigs: tuple[str, ...]
    ) -> None:
        if value is None:
            return  # a gap neither raises nor clears
        subject, unit = f"{limit.owner}.{limit.name}", f" {limit.unit}".rstrip()
        for side, bound, excess in (
            ("above", limit.above, value - limit.above),
            ("below", limit.below, limit.below - value),
        ):
            alarm = f"limit {subject} {side} {bound:g} for {limit.hold_s:g} {run}".rstrip()
            wrong = excess > (-limit.hysteresis if alarm in self.raised else 0.0)
            if self.changes(alarm, wrong, now, limit.hold_s):
                news = f"{'' if wrong else 'no longer '}{side} its limit of {bound:g}{unit}"
                self.tell("limit", alarm, f"{subject} is {value:.5g}{unit}, {news}.", rigs)
