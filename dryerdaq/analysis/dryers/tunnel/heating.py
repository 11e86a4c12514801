"""A running fit of the heating curve, Z = (T − T_air)/(T_0 − T_air) = ω·exp(−C·t)."""

import math
from typing import NamedTuple

from dryerdaq.analysis.dryers.tunnel.line import Line
from dryerdaq.analysis.interval import student_95

LEAST_GAP_K = 5.0
LEAST_POINTS = 4
_NOISE_K = 0.5
_SPIKE_K = 2.0
_LEAST_INDEPENDENT = 5  # a smooth bend's interval then spans the slopes at its two ends


class _Sample(NamedTuple):
    elapsed_s: float
    gap: float
    """How much colder than the air the load is."""
    air: float
    mass: float | None


class HeatingFit(NamedTuple):
    """Means and trends are over the fitted points, with the fit's weights."""

    coefficient: float
    """C, 1/s."""
    scatter: float
    """Half the 95 % interval of C from the points' scatter, as a share of C."""
    lag_factor: float
    r_squared: float
    points: int
    start_s: float
    end_s: float
    gap: float
    air: float
    air_trend: float
    """K/s."""
    evaporation: float | None
    """kg/s; None if the load was not weighed."""
    first_coefficient: float
    """C from the curve's start to the first fitted point."""


class HeatingCurve:
    """Fits ln Z while Z falls through `window`. Z is 1 where the load lags the air the most.

    Each point weighs Z², which is least squares in Z itself to first order: the logarithm
    would otherwise magnify the noise of the last points.
    """

    def __init__(self, window: tuple[float, ...]) -> None:
        self._opens, self._closes = window
        self._held: _Sample | None = None
        self._gap_before: float | None = None
        self._begin(None)

    def _begin(self, origin: _Sample | None) -> None:
        self._origin = origin
        self._begins_anew_at = 1.02 * origin.gap if origin else LEAST_GAP_K
        self._log_z, self._steps, self._air, self._mass = Line(), Line(), Line(), Line()
        self._last_point = (0.0, 0.0)
        self._first_coefficient = 0.0
        self.complete = False

    def update(self, elapsed_s: float, air: float, product: float, mass: float | None) -> bool:
        """Take a sample, and say whether it completes the curve."""
        gap = air - product
        if self.complete and gap < self._begins_anew_at:
            self._held = None
            return False
        # Each sample waits for the next, so that a lone spike can be told by its neighbours.
        held, self._held = self._held, _Sample(elapsed_s, gap, air, mass)
        if held is None:
            self._gap_before = None
            return False
        before, self._gap_before = self._gap_before, held.gap
        if before is not None and (
            (held.gap > before + _SPIKE_K and held.gap > gap + _SPIKE_K)
            or (held.gap < before - _SPIKE_K and held.gap < gap - _SPIKE_K)
        ):
            return False
        if held.gap >= self._begins_anew_at:
            self._begin(held)
        return self._origin is not None and self._take(held, self._origin)

    def _take(self, sample: _Sample, origin: _Sample) -> bool:
        elapsed_s, gap, air, mass = sample
        z, points = gap / origin.gap, self._log_z.count
        if gap < _NOISE_K or (z < self._closes and points > LEAST_POINTS):
            if points < LEAST_POINTS:
                self._begin(None)
            else:
                # A far larger gap later means that this was the room, not yet the dryer.
                self.complete, self._begins_anew_at = True, 2 * origin.gap
            return self.complete
        if points or z <= self._opens:
            t, log_z, weight = elapsed_s - origin.elapsed_s, math.log(z), z * z
            if points:
                self._steps.add(t - self._last_point[0], log_z - self._last_point[1], weight)
            elif t:
                self._first_coefficient = -log_z / t
            self._last_point = (t, log_z)
            self._log_z.add(t, log_z, weight)
            self._air.add(t, air, weight)
            if mass is not None:
                self._mass.add(t, mass, weight)
        return False

    def fit(self) -> HeatingFit | None:
        """The fit so far; None with too few points, or if the load is not catching up."""
        line, origin = self._log_z, self._origin
        if origin is None or line.count < LEAST_POINTS or (slope := line.slope) >= 0:
            return None
        misfit, variation = line.misfit, line.variation
        return HeatingFit(
            coefficient=-slope,
            scatter=self._slope_error(slope, misfit) / -slope,
            lag_factor=math.exp(min(line.at(0.0), 20.0)),
            r_squared=1 - misfit / variation if variation > misfit else 0.0,
            points=line.count,
            start_s=origin.elapsed_s,
            end_s=origin.elapsed_s + self._last_point[0],
            gap=origin.gap * math.exp(line.mean),
            air=self._air.mean,
            air_trend=self._air.slope,
            evaporation=max(-self._mass.slope, 0.0) if self._mass.count > 1 else None,
            first_coefficient=self._first_coefficient,
        )

    def _slope_error(self, slope: float, misfit: float) -> float:
        """At 95 %. Residuals that run together (Durbin-Watson) count as fewer points."""
        if not misfit:
            return 0.0
        count = self._log_z.count
        alike = max(1 - self._steps.misfit_through_zero(slope) / misfit / 2, 0.0)
        freedom = max(count * (1 - alike) / (1 + alike), min(count, _LEAST_INDEPENDENT)) - 2
        return float(student_95(freedom)) * math.sqrt(misfit / freedom / self._log_z.spread)
