"""The air's wet bulb: checks the wick, the hygrometer and the wet surface against each other.

Whatever goes wrong with a wick makes it read high, and no wet surface stays below the wet bulb.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from dryerdaq.analysis.physics.properties import wet_bulb
from dryerdaq.analysis.screening.air import AirRecord
from dryerdaq.analysis.settings import LoadSettings

Span = tuple[float, float]

_ALLOWANCE_K = 1.0
"""On top of the sensors' uncertainty: a sound wick and a wet load each sit up to about half a
kelvin off the thermodynamic wet bulb."""
_MOST_RISE = 0.15
"""Of the depression. A rate that is level to 10 % rules out a larger change."""
_WINDOW_S, _WINDOW_POINTS, _MOST_WINDOWS = 300.0, 3, 6
"""A wick is judged by medians over windows, so that a spike or an open door is passed over."""
_WITNESSES = {
    "wet_bulb_above_humidity": "what the humidity allows",
    "wet_bulb_above_surface": "the load's wet surface",
    "wet_bulb_rises": "its earlier level, though the drying rate has held",
}


class Bulb(NamedTuple):
    """A wet bulb in °C, with half its 95 % interval and the role that gave it."""

    value: float
    error: float
    source: str


@dataclass(frozen=True, slots=True)
class Excess:
    """By how much the wick reads above a witness, and by how much it may."""

    flag: str
    kelvin: float
    allowed: float
    start_s: float

    @property
    def dry(self) -> bool:
        return self.kelvin > self.allowed

    def text(self) -> str:
        other = {
            "wet_bulb_above_humidity": " If it is wet, check the hygrometer.",
            "wet_bulb_above_surface": " If it is wet, check the probe in the load.",
        }
        return (
            f"The wet bulb reads {self.kelvin:.1f} K above {_WITNESSES[self.flag]}. Its wick may "
            f"be dry: wet it, and keep it in the air stream.{other.get(self.flag, '')}"
        )


@dataclass(frozen=True, slots=True)
class Verdict:
    """The wet bulb that can be trusted over a stretch, if any, and what was found wrong."""

    bulb: Bulb | None
    flag: str | None = None
    warning: str | None = None


class WetBulb:
    def __init__(self, settings: LoadSettings, air: AirRecord) -> None:
        self._settings, self._air = settings, air
        self._error = settings.temperature_uncertainty

    def over(self, span: Span, *, level: bool, wet: bool) -> Verdict:
        """`level` says that the drying rate was constant, and `wet` that the probe was too."""
        by_humidity = self._from_humidity(span)
        reading = self._air.steady("wet_bulb", *span)
        wick = None if reading is None else Bulb(reading, self._error, "wet_bulb")
        surface = self._surface(span) if wet else None
        verdict = Verdict(by_humidity)
        if wick:
            windows = self._windows(span) if level else [span]
            found = (self.excess(each, span if level else None, wet=wet) for each in windows)
            dry = [each for each in found if each and each.dry]
            worst = max(dry, key=lambda each: each.kelvin, default=None)
            verdict = self._settle(span, wick, by_humidity, surface, worst)
        bulb = verdict.bulb
        if bulb and surface is not None and bulb.value - surface > self._allowed(bulb.error):
            warning = (
                f"The wet bulb from the input {bulb.source} is {bulb.value - surface:.1f} K above "
                "the load's wet surface, so it is not used. Check that sensor, and that it sits in "
                "the air that meets the load."
            )
            return Verdict(None, "wet_bulb_above_surface", warning)
        return verdict

    def _settle(
        self,
        span: Span,
        wick: Bulb,
        by_humidity: Bulb | None,
        surface: float | None,
        worst: Excess | None,
    ) -> Verdict:
        """Choose between the wick and the hygrometer."""
        if worst and worst.flag == "wet_bulb_rises":
            first = self._median("wet_bulb", self._windows(span)[0])
            return Verdict(wick._replace(value=first or wick.value), worst.flag, worst.text())
        if worst:
            # Where the wet surface sides with the wick, the hygrometer is outvoted.
            sided = surface is not None and abs(surface - wick.value) <= _ALLOWANCE_K
            if sided and by_humidity and self._apart(wick, by_humidity):
                return Verdict(wick, worst.flag, self._blame_hygrometer(wick, by_humidity))
            instead = " h uses the humidity instead." if by_humidity else ""
            return Verdict(by_humidity, worst.flag, worst.text() + instead)
        if by_humidity and self._apart(wick, by_humidity) and wick.value < by_humidity.value:
            warning = self._blame_hygrometer(wick, by_humidity)
            return Verdict(wick, "wet_bulb_below_humidity", warning)
        return Verdict(wick)

    def _apart(self, wick: Bulb, by_humidity: Bulb) -> bool:
        return abs(wick.value - by_humidity.value) > self._allowed(by_humidity.error)

    @staticmethod
    def _blame_hygrometer(wick: Bulb, by_humidity: Bulb) -> str:
        return (
            f"The wet bulb reads {wick.value:.1f} °C, and the humidity gives "
            f"{by_humidity.value:.1f} °C, so the humidity is not used. Check the hygrometer, and "
            "that it sits in the air that meets the load."
        )

    def excess(self, window: Span, plateau: Span | None, *, wet: bool) -> Excess | None:
        """The wick in `window` against its best witness; None if it has none."""
        if (wick := self._median("wet_bulb", window)) is None:
            return None
        air = self._median("air_temperature", window)
        if bulb := self._bulb(air, self._median("humidity", window)):
            allowed = self._allowed(bulb.error)
            return Excess("wet_bulb_above_humidity", wick - bulb.value, allowed, window[0])
        if plateau is None:
            return None
        if self._air.probe():
            if not wet or (surface := self._surface(plateau)) is None:
                return None
            # A plateau's surface starts a little cold, and follows the air if that swings.
            if window[1] <= plateau[1]:
                surface = max(surface, self._surface(window) or surface)
            allowed = self._allowed(self._error)
            return Excess("wet_bulb_above_surface", wick - surface, allowed, window[0])
        early = self._windows(plateau)[0]
        wick_before = self._median("wet_bulb", early)
        air_before = self._median("air_temperature", early)
        if wick_before is None or air_before is None or air is None:
            return None
        rise = wick - wick_before - max(air - air_before, 0.0)
        allowed = max(_MOST_RISE * (air_before - wick_before), self._allowed(self._error))
        return Excess("wet_bulb_rises", rise, allowed, window[0])

    def latest(self, now: float) -> Span | None:
        """The window that ends `now`, once the wick has been read for long enough."""
        times = self._air.points("wet_bulb", -math.inf, now)[0]
        if len(times) < _WINDOW_POINTS or now - times[0] < _WINDOW_S:
            return None
        return min(times[-_WINDOW_POINTS], now - _WINDOW_S), now

    def _windows(self, span: Span) -> list[Span]:
        start, end = span
        points = len(self._air.points("wet_bulb", start, end)[0])
        count = max(
            int(min(points // _WINDOW_POINTS, (end - start) // _WINDOW_S, _MOST_WINDOWS)), 1
        )
        return list(pairwise([*(start + (end - start) * i / count for i in range(count)), end]))

    def _allowed(self, error: float) -> float:
        """How far a thermometer may be from a temperature that is known to `error`."""
        return math.hypot(self._error, error) + _ALLOWANCE_K

    def _surface(self, span: Span) -> float | None:
        probe = self._air.probe()
        return self._median(probe, span) if probe else None

    def _median(self, role: str, span: Span) -> float | None:
        values = self._air.points(role, *span)[1]
        return median(values) if values else self._air.steady(role, *span)

    def _from_humidity(self, span: Span) -> Bulb | None:
        read = self._air.steady
        return self._bulb(read("air_temperature", *span), read("humidity", *span))

    def _bulb(self, air: float | None, humidity: float | None) -> Bulb | None:
        if air is None or not humidity:  # a dead hygrometer reads zero
            return None
        settings = self._settings
        errors = self._error, settings.humidity_uncertainty
        try:
            bulb = wet_bulb(air, humidity, settings.pressure)
            error = _bulb_error(round(air), round(humidity, 2), *errors, settings.pressure)
        except ValueError:
            return None
        return Bulb(bulb, error, "humidity")


@lru_cache(maxsize=256)
def _bulb_error(
    air: float, humidity: float, of_air: float, of_humidity: float, pressure: float
) -> float:
    """It changes slowly with the air, so one answer serves many readings."""
    drier = max(humidity - of_humidity, 0.0)
    bulb = wet_bulb(air, drier, pressure)
    shifts = (
        wet_bulb(air, min(drier + of_humidity, 1.0), pressure) - bulb,
        wet_bulb(air - of_air, drier, pressure) - bulb,
    )
    return math.hypot(*shifts)
