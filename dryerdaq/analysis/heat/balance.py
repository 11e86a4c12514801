"""The heat transfer coefficient h, from the heat that the load takes up."""

import math
from dataclasses import dataclass

import numpy as np

from dryerdaq.analysis.interval import Array, Interval, around
from dryerdaq.analysis.periods.moisture import Basis
from dryerdaq.analysis.periods.plateau import Plateau
from dryerdaq.analysis.physics.properties import latent_heat
from dryerdaq.analysis.results import HEstimate
from dryerdaq.analysis.screening.air import PROBES, AirRecord, Temperatures
from dryerdaq.analysis.screening.curve import Curve
from dryerdaq.analysis.settings import LoadSettings
from dryerdaq.analysis.wording import G_MIN_PER_KG_S

CONSTANT_RATE, ENERGY_BALANCE = "constant_rate", "energy_balance"
_WATER_SPECIFIC_HEAT = 4186.0
_LEAST_FORCE_K = 1.0
_MOST_DRIFT = 0.2
"""Of the driving force, or of the heat of evaporation, that a steady surface may drift by."""
_FORMULAS = {
    CONSTANT_RATE: "h = λ·rate / (A·(T_air − T_surface))",
    ENERGY_BALANCE: "h = (λ·rate + C·dT_surface/dt) / (A·(T_air − T_surface))",
}


@dataclass(frozen=True, slots=True)
class Skipped:
    """Why a method gives no h. `flag` is set where the load is to blame, and not the set-up."""

    reason: str
    flag: str | None = None


_NO_AREA = Skipped("It needs the setting area.")
_NO_MASS = Skipped("It needs masses: the input mass, or the setting dry_mass.")
_NO_AIR = Skipped("It needs the input air_temperature.")
_NO_PROBE = Skipped("It needs the input surface_temperature or product_temperature.")
_NO_SURFACE = Skipped(
    "It needs the surface's temperature: the input surface_temperature, product_temperature, "
    "wet_bulb or humidity, or else the setting surface_temperature."
)
_NO_FORCE = Skipped(
    "The surface is too near the air's temperature, or above it. Check both sensors, and that the "
    "wet bulb is wet.",
    "low_driving_force",
)
_STILL_WARMING = Skipped(
    "The load's temperature was still changing while the rate was level, so evaporation was only "
    "part of the heat. The energy balance allows for that.",
    "surface_not_steady",
)
_NO_HEAT = Skipped("The heat that the load takes up is lost in the noise.", "low_heat_flow")


class Heat:
    def __init__(self, settings: LoadSettings, air: AirRecord) -> None:
        self._settings, self._air = settings, air
        self._force_width = math.sqrt(2) * settings.temperature_uncertainty
        self._least_force = max(2 * self._force_width, _LEAST_FORCE_K)

    def _lacks(self, basis: Basis) -> Skipped | None:
        if not self._settings.area:
            return _NO_AREA
        if not basis.in_kg:
            return _NO_MASS
        return None if self._air.has("air_temperature") else _NO_AIR

    def of_plateau(self, plateau: Plateau, now: float, basis: Basis) -> HEstimate | Skipped:
        """h = λ·rate / (A·(T_air − T_surface)), in W/m²K (Wami and Ibrahim).

        It holds while the surface is wet and steady, and all heat comes from the air.
        """
        if lack := self._lacks(basis):
            return lack
        temperatures = self._air.temperatures(plateau.start_s, plateau.end_s or now)
        if temperatures is None:
            return _NO_SURFACE
        flags = ("assumed_surface_temperature",) if temperatures.source == "setting" else ()
        if temperatures.source in PROBES:
            rise = self._air.rise(temperatures.source, plateau.start_s, plateau.end_s or now)
            force = temperatures.air - temperatures.surface
            if abs(rise) > max(_MOST_DRIFT * force, self._least_force):
                flags = ("surface_not_steady",)
            warming = (basis.dry_mass or 0.0) * self._settings.solid_specific_heat * abs(rise)
            if warming > _MOST_DRIFT * latent_heat(temperatures.surface) * plateau.loss:
                return _STILL_WARMING
        return self._balance(CONSTANT_RATE, plateau.rate, None, temperatures, flags)

    def now(self, curve: Curve, rate: Interval, basis: Basis) -> HEstimate | Skipped:
        """h from the energy balance at the end of the curve, with the probe's warming as sensible
        heat. It holds in any period, for a load that is about as warm inside as at the probe."""
        if lack := self._lacks(basis) or (None if (probe := self._air.probe()) else _NO_PROBE):
            return lack
        assert probe
        since, now = float(curve.time[-min(len(curve), 4)]), float(curve.time[-1])
        times, surfaces = self._air.points(probe, since, math.inf)
        air = self._air.mean("air_temperature", float(curve.time[-2]), math.inf)
        if len(times) < 3 or air is None:
            return _NO_SURFACE
        slopes = [(surfaces[-1] - surfaces[i]) / (times[-1] - times[i]) for i in (-2, 0)]
        warming = around(slopes[0], abs(slopes[0] - slopes[1]))
        surface = surfaces[-1] + warming.value * (now - times[-1])
        mass = curve.first_mass - float(curve.loss[-1])
        return self._with_warming(rate, warming, mass, Temperatures(air, surface, probe), basis)

    def of_run(self, curve: Curve, basis: Basis) -> HEstimate | Skipped:
        """The energy balance, integrated for as long as the air is clearly the warmer."""
        if lack := self._lacks(basis) or (None if (probe := self._air.probe()) else _NO_PROBE):
            return lack
        assert probe
        times, readings = self._air.points(probe, -math.inf, math.inf)
        surface = np.interp(curve.time, times, readings)
        air = np.interp(curve.time, *self._air.points("air_temperature", -math.inf, math.inf))
        usable = air - surface > max(self._least_force, float((air - surface).max()) / 5)
        usable &= (times[0] <= curve.time) & (curve.time <= times[-1])
        steps = np.flatnonzero(usable[:-1] & usable[1:])
        if len(steps) < 2:
            return _NO_FORCE
        took = np.diff(curve.time)[steps]
        total = float(took.sum())

        def mean(values: Array, weights: Array = took) -> float:
            return float((values[steps] + values[steps + 1]) @ weights / (2 * total))

        ends = steps[0], steps[-1] + 1
        noise = 2 * math.sqrt(curve.noise * sum(curve.weight[end] ** -2 for end in ends))
        rate = around(float(np.diff(curve.loss)[steps].sum()) / total, noise / total)
        rises, mass = np.diff(surface)[steps], curve.first_mass - curve.loss
        warming = around(float(rises.sum()) / total, 0.0)
        # The mass that counts is that which the load had while it warmed.
        warmed = mean(mass, abs(rises) + 1e-9) * total / float((abs(rises) + 1e-9).sum())
        temperatures = Temperatures(mean(air), mean(surface), probe)
        return self._with_warming(rate, warming, warmed, temperatures, basis)

    def _with_warming(
        self,
        rate: Interval,
        warming: Interval,
        mass: float,
        temperatures: Temperatures,
        basis: Basis,
    ) -> HEstimate | Skipped:
        if basis.dry_mass is None:
            return self._balance(ENERGY_BALANCE, rate, None, temperatures, ("no_sensible_heat",))
        water = max(mass - basis.zero - basis.dry_mass, 0.0)
        capacity = (
            basis.dry_mass * self._settings.solid_specific_heat + water * _WATER_SPECIFIC_HEAT
        )
        return self._balance(ENERGY_BALANCE, rate, warming.times(capacity), temperatures, ())

    def _balance(
        self,
        method: str,
        rate: Interval,
        sensible: Interval | None,
        temperatures: Temperatures,
        flags: tuple[str, ...],
    ) -> HEstimate | Skipped:
        area, force = self._settings.area, temperatures.air - temperatures.surface
        assert area
        if force < self._least_force:
            return _NO_FORCE
        latent = latent_heat(temperatures.surface)
        heat, heat_width = latent * rate.value, latent * (rate.high - rate.value)
        inputs = {
            "rate_g_min": rate.value * G_MIN_PER_KG_S,
            "latent_heat_j_kg": latent,
            "area_m2": area,
            "air_temperature_c": temperatures.air,
            "surface_temperature_c": temperatures.surface,
        }
        if sensible:
            heat += sensible.value
            # A tenth, as neither the specific heat nor the load's inside is measured.
            heat_width = math.hypot(heat_width, sensible.high - sensible.value, sensible.value / 10)
            inputs["sensible_heat_w"] = sensible.value
        if heat <= heat_width:
            return _NO_HEAT
        h = heat / (area * force)
        of_heat, of_force = heat_width / heat, self._force_width / force
        of_area = self._settings.area_uncertainty
        # What divides h raises it further than it lowers it.
        low = h * max(
            1 - math.hypot(of_heat, of_area / (1 + of_area), of_force / (1 + of_force)), 0
        )
        high = h * (1 + math.hypot(of_heat, of_area * (1 + of_area), of_force / (1 - of_force)))
        return HEstimate(
            value_w_m2k=Interval(h, low, high),
            flags=flags,
            formula=_FORMULAS[method],
            surface_temperature_from=temperatures.source,
            inputs=inputs,
        )
