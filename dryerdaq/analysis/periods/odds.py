"""What a posterior says of the periods: each shape is in one, by the periods' definitions."""

import math
from dataclasses import dataclass

import numpy as np

from dryerdaq.analysis.periods.change_point import Knee
from dryerdaq.analysis.periods.posterior import Posterior

_LEFT_BAND = 0.75
"""The rate has left its plateau when it is this many bands under the plateau's mean."""
_KNEE_SPACING = 0.015
"""The shapes that fit a curve have knees about this share of the run apart."""
_LATELY = 0.5
"""A turn of the dryer before this share of the run counts as part of the start."""


@dataclass(frozen=True, slots=True)
class Odds:
    """The first five are probabilities."""

    level: float
    """That the start is over and the rate steady, whether or not that will last long enough."""
    constant: float
    falling: float
    turned: float
    """That the dryer has lately been turned up."""
    had_plateau: float
    gone: float
    """The share of the water that is gone, of all that the load will lose."""
    start_s: float
    """When the start was over."""
    knee: Knee
    drop: float
    """The share of the plateau's rate that is gone since the knee."""


def odds_of(posterior: Posterior, band: float, share: float, start_share: float) -> Odds:
    """With no plateau, a fall may be only a fast start until `start_share` of the water is gone."""
    shapes, mean, span, lost = posterior.shapes, posterior.mean, posterior.span_s, posterior.lost
    total, turned = lost + posterior.left, shapes.turned_at > _LATELY
    settled = np.maximum(posterior.settled, shapes.turned_at * ~turned)
    in_band = 1 - (1 - shapes.knee) * (1 - band) ** (1 / shapes.exponent)
    plateau = (in_band / shapes.age - settled) * span * posterior.size > share * total
    down = (shapes.rate / shapes.turn < 1 - _LEFT_BAND * band) & (shapes.knee < shapes.age)
    down |= turned & (shapes.turn < 1)  # only the air's log can tell that from a knee
    level = (settled < 1) & ~down & ~turned
    fallen = down & (lost > np.where(plateau, min(share, start_share), start_share) * total)
    knees, left = np.where(turned, shapes.turned_at, shapes.knee / shapes.age), fallen | turned
    at, drop = mean(knees, left), 1 - mean(shapes.rate, left)
    error = math.sqrt(mean((knees - at) ** 2, left) + _KNEE_SPACING**2)
    leaving = band / max(abs(drop), band)
    return Odds(
        level=mean(level),
        constant=mean(level & plateau),
        falling=mean(fallen),
        turned=mean(turned & ~down),
        had_plateau=mean(plateau),
        gone=mean(lost / total),
        start_s=posterior.start_s + span * mean(settled, (settled < 1) & plateau),
        knee=Knee(posterior.start_s + span * at, span * error, span * (1 - at) * leaving),
        drop=drop,
    )
