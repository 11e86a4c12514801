"""A tray of wet food in a batch dryer, at the middle setting of Wami and Ibrahim's.

The tray holds as much water as its area dries in three hours, so any rig shows every period.
"""

import math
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

_H = 34.0
_CHAMBER_SPEED = 0.92
_AIR_C, _AIR_WATER = 54.45, 0.0129  # a wet bulb of 28 °C
_ROOM_C = 22.0
_RECOVERY_S = 150.0  # the chamber cooled while its door was open
_PLATEAU_S, _FALL_S = 75 * 60.0, 15 * 60.0
_SOLID_SPECIFIC_HEAT = 1500.0
_EQUILIBRIUM_MOISTURE = 0.04


class BatchDryer:
    duration_s = 3 * 3600.0

    def __init__(
        self,
        settings: Mapping[str, Any],
        seed: int,
        flaws: Flaws = FLAWLESS,
        h: float = _H,
        air: tuple[float, float] = (_AIR_C, _AIR_WATER),
    ) -> None:
        """`air` is its temperature, and its kg of vapour for each kg."""
        self._h = h
        area = settings.get("area") or 0.0264
        self._dry_mass = settings.get("dry_mass") or 0.93 * area
        self._sensors = Sensors(settings, seed, self._dry_mass, _CHAMBER_SPEED, 1e-5, flaws)
        self._hot = Air(*air, settings.get("pressure") or 101_325.0)
        wet_bulb = self._hot.wet_bulb
        self._rate = h * area * (air[0] - wet_bulb) / heat_of_evaporation(wet_bulb)
        bound = _EQUILIBRIUM_MOISTURE * self._dry_mass
        self._critical_water = bound + self._rate * _FALL_S
        water = self._critical_water + self._rate * _PLATEAU_S
        solid = settings.get("solid_specific_heat") or _SOLID_SPECIFIC_HEAT
        load = WetLoad(
            area=area,
            h=h,
            start=State(_ROOM_C, water),
            heat_capacity=solid * self._dry_mass + WATER_SPECIFIC_HEAT * water,
            bound_water=bound,
            release_per_s=1 / _FALL_S,
            flaws=flaws,
        )
        self._course = Course(load, self._air)

    def _air(self, elapsed_s: float) -> Air:
        if elapsed_s > 15 * _RECOVERY_S:
            return self._hot
        hot = self._hot
        chill = (hot.temperature - _ROOM_C) * math.exp(-max(elapsed_s, 0.0) / _RECOVERY_S)
        return Air(hot.temperature - chill, hot.water, hot.pressure)

    def measure(self, role: str, elapsed_s: float) -> float | None:
        return self._sensors.read(role, elapsed_s, self._course.at(elapsed_s), self._air(elapsed_s))

    def truth(self) -> dict[str, Any]:
        """All but h and the air are those of a flawless rig."""
        return {
            "h_w_m2k": dict.fromkeys(("constant_rate", "energy_balance"), self._h),
            "rate_g_min": self._rate * 6e4,
            "critical_s": self._course.first(lambda state: state.water <= self._critical_water),
            "critical_moisture_db": self._critical_water / self._dry_mass,
            "equilibrium_moisture_db": _EQUILIBRIUM_MOISTURE,
            "dry_mass_g": self._dry_mass * 1e3,
            "wet_bulb_c": self._hot.wet_bulb,
            "air_speed_m_s": _CHAMBER_SPEED,
        }


def build(settings: Mapping[str, Any], seed: int) -> BatchDryer:
    return BatchDryer(settings, seed)
