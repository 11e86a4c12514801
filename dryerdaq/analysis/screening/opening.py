"""The first weighings of a run, which can be screened only once the noise is known from them."""

from itertools import groupby, pairwise
from statistics import median

from dryerdaq.analysis.model import Values
from dryerdaq.analysis.screening.frozen import catches_up
from dryerdaq.analysis.screening.resolution import Resolution
from dryerdaq.analysis.screening.thinned import Weighing
from dryerdaq.analysis.screening.track import (
    LEAST_CHANGES,
    Track,
    rates,
    robust_residual,
    roughness,
)

_LOOKS = (LEAST_CHANGES, 11, 17, 31)
"""After so many changes of the reading the noise is estimated, in case the first were jumps."""
_MISJUDGED = 8.0
"""Chance does not put the noise so many times too high: jumps were taken for it."""
_MOST_KEPT = 64
"""Beyond so many weighings, only the first and last of a run of equal ones are kept."""


class Opening:
    def __init__(self) -> None:
        self._weighings: list[Weighing] = []
        self.air: dict[float, Values] = {}
        """Each weighing's sample, by its time."""
        self.resolution = Resolution()
        self._changes, self._residual = 0, float("inf")
        self.over = False

    def add(self, time: float, reading: float, air: Values) -> tuple[Track, list[Weighing]] | None:
        """A track of the first weighing, and the others, when all are to be screened (again)."""
        kept = self._weighings
        if len(kept) > _MOST_KEPT and kept[-2][1] == kept[-1][1] == reading:
            del self.air[kept.pop()[0]]
        kept.append((time, reading))
        self.air[time] = air
        if len(kept) < 2 or kept[-2][1] == reading:
            return None
        self._changes += 1
        self.over = self._changes == _LOOKS[-1]
        if self._changes not in _LOOKS:
            return None
        fresh = self._fresh()
        later = fresh[len(fresh) // 3 :] if self._changes > LEAST_CHANGES else []
        residual = (
            min(robust_residual(later), roughness(later)) if later else robust_residual(fresh)
        )
        if residual >= self._residual / _MISJUDGED:
            return None
        self._residual, self.resolution = residual, Resolution()
        for (_, before), (_, after) in pairwise(kept):
            self.resolution.note(after - before)
        rate = median(rates(fresh[: LEAST_CHANGES + 1]))
        return Track(fresh[0], rate, residual, self.resolution.step), fresh[1:]

    def _fresh(self) -> list[Weighing]:
        """Without the repeats of a reading that is renewed less often than it is logged."""
        runs = [list(run) for _, run in groupby(self._weighings, key=lambda each: each[1])]
        rate = median(rates([run[0] for run in runs]))
        fresh: list[Weighing] = []
        for run, (after, *_) in pairwise(runs):
            stale = rate > 0 and catches_up(run[0], after, rate)
            fresh += run[:1] if stale else run
        return fresh + runs[-1]
