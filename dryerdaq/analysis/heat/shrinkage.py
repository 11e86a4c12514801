"""Finds a load that shrinks: its rate falls while its surface stays as cold as before.

When the inside limits drying, the surface warms as the rate falls, and the energy balance keeps
giving the same h. When the area falls, the surface stays at the wet bulb, and that h seems to fall.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dryerdaq.analysis.heat.uptake import Uptake
from dryerdaq.analysis.interval import Array, Interval, around

_STEADY = 0.08
"""Of the driving force: how far the surface may stray from its level, and count as wet."""
_PARTS, _LEAST_STEPS = 4, 2
_LEAST_LOSS = 0.3
"""Of the water lost so far, that must leave from a wet surface."""
_LEAST_FALL = 0.10
"""From the first part to the last. It is the band within which a rate counts as constant."""
_GRADUAL = 0.15
"""Each part's least share of the fall. A fan that is turned down makes a step instead."""


@dataclass(frozen=True, slots=True)
class Shrinkage:
    start_s: float
    end_s: float
    conductance: Interval
    """h·A at the load's first size, W/K."""
    left: float
    """The share of it that is left in the last part of the stretch."""

    def text(self) -> str:
        return (
            f"The load seems to shrink: its rate fell to {100 * self.left:.0f} % while its surface "
            "stayed as cold as before. Only h from the start of the run fits the setting area. A "
            "dry crust over the probe, or air that slows down, looks the same."
        )


def find_shrinkage(uptake: Uptake) -> Shrinkage | None:
    if (stretch := _wet_stretch(uptake)) is None:
        return None
    first, last = stretch
    loss = np.maximum.accumulate(uptake.loss[first : last + 1])
    cuts = first + loss.searchsorted(np.linspace(loss[0], loss[-1], _PARTS + 1))
    if np.diff(cuts).min() < _LEAST_STEPS:
        return None
    parts = [uptake.conductance(start, end) for start, end in pairwise(cuts.tolist())]
    values = np.array([part.value for part in parts])
    fall, noise = values[0] - values[-1], max(part.high - part.value for part in parts)
    if values.min() <= 0 or fall < max(_LEAST_FALL * values[0], 3 * noise):
        return None
    if -np.diff(values).max() < _GRADUAL * fall:
        return None
    # Under radiation, h seems to fall too when the air gets hotter.
    forces = [uptake.force[start : end + 1].mean() for start, end in (cuts[:2], cuts[-2:])]
    if forces[1] / forces[0] - 1 > fall / values[0] / 2:
        return None
    middles = (uptake.loss[cuts[:-1]] + uptake.loss[cuts[1:]]) / 2
    # A^(3/2) is linear in the water lost if the load keeps its shape. The interval allows for
    # a load that does not, by the straight line through the first two parts.
    start = _at_zero(middles, values**1.5) ** (2 / 3)
    error = math.hypot(start - _at_zero(middles[:2], values[:2]), noise, (start - values[0]) / 2)
    times = uptake.time[[first, last]].tolist()
    return Shrinkage(times[0], times[1], around(start, error), float(values[-1]) / start)


def _wet_stretch(uptake: Uptake) -> tuple[int, int] | None:
    """The first and last point at which the surface is at the level that it settled to."""
    loss, total = uptake.loss, float(uptake.loss.max())
    early = np.flatnonzero((loss >= 0.15 * total) & (loss <= 0.45 * total))
    if total <= 0 or len(early) < 2:
        return None
    level, force = np.median(uptake.surface[early]), np.median(uptake.force[early])
    off = np.flatnonzero((abs(uptake.surface - level) > _STEADY * force) | ~uptake.usable)
    middle = early[len(early) // 2]
    first = int(off[off <= middle].max(initial=-1)) + 1
    last = int(off[off >= middle].min(initial=len(loss))) - 1
    if last - first < _PARTS * _LEAST_STEPS or loss[last] - loss[first] < _LEAST_LOSS * total:
        return None
    # A load that went in hot dries ever slower as it cools, and may have kept its size.
    quarter = (last - first) // 4
    cooled = np.median(uptake.surface[first : first + quarter + 1]) - np.median(
        uptake.surface[last - quarter : last + 1]
    )
    return None if cooled > _STEADY / 4 * force else (first, last)


def _at_zero(x: Array, y: Array) -> float:
    """Where the least-squares line through the points meets x = 0."""
    apart = x - x.mean()
    return float(y.mean() - x.mean() * (apart @ y) / (apart @ apart))
