"""A bed of hay in thin layers, each of leaf and stem, with warm air rising through it.

In each layer the air gives heat to both parts and takes water from them, by Lewis's analogy. Below
its critical moisture a part holds its water back, the stem sooner than the leaf, and the leaves
shrink and cover each other. The bed is loaded cold and insulated, and its air is steady, unless
it is told otherwise.
"""

import math
import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import psychrolib

psychrolib.SetUnitSystem(psychrolib.SI)

_LAYERS = 12
_STEPS_TO_EMPTY = 400
"""Time steps in the time that the first rate would take to remove all the water."""
_INLET, _ROOM, _INLET_RATIO = 55.0, 18.0, 0.008
_AIR_FLUX = 0.171  # kg/m²s
_H_AT_THAT_FLUX = 8.5  # W/m²K
_LEAF_SHARE = 0.45  # of the dry mass
_LEAF_SURFACE, _STEM_SURFACE = 66.0, 44.0  # m² per m³ of bed, in contact with the air
_DRY_DENSITY = 12.0  # kg/m³ of bed
_TARE = 2.5
_NOISE = {
    "air_temperature": 0.05,
    "wet_bulb": 0.03,
    "humidity": 0.001,
    "outlet_temperature": 0.05,
    "outlet_wet_bulb": 0.03,
    "outlet_humidity": 0.003,
    "ambient_temperature": 0.05,
    "ambient_humidity": 0.003,
    "mass": 5e-4,
}
_RELATIVE_NOISE = {"air_speed": 0.01, "orifice_pressure": 0.01}


@dataclass(slots=True)
class _Part:
    """The leaves or the stems of one layer."""

    dry_mass: float
    surface: float
    critical: float
    shrinks: bool
    moisture: float
    temperature: float

    def exposed(self) -> float:
        shrunk = 0.6 + 0.4 * min(self.moisture / self.critical, 1.0)
        return self.surface * (shrunk if self.shrinks else 1.0)

    def openness(self) -> float:
        """Its conductance to vapour, as a share of a wet surface's."""
        return min(self.moisture / self.critical, 1.0)

    def activity(self) -> float:
        sorbed = 4e-4 * (self.temperature + 50) * math.pow(100 * self.moisture, 1.2)
        return 1 - math.exp(-sorbed)


class SimulatedBed:
    def __init__(
        self,
        settings: Mapping[str, Any],
        seed: int,
        bias: Mapping[str, float] | None = None,
        wall_loss: float = 0.0,
        loaded_at: float = _ROOM,
        air: Callable[[float], tuple[float, float]] = lambda elapsed_s: (_INLET, 1.0),
    ) -> None:
        """`bias` is what a sensor adds, by role. `wall_loss` is in W/K, and `loaded_at` in °C.

        `air` gives the inlet's temperature, and the flow as a multiple of the rig's, against time.
        """
        self._seed, self._bias, self._wall_loss = seed, bias or {}, wall_loss
        self._loaded_at, self._air = loaded_at, air
        self._rig = rig = {key: value for key, value in settings.items() if value is not None}
        self._pressure: float = rig.get("pressure", 101_325.0)
        self._area: float = rig.get("area", 0.25)
        self._volume: float = self._area * rig.get("bed_height", 0.3)
        self._flow: float = rig.get("air_flow", _AIR_FLUX * self._area)
        self._h = _H_AT_THAT_FLUX * math.pow(self._flow / self._area / _AIR_FLUX, 0.6)
        self._dry_mass: float = rig.get("dry_mass", _DRY_DENSITY * self._volume)
        wet = rig.get("initial_moisture_wb", 0.78)
        self._initial: float = rig.get("initial_moisture_db", wet / (1 - wet))
        self._stems: float = rig.get("stem_area", _STEM_SURFACE * self._volume)
        self._leaves: float = _LEAF_SURFACE * self._volume
        if "contact_area" in rig:
            self._stems = min(rig.get("stem_area", math.inf), 0.4 * rig["contact_area"])
            self._leaves = rig["contact_area"] - self._stems
        self._wet_until_s = 0.0
        self._times, self._temperatures, self._ratios, self._water = np.array(self._dry()).T
        self.duration_s = 60.0 * math.floor(self._times[-1] / 60)

    def _dry(self) -> list[tuple[float, float, float, float]]:
        """Time, outlet temperature, outlet humidity ratio and the bed's water, step by step."""
        leaf, stem = (self._dry_mass * share / _LAYERS for share in (_LEAF_SHARE, 1 - _LEAF_SHARE))
        layers = [
            (
                _Part(leaf, self._leaves / _LAYERS, 0.8, True, self._initial, self._loaded_at),
                _Part(stem, self._stems / _LAYERS, 1.3, False, self._initial, self._loaded_at),
            )
            for _ in range(_LAYERS)
        ]
        units = self._h * (self._leaves + self._stems) / (self._flow * 1030)
        first_rate = self._flow * 0.012 * -math.expm1(-units)
        step_s = self._dry_mass * self._initial / first_rate / _STEPS_TO_EMPTY
        rows, spent = [], 0
        for step in range(5 * _STEPS_TO_EMPTY):
            inlet, share = self._air(step * step_s)
            air = (inlet, _INLET_RATIO)
            parts = [part for layer in layers for part in layer]
            water = sum(part.dry_mass * part.moisture for part in parts)
            if all(part.moisture > part.critical for part in parts):
                self._wet_until_s = step * step_s
            for layer in layers:
                air = self._pass_layer(layer, *air, share, step_s)
            rows.append((step * step_s, *air, water))
            spent += self._flow * (air[1] - _INLET_RATIO) < 0.02 * first_rate and step > 50
            if spent > _STEPS_TO_EMPTY / 8:
                break
        return rows

    def _pass_layer(
        self,
        layer: tuple[_Part, _Part],
        temperature: float,
        ratio: float,
        share: float,
        step_s: float,
    ) -> tuple[float, float]:
        """The air after a layer, whose parts take an implicit step in temperature."""
        specific_heat = 1006 + 1860 * ratio
        flow, h = share * self._flow, self._h * math.pow(share, 0.6)
        temperature -= self._wall_loss / _LAYERS * (temperature - _ROOM) / (flow * specific_heat)
        for_heat = [h * part.exposed() / (flow * specific_heat) for part in layer]
        for_water = [units * part.openness() for units, part in zip(for_heat, layer, strict=True)]
        # The air's driving force decays across the layer, which lowers each mean conductance.
        heat_decay, water_decay = (-math.expm1(-sum(u)) / sum(u) for u in (for_heat, for_water))
        enthalpy, new_ratio = psychrolib.GetMoistAirEnthalpy(temperature, ratio), ratio
        for part, heat_units, water_units in zip(layer, for_heat, for_water, strict=True):
            conductance = flow * specific_heat * heat_units * heat_decay
            permeance = flow * water_units * water_decay
            vapour = part.activity() * psychrolib.GetSatVapPres(part.temperature)
            surface = 0.621945 * vapour / (self._pressure - vapour)
            slope = 0.06 * surface
            latent = 2.501e6 - 2326 * part.temperature
            capacity = part.dry_mass * (1500 + 4186 * part.moisture) / step_s
            surplus = conductance * (temperature - part.temperature)
            surplus -= permeance * (surface - ratio) * latent
            warming = surplus / (capacity + conductance + permeance * slope * latent)
            part.temperature += warming
            water = permeance * (surface + slope * warming - ratio)
            water = min(water, 0.5 * part.dry_mass * part.moisture / step_s)
            part.moisture -= water * step_s / part.dry_mass
            new_ratio += water / flow
            enthalpy += (water * 4186 * part.temperature - capacity * warming) / flow
        return psychrolib.GetTDryBulbFromEnthalpyAndHumRatio(enthalpy, new_ratio), new_ratio

    def _exact(self, role: str, elapsed_s: float) -> float | None:
        outlet = (
            float(np.interp(elapsed_s, self._times, self._temperatures)),
            float(np.interp(elapsed_s, self._times, self._ratios)),
        )
        heated, share = self._air(elapsed_s)
        inlet = (heated, _INLET_RATIO)
        airs = {"outlet": outlet, "ambient": (_ROOM, _INLET_RATIO)}
        if role == "mass":
            return _TARE + self._dry_mass + float(np.interp(elapsed_s, self._times, self._water))
        if role in _RELATIVE_NOISE:
            passing = airs.get(self._rig.get("flow_measured_at", ""), inlet)
            return self._of_flow(role, share * self._flow, *passing)
        if role not in _NOISE:
            return None
        temperature, ratio = airs.get(role.partition("_")[0], inlet)
        if role.endswith("wet_bulb"):
            return float(psychrolib.GetTWetBulbFromHumRatio(temperature, ratio, self._pressure))
        if role.endswith("humidity"):
            return float(psychrolib.GetRelHumFromHumRatio(temperature, ratio, self._pressure))
        return temperature

    def _of_flow(self, role: str, flow: float, temperature: float, ratio: float) -> float:
        """The anemometer's speed, or the orifice's drop by Bernoulli in incompressible air."""
        rig = self._rig
        volume = flow * psychrolib.GetMoistAirVolume(temperature, ratio, self._pressure)
        duct = math.pi / 4 * rig["duct_diameter"] ** 2 if "duct_diameter" in rig else self._area
        if role == "air_speed":
            return float(volume / duct / rig.get("air_speed_factor", 1.0))
        bore = math.pi / 4 * rig["orifice_diameter"] ** 2 if "orifice_diameter" in rig else duct / 3
        density = psychrolib.GetMoistAirDensity(temperature, ratio, self._pressure)
        ideal = density / 2 * ((volume / bore) ** 2 - (volume / duct) ** 2)
        return float(ideal / rig.get("discharge_coefficient", 0.61) ** 2)

    def measure(self, role: str, elapsed_s: float) -> float | None:
        value = self._exact(role, elapsed_s)
        if value is None:
            return None
        noise = _NOISE.get(role) or _RELATIVE_NOISE[role] * value
        value += self._bias.get(role, 0.0)
        return random.Random(f"{self._seed} {role} {elapsed_s:.3f}").gauss(value, noise)

    def truth(self) -> dict[str, Any]:
        """The wet bed's own coefficients, and its rate just before any part turns critical."""
        surface = (self._leaves + self._stems) / self._volume
        ratio = float(np.interp(self._wet_until_s, self._times, self._ratios))
        return {
            "h_w_m2k": {"constant_rate": self._h},
            "alpha_v_w_m3k": self._h * surface,
            "contact_surface_m2_m3": surface,
            "leaf_surface_m2_m3": self._leaves / self._volume,
            "air_flow_kg_s": self._flow,
            "rate_g_min": self._flow * (ratio - _INLET_RATIO) * 6e4,
            "constant_rate_end_s": self._wet_until_s,
            "water_removed_g": float(self._water[0] - self._water[-1]) * 1e3,
        }


def build(settings: Mapping[str, Any], seed: int) -> SimulatedBed:
    return SimulatedBed(settings, seed)
