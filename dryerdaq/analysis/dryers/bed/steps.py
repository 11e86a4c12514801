"""Divides a run into steps of steady air, and tells the bed's own course apart from the air's."""

import math
from collections import deque
from statistics import fmean, median

from dryerdaq.analysis.dryers.bed.points import BLOCKS_IN_WINDOW, Point, Thinned

FEW = 3
"""So many points in a row are no accident."""
_MOST_POINTS, _MOST_STEPS = 96, 64
_SETTLED = 0.005
"""The cooling has settled when it moves by less than this share from a few points to the next."""
_WET = 0.5
"""Under this share of its best cooling a bed is far past any constant rate."""


class Step(Thinned):
    """A stretch of one air flow and one inlet air. Its points stop once the bed is far from wet."""

    def __init__(self, start_s: float) -> None:
        super().__init__(_MOST_POINTS)
        self.start_s, self.end_s = start_s, math.inf
        self.settled_s = math.inf
        """When the bed had followed the change that began it."""
        self.recent: deque[Point] = deque(maxlen=2 * BLOCKS_IN_WINDOW)
        self.flow: float | None = None
        self.depression = self._swing = 0.0

    def take(self, point: Point, wet: bool) -> None:
        self.recent.append(point)
        if wet or len(self.points) < BLOCKS_IN_WINDOW:
            self.add(point)
            flows = [each.flow for each in self.points if each.flow]
            self.flow = median(flows) if flows else None
            self.depression = median(each.depression for each in self.points)
        depressions = sorted(each.depression for each in self.recent)
        quarter = len(depressions) // 4
        self._swing = depressions[-1 - quarter] - depressions[quarter]

    def other_flow(self, flow: float | None, band: float) -> bool:
        return bool(flow and self.flow and abs(flow / self.flow - 1) > band)

    def other_air(self, depression: float, band: float) -> bool:
        """A thermostat's swing is no change."""
        return abs(depression - self.depression) > band * self.depression + self._swing


class Steps:
    def __init__(self, band: float) -> None:
        self._band = band
        self.all: deque[Step] = deque(maxlen=_MOST_STEPS)
        self._settled: Step | None = None
        self._strays: list[Point] = []
        self._coolings: deque[float] = deque(maxlen=FEW)
        self.peak = 0.0
        """The best `cooling` that has lasted."""
        self.scale = 1.0
        """Turns the cooling at this flow into that at the first."""

    def cooling(self, point: Point) -> float:
        """Take a point, and give the cooling as it would be had the air never changed.

        It is the median of a few, and is held while the bed follows a change.
        """
        if not self.all:
            self.all.append(first := Step(point.block.start_s))
            self._settled, first.settled_s = first, first.start_s
        step, held = self.all[-1], median(self._coolings or [point.by_drying])
        known = len(step.recent) >= BLOCKS_IN_WINDOW
        if step.other_flow(point.flow, self._band) or (
            known and step.other_air(point.depression, self._band)
        ):
            self._strays.append(point)
            if len(self._strays) == FEW:
                self._begin(step)
            return held
        self._strays.clear()
        step.take(point, held > _WET * self.peak)
        if step is not self._settled and not self._settle(step, held):
            return held
        self._coolings.append(self.scale * point.by_drying)
        if len(self._coolings) == FEW:
            self.peak = max(self.peak, min(self._coolings))
        return median(self._coolings)

    def _begin(self, last: Step) -> None:
        last.end_s = last.recent[-1].time
        if len(self.all) == _MOST_STEPS:
            self.all.remove(min(list(self.all)[:-1], key=lambda step: len(step.points)))
        self.all.append(step := Step(last.end_s))
        for point in self._strays[1:]:  # the first may hold some of each air
            step.take(point, wet=True)
        self._strays.clear()

    def _settle(self, step: Step, held: float) -> bool:
        """A bed follows its flow at once, but takes time to reach a new wet bulb."""
        assert self._settled
        coolings = [point.by_drying for point in step.recent]
        now = fmean(coolings[-FEW:])
        if self._settled.other_air(step.depression, self._band / 2) and (
            len(coolings) < 2 * FEW
            or (
                len(coolings) != step.recent.maxlen
                and abs(now - fmean(coolings[-2 * FEW : -FEW])) > _SETTLED * now
            )
        ):
            return False
        if self._settled.other_flow(step.flow, self._band / 2) and min(now, held) > _SETTLED:
            self.scale = held / now
        self._settled, step.settled_s = step, step.recent[-FEW].block.start_s
        return True
