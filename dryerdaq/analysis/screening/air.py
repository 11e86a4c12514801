"""The temperatures around the load, through the run."""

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

    def explains(self, drop: float, start: float, knee: float, end: float) -> bool:
        """Whether the air after `knee` accounts for much of a `drop` from the rate before.

        The rate of a wet surface goes with the wet-bulb depression and with speed^0.7.
        """
        later = (knee + end) / 2
        power = 1.0
        if self.has("air_temperature"):
            old, new = self._depression(start, knee), self._depression(later, end)
            if old and new is not None:
                power = new / old
        old, new = self.mean("air_speed", start, knee), self.mean("air_speed", later, end)
        if old and new is not None:
            power *= (new / old) ** 0.7
        needed = max(self._settings.plateau_band, min(abs(drop), 0.3) / 2)
        return bool((1 - power if drop > 0 else power - 1) > needed)

    def _depression(self, start: float, end: float) -> float | None:
        if (air := self.steady("air_temperature", start, end)) is None:
            return None
        bulb = self.steady("wet_bulb", start, end)
        if bulb is None:
            bulb = self._bulb_from_humidity(air, start, end)
        return max(0.8 * (air - _NO_DRYING_C), 5.0) if bulb is None else max(air - bulb, 0.0)
