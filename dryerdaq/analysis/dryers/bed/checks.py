"""Checks of the instruments against each other. Each fault is an alarm while it lasts."""

from collections import Counter, deque
from statistics import fmean

from dryerdaq.analysis.dryers.bed.declarations import BedSettings
from dryerdaq.analysis.dryers.bed.passage import measured_flows, read_passage
from dryerdaq.analysis.dryers.bed.points import BLOCKS_IN_WINDOW, Point
from dryerdaq.analysis.dryers.bed.steps import FEW
from dryerdaq.analysis.dryers.bed.transfer import mismatch_limit
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.model import Event
from dryerdaq.analysis.signals import Alarm
from dryerdaq.analysis.weighed import LoadSettings, WeighedLoad

_BALANCE_SLACK = 0.05
"""The balance's rate lags the air's, which is worth a few per cent of the water."""
_SHRUNK = 0.9
"""Of its worst. A wick that dries only gets worse."""
_WELL_OVER = 0.6
"""An alarm of the wet bulbs clears under this share of its limit."""
_OVER = {
    "wet_bulb_mismatch": "The outlet's wet bulb agrees with the inlet's again.",
    "outlet_drier": "The air no longer leaves drier than it enters.",
    "balance_mismatch": "The air and the balance agree again.",
    "flow_mismatch": "The anemometer and the orifice agree again.",
}


class Balance:
    """The water by a balance and by the air, over the time in which both gave a rate."""

    def __init__(self, settings: BedSettings) -> None:
        self._settings = settings
        self._load = WeighedLoad(LoadSettings())
        self._weighed_s: float | None = None
        self._before: tuple[float, Interval, Interval] | None = None
        self.by_air = self.by_balance = self._error = self._compared_s = 0.0

    def weigh(self, elapsed_s: float, mass: float) -> list[Event]:
        self._weighed_s = elapsed_s
        events = self._load.update(elapsed_s, {"mass": mass})
        return [event for event in events if event.kind in ("disturbance", "frozen")]

    def rate(self, now_s: float) -> Interval | None:
        """kg/s, if the balance was read in this very sample."""
        return self._load.rate if now_s == self._weighed_s else None

    def compare(self, now_s: float, water: Interval | None) -> None:
        """`water` is all that the air has removed by now."""
        rate = self.rate(now_s)
        if not (rate and water):
            self._before = None
            return
        if self._before:
            before_s, rate_before, water_before = self._before
            self.by_balance += (rate.value + rate_before.value) / 2 * (now_s - before_s)
            self.by_air += water.value - water_before.value
            self._error += water.high - water.value - (water_before.high - water_before.value)
            self._compared_s += now_s - before_s
        self._before = (now_s, rate, water)

    @property
    def ratio(self) -> float | None:
        long_enough = self._compared_s >= 3 * self._settings.steady_window
        return self.by_air / self.by_balance if long_enough and self.by_balance > 1e-9 else None

    @property
    def disagrees(self) -> bool:
        allowed = self._error + _BALANCE_SLACK * self.by_balance
        return self.ratio is not None and abs(self.by_air - self.by_balance) > allowed


def describe_mismatch(mismatch: float) -> str:
    if mismatch < 0:
        return (
            f"The outlet's wet bulb is {-mismatch:.1f} K under the inlet's. Heat is lost through "
            "the wall, the load is still cold, or a probe is wrong. Insulate the bed, wet the "
            "inlet's wick, and compare the probes in the same air."
        )
    return (
        f"The outlet's wet bulb is {mismatch:.1f} K over the inlet's, so the air seems to take up "
        "more water than its cooling can evaporate. Wet the outlet's wick, and compare the probes "
        "in the same air; the drying rate may be too high."
    )


class Checks:
    """A fault counts once it has lasted a whole window, and is over after a window without it."""

    def __init__(self, settings: BedSettings, balance: Balance) -> None:
        self._settings = settings
        self._balance = balance
        self._alarms = {kind: Alarm(kind, over) for kind, over in _OVER.items()}
        self._against: Counter[str] = Counter()  # blocks in a row that contradict an alarm's state
        self._recent: deque[Point] = deque(maxlen=BLOCKS_IN_WINDOW)
        self._worst = 0.0
        self.told: dict[str, str] = {}
        """The message of each kind of alarm that the run has had."""

    def standing(self) -> list[str]:
        return [kind for kind, alarm in self._alarms.items() if alarm.standing]

    def update(self, point: Point, constant_rate: bool) -> list[Event]:
        self._recent.append(point)
        faults, events = self._faults(point, constant_rate), []
        settling = self._settles("wet_bulb_mismatch" in faults) and not constant_rate
        if settling and not self._alarms["wet_bulb_mismatch"].standing:
            del faults["wet_bulb_mismatch"]
        since_s = self._recent[0].block.start_s
        for kind, alarm in self._alarms.items():
            against = (kind in faults) != alarm.standing
            self._against[kind] = self._against[kind] + 1 if against else 0
            if self._against[kind] < BLOCKS_IN_WINDOW:
                continue
            if kind in faults:
                events += alarm.sound(faults[kind], since_s, point.time)
                self.told[kind] = faults[kind]
            else:
                events += alarm.clear(since_s, point.time)
            self._against[kind] = 0
        return events

    def _settles(self, mismatched: bool) -> bool:
        """Whether a mismatch has shrunk since it began, as when a load nears its wet bulb."""
        size = fmean(abs(point.mismatch) for point in list(self._recent)[-FEW:])
        self._worst = max(self._worst, size) if mismatched else 0.0
        return mismatched and size < _SHRUNK * self._worst

    def _faults(self, point: Point, constant_rate: bool) -> dict[str, str]:
        settings, faults = self._settings, {}
        # Outside the constant rate, the bed itself takes heat or gives it.
        limit = mismatch_limit(settings, point.mismatch_error)
        if self._alarms["wet_bulb_mismatch"].standing:
            limit *= _WELL_OVER
        elif not constant_rate:
            limit = settings.wet_bulb_tolerance
        if abs(point.mismatch) > limit:
            faults["wet_bulb_mismatch"] = describe_mismatch(point.mismatch)
        if point.saturation < -0.1 and point.cooling > 0:
            faults["outlet_drier"] = (
                "The air leaves both drier and cooler than it enters, which no bed does. Wet the "
                "inlet's wick, and check that its probes are in the air that enters. Do not trust "
                "the drying rate."
            )
        if self._balance.disagrees:
            faults["balance_mismatch"] = (
                f"The air accounts for {self._balance.ratio:.0%} of the water that the balance "
                "has lost. Check the air flow, the humidity probes and for leaks."
            )
        if (ratio := self._flow_ratio(point)) and abs(ratio - 1) > 2 * settings.flow_uncertainty:
            faults["flow_mismatch"] = (
                f"The anemometer gives {ratio:.0%} of the orifice's flow, which is the one used. "
                "Check air_speed_factor, the diameters and discharge_coefficient."
            )
        return faults

    def _flow_ratio(self, point: Point) -> float | None:
        values = point.block.values
        if "air_speed" in values and "orifice_pressure" in values:
            passage = read_passage(self._settings, values)
            assert passage
            flows = measured_flows(self._settings, values, passage.inlet, passage.outlet)
            if len(flows) == 2 and flows["orifice_pressure"]:
                return flows["air_speed"] / flows["orifice_pressure"]
        return None
