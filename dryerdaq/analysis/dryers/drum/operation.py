"""All that follows from one set of readings: the latest sample, or a steady state's means."""

import math
from collections.abc import Iterable
from functools import partial

from dryerdaq.analysis.dryers.drum import formulas, heat, rim
from dryerdaq.analysis.dryers.drum.declarations import MOISTURE_ROLES, DrumSettings
from dryerdaq.analysis.dryers.drum.steam import disagrees, read_steam, read_supply
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.model import Values
from dryerdaq.analysis.physics.properties import ZERO_C_IN_K
from dryerdaq.analysis.uncertainty import Numbers, propagate

_EMISSIVITY_UNCERTAINTY = 0.05
_SPEED_UNCERTAINTY = 0.01
_WEIGHING = 0.01  # relative uncertainty of the condensate balance
_LEAST_STEAM_FLOW = 1e-9
_USES_MOISTURE = ("evaporation", "combined", "overall")
_USES_CORRELATION = ("convection", "combined", "overall")


class Operation:
    """`results` holds what `heat.transfer` gives, each with its interval.

    `scatter` is the 95 % error of readings that are means. `flags` apply to every result.
    """

    def __init__(
        self,
        settings: DrumSettings,
        readings: Values,
        scatter: Numbers,
        steam_flow: Interval | None,
        flags: Iterable[str],
    ) -> None:
        self.settings = settings
        self.inputs = rim.with_settings(settings, readings)
        self.errors = {
            role: math.hypot(self._stated_error(role), scatter.get(role, 0.0))
            for role in self.inputs
        }
        self._flags = list(flags)
        self.steam = read_steam(settings, self.inputs)
        self.supply = read_supply(settings, self.inputs, steam_flow)
        self.times = rim.travel_times(settings, self.inputs)
        self.curve = rim.stretches(self.times, self.inputs)
        self.periods, self.plateau = rim.periods(settings, self.curve)
        self.profile = {
            distance: self.inputs[role]
            for number, distance in enumerate(settings.layer_distances or (), 1)
            if (role := f"layer_temperature_{number}") in self.inputs
        }
        self.layer = self._fit_layer()
        self._add_constants()
        self._add_steam(steam_flow)
        model = partial(heat.transfer, settings)
        self.results = propagate(model, self.inputs, self.errors, linear=True)

    def _stated_error(self, role: str) -> float:
        if role in MOISTURE_ROLES:
            # Short of all water, where the dry basis has no value.
            return min(self.settings.moisture_uncertainty, (1 - self.inputs[role]) / 2)
        if role.startswith("air_speed"):
            return self.settings.air_speed_uncertainty
        if role.startswith(("film_temperature", "air_temperature")):
            return self.settings.temperature_uncertainty
        return _SPEED_UNCERTAINTY * self.inputs[role] if role == "drum_speed" else 0.0

    def _add(self, name: str, value: float, error: float) -> None:
        self.inputs[name], self.errors[name] = value, error

    def _fit_layer(self) -> formulas.Parabola | None:
        """Eq. 8. Without the nearest thermocouple, the slope at the film would be a guess."""
        profile = self.profile
        if len(profile) < 4 or "layer_temperature_1" not in self.inputs:
            return None
        error = self.settings.temperature_uncertainty
        layer = formulas.fit_parabola(list(profile), list(profile.values()), error)
        self._add("gradient", layer.slope, layer.slope_error)
        return layer

    def _add_constants(self) -> None:
        given = self.settings
        self._add("emissivity", given.emissivity, _EMISSIVITY_UNCERTAINTY)
        self._add("load_factor", 1.0, given.load_uncertainty)
        self._add("convection_factor", 1.0, given.nusselt_uncertainty)
        if given.wall_thickness and given.film_thickness and given.film_conductivity:
            resistance = formulas.inner_resistance(
                given.condensing_h,
                given.wall_thickness,
                given.wall_conductivity,
                given.film_thickness,
                given.film_conductivity,
            )
            self._add("resistance", resistance, given.resistance_uncertainty * resistance)

    def _add_steam(self, flow: Interval | None) -> None:
        if flow:
            value = flow.value if flow.value > _LEAST_STEAM_FLOW else 0.0
            self._add("steam_flow", value, math.hypot(flow.high - flow.value, _WEIGHING * value))
        if (temperature := self.steam.temperature) is not None:
            error = self.settings.temperature_uncertainty
            if self.steam.saturation is not None:
                # Clausius-Clapeyron, with r/R near 4800 K.
                kelvin = temperature + ZERO_C_IN_K
                error = self.settings.steam_pressure_uncertainty * kelvin**2 / 4800
            self._add("steam", temperature, error)

    def reynolds(self, point: int) -> float | None:
        film, speed = heat.film_temperature(self.inputs, point), heat.air_speed(self.inputs, point)
        air, diameter = self.inputs.get("air_temperature"), self.settings.diameter
        if film is None or speed is None or air is None or diameter is None:
            return None
        return formulas.reynolds(speed, diameter, (film + air) / 2, self.settings.pressure)

    def local(self, name: str, point: int) -> Interval | None:
        """A result at one point. A rate that is a mean over several points is true at none."""
        if name in ("h_w", "h_com", "u") and not any(
            (stretch.first, stretch.last) == (point - 1, point) for stretch in self.curve
        ):
            return None
        return self.results.get(f"{name}_{point}")

    def flags(self, result: str) -> list[str]:
        """The doubts about a method of h, or about the efficiency."""
        numbers = filter(None, map(self.reynolds, range(1, len(self.times))))
        low, high = self.settings.reynolds_range or (0.0, math.inf)
        efficiency = self.results.get("efficiency")
        noise = 2 * self.settings.moisture_uncertainty
        doubts = {
            "reynolds_out_of_range": result in _USES_CORRELATION
            and (self.inputs.get("air_speed") == 0 or any(not low <= re <= high for re in numbers)),
            "moisture_interpolated": result in _USES_MOISTURE
            and any(stretch.last - stretch.first > 1 for stretch in self.curve),
            "moisture_rises": result in _USES_MOISTURE
            and any(s.end_moisture - s.start_moisture > noise for s in self.curve),
            "steam_mismatch": result in ("overall_steam", "efficiency")
            and disagrees(self.settings, self.steam),
            "too_little_steam": result not in ("convection", "radiation")
            and "not_steady" not in self._flags  # a drum that cools gives up stored heat
            and self.supply is not None
            and self.supply.is_short,
            "published_layer_conductivity": result == "efficiency"
            and self.settings.layer_conductivity is None,
            "above_one": result == "efficiency" and efficiency is not None and efficiency.value > 1,
        }
        general = [f for f in self._flags if f != "old_moisture" or result in _USES_MOISTURE]
        return general + [flag for flag, raised in doubts.items() if raised]
