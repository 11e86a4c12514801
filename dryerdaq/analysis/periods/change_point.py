"""Whether, when and how far the rate has left a plateau."""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from dryerdaq.analysis.interval import Array
from dryerdaq.analysis.periods.regression import Axes, fit_rivals
from dryerdaq.analysis.screening.curve import Curve

LEAST_POINTS = 5
_TYPICAL_DROP = 0.4
"""The share of the rate that is gone by the end of a fit, as a scale for its prior."""
_SHIFT_ODDS, _MISREADING_ODDS = 0.25, 3.0
"""The prior odds of a shift of the balance and of a misreading, against any one change point."""


@cache
def _places(points: int, growth: float) -> Array:
    """Where a knee may be, counted in points from the last. Two points must come after it."""
    places = [1.5]
    earliest = min(points - 3, 0.7 * points)
    while places[-1] < earliest:
        places.append(min(places[-1] + growth * max(places[-1], 2.5), earliest))
    return np.array(places)


class Knee(NamedTuple):
    """When the rate began to leave, the standard error of that, and how long it took to be out."""

    time: float
    error: float
    leaving_s: float


@dataclass(frozen=True, slots=True)
class ChangePoint:
    """Every way that the rate may have changed, each with its `chance`.

    The chances fall short of 1 by that of a mere misreading or shift of the balance.
    """

    chance: Array
    knee: Array
    age: Array
    drop: Array
    """The fraction of the plateau's rate that is gone by the last point; negative for a rise."""
    drop_error: Array

    def beyond(self, drop: float) -> float:
        """The probability that the rate has dropped by more than `drop`, or if negative, risen."""
        excess = (self.drop - drop) / self.drop_error * np.sign(drop)
        return float((self.chance * (0.5 + 0.5 * np.tanh(0.8 * excess))).sum())

    def mean(self, values: Array) -> float:
        return float((self.chance * values).sum() / (self.chance.sum() + 1e-300))

    def where(self, band: float) -> Knee:
        time, drop = self.mean(self.knee), abs(self.mean(self.drop))
        error = math.sqrt(self.mean((self.knee - time) ** 2))
        return Knee(time, error, self.mean(self.age) * band / max(drop, band))


def fit_change_point(curve: Curve, growth: float, tilt: float) -> ChangePoint:
    """Fit a steady rate that, from a knee on, ramps, settles or steps to another.

    Knees are tried at ages that grow by the fraction `growth`. The plateau may drift by about the
    fraction `tilt`. Needs `LEAST_POINTS` points.
    """
    axes = Axes.of(curve)
    x = axes.x
    ages = -np.interp(_places(len(x), growth), np.arange(len(x)), x)
    since = np.maximum(x + ages[:, None], 0.0)
    share = since / ages[:, None]
    # Each shape is the water not lost, for a rate that is down by 1 at the last point.
    ramps = 0.5 * since * share
    settlings = since * share * (1 - share / 3)
    recent = min(len(x) - 1, 12)
    shifts = np.tri(recent, len(x)) * (x[0] - x[1])
    misreadings = np.eye(3, len(x)) * (x[0] - x[1])
    rivals = np.concatenate((ramps, settlings, since, shifts, misreadings))
    pace = max(float(axes.y[0] - axes.y[-1]), 0.1)
    fits = fit_rivals(axes, rivals, _TYPICAL_DROP * pace, tilt * pace / 2)
    changes = 3 * len(ages)
    odds = np.repeat((1.0, _SHIFT_ODDS, _MISREADING_ODDS), (changes, recent, 3))
    chance = fits.chance * odds
    slope = np.maximum(fits.slope[:, :changes], 1e-9)
    last = fits.last_slope[:, :changes] + fits.size[:, :changes]
    age = np.tile(ages * axes.span, 3)
    return ChangePoint(
        chance=chance[:, :changes] / chance.sum(),
        knee=curve.time[-1] - age,
        age=age,
        drop=1 - last / slope,
        drop_error=fits.error[:, :changes] / slope,
    )
