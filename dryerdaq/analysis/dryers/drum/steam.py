"""The state of the steam, from a manometer and a thermometer, and the checks on it."""

import math
from typing import NamedTuple

from dryerdaq.analysis.dryers.drum.declarations import DrumSettings
from dryerdaq.analysis.dryers.drum.heat import evaporated
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.model import Values
from dryerdaq.analysis.physics.properties import latent_heat, saturation_temperature
from dryerdaq.analysis.wording import figure

_PRESSURE_RANGE = (1e3, 1.55e6)
"""Absolute, in Pa: saturation from 7 to 200 °C."""
_HOTTEST_FILM = 100.0
"""°C. A wet film is no hotter, so its water takes at least the latent heat at this temperature."""
_SLACK = 0.03
"""For a feed that comes in hotter than the film, and for the moistures' errors."""
NO_REFERENCE = (
    "The steam pressure is logged but not used, as it may be gauge or absolute. "
    "Set steam_pressure_reference."
)


class Steam(NamedTuple):
    absolute: float | None
    saturation: float | None
    measured: float | None

    @property
    def temperature(self) -> float | None:
        """Steam condenses at saturation, whatever superheat it arrives with."""
        return self.measured if self.saturation is None else self.saturation

    @property
    def superheat(self) -> float | None:
        if self.measured is None or self.saturation is None:
            return None
        return self.measured - self.saturation


def read_steam(settings: DrumSettings, values: Values, reference: str | None = None) -> Steam:
    """`reference` overrides the setting."""
    reference = reference or settings.steam_pressure_reference
    measured = values.get("steam_temperature")
    if reference and "steam_pressure" in values:
        absolute = values["steam_pressure"] + (settings.pressure if reference == "gauge" else 0.0)
        if _PRESSURE_RANGE[0] <= absolute <= _PRESSURE_RANGE[1]:
            return Steam(absolute, saturation_temperature(absolute), measured)
    return Steam(None, None, measured)


def disagrees(settings: DrumSettings, steam: Steam) -> bool:
    return abs(steam.superheat or 0.0) > settings.steam_tolerance


class Supply(NamedTuple):
    """kg of steam for each kg of water that is evaporated."""

    measured: Interval
    least: float
    """What the water's latent heat alone takes, with no loss."""

    @property
    def is_short(self) -> bool:
        return self.measured.high < (1 - _SLACK) * self.least

    def describe(self) -> str:
        return (
            f"The drum seems to take {figure(self.measured.value, 2)} kg of steam for each kg of "
            f"water, but evaporation alone needs {figure(self.least)}. Look for condensate that "
            "misses the balance, and check feed_rate (or dry_load), steam_use and the moistures."
        )


def read_supply(settings: DrumSettings, values: Values, flow: Interval | None) -> Supply | None:
    """`flow` is the steam's, in kg/s."""
    if not (flow and (water := evaporated(settings, {**values, "load_factor": 1.0}))):
        return None
    steam = read_steam(settings, values).temperature or _HOTTEST_FILM
    value = max(flow.value, 0.0)
    by_load = value * settings.load_uncertainty / (1 - settings.load_uncertainty)
    error = math.hypot(flow.high - flow.value, by_load)
    measured = Interval(value, value - error, value + error).times(1 / water)
    return Supply(measured, latent_heat(_HOTTEST_FILM) / latent_heat(steam))


def describe_mismatch(settings: DrumSettings, values: Values) -> str:
    """What the two instruments say, and the likely cause."""
    steam = read_steam(settings, values)
    other = "absolute" if settings.steam_pressure_reference == "gauge" else "gauge"
    otherwise = read_steam(settings, values, other).superheat
    if otherwise is not None and abs(otherwise) <= settings.steam_tolerance:
        cause = f"They would agree if the pressure were {other}: check steam_pressure_reference."
    elif (steam.superheat or 0.0) > 0:
        cause = "The steam is superheated, or an instrument is wrong."
    else:
        cause = "There is air or condensate in the drum, or an instrument is wrong."
    return (
        f"The steam is at {steam.measured:.1f} °C, but saturation at its pressure is "
        f"{steam.saturation:.1f} °C. {cause}"
    )
