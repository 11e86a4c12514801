"""Where the load is heading: its equilibrium, and the time to a target."""

import math
from dataclasses import dataclass

import numpy as np

from dryerdaq.analysis.interval import Interval, student_95
from dryerdaq.analysis.periods.regression import Axes, average, fit_windows
from dryerdaq.analysis.screening.curve import Curve

Times = tuple[float | None, float | None, float | None]
"""The best, least and most seconds to a target; None for perhaps never."""

_LEAST_POINTS = 5
_FIRST_DOUBT, _LAST_DOUBT = 1.25, 0.25
"""The log of the factor by which what is to come is in doubt, as a load need not keep to the law
that it shows: at the knee, and once the rate has been seen to fall a long way."""


@dataclass(frozen=True, slots=True)
class Approach:
    """The load nears `equilibrium` at a rate of `constant` times what is left (Lewis)."""

    equilibrium: Interval
    constant: float

    def time_to(self, target: float, mass: Interval, rate: Interval) -> Times:
        """From `mass` to `target`, at the law's rate give or take a tenth, or the measured one."""
        best, lowest, highest = self.equilibrium
        by_law = self.constant * (mass.value - best)

        def time(start: float, equilibrium: float, first_rate: float) -> float | None:
            if start <= target:
                return 0.0
            if target <= equilibrium or first_rate <= 0:
                return None
            left = start - equilibrium
            return left / first_rate * math.log(left / (target - equilibrium))

        return (
            time(mass.value, best, by_law),
            time(mass.low, lowest, max(1.1 * by_law, rate.high)),
            time(mass.high, highest, 0.9 * by_law),
        )


def fit_approach(curve: Curve, since: float, driest: float) -> Approach | None:
    """Fit rate = k·(mass − equilibrium) to the falling period, which began at `since`.

    Integrated, the law is linear: loss = a + rate·t − k·∫loss dt. The shortest window that fixes k
    is used, and how far a longer one differs widens the interval. The load cannot pass `driest`.
    """
    part = curve.part(curve.index(since), len(curve))
    if len(part) < _LEAST_POINTS:
        return None
    axes = Axes.of(part)
    x, y = axes.x, axes.y
    area = np.concatenate(([0.0], (np.diff(x) * (y[1:] + y[:-1]) / 2).cumsum()))
    lengths = tuple(
        sorted({max(len(x) * eighths // 8, _LEAST_POINTS) for eighths in (2, 3, 4, 6, 8)})
    )
    factor, noise, chance = fit_windows(axes, np.array([np.ones_like(x), x, -area]), lengths)
    l11, l21, l22 = factor[:, :, 1, 1], factor[:, :, 2, 1], factor[:, :, 2, 2]
    constant = factor[:, :, 3, 2] / l22
    rate = (factor[:, :, 3, 1] - l21 * constant) / l11
    variances = noise * np.array([(1 + (l21 / l22) ** 2) / l11**2, 1 / l22**2])
    (rates, constants), errors = average(np.array([rate, constant]), variances, chance)
    rate_widths, widths = errors * student_95(np.array(lengths) - 3 + curve.noise_freedom)
    usable = np.flatnonzero(constants > 2 * widths)
    if not len(usable):
        return None
    best = int(usable[np.argmax(constants[usable] > 5 * widths[usable])])
    if constants[best] <= 5 * widths[best]:
        best = int(usable[np.argmax(constants[usable] / widths[usable])])
    k, longest = float(constants[best]), int(usable[-1])
    disagreement = abs(math.log(constants[longest] / k))
    shape = _LAST_DOUBT + (_FIRST_DOUBT - _LAST_DOUBT) * math.exp(-k / 2)
    doubt = math.exp(min(math.hypot(shape, widths[best] / k) + 2.5 * disagreement, 3.0))
    left, blur = float(rates[best]) / k * axes.size, float(rate_widths[best]) / k * axes.size
    mass = curve.first_mass - float(curve.loss[-1])
    blur = math.hypot(blur, 2 * math.sqrt(curve.noise) / float(curve.weight[-1]))
    least, most = sorted((left / doubt, left * doubt))
    ends = (mass - left, mass - most - blur, mass - least + blur)
    return Approach(Interval(*(max(end, min(driest, mass)) for end in ends)), k / axes.span)


def time_from_plateau(steady: Interval, rate: Interval, water: Interval, target: float) -> Times:
    """The time until `target` of the water is left, while the critical moisture is unknown.

    At best the `steady` rate holds. At worst the `rate` of now falls with the square of the water.
    The estimate lies between its holding and its falling in step with the water.
    """
    least = max(water.low - target, 0.0) / max(steady.high, rate.high)
    best = max(water.value - target, 0.0) / steady.value
    if target <= 0:
        return best, least, None
    if best:
        best = math.sqrt(best * water.value / steady.value * math.log(water.value / target))
    slowest = min(steady.low, rate.low)
    most = water.high / slowest * (water.high / target - 1) if slowest > 0 else None
    return best, least, most
