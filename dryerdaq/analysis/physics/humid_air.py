"""Humid air, by its humidity ratio Y: kg of vapour for each kg of dry air."""

from typing import NamedTuple

from dryerdaq.analysis.physics import properties
from dryerdaq.analysis.physics.properties import saturation_pressure

_MOLAR_RATIO = 0.621945
_MOST_VAPOUR = 0.95
"""Share of the pressure. Nearer to pure steam, a humidity ratio means nothing."""
_COLDEST, _HOTTEST = -60.0, 200.0


class Air(NamedTuple):
    temperature: float
    ratio: float
    """Y, kg of water per kg of dry air."""


def humidity_ratio(temperature: float, humidity: float, pressure: float) -> float:
    """Y at a relative `humidity`, for a temperature from -100 to 200 °C."""
    vapour = min(humidity * saturation_pressure(temperature), _MOST_VAPOUR * pressure)
    return _MOLAR_RATIO * vapour / (pressure - vapour)


def ratio_from_wet_bulb(temperature: float, bulb: float, pressure: float) -> float:
    """Y by the heat balance of adiabatic saturation (ASHRAE). Below zero, no such air exists."""
    latent = 2.501e6 - 2326 * bulb if bulb >= 0 else 2.830e6 - 240 * bulb
    depression = temperature - bulb
    saturated = humidity_ratio(bulb, 1.0, pressure)
    return (saturated * latent - 1006 * depression) / (latent + 1860 * depression)


def humid_heat(ratio: float) -> float:
    """c, in J/K for each kg of dry air."""
    return 1006.0 + 1860.0 * ratio


def from_humidity(temperature: float, humidity: float, pressure: float) -> Air | None:
    """None for air that cannot exist."""
    if not _COLDEST < temperature < _HOTTEST:
        return None
    vapour = min(max(humidity, 0.0), 1.0) * saturation_pressure(temperature)
    if vapour >= _MOST_VAPOUR * pressure:
        return None
    return Air(temperature, _MOLAR_RATIO * vapour / (pressure - vapour))


def from_wet_bulb(temperature: float, bulb: float, pressure: float, slack: float) -> Air | None:
    """By the heat balance of adiabatic saturation (ASHRAE); None for air that cannot exist.

    A wet `bulb` up to `slack` over the dry bulb is taken as saturation.
    """
    saturated = from_humidity(min(bulb, temperature), 1.0, pressure)
    if saturated is None or bulb > temperature + slack or temperature >= _HOTTEST:
        return None
    ratio = ratio_from_wet_bulb(temperature, saturated.temperature, pressure)
    return Air(temperature, ratio) if ratio > 0 else None


def heated(air: Air, temperature: float, pressure: float) -> Air | None:
    """The same air at `temperature`; None if that is below its dew point."""
    if not _COLDEST < temperature < _HOTTEST:
        return None
    holds = air.ratio <= humidity_ratio(temperature, 1.0, pressure)
    return Air(temperature, air.ratio) if holds else None


def wet_bulb(air: Air, pressure: float) -> float:
    """T_n, the temperature of adiabatic saturation."""
    vapour = pressure * air.ratio / (_MOLAR_RATIO + air.ratio)
    humidity = min(vapour / saturation_pressure(air.temperature), 1.0)
    return properties.wet_bulb(air.temperature, humidity, pressure)


def ratio_per_kelvin(air: Air) -> float:
    """dY/dT at a fixed relative humidity, by Clausius-Clapeyron."""
    kelvin = air.temperature + properties.ZERO_C_IN_K
    return air.ratio * (1 + air.ratio / _MOLAR_RATIO) * 5300 / kelvin**2


def ratio_per_wet_bulb(bulb: float, pressure: float) -> float:
    """dY/dT_n at a fixed dry bulb."""
    saturated = Air(bulb, humidity_ratio(bulb, 1.0, pressure))
    return humid_heat(saturated.ratio) / properties.latent_heat(bulb) + ratio_per_kelvin(saturated)


def dry_density(air: Air, pressure: float) -> float:
    """kg of dry air in a m³ of humid air."""
    return properties.air_density(air.temperature, pressure) / (1 + air.ratio / _MOLAR_RATIO)
