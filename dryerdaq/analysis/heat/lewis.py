"""The convective h from mass transfer, by the analogy between heat and mass.

The vapour that leaves a wet surface crosses the same boundary layer as the air's heat. So it tells
the convective h, whatever other heat arrives by radiation or through the tray.
"""

import math
from typing import NamedTuple

from dryerdaq.analysis.heat.wet_bulb import Bulb
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.physics.humid_air import humid_heat, humidity_ratio, ratio_from_wet_bulb
from dryerdaq.analysis.physics.properties import latent_heat
from dryerdaq.analysis.settings import LoadSettings
from dryerdaq.analysis.uncertainty import Numbers, propagate

PSYCHROMETRIC_RATIO, _RATIO_ERROR = 0.95, 0.06
"""h/(k_Y·c) for water in air: 1 by the Lewis relation, 0.9 by Chilton and Colburn's Le^(2/3)."""
_LEAST_SHARE = 0.15
"""Less than this much other heat cannot be told from the analogy's own error."""
_LEAST_LIFT_K = 1.0
_COLDEST, _HOTTEST = -60.0, 150.0


def lewis_h(flux: float, surface: float, ratio: float, pressure: float) -> float:
    """h = 0.95·c·flux / (Y_sat(T_surface) − Y), in W/m²K, for a `flux` of water in kg/m²s."""
    force = humidity_ratio(surface, 1.0, pressure) - ratio
    return PSYCHROMETRIC_RATIO * humid_heat(ratio) * flux / force


class OtherHeat(NamedTuple):
    """Heat that reaches the load besides convection."""

    share: float | None
    """Of all the heat; None where it shows only by a load that gets hotter than the air."""
    sure: bool
    """False if the sensors' uncertainty could account for it."""

    @property
    def flag(self) -> str:
        return "other_heat" if self.sure else "other_heat_possible"

    def text(self) -> str:
        if self.share is None:
            return (
                "The load went on warming above the air's temperature, so it gets other heat than "
                "the air's, such as radiation. h from the heat that it takes up is too high."
            )
        lift = f"The load's wet surface is warmer than the wet bulb: about {100 * self.share:.0f} %"
        if not self.sure:
            return (
                f"{lift} of its heat may come by radiation or through the tray, but the sensors "
                "are not exact enough to tell. The interval of h allows for it."
            )
        return (
            f"{lift} of its heat comes by radiation or through the tray, so h from that heat is "
            "too high. A probe that sticks out, a load with a skin or a hygrometer that reads low "
            "look the same."
        )


class Analogy:
    """A wet `surface` in `air` of a known wet `bulb`."""

    def __init__(self, air: float, surface: float, bulb: Bulb, settings: LoadSettings) -> None:
        self._settings, self._bulb = settings, bulb
        self._inputs = {"air": air, "surface": surface, "bulb": bulb.value, "scale": 1.0}

    @property
    def ratio(self) -> float:
        """The air's Y."""
        return self._ratio(self._inputs)

    def _ratio(self, given: Numbers) -> float:
        return max(ratio_from_wet_bulb(given["air"], given["bulb"], self._settings.pressure), 0.0)

    def _per_flux(self, given: Numbers) -> dict[str, float]:
        surface, pressure = given["surface"], self._settings.pressure
        if not (_COLDEST < surface < _HOTTEST and _COLDEST < given["bulb"] < _HOTTEST):
            return {}
        if (ratio := self._ratio(given)) >= humidity_ratio(surface, 1.0, pressure):
            return {}
        return {"h": given["scale"] * lewis_h(1.0, surface, ratio, pressure)}

    def h(self, rate: Interval, area: float) -> Interval | None:
        """None if the sensors cannot tell the surface from the air's dew point."""
        each = self._settings.temperature_uncertainty
        scale = math.hypot(
            _RATIO_ERROR / PSYCHROMETRIC_RATIO,
            self._settings.area_uncertainty,
            (rate.high - rate.value) / rate.value,
        )
        errors = {"air": each, "surface": each, "bulb": self._bulb.error, "scale": scale}
        if (found := propagate(self._per_flux, self._inputs, errors).get("h")) is None:
            return None
        return found._replace(low=max(found.low, 0.0)).times(rate.value / area)

    def other_heat(self) -> OtherHeat | None:
        """Convection alone holds a wet surface at the wet bulb, and any other heat lifts it."""
        air, surface = self._inputs["air"], self._inputs["surface"]
        if (per_flux := self._per_flux(self._inputs).get("h")) is None:
            return None
        share = min(1 - per_flux * (air - surface) / latent_heat(surface), 1.0)
        doubt = math.hypot(self._settings.temperature_uncertainty, self._bulb.error)
        sure = surface - self._bulb.value > max(doubt, _LEAST_LIFT_K)
        return OtherHeat(share, sure) if share >= _LEAST_SHARE else None
