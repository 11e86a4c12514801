"""The heat that a probed load takes up along its drying curve, to evaporate water and to warm."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dryerdaq.analysis.interval import Array, Interval, around
from dryerdaq.analysis.periods.moisture import Basis
from dryerdaq.analysis.physics.properties import latent_heat
from dryerdaq.analysis.screening.air import AirRecord
from dryerdaq.analysis.screening.curve import Curve
from dryerdaq.analysis.settings import WATER_SPECIFIC_HEAT, LoadSettings

_LEAST_HOT_STEPS = 6


def heat_capacity(mass: float, basis: Basis, settings: LoadSettings) -> float:
    """J/K when the balance reads `mass`. Without a dry mass it is a rough guess: all is solid."""
    if basis.dry_mass is None or basis.water is None:
        return max(mass - basis.zero, 0.0) * settings.solid_specific_heat
    solid = settings.specific_heat_of_solid(basis.water / basis.dry_mass)
    return basis.dry_mass * solid + max(mass - basis.driest, 0.0) * WATER_SPECIFIC_HEAT


@dataclass(frozen=True, slots=True)
class Flows:
    """Means over a stretch of a run, in SI."""

    rate: Interval
    air: float
    surface: float
    sensible: Interval | None = None
    """The heat that warms the load."""
    surface_error: float | None = None
    """At 95 %, where `surface` is not a thermometer's reading."""


class Uptake:
    """The air and the `probe` at each point of the curve."""

    def __init__(
        self,
        curve: Curve,
        air: AirRecord,
        probe: str,
        basis: Basis,
        settings: LoadSettings,
        least_force: float,
    ) -> None:
        self._curve, self._basis, self._settings = curve, basis, settings
        self._least_force = least_force
        self.time, self.loss = curve.time, curve.loss
        times, readings = air.points(probe, -math.inf, math.inf)
        self.surface = np.interp(curve.time, times, readings)
        self._air = np.interp(curve.time, *air.points("air_temperature", -math.inf, math.inf))
        self.force = self._air - self.surface
        self.usable = self.force > max(least_force, float(self.force.max()) / 5)
        """Where the air is clearly the warmer."""
        self.usable &= (times[0] <= curve.time) & (curve.time <= times[-1])

    def outruns_air(self) -> bool:
        """Whether the load warmed while it was hotter than the air, which convection cannot do."""
        hot = self.force < -self._least_force
        rises = np.diff(self.surface)[hot[:-1] & hot[1:]]
        # The median passes over a sensor's leap, and the sum over its noise.
        if len(rises) < _LEAST_HOT_STEPS:
            return False
        return bool(rises.sum() > self._least_force and np.median(rises[: len(rises) // 2]) > 0)

    def over(self, steps: NDArray[np.intp]) -> Flows:
        """`steps` are the points from which the way to the next one counts."""
        curve, after = self._curve, steps + 1
        took = self.time[after] - self.time[steps]
        total = float(took.sum())

        def mean(values: Array, weights: Array = took) -> float:
            return float((values[steps] + values[after]) @ weights / (2 * weights.sum()))

        noise = 2 * math.sqrt(curve.noise * (curve.weight[[steps[0], after[-1]]] ** -2).sum())
        rate = around(float((self.loss[after] - self.loss[steps]).sum()) / total, noise / total)
        rises = self.surface[after] - self.surface[steps]
        # The mass that counts is that which the load had while it warmed.
        mass = curve.first_mass - mean(self.loss, abs(rises) + 1e-9)
        sensible = heat_capacity(mass, self._basis, self._settings) * float(rises.sum()) / total
        return Flows(rate, mean(self._air), mean(self.surface), around(sensible, 0.0))

    def conductance(self, first: int, last: int) -> Interval:
        """h·A from point `first` to `last`, W/K, with the weighings' noise as its interval."""
        flows = self.over(np.arange(first, last))
        force = flows.air - flows.surface
        sensible = flows.sensible.value if flows.sensible else 0.0
        return flows.rate.times(latent_heat(flows.surface)).minus(-sensible).times(1 / force)
