"""Humid air, by its humidity ratio Y: kg of vapour for each kg of dry air."""

from dryerdaq.analysis.physics.properties import saturation_pressure

_MOLAR_RATIO = 0.621945
_MOST_VAPOUR = 0.95
"""Share of the pressure. Nearer to pure steam, a humidity ratio means nothing."""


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
