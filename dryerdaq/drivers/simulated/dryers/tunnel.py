"""A thin layer in a tunnel dryer, at the hottest and fastest setting of Jurendić and others.

Water leaves by diffusion, which quickens as the layer warms. Unless the rig says how wet the load
is, it is the paper's paste of 56 % water, whose evaporation holds the heating curve back.
"""

from collections.abc import Mapping
from typing import Any

from dryerdaq.drivers.simulated.wet_load import (
    FLAWLESS,
    WATER_SPECIFIC_HEAT,
    Air,
    Course,
    Flaws,
    Sensors,
    State,
    WetLoad,
    heat_of_evaporation,
)

_H = 45.0
_SPEED = 1.5
_AIR_C, _AIR_WATER = 100.0, 0.008
_ROOM_C = 20.0
_MOISTURE, _LEAST_MOISTURE, _EQUILIBRIUM_MOISTURE = 56 / 44, 0.066, 0.02  # dry basis
_RELEASE_PER_S = 1 / 3600
_ACTIVATION_J_MOL = 60e3
_SOLID_SPECIFIC_HEAT = 1700.0
_SLIGHT_EVAPORATION = 0.05


class TunnelDryer:
    def __init__(self, settings: Mapping[str, Any], seed: int, flaws: Flaws = FLAWLESS) -> None:
        area = settings.get("area") or 7.85e-3
        volume = settings.get("volume") or area * (settings.get("thickness") or 5e-3)
        mass = (settings.get("density") or 1275.0) * volume
        self._dry_mass = _dry_mass(settings, mass)
        water = max(mass - self._dry_mass, _LEAST_MOISTURE * self._dry_mass)
        solid = settings.get("solid_specific_heat") or _SOLID_SPECIFIC_HEAT
        capacity = solid * self._dry_mass + WATER_SPECIFIC_HEAT * water
        if specific_heat := settings.get("specific_heat"):
            # However it is set, the solid keeps some heat capacity when the water has gone.
            capacity = max(specific_heat * mass, 1.1 * WATER_SPECIFIC_HEAT * water)
        self._load = WetLoad(
            area=area,
            h=_H,
            start=State(_ROOM_C, water),
            heat_capacity=capacity,
            bound_water=_EQUILIBRIUM_MOISTURE * self._dry_mass,
            release_per_s=_RELEASE_PER_S,
            activation_j_mol=_ACTIVATION_J_MOL,
            flaws=flaws,
        )
        self._air = Air(_AIR_C, _AIR_WATER, settings.get("pressure") or 101_325.0)
        self._course = Course(self._load, lambda _: self._air)
        self._sensors = Sensors(settings, seed, self._dry_mass, _SPEED, 2e-6, flaws)
        self.duration_s = 3600.0 + self._course.first(self._is_dry)

    def _is_dry(self, state: State) -> bool:
        """Whether it would lose under 0.01 g in five minutes, however hot."""
        return (state.water - self._load.bound_water) * _RELEASE_PER_S * 300 < 1e-5

    def measure(self, role: str, elapsed_s: float) -> float | None:
        return self._sensors.read(role, elapsed_s, self._course.at(elapsed_s), self._air)

    def _evaporation_share(self) -> float:
        """Of the heat that takes the load two thirds of the way to the air's temperature."""
        start, warm = self._load.start, _ROOM_C + (_AIR_C - _ROOM_C) * 2 / 3
        state = self._course.at(self._course.first(lambda state: state.temperature >= warm))
        latent = (start.water - state.water) * heat_of_evaporation(warm)
        return latent / (latent + self._load.heat_capacity * (warm - _ROOM_C))

    def truth(self) -> dict[str, Any]:
        share = self._evaporation_share()
        methods = ["energy_balance", *["heating_slope"] * (share < _SLIGHT_EVAPORATION)]
        return {
            "h_w_m2k": dict.fromkeys(methods, _H),
            "heating_coefficient_per_s": _H * self._load.area / self._load.heat_capacity,
            "evaporation_share": share,
            "dry_s": self._course.first(self._is_dry),
            "dry_mass_g": self._dry_mass * 1e3,
            "air_speed_m_s": _SPEED,
        }


def _dry_mass(settings: Mapping[str, Any], mass: float) -> float:
    water = settings.get("initial_moisture_wb") or (settings.get("composition") or {}).get("water")
    moisture = water / (1 - min(water, 0.99)) if water else settings.get("initial_moisture_db")
    return float(settings.get("dry_mass") or mass / (1 + (moisture or _MOISTURE)))


def build(settings: Mapping[str, Any], seed: int) -> TunnelDryer:
    return TunnelDryer(settings, seed)
