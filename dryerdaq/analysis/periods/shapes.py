"""The drying curves that a load may follow, as one fixed sample from their prior.

A shape holds a rate of about 1 until its knee. From there the rate goes with the free water to a
power: 0.5 for a wet patch that shrinks, 1 for Lewis's law, more for diffusion through a crust.
It loses 1 of water in all, so its unit of time is that water over the plateau's rate.
"""

from dataclasses import dataclass, fields
from functools import cache

import numpy as np
from numpy.typing import NDArray

from dryerdaq.analysis.interval import Array

EDGES: Array = (1 - np.cos(np.linspace(0, np.pi, 49))) / 2
"""Cells of the run so far, from 0 to 1. They are finest at the start and at the present."""
CELLS: Array = (EDGES[1:] + EDGES[:-1]) / 2

_COUNT = 3072
"""As many as can be tried in a millisecond or two."""
_LONG_OVER = 3.0
"""Past this age the load is dry, and ever fewer runs go on."""
_NO_KNEE = 0.35
"""The share of loads whose rate falls from the start. The others' knees are spread evenly..."""
_LATEST_KNEE = 0.9
"""...up to this share of the water."""
_EXPONENT, _EXPONENT_SPREAD = 0.75, 0.35
"""The median exponent, and its log-logistic scale: 95 % lie from 0.2 to 2.7."""
_SAG, _SAG_SPREAD = 0.02, 0.03
"""How much of its rate a plateau loses, as the load shrinks."""
_TURNED, _LEAST_TURN, _MOST_TURN = 0.06, 1.2, 3.0
"""The share of runs in which the dryer is turned up or down part-way, and by what factors."""


def evenly(count: int, dimensions: int) -> Array:
    """Points that fill the unit cube evenly (a Kronecker sequence), a row a dimension."""
    root = 2.0
    for _ in range(30):
        root = (1 + root) ** (1 / (dimensions + 1))
    steps = root ** -np.arange(1.0, dimensions + 1)
    return np.asarray((0.5 + steps[:, None] * np.arange(1, count + 1)) % 1, float)


def bell(uniform: Array) -> Array:
    """Close to the normal distribution's quantiles (Tukey's lambda distribution)."""
    return 4.91 * (uniform**0.14 - (1 - uniform) ** 0.14)


@dataclass(frozen=True, slots=True)
class Shapes:
    """Each array has an entry a shape."""

    log_prior: Array
    age: Array
    """How far the run has come, in the shape's own time."""
    knee: Array
    """When the plateau ends, which is also the share of the water that it removes."""
    exponent: Array
    turn: Array
    """The factor by which the dryer was turned up or down; mostly 1."""
    turned_at: Array
    """When, as a share of the run so far; 0 if never."""
    rate: Array
    """Now."""
    left: Array
    """The water still to go."""
    rates: NDArray[np.float32]
    """Through the run so far: a row a shape, a column a cell."""

    def __getitem__(self, kept: NDArray[np.intp]) -> "Shapes":
        return Shapes(*(getattr(self, each.name)[kept] for each in fields(self)))


def _ages(uniform: Array, knee: Array) -> tuple[Array, Array]:
    """Any age is as likely as its double. But a third are drawn just after the knee, where the fall
    is called, and the rest around 1. Returns the ages, and log weights that make up for this."""
    centre = np.array([np.full_like(knee, 0.6), np.where(knee > 0.2, 1.12 * knee, 0.6)])
    scale = np.array([np.full_like(knee, 0.6), np.where(knee > 0.2, 0.08, 0.6)])
    drawn = centre * (uniform / (1 - uniform)) ** scale
    age = np.where(np.arange(_COUNT) % 3, *drawn)
    density = 1 / (scale * np.cosh(np.log(age / centre) / scale / 2) ** 2)
    return age, -np.log((2 * density[0] + density[1]) * (1 + age / _LONG_OVER))


@cache
def prior_shapes() -> Shapes:
    when, where, power, tilt, turned = evenly(_COUNT, 5)
    knee = np.maximum(where - _NO_KNEE, 1e-9) / (1 - _NO_KNEE) * _LATEST_KNEE
    age, log_prior = _ages(when, knee)
    exponent = _EXPONENT * (power / (1 - power)) ** _EXPONENT_SPREAD
    sag = (_SAG + _SAG_SPREAD * bell(tilt)) * (where > _NO_KNEE)
    turned_at = np.where(turned < _TURNED, turned / _TURNED, 0.0) ** 0.5
    turn = _LEAST_TURN * (_MOST_TURN / _LEAST_TURN) ** np.abs(2 * tilt - 1)
    turn **= np.sign(tilt - 0.5) * (turned_at > 0)

    def state_at(share: float) -> tuple[Array, Array, Array]:
        """The time, the rate and the water to go, at this share of the run so far."""
        time = age * (share + (turn - 1) * np.maximum(share - turned_at, 0.0))
        decay = np.maximum(time - knee, 0.0) * (1 - sag / 2) / (1 - knee)
        free = np.maximum(1 + (exponent - 1) * decay, 1e-9) ** (1 / (1 - exponent))
        free = np.maximum(free, 1e-9)
        rate = (1 + sag * (0.5 - np.minimum(time / knee, 1.0))) * np.maximum(free**exponent, 1e-6)
        rate *= np.where(share > turned_at, turn, 1.0)
        return time, rate, np.maximum(knee - time, 0.0) + (1 - knee) * free

    # A cell at a time: all at once would add megabytes to the daemon's memory for good.
    rates = np.empty((_COUNT, len(CELLS)), np.float32)
    for cell, share in enumerate(CELLS):
        rates[:, cell] = state_at(share)[1]
    time, rate, left = state_at(1.0)
    return Shapes(log_prior, time, knee, exponent, turn, turned_at, rate, left, rates)
