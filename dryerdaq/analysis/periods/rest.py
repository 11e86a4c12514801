"""Whether a load has come to rest, and whether that is its equilibrium or only a pause."""

import math
from dataclasses import dataclass

import numpy as np

from dryerdaq.analysis.periods.trend import Trend
from dryerdaq.analysis.screening.air import AirRecord
from dryerdaq.analysis.screening.curve import PLAIN_LOSS, Curve

_AT_REST = 0.02
"""A load at rest dries at less than this share of its pace over the first half of its loss..."""
_LASTING = 0.1
"""...and has done so for this share of the run."""
_BEGUN = 5
"""Drying has surely begun with this percentage of the loss."""
_RESUMED = 4.0
"""A slow stretch was a pause if drying was later this many times faster."""
_SHORTEST_PAUSE_S = 180.0
"""A briefer halt is taken for a swing's trough. Tempering and nights last longer."""
_SURE = 0.975
"""More than for other calls, as people stop a run on it."""
_WEAK_AIR = 0.5
"""A rest is a pause while the air has less than this share of its former drying power."""


@dataclass(frozen=True, slots=True)
class Rest:
    began_s: float
    """When the load began to dry, or to dry again after its last pause."""
    probability: float = 0.0
    """That it is at rest."""
    since_s: float = math.inf
    pause: bool = False
    """Whether there is reason to think that it would dry again after a rest."""

    @property
    def equilibrium(self) -> bool:
        return self.probability > _SURE and not self.pause


def find_rest(curve: Curve, trend: Trend, air: AirRecord | None) -> Rest:
    lost, now, heaviest = curve.lost(), float(curve.time[-1]), int(curve.loss.argmin())
    time, gone = curve.time[heaviest:], curve.loss[heaviest:] - curve.loss[heaviest]
    if lost <= PLAIN_LOSS * curve.scatter():
        return Rest(float(curve.time[0]))
    # When each hundredth of the loss was gone, and how long the next took.
    marks = np.interp(np.linspace(0, lost, 101), np.maximum.accumulate(gone), time)[_BEGUN:]
    took, half = np.diff(marks), 50 - _BEGUN
    began_s, lasting = float(marks[0]), _LASTING * (now - marks[0])
    paused = took > _RESUMED * np.minimum.accumulate(took[::-1])[::-1]
    paused &= took > max(lasting / 2, _SHORTEST_PAUSE_S)
    if paused.any():
        began_s = float(marks[np.flatnonzero(paused)[-1] + 1])
    most = _AT_REST * lost / 100 * half / float(took[:half][~paused[:half]].sum() + 1e-300)
    margin = (most - np.abs(trend.mean)) / (trend.student * trend.mean_error)
    margin[trend.spans < lasting] = -np.inf
    # The rest began where the rate last came down through `most`.
    since_s = float(time[np.where(time >= began_s, gone - most * time, -np.inf).argmax()])
    power = air.power_ratio((marks[0], marks[half]), (now - lasting, now)) if air else 1.0
    pause = now - since_s < 2 * took[paused].max(initial=0.0)
    probability = 0.5 * math.erfc(-1.96 * margin.max() / math.sqrt(2))
    return Rest(began_s, probability, since_s, bool(pause or power < _WEAK_AIR))
