"""The temperatures around the load, through the run."""

import math
from bisect import bisect_left, bisect_right

from dryerdaq.analysis.model import Values
from dryerdaq.analysis.physics.properties import wet_bulb
from dryerdaq.analysis.screening.bins import Bins
from dryerdaq.analysis.settings import LoadSettings

# Outside these a reading is a logger's error code.
_POSSIBLE = {
    "air_temperature": (-60.0, 700.0),
    "wet_bulb": (-60.0, 200.0),
    "humidity": (0.0, 1.0),
    "surface_temperature": (-60.0, 350.0),
    "product_temperature": (-60.0, 350.0),
    "air_speed": (0.0, 100.0),
}
PROBES = ("surface_temperature", "product_temperature")
# Heated room air is about 0.8·(T − 15 °C) above its wet bulb, from 30 to 120 °C.
_NO_DRYING_C = 15.0
_LEAST_COOLING_K = 5.0  # under it, a probe's tenths of a kelvin would pass for a change of rate

Span = tuple[float, float]


class AirRecord:
    def __init__(self, settings: LoadSettings) -> None:
        self._settings = settings
        self._series = {role: Bins() for role in _POSSIBLE}
        self._inlets = {role: (self._series[role].add, *ends) for role, ends in _POSSIBLE.items()}

    def add(self, time: float, values: Values) -> None:
        inlets = self._inlets
        for role in values:
            if role in inlets:
                add, lowest, highest = inlets[role]
                if lowest <= (value := values[role]) <= highest:
                    add(time, value)

    def keep_until(self, time: float) -> None:
        """Keep the bins up to `time` as fine as they are, however long the run goes on."""
        for bins in self._series.values():
            bins.kept_until = time

    def has(self, role: str) -> bool:
        return len(self._series[role]) > 0

    def probe(self) -> str | None:
        """The role of the probe that is nearest to the surface, if there is one."""
        return next((role for role in PROBES if self.has(role)), None)

    def points(self, role: str, start: float, end: float) -> tuple[list[float], list[float]]:
        """The times and values of the role's bins from `start` to `end`."""
        bins = self._series[role]
        if not len(bins):
            return [], []
        kept = slice(bisect_left(bins.times, start), bisect_right(bins.times, end))
        times, values = bins.times[kept], bins.values[kept]
        _, time, _, value = bins.newest()
        return ([*times, time], [*values, value]) if start <= time <= end else (times, values)

    def mean(self, role: str, start: float, end: float) -> float | None:
        """The mean from `start` to `end`, without wild readings."""
        values = sorted(self.points(role, start, end)[1])
        if not values:
            return None
        quarter = len(values) // 4
        low, high = values[quarter], values[-1 - quarter]
        reach = 5 * (high - low) + 0.02 * abs(high)
        kept = values[bisect_left(values, low - reach) : bisect_right(values, high + reach)]
        return sum(kept) / len(kept)

    def rise(self, role: str, start: float, end: float) -> float:
        """The change from `start` to `end`, by the means of that stretch's two halves."""
        middle = (start + end) / 2
        early, late = self.mean(role, start, middle), self.mean(role, middle, end)
        return 0.0 if early is None or late is None else 2 * (late - early)

    def steady(self, role: str, start: float, end: float) -> float | None:
        """The mean, or else the last reading before: air that is noted once is taken to stay."""
        if (mean := self.mean(role, start, end)) is not None:
            return mean
        earlier = self.points(role, -float("inf"), start)[1]
        return earlier[-1] if earlier else None

    def _bulb_from_humidity(self, air: float, start: float, end: float) -> float | None:
        if (humidity := self.steady("humidity", start, end)) is None:
            return None
        try:
            return wet_bulb(air, humidity, self._settings.pressure)
        except ValueError:
            return None

    def power_ratio(self, before: Span, after: Span) -> float:
        """The air's drying power `after`, as a share of that `before`; 1 if nothing logs the air.

        The rate of a wet surface goes with the wet-bulb depression and with speed^0.7.
        """
        old, new = self._depression(*before), self._depression(*after)
        power = new / old if old and new is not None else 1.0
        old, new = self.mean("air_speed", *before), self.mean("air_speed", *after)
        return power * math.pow(new / old, 0.7) if old and new is not None else power

    def explains(self, drop: float, start: float, knee: float, end: float) -> bool:
        """Whether the air after `knee` accounts for much of a `drop` from the rate before."""
        power = self.power_ratio((start, knee), ((knee + end) / 2, end))
        needed = max(self._settings.plateau_band, min(abs(drop), 0.3) / 2)
        return (1 - power if drop > 0 else power - 1) > needed

    def surface_ratio(self, before: Span, after: Span) -> float | None:
        """The rate `after` as a share of that `before`, by a surface that warms under steady air.

        The heat that the air gives, and so the rate, goes with how much cooler the surface is.
        """
        if not self.has("surface_temperature"):
            return None
        air = self.steady("air_temperature", *before)
        old, new = (self.mean("surface_temperature", *span) for span in (before, after))
        if air is None or old is None or new is None or air - old < _LEAST_COOLING_K:
            return None
        return ((self.steady("air_temperature", *after) or air) - new) / (air - old)

    def _depression(self, start: float, end: float) -> float | None:
        if (air := self.steady("air_temperature", start, end)) is None:
            return None
        # A wick that dries reads too high, never too low.
        bulbs = self.steady("wet_bulb", start, end), self._bulb_from_humidity(air, start, end)
        bulb = min((each for each in bulbs if each is not None), default=None)
        return max(0.8 * (air - _NO_DRYING_C), 5.0) if bulb is None else max(air - bulb, 0.0)
