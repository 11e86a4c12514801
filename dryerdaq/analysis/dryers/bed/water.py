"""The water that the air has carried off, and the mean moisture that leaves in the bed."""

import math

from dryerdaq.analysis.dryers.bed import formulas
from dryerdaq.analysis.dryers.bed.declarations import BedSettings
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.signals import LONG_GAP

_INITIAL_MOISTURE_UNCERTAINTY = 0.01


class WaterLedger:
    """Integrates the drying rate by trapezoids (Eq. 35).

    A probe's error is a bias, so it adds up along the run and does not average out.
    """

    def __init__(self, settings: BedSettings) -> None:
        self._settings = settings
        self._start_s: float | None = None
        self._last: tuple[float, float] | None = None
        self._usual_s = math.inf
        self._probe_error = self._gap_error = 0.0
        self.removed = 0.0
        """kg up to the last rate."""
        self.bridged_s = 0.0

    def add(self, elapsed_s: float, rate: float | None, probe_error: float) -> None:
        """Take a sample's rate in kg/s, if it has one, and the part of its error due to probes."""
        if self._start_s is None:
            self._start_s = elapsed_s
        if rate is None:
            return
        last_s, last_rate = self._last or (self._start_s, rate)
        duration_s = elapsed_s - last_s
        self.removed += (rate + last_rate) / 2 * duration_s
        self._probe_error += probe_error * duration_s
        usual_s = self._usual_s if self._last else 0.0
        if duration_s > max(LONG_GAP * usual_s, self._settings.steady_window):
            # Nobody knows what the dryer did meanwhile.
            self._gap_error += max(abs(rate), abs(last_rate)) / 2 * duration_s
            self.bridged_s += duration_s
        self._last, self._usual_s = (elapsed_s, rate), duration_s or math.inf

    def water(self) -> Interval | None:
        """kg removed so far."""
        if self._last is None:
            return None
        by_flow = self._settings.flow_uncertainty * self.removed
        error = math.hypot(self._probe_error, self._gap_error, by_flow)
        return Interval(self.removed, self.removed - error, self.removed + error)

    def initial_water(self) -> float | None:
        initial, dry_mass = self._settings.initial_moisture, self._settings.dry_mass
        return initial and dry_mass and initial * dry_mass

    def moisture(self) -> Interval | None:
        """The bed's mean, dry basis. None once the air has carried off more than there was."""
        initial, dry_mass = self._settings.initial_moisture, self._settings.dry_mass
        water = self.water()
        if not (water and initial and dry_mass):
            return None
        mean = formulas.mean_moisture(initial, water.value, dry_mass)
        spread = (water.high - water.value) / dry_mass
        error = math.hypot(spread, _INITIAL_MOISTURE_UNCERTAINTY * initial)
        return Interval(mean, max(mean - error, 0.0), mean + error) if mean > 0 else None
