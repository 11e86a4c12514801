"""From what an instrument reads to the quantity wanted, in steps.

Each step can be undone, so that a virtual instrument sends what a real one would.
"""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from dryerdaq.drivers.channel_config import Orifice, Pitot
from dryerdaq.units import Conversion

Others = Callable[[str], float]
"""Gives the value of another channel of the same poll, or raises NoValueError."""
Temperature = Callable[[Others], float]
"""In °C: a fixed one, or that of another channel."""

_R_DRY_AIR = 287.042  # J/kg K
_AIR_TO_WATER = 1.607858  # the ratio of their molar masses


class NoValueError(Exception):
    """Why a reading cannot become a true value."""


class Step(ABC):
    @abstractmethod
    def apply(self, value: float, others: Others) -> float: ...

    @abstractmethod
    def undo(self, value: float, others: Others) -> float: ...


@dataclass(frozen=True)
class Linear(Step):
    gain: float
    offset: float = 0.0

    def apply(self, value: float, others: Others) -> float:
        return value * self.gain + self.offset

    def undo(self, value: float, others: Others) -> float:
        return (value - self.offset) / self.gain

    @classmethod
    def between(cls, units: Conversion) -> "Linear":
        return cls(units.scale, units.offset)


@dataclass(frozen=True)
class Polynomial(Step):
    """c0 + c1 x + c2 x² + ..."""

    coefficients: Sequence[float]

    def apply(self, value: float, others: Others) -> float:
        return self._with_slope(value)[0]

    def undo(self, value: float, others: Others) -> float:
        for guess in (1.0, 10.0, 1000.0, -10.0):
            for _ in range(60):  # Newton's method
                result, slope = self._with_slope(guess)
                if math.isclose(result, value, rel_tol=1e-12, abs_tol=1e-12):
                    return guess
                guess -= (result - value) / (slope or 1.0)
        raise NoValueError("the polynomial never gives this value")

    def _with_slope(self, x: float) -> tuple[float, float]:
        result = slope = 0.0
        for coefficient in reversed(self.coefficients):
            result, slope = result * x + coefficient, slope * x + result
        return result, slope


class Table(Step):
    """Straight lines between calibration points, and no value beyond them.

    Two points alone are one line, which goes on: a load is often heavier than the test weight.
    """

    def __init__(self, pairs: Sequence[tuple[float, float]]) -> None:
        self._forward = sorted(pairs)
        self._backward = sorted((true, read) for read, true in pairs)

    def apply(self, value: float, others: Others) -> float:
        return _interpolate(self._forward, value)

    def undo(self, value: float, others: Others) -> float:
        return _interpolate(self._backward, value)


def _interpolate(points: Sequence[tuple[float, float]], x: float) -> float:
    if len(points) > 2 and not points[0][0] <= x <= points[-1][0]:
        raise NoValueError(f"outside the calibration table, {points[0][0]:g} to {points[-1][0]:g}")
    above = bisect_right(points, (x, math.inf), 1, len(points) - 1)
    (x0, y0), (x1, y1) = points[above - 1], points[above]
    return y0 + (x - x0) * (y1 - y0) / (x1 - x0)


@dataclass(frozen=True)
class CurrentLoop(Step):
    """4 to 20 mA across a span. By NAMUR NE43 only 3.8 to 20.5 mA is a measurement."""

    low: float
    high: float

    def apply(self, value: float, others: Others) -> float:
        milliamps = round(value, 9)
        if milliamps < 1:
            raise NoValueError("no loop current: a wire is open, or the transmitter has no power")
        if milliamps <= 3.6 or milliamps >= 21:
            side = "3.6 mA or less" if milliamps < 4 else "21 mA or more"
            raise NoValueError(f"the transmitter signals a fault ({side})")
        if not 3.8 <= milliamps <= 20.5:
            raise NoValueError("the loop current is outside the measuring range, 3.8 to 20.5 mA")
        return self.low + (milliamps - 4) / 16 * (self.high - self.low)

    def undo(self, value: float, others: Others) -> float:
        return 4 + 16 * (value - self.low) / (self.high - self.low)


class Thermocouple(Step):
    """Millivolts to °C by the ITS-90 reference functions (NIST Monograph 175)."""

    def __init__(self, letter: str, cold_junction: Temperature) -> None:
        import thermocouple_its90

        self._type = thermocouple_its90.get(letter)
        self._cold_junction = cold_junction

    def apply(self, value: float, others: Others) -> float:
        return self._within_range(self._type.temperature, value, others)

    def undo(self, value: float, others: Others) -> float:
        return self._within_range(self._type.emf, value, others)

    def _within_range(
        self, function: Callable[[float, float], float], value: float, others: Others
    ) -> float:
        try:
            return function(value, self._cold_junction(others))
        except ValueError:
            raise NoValueError(f"outside the range of type {self._type.letter}") from None


class AirSpeed(Step):
    """A pressure difference in Pa to a speed in m/s, negative where the difference is.

    Pitot tube (Bernoulli): v = C √(2 Δp / ρ). Orifice, as the mean speed in the pipe (ISO 5167-1,
    with β = bore / pipe): v = C β² / √(1 − β⁴) √(2 Δp / ρ). Both take the air as incompressible,
    which errs by under 1 % while Δp is below 2 % of the air's pressure. ρ is that of moist air as
    an ideal gas (ASHRAE Fundamentals, chapter 1).
    """

    def __init__(self, meter: Pitot, air_temperature: Temperature) -> None:
        self._meter = meter
        self._air_temperature = air_temperature
        self._factor = meter.coefficient
        if isinstance(meter, Orifice):
            beta = meter.bore / meter.pipe
            self._factor *= beta**2 / math.sqrt(1 - beta**4)

    def apply(self, value: float, others: Others) -> float:
        speed = self._factor * math.sqrt(2 * abs(value) / self._density(others))
        return math.copysign(speed, value)

    def undo(self, value: float, others: Others) -> float:
        return math.copysign(self._density(others) / 2 * (value / self._factor) ** 2, value)

    def _density(self, others: Others) -> float:
        kelvin = self._air_temperature(others) + 273.15
        if kelvin <= 0:
            raise NoValueError("the air temperature is below absolute zero")
        water = self._meter.humidity_ratio
        volume = _R_DRY_AIR * kelvin * (1 + _AIR_TO_WATER * water) / self._meter.air_pressure
        return (1 + water) / volume


@dataclass(frozen=True)
class PlausibleRange(Step):
    low: float
    high: float
    unit: str

    def apply(self, value: float, others: Others) -> float:
        if not self.low <= value <= self.high:
            side = "below" if value < self.low else "above"
            ends = f"{self.low:g} to {self.high:g} {self.unit}".rstrip()
            raise NoValueError(f"{side} the plausible range, {ends}")
        return value

    def undo(self, value: float, others: Others) -> float:
        return value
