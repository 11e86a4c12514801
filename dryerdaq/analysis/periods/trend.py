"""Polynomials through windows that end at the last point: the rate now, and how level it was."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from dryerdaq.analysis.interval import Array, Interval, around, student_95
from dryerdaq.analysis.periods.regression import Axes, average, fit_windows
from dryerdaq.analysis.screening.curve import Curve

LEAST_POINTS = 4
_AGREEMENT = 1.7
"""Two windows' rates agree within this many 95 % intervals: wide, as many pairs are compared."""
_WIDER, _BIAS = 1.1, 1.5
"""Factors on the chosen window's interval and bias, at which simulated runs are covered at 95 %."""


@cache
def _ladder(points: int) -> tuple[int, ...]:
    """Window lengths up to `points`, each about a quarter longer than the last."""
    lengths = [points]
    while lengths[-1] > LEAST_POINTS:
        lengths.append(min(lengths[-1] - 1, round(lengths[-1] * 0.8)))
    return tuple(reversed(lengths))


@dataclass(frozen=True, slots=True)
class Rate:
    """The drying rate at `time`, and how to carry it forward until the next fit."""

    time: float
    interval: Interval
    change: float
    change_half_width: float

    def at(self, time: float) -> Interval:
        ahead, (value, low, high) = time - self.time, self.interval
        moved, error = ahead * self.change, ahead * self.change_half_width
        if 0 < value < -2 * moved:
            moved, error = -value / 2, error + value / 2
        return Interval(value + moved, low + moved - error, high + moved + error)


class Trend:
    """Each array has an entry a window, shortest first. Needs `LEAST_POINTS` points."""

    def __init__(self, curve: Curve, lengths: tuple[int, ...] | None = None) -> None:
        axes = Axes.of(curve)
        x, spread = axes.x, curve.spread[::-1] / axes.span**2
        self.lengths = lengths = lengths or _ladder(len(x))
        powers = np.array([np.ones_like(x), x, x * x + spread, x * (x * x + 3 * spread)])
        factor, noise, chance = fit_windows(axes, powers, lengths)
        l11, l21, l22, l33 = (factor[:, :, i, j] for i, j in ((1, 1), (2, 1), (2, 2), (3, 3)))
        line, square, cube = (
            factor[:, :, 4, 1] / l11,
            factor[:, :, 4, 2] / l22,
            factor[:, :, 4, 3] / l33,
        )
        # How far a cubic would move the parabola's last rate, which gauges the parabola's bias.
        bias = cube * (l21 * factor[:, :, 3, 2] / l22 - factor[:, :, 3, 1]) / l11
        lever, of_line, of_square = l21 / l11, 1 / (l11 * l11), 1 / (l22 * l22)
        values, errors = average(
            np.array([line, line - lever * square, square, cube]),
            noise
            * np.array([of_line, of_line + lever * lever * of_square, of_square, 1 / (l33 * l33)]),
            chance,
        )
        unit = axes.size / axes.span
        scale = np.array([[unit], [unit], [2 * unit / axes.span], [3 * unit / axes.span**2]])
        self._bias = (bias * chance).sum(axis=0) * unit
        counts = np.array(lengths)
        self._time = float(curve.time[-1])
        self.spans: Array = -axes.span * x[counts - 1]
        self.student: Array = student_95(np.maximum(counts + (curve.noise_freedom - 3), 1.0))
        self.mean, self._last, self.change, self._bow = values * scale
        self.mean_error, self._last_error, self.change_error, self._bow_error = errors * scale

    def rate(self, least_span: float = 0.0) -> Rate:
        """The rate at the last point, from the narrowest parabola that shorter ones bear out.

        This is Lepski's rule. Windows under `least_span` are passed over, if there are longer ones.
        """
        rates, widths = self._last.tolist(), (self._last_error * self.student).tolist()
        best = first = min(int(self.spans.searchsorted(least_span)), len(rates) - 1)
        low, high = -math.inf, math.inf
        for i in range(first, len(rates)):
            if not low <= rates[i] <= high:
                break
            reach = _AGREEMENT * widths[i]
            low, high = max(low, rates[i] - reach), min(high, rates[i] + reach)
            if widths[i] <= widths[best]:
                best = i
        best = max(best - 1, first)  # the longest to pass has probably only just
        rate, mean, change = rates[best], float(self.mean[best]), float(self.change[best])
        interval = around(rate, _WIDER * math.hypot(widths[best], _BIAS * self._bias[best]))
        if mean > max(2 * rate, 0.0):
            # A parabola overshoots a rate that dies away, even to below zero.
            easing = math.exp(2 * rate / mean - 1)
            rate, change = mean / 2 * easing, change * easing
            interval = Interval(rate, interval.low, max(interval.high, 1.5 * rate))
        error = float(self.change_error[best] * self.student[best]) + abs(change) / 4
        return Rate(self._time, interval, change, error)

    def mean_rate(self, window: int) -> Interval:
        return around(
            float(self.mean[window]), float(self.mean_error[window] * self.student[window])
        )

    def drift(self) -> tuple[Array, Array]:
        """By what fraction the rate rose across each window, and the standard error of that."""
        per_change = self.spans / np.maximum(self.mean, 1e-100)
        return self.change * per_change, self.change_error * per_change

    def levelness(self, band: float) -> Array:
        """By how many standard errors each window's rate stays within `band`; negative if not.

        Across a window the rate is mean·(1 + drift·u + bow·u²), for u from -1/2 to 1/2. Only so
        much of the bow counts as stands out of the noise, and half of a sag: one that recovers is
        no falling rate.
        """
        drift, error = self.drift()
        bow = (
            (np.maximum(self._bow / 2, -self._bow) - self._bow_error)
            * self.spans**2
            / np.maximum(self.mean, 1e-100)
        )
        bow = np.maximum(bow, band)
        allowed = 2 * np.sqrt(band * bow) - bow
        margin: Array = (allowed - np.abs(drift)) / error * np.sqrt(1.96 / self.student)
        return np.where(self.mean > 3 * self.mean_error, margin, -np.inf)
