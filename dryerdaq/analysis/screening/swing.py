"""Notices a regular cycle in the rate: of a pan that swings, or of air under a thermostat."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dryerdaq.analysis.interval import Array
from dryerdaq.analysis.screening.air import AirRecord
from dryerdaq.analysis.screening.curve import Curve
from dryerdaq.analysis.screening.disturbances import Cause, Disturbances
from dryerdaq.analysis.wording import duration

_LEAST_POINTS, _LEAST_CYCLES = 40, 5.0
"""With fewer, chance or the curve's own shape can pass for a cycle."""
_LEAST_SHARE = 0.4
"""Of the scatter, at one frequency. Among 40 points noise gives about 0.2."""
_LEAST_AIR_K = 0.3
"""A smaller cycle of the air moves the rate by about 1 %, which would not show."""
_POINTS_A_CYCLE, _TREND_TERMS = 2.5, 6
"""Just over Nyquist's two; and a polynomial that follows a knee, but not five cycles."""
_NEGLIGIBLE = 1e-5
"""Of the water lost. It keeps a computed curve's own rounding from counting."""
_GROWTH = 0.25
"""By how much the run grows between two searches."""
_LONGEST_S, _SMOOTH_POINTS = 600.0, 4
"""A cycle that is not yet recognised is looked for up to this period, if so many points span it.
A slower one could not be told from drying, and a quicker one passes for noise."""
_RULING_SHARE = 0.7
"""Of the rate's scatter beyond the noise. One cycle explains 0.61 of a rate that falls evenly."""
_LEAST_SCATTER = 0.5
"""Of the noise. What scatter is left beyond the noise cannot be known more finely than this."""
_CYCLE_STEP = 0.25
"""In cycles over the curve. One that falls between two steps loses 5 % of its share."""
_IN_STEP = 3.0
"""For so many cycles a swing keeps its phase."""


class Swing:
    def __init__(self, disturbances: Disturbances, amount: Callable[[float], str]) -> None:
        self._disturbances, self._amount = disturbances, amount
        self.period_s = self._amplitude = self._due_s = 0.0

    def as_noise(self, curve: Curve) -> Curve:
        """A smooth swing escapes the estimate of the noise, but it misplaces a weighing as much."""
        return replace(curve, noise=max(curve.noise, self._amplitude**2 / 2))

    def search(self, curve: Curve, air: AirRecord, began_s: float, now: float) -> None:
        if self.period_s or now < self._due_s or len(curve) < _LEAST_POINTS:
            return
        self._due_s = now + _GROWTH * (now - began_s)
        times, rates = _rates(curve)
        span = float(times[-1] - times[0])
        cycles = np.arange(_LEAST_CYCLES, len(times) / _POINTS_A_CYCLE, 0.5)
        shares, sizes = _spectrum(times, rates, cycles)
        if shares.max() <= _LEAST_SHARE:
            return
        cycles = cycles[shares.argmax()] + np.linspace(-0.5, 0.5, 21)  # the period, more finely
        shares, sizes = _spectrum(times, rates, cycles)
        best = int(shares.argmax())
        period = span / float(cycles[best])
        amplitude = float(sizes[best]) * period / (2 * np.pi)
        # Rounding beats against a steady loss, by less than a step of the display.
        least = max(np.sqrt(12 * curve.least_noise), _NEGLIGIBLE * curve.lost())
        if amplitude <= least:
            return
        self.period_s, self._amplitude, cause = period, amplitude, Cause.SWINGING
        extent = f"{self._amount(amplitude)} every {duration(period)}"
        at, temperatures = air.points("air_temperature", began_s, now)
        if len(at) < _LEAST_POINTS / 2:
            extent += "; or the rate follows a thermostat, which a log of the air would show"
        else:
            shares, sizes = _spectrum(times, np.interp(times, at, temperatures), cycles[[best]])
            if shares[0] > _LEAST_SHARE / 2 and sizes[0] > _LEAST_AIR_K:
                cause, extent = Cause.CYCLING, f"{sizes[0]:.2g} K every {duration(period)}"
        self._disturbances.note(cause, began_s, now, extent)


def suspected_swing(curve: Curve) -> Array:
    """The covariance of the points, should a cycle that rules the rate prove to be a swing."""
    times, rates = _rates(curve)
    span = float(times[-1] - times[0])
    cycles = np.arange(max(span / _LONGEST_S, 1.0), len(curve) / _SMOOTH_POINTS, _CYCLE_STEP)
    _, sizes = _spectrum(times, rates, cycles, trend_terms=1)
    noise = 2 * curve.noise * np.mean((curve.weight[1:] * np.diff(curve.time)) ** -2)
    scatter = max(rates.var() - noise, _LEAST_SCATTER * noise)
    if sizes.max(initial=0.0) ** 2 / 2 <= _RULING_SHARE * scatter:
        return np.zeros((len(curve), len(curve)))
    period = span / float(cycles[sizes.argmax()])
    amplitude, apart = sizes.max() * period / (2 * np.pi), curve.time[:, None] - curve.time
    alike = np.cos(2 * np.pi * apart / period) * np.exp(-((apart / period / _IN_STEP) ** 2))
    return np.asarray(amplitude**2 / 2 * alike)


def _rates(curve: Curve) -> tuple[Array, Array]:
    """The middle of each interval, and its rate."""
    return (curve.time[1:] + curve.time[:-1]) / 2, np.diff(curve.loss) / np.diff(curve.time)


def _spectrum(
    times: Array, values: Array, cycles: Array, trend_terms: int = _TREND_TERMS
) -> tuple[Array, Array]:
    """For each number of `cycles`, its share of the scatter about the trend, and its amplitude."""
    x = (times - times[0]) / (times[-1] - times[0])
    trend = np.vander(2 * x - 1, trend_terms)
    scatter = values - trend @ np.linalg.lstsq(trend, values, rcond=None)[0]
    sizes = np.abs(np.exp(2j * np.pi * np.outer(cycles, x)) @ scatter) * 2 / len(x)
    return sizes**2 / 2 / max(float(np.mean(scatter**2)), 1e-300), sizes
