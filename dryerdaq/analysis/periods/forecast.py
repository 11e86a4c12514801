"""Where the load is heading: each likely shape is carried on from the mass and the rate of now."""

import math
from dataclasses import dataclass

import numpy as np

from dryerdaq.analysis.interval import Array, Interval
from dryerdaq.analysis.periods.moisture import Basis
from dryerdaq.analysis.periods.posterior import Posterior
from dryerdaq.analysis.periods.shapes import Shapes, bell, evenly
from dryerdaq.analysis.screening.curve import Curve

_DRAWS = 400
_LEFT_ERROR, _TIME_ERROR = 0.3, 0.2
"""A load need not keep to its shape. These are standard deviations of the logarithms of the water
still to go, and of the time that all of it takes."""
_DRIFT = 0.001
"""How far a balance drifts unseen, as a share of the loss."""
_OPEN = 4.0
"""An upper end so many times the likeliest time rests on a guess at the tail, and is left open."""
_NORMAL = bell(evenly(_DRAWS, 5))


@dataclass(frozen=True, slots=True)
class Forecast:
    equilibrium: Interval
    """What the balance will read in the end."""
    slowness: Interval | None
    """Seconds for each kilogram on the way to the target; infinite for never."""


def time_to(target: float, mass: Interval, forecast: Forecast | None) -> Interval:
    """The seconds from `mass` to `target`; infinite for never, or not known."""
    if mass.high <= target:
        return Interval(0.0, 0.0, 0.0)
    if forecast is None or forecast.slowness is None:
        return Interval(math.inf, math.inf, math.inf)
    pairs = zip(mass, forecast.slowness, strict=True)
    return Interval(*((each - target) * slow if each > target else 0.0 for each, slow in pairs))


def _interval(draws: Array) -> Interval:
    return Interval(*np.sort(draws)[[_DRAWS // 2, _DRAWS // 40, -1 - _DRAWS // 40]].tolist())


def _time_to_lose(shapes: Shapes, share: Array) -> Array:
    """How long `share` of the water that is left takes, in units of that water over the rate."""
    # Diffusion starts with a high exponent and ends with Lewis's. A crust keeps its own.
    kept = np.clip(0.5 + _NORMAL[4] / 3, 0.01, 1.0)
    power = 1 - np.minimum(shapes.exponent, shapes.exponent**kept)
    falling = np.minimum((1 - shapes.knee) / shapes.left, 1.0)
    after = np.clip((1 - share) / falling, 1e-9, 1.0)
    time = np.minimum(share, 1 - falling) + falling * (1 - after**power) / power
    return np.where(share < 1, time, np.inf)


def foresee(
    posterior: Posterior, curve: Curve, rate: Interval, basis: Basis, fallen: bool
) -> Forecast:
    mass = curve.first_mass - float(curve.loss[-1])
    # Once the fall is called, it is no start that is still dying away before a long plateau.
    weight = (posterior.weight * (posterior.settled < 1 if fallen else 1)).sum(axis=0).cumsum()
    chosen = weight.searchsorted(weight[-1] * (np.arange(_DRAWS) + 0.5) / _DRAWS)
    shapes = posterior.shapes[chosen]
    # The measured rate corrects the shape's, as far as it is the surer of the two.
    fitted, error = posterior.size[chosen] * shapes.rate, (rate.high - rate.low) / 4
    stray = (posterior.wander * fitted) ** 2 + (rate.value - fitted) ** 2
    stray = stray / (stray + error**2) * (rate.value + error * _NORMAL[0] - fitted)
    left = posterior.left[chosen]
    # A net mass cannot pass zero. One that is below it already is a log of mass lost.
    room = max(mass - max(basis.driest, basis.zero if mass > basis.zero else -math.inf), 1e-30)
    to_go = (
        left * np.exp(_LEFT_ERROR * _NORMAL[1])
        + math.hypot(curve.scatter(), _DRIFT * curve.lost()) * _NORMAL[3]
    )
    end = mass - np.minimum(to_go, room)
    if basis.target is None:
        return Forecast(_interval(end), None)
    share = np.clip((mass - basis.target) / np.minimum(left, room), 1e-3, 1.0)
    slowness = _time_to_lose(shapes, share) / share / np.maximum(fitted + stray, fitted / 4)
    slowness *= np.exp(np.hypot(_TIME_ERROR * share**0.5, posterior.wander) * _NORMAL[2])
    value, low, high = _interval(slowness)
    return Forecast(
        _interval(end), Interval(value, low, high if high < _OPEN * value else math.inf)
    )
