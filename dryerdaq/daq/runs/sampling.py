"""From an instrument's recent polls to a sample's values at a tick."""

from collections import deque
from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import linear_regression, median

from dryerdaq.daq.config.rigs import Input
from dryerdaq.drivers.readings import Quality, Reading

LATEST_TICK_S = 60.0
"""A tick served up to this late is exact, as its polls are still kept. A later one is a gap."""

FRESH_POLLS = 2.5
"""A value is stale once it is older than this many poll intervals."""

_WINDOW_POLLS = 15
_LEAST_FOR_A_LINE = 5
_JUMP = 9.0  # in median absolute deviations, which is six standard deviations of normal noise

Poll = tuple[float, Mapping[str, Reading]]


class Polls:
    """The recent polls of every instrument. Bus threads add; any thread may read."""

    def __init__(self, poll_intervals: Mapping[str, float]) -> None:
        self._polls: dict[str, deque[Poll]] = {
            name: deque(maxlen=_WINDOW_POLLS + int(LATEST_TICK_S / interval) + 2)
            for name, interval in poll_intervals.items()
        }

    def add(self, instrument: str, at: float, readings: Mapping[str, Reading]) -> None:
        self._polls[instrument].append((at, readings))

    def latest(self, instrument: str) -> Poll | None:
        polls = self._polls[instrument]
        return polls[-1] if polls else None

    def sample(
        self, inputs: Sequence[Input], since: float, tick: float
    ) -> tuple[dict[str, float], dict[str, str]]:
        """Each input's value at `tick` by field, and for those that have none, the reason.

        Only polls after `since`, the tick before, count: no poll serves two ticks.
        """
        values, gaps = {}, {}
        windows: dict[str, list[Poll]] = {}
        for wired in inputs:
            window = windows.get(wired.instrument)
            if window is None:
                start = max(since, tick - _WINDOW_POLLS * wired.poll_s)
                window = windows[wired.instrument] = self._between(wired.instrument, start, tick)
            points = [
                (at, value)
                for at, poll in window
                if (value := poll[wired.channel].value) is not None
            ]
            newest = window[-1][1][wired.channel] if window else None
            if not points or tick - points[-1][0] > FRESH_POLLS * wired.poll_s:
                gaps[wired.field] = (newest and newest.reason) or "no fresh poll"
                continue
            # Ten digits drop the rounding of a scale factor and keep any instrument's resolution.
            values[wired.field] = float(f"{wired.convert(value_at(points, tick)):.10g}")
            if wired.stable_field and newest:
                values[wired.stable_field] = float(newest.quality is Quality.GOOD)
        return values, gaps

    def _between(self, instrument: str, start: float, end: float) -> list[Poll]:
        window = []
        for poll in reversed(self._polls[instrument].copy()):  # a bus may add one meanwhile
            if poll[0] <= start:
                break
            if poll[0] <= end:
                window.append(poll)
        return window[::-1]


def value_at(points: Sequence[tuple[float, float]], tick: float) -> float:
    """The value at `tick` of the line through the (time, value) points since the last jump.

    A mean would lag, and a line across a spike, a tare or an emptied pan would give a value that
    the sensor never had. With too few points for a line, the newest stands as it was read.
    """
    if len(points) >= _LEAST_FOR_A_LINE:
        points = _since_last_jump(points)
    if len(points) < _LEAST_FOR_A_LINE:
        return points[-1][1]
    return linear_regression([at - tick for at, _ in points], [v for _, v in points]).intercept


def _since_last_jump(points: Sequence[tuple[float, float]]) -> Sequence[tuple[float, float]]:
    steps = [after[1] - before[1] for before, after in pairwise(points)]
    usual = median(steps)
    deviations = [abs(step - usual) for step in steps]
    # A display that flickers by one digit has no median deviation, so its resolution stands in.
    sizes = sorted(abs(step) for step in steps if step)
    resolution = sizes[0] if len(sizes) > 2 else 0.0
    threshold = max(_JUMP * median(deviations), 2.5 * resolution)
    jumps = [index + 1 for index, deviation in enumerate(deviations) if deviation > threshold]
    last = len(points) - 1
    if jumps and jumps[-1] == last:
        if last - 1 in jumps:
            return points[last:]  # back from a spike
        points, jumps = points[:last], jumps[:-1]  # one poll alone does not prove a step
    return points[jumps[-1] :] if jumps else points
