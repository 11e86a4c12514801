"""From an instrument's recent polls to a sample's values at a tick."""

from collections import defaultdict, deque
from collections.abc import Container, Iterable, Mapping, Sequence
from itertools import islice, pairwise
from statistics import linear_regression, median

from dryerdaq.analysis.weighed.declarations import SLOPE, SLOPE_ERROR
from dryerdaq.daq.config.rigs import Input, Rig
from dryerdaq.daq.runs.slope import LEAST_POLLS, Point, slope_of
from dryerdaq.daq.runs.spikes import since_last_step
from dryerdaq.drivers.readings import Quality, Reading

LATEST_TICK_S = 60.0
"""A tick served up to this late is exact, as its polls are still kept. A later one is a gap."""

FRESH_POLLS = 2.5
"""A value is stale once it is older than this many poll intervals."""

_WINDOW_POLLS = 15
_JUDGED_POLLS = 30  # tell noise from spikes, even where a sample has few of its own
_LEAST_TO_JUDGE = 3  # of two polls, neither outvotes the other
_LEAST_SPAN_POLLS = 3.5  # that of five polls: a shorter line is noisier than its newest poll
_SLOPE_ROUNDING = 1e-4  # of five digits
_MOST_KEPT = 10_000
_MOST_LINES = 300  # of a quick stream, for one sample

Poll = tuple[float, Mapping[str, Reading]]


def _balance(rig: Rig) -> Input | None:
    """The input whose polls give the rig's samples a slope."""
    weighed = SLOPE.name in rig.kind.role
    return next((wired for wired in rig.inputs if weighed and wired.role == "mass"), None)


class Polls:
    """The recent polls of every instrument. Bus threads add; any thread may read.

    Each line of a stream counts as a poll. `keep_s` asks for an instrument's polls to be kept
    for longer than its samples need them. The instruments in `piecemeal` give their channels
    one by one, so each of those has polls of its own.
    """

    def __init__(
        self,
        poll_intervals: Mapping[str, float],
        keep_s: Mapping[str, float] | None = None,
        piecemeal: Container[str] = (),
    ) -> None:
        self._intervals = dict(poll_intervals)
        self._piecemeal = piecemeal
        self._polls = defaultdict[str, deque[Poll]](lambda: deque(maxlen=_MOST_KEPT))
        self._keep_s = {
            name: LATEST_TICK_S + max(_JUDGED_POLLS * interval, (keep_s or {}).get(name, 0.0))
            for name, interval in poll_intervals.items()
        }

    def add(self, instrument: str, at: float, readings: Mapping[str, Reading]) -> None:
        if instrument in self._piecemeal and len(readings) > 1:
            for channel, reading in readings.items():
                self.add(instrument, at, {channel: reading})
            return
        polls = self._polls[self._source(instrument, next(iter(readings), ""))]
        if len(polls) > 1 and _is_gap(readings) and polls[-1][1] == polls[-2][1] == readings:
            polls[-1] = (at, readings)  # a long silence must not push out the line before it
            return
        polls.append((at, readings))
        while len(polls) > _JUDGED_POLLS and polls[0][0] < at - self._keep_s[instrument]:
            polls.popleft()

    def latest(self, instrument: str, channel: str = "") -> Poll | None:
        polls = self._polls[self._source(instrument, channel)]
        return polls[-1] if polls else None

    def fresh_s(self, instrument: str, streams: bool, channel: str = "") -> float:
        """For how long the latest poll stands for the present."""
        polls = self._polls[self._source(instrument, channel)]
        recent = islice(reversed(polls.copy()), _WINDOW_POLLS if streams else 0)
        return _fresh_s(self._intervals[instrument], [at for at, _ in recent])

    def points(self, wired: Input, since: float, tick: float) -> list[Point]:
        """Every value kept from after `since` up to `tick`, in the field's unit, spikes and all."""
        polls = self._polls[self._source(wired.instrument, wired.channel)]
        found = _points(polls.copy(), wired.channel)
        return [(at, wired.convert(value)) for at, value in found if since < at <= tick]

    def slope(self, rig: Rig, since: float, tick: float) -> dict[str, float]:
        """The fields of the mass's slope since the last sample, if enough polls lie between."""
        if not (wired := _balance(rig)) or tick - since < LEAST_POLLS * wired.poll_s:
            return {}
        if not (found := slope_of(self.points(wired, since, tick), tick - since)):
            return {}
        slope, error = (each * 60 for each in found)
        error = max(error, abs(slope) * _SLOPE_ROUNDING)
        return {SLOPE.field: float(f"{slope:.5g}"), SLOPE_ERROR.field: float(f"{error:.2g}")}

    def sample(
        self, inputs: Sequence[Input], since: float, tick: float
    ) -> tuple[dict[str, float], dict[str, str]]:
        """Each input's value at `tick` by field, and for those that have none, the reason.

        Only polls after `since`, the tick before, give values: no poll serves two ticks.
        """
        values, gaps = {}, {}
        windows: dict[str, list[Poll]] = {}
        for wired in inputs:
            source = self._source(wired.instrument, wired.channel)
            window = windows.get(source)
            if window is None:
                window = windows[source] = self._window(source, wired, since, tick)
            newest = window[-1][1].get(wired.channel) if window and window[-1][0] > since else None
            points = _points(window, wired.channel)
            own = _count_own(points, wired, since, tick)
            failed = source != wired.instrument and newest and newest.value is None
            if not own or (failed and _has_lapsed(points, wired.poll_s, tick)):
                gaps[wired.field] = (newest and newest.reason) or "no fresh poll"
                continue
            value = wired.convert(value_at(points, tick, 1 if wired.on_off else own, wired.poll_s))
            # Ten digits drop the rounding of a scale factor and keep any instrument's resolution.
            values[wired.field] = float(f"{value:.10g}")
            if wired.stable_field:
                last = next(poll for at, poll in reversed(window) if at <= points[-1][0])
                values[wired.stable_field] = float(last[wired.channel].quality is Quality.GOOD)
        return values, gaps

    def _source(self, instrument: str, channel: str) -> str:
        return f"{instrument}.{channel}" if instrument in self._piecemeal else instrument

    def _window(self, source: str, wired: Input, since: float, tick: float) -> list[Poll]:
        """The polls that may serve the sample, and before them those that help to judge them."""
        start = max(since, tick - _WINDOW_POLLS * wired.poll_s)
        window: list[Poll] = []
        for poll in reversed(self._polls[source].copy()):  # a bus may add one meanwhile
            if poll[0] <= start:
                few = len(window) < _LEAST_TO_JUDGE and not wired.streams
                if few or len(window) >= _JUDGED_POLLS:
                    break
            if poll[0] <= tick:
                window.append(poll)
        return window[:_MOST_LINES][::-1]


def slopes_keep_s(rigs: Iterable[Rig]) -> dict[str, float]:
    """For how long each balance's polls are needed: from one sample to the next."""
    keep_s: dict[str, float] = {}
    for rig in rigs:
        if wired := _balance(rig):
            longest = max(stage.every_s for stage in rig.schedule)
            keep_s[wired.instrument] = max(keep_s.get(wired.instrument, 0.0), longest)
    return keep_s


def value_at(
    points: Sequence[Point], tick: float, own: int | None = None, poll_s: float = 1.0
) -> float:
    """The value at `tick` of the line through the last `own` points, less spikes and old levels.

    A mean would lag, and a line across a spike, a tare or an emptied pan would give a value that
    the sensor never had. With too few points for a line, the newest stands as it was read.
    """
    first = len(points) - own if own else 0
    if len(points) - first < _LEAST_TO_JUDGE:
        return points[-1][1]
    kept = since_last_step([value for _, value in points])
    times, values = zip(*[points[at] for at in kept if at >= first], strict=True)
    brief = points[-1][0] - points[first][0] < _LEAST_SPAN_POLLS * poll_s
    if brief or len(times) < _LEAST_TO_JUDGE or tick - times[-1] >= 1.5 * (times[-1] - times[0]):
        return float(values[-1])
    return linear_regression([at - tick for at in times], values).intercept


def _count_own(points: Sequence[Point], wired: Input, since: float, tick: float) -> int:
    """How many of the newest points serve this sample; none if the newest is stale."""
    start, lines = max(since, tick - _WINDOW_POLLS * wired.poll_s), points[-_WINDOW_POLLS:]
    if not wired.streams:
        fresh = points and tick - points[-1][0] <= FRESH_POLLS * wired.poll_s
        return sum(at > start for at, _ in points) if fresh else 0
    # A stream sets its own pace. Only once that is well known can its newest line be stale.
    known = len(lines) == _WINDOW_POLLS
    if known and tick - lines[-1][0] > _fresh_s(wired.poll_s, [at for at, _ in lines]):
        return 0
    return max(sum(at > start for at, _ in points), sum(at > since for at, _ in lines))


def _has_lapsed(points: Sequence[Point], poll_s: float, tick: float) -> bool:
    """Whether a channel that has since failed is overdue at its usual pace."""
    pauses = [b - a for (a, _), (b, _) in pairwise(points[-_WINDOW_POLLS:])]
    return bool(pauses) and tick - points[-1][0] > FRESH_POLLS * max(poll_s, median(pauses))


def _fresh_s(poll_s: float, times: Sequence[float]) -> float:
    return FRESH_POLLS * max([poll_s, *(abs(b - a) for a, b in pairwise(times))])


def _points(polls: Sequence[Poll], channel: str) -> list[Point]:
    return [
        (at, reading.value)
        for at, poll in polls
        if (reading := poll.get(channel)) and reading.value is not None
    ]


def _is_gap(readings: Mapping[str, Reading]) -> bool:
    return all(reading.value is None for reading in readings.values())
