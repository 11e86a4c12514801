"""Checks of the instruments against each other. Each fault is told once, by an event."""

from collections import Counter
from collections.abc import Sequence

from dryerdaq.analysis.dryers.bed.declarations import BedSettings
from dryerdaq.analysis.dryers.bed.passage import measured_flows, read_passage
from dryerdaq.analysis.dryers.bed.periods import BLOCKS_IN_WINDOW
from dryerdaq.analysis.dryers.bed.plateau import Point
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.model import Event
from dryerdaq.analysis.weighed import LoadSettings, WeighedLoad

_BALANCE_SLACK = 0.05
"""The balance's rate lags the air's, which is worth a few per cent of the water."""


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


class Checks:
    """A fault counts once it has lasted a whole window."""

    def __init__(self, settings: BedSettings, balance: Balance) -> None:
        self._settings = settings
        self._balance = balance
        self._blocks: Counter[str] = Counter()
        self._since_s: dict[str, float] = {}
        self.told: dict[str, str] = {}

    def lasting(self) -> list[str]:
        return [kind for kind, count in self._blocks.items() if count >= BLOCKS_IN_WINDOW]

    def update(self, point: Point) -> Sequence[Event]:
        faults = self._faults(point)
        self._since_s = {kind: self._since_s.get(kind, point.block.start_s) for kind in faults}
        self._blocks = Counter({kind: self._blocks[kind] + 1 for kind in faults})
        new = [kind for kind in self.lasting() if kind not in self.told]
        self.told.update({kind: faults[kind] for kind in new})
        return [Event(kind, self._since_s[kind], point.block.end_s, faults[kind]) for kind in new]

    def _faults(self, point: Point) -> dict[str, str]:
        settings, faults = self._settings, {}
        if abs(point.mismatch) > settings.wet_bulb_tolerance:
            faults["wet_bulb_mismatch"] = (
                f"The outlet's wet bulb is {point.mismatch:+.1f} K from the inlet's, so the air's "
                "passage is not adiabatic. Check the probes, the insulation and for leaks."
            )
        if point.saturation < -0.1 and point.cooling > 0:
            faults["outlet_drier"] = (
                "The air leaves both drier and cooler than it enters, which no bed does. Check "
                "that the inlet's probes are in the air that enters; do not trust the drying rate."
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
