"""The state of the steam, from a manometer and a thermometer that check each other."""

from typing import NamedTuple

from dryerdaq.analysis.dryers.drum.declarations import DrumSettings
from dryerdaq.analysis.model import Values
from dryerdaq.analysis.physics.properties import saturation_temperature

_PRESSURE_RANGE = (1e3, 1.55e6)
"""Absolute, in Pa: saturation from 7 to 200 °C."""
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
