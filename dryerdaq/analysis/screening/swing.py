"""Notices a pan that swings."""

import numpy as np

from dryerdaq.analysis.screening.curve import Curve

LEAST_POINTS = 40
_LEAST_SHARE = 0.4


def find_swing(curve: Curve) -> tuple[float, float] | None:
    """The period and amplitude of a cycle that makes up much of the rate's scatter, if one does."""
    if len(curve) < LEAST_POINTS:
        return None
    times = (curve.time[1:] + curve.time[:-1]) / 2
    rates = np.diff(curve.loss) / np.diff(curve.time)
    span = float(times[-1] - times[0])
    x = (times - times[0]) / span
    smooth = np.vander(2 * x - 1, 6)
    scatter = rates - smooth @ np.linalg.lstsq(smooth, rates, rcond=None)[0]
    cycles = np.arange(5.0, len(rates) / 2.5, 0.5)
    power = np.abs(np.exp(2j * np.pi * np.outer(cycles, x)) @ scatter) ** 2 * 2 / len(rates)
    best = int(power.argmax())
    period = span / float(cycles[best])
    amplitude = float(np.sqrt(2 * power[best] / len(rates))) * period / (2 * np.pi)
    # Rounding beats against a steady loss, by less than a step of the display.
    regular = power[best] > _LEAST_SHARE * (scatter @ scatter)
    visible = amplitude > max(np.sqrt(12 * curve.least_noise), 1e-5 * curve.lost())
    return (period, amplitude) if regular and visible else None
