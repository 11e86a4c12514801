"""A wet load in a stream of hot air: the physics that the simulated batch and tunnel dryers share.

The load has one temperature T and holds a mass W of water:

    C·dT/dt = h·A·(T_air − T) − λ·E        dW/dt = −E

Evaporation E is the lesser of what the air can carry from a wet surface, (h/c)·A·(Y_sat − Y_air),
and what the inside can supply, k(T)·(W − W_eq). While the air sets the limit the load settles at
the wet bulb and dries at a constant rate; once the inside does, the rate falls.

`Flaws` adds what real rigs have: radiation, heat through the tray, shrinkage and sensors that lie.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import blake2b
from statistics import NormalDist
from typing import Any, NamedTuple

WATER_SPECIFIC_HEAT = 4186.0
_STEP_S = 2.0
_LONGEST_S = 2 * 86_400.0
_GAS_CONSTANT = 8.314
_STEFAN_BOLTZMANN = 5.670e-8
_THERMOCOUPLE_NOISE_K = 0.05
_NORMAL = NormalDist()


def heat_of_evaporation(temperature: float) -> float:
    """J/kg, from the enthalpies of vapour and liquid."""
    return 2.501e6 + (1860.0 - WATER_SPECIFIC_HEAT) * temperature


def _vapour_pressure(temperature: float) -> float:
    """Over water, Pa (Buck's equation)."""
    return 611.21 * math.exp((18.678 - temperature / 234.5) * temperature / (257.14 + temperature))


@dataclass(frozen=True)
class Air:
    """Moist air. `water` is kg of vapour for each kg of dry air."""

    temperature: float
    water: float
    pressure: float

    @property
    def humidity(self) -> float:
        vapour = self.pressure * self.water / (0.621945 + self.water)
        return vapour / _vapour_pressure(self.temperature)

    def uptake(self, surface: float) -> float:
        """Evaporation from a wet surface at this temperature, kg/m²s for each W/m²K of h."""
        vapour = min(_vapour_pressure(surface), 0.95 * self.pressure)
        saturated = 0.621945 * vapour / (self.pressure - vapour)
        return (saturated - self.water) / (1006.0 + 1860.0 * self.water)

    @cached_property
    def wet_bulb(self) -> float:
        """Where a wet surface gains as much heat as it spends on evaporation."""
        low, high = -20.0, self.temperature
        while high - low > 1e-4:
            middle = (low + high) / 2
            gains = self.temperature - middle > self.uptake(middle) * heat_of_evaporation(middle)
            low, high = (middle, high) if gains else (low, middle)
        return (low + high) / 2


@dataclass(frozen=True, kw_only=True)
class Flaws:
    """How a rig departs from pure convection and true sensors. By default it does not."""

    emissivity: float = 0.0
    """Of the load, which then exchanges radiation with the walls."""
    wall_temperature: float | None = None
    """By default the air's."""
    tray_h: float = 0.0
    """Heat from the air through the tray, W/K for each m² of the load's area."""
    psychrometric_ratio: float = 1.0
    """h/(k_Y·c) at the load."""
    shrinkage: float = 0.0
    """The share of the load's volume that is water. Its area goes with the volume^(2/3)."""
    wick_dries_s: tuple[float, float] = (math.inf, math.inf)
    """When the wet bulb's wick begins to dry, and when it is wetted again."""
    wick_loss: float = 0.5
    """The share of its depression that it then loses, with a time constant of five minutes."""
    bias: Mapping[str, float] = field(default_factory=dict)
    """What is added to each role's readings."""

    def other_flux(self, air: float, surface: float) -> float:
        """The heat that arrives besides convection, W/m²."""
        wall = air if self.wall_temperature is None else self.wall_temperature
        radiation = _STEFAN_BOLTZMANN * ((wall + 273.15) ** 4 - (surface + 273.15) ** 4)
        return self.emissivity * radiation + self.tray_h * (air - surface)

    def wick(self, air: Air, elapsed_s: float) -> float:
        """What the wet bulb reads."""
        dries_s, wetted_s = self.wick_dries_s
        if not dries_s <= elapsed_s < wetted_s:
            return air.wet_bulb
        lost = self.wick_loss * -math.expm1((dries_s - elapsed_s) / 300)
        return air.wet_bulb + lost * (air.temperature - air.wet_bulb)


FLAWLESS = Flaws()


class State(NamedTuple):
    temperature: float
    water: float
    """kg."""


@dataclass(frozen=True, kw_only=True)
class WetLoad:
    area: float
    h: float
    start: State
    heat_capacity: float
    """Of the load as it goes in, J/K. It falls as water leaves."""
    bound_water: float
    """What stays in the load at equilibrium, kg."""
    release_per_s: float
    """k at 100 °C: the share of the free water that can reach the surface in a second."""
    activation_j_mol: float = 0.0
    flaws: Flaws = FLAWLESS

    def supply(self, state: State) -> float:
        """The water that the inside can bring to the surface, kg/s."""
        coldness = 1 / (state.temperature + 273.15) - 1 / 373.15
        slowed = math.exp(-self.activation_j_mol / _GAS_CONSTANT * coldness)
        return self.release_per_s * slowed * (state.water - self.bound_water)

    def step(self, state: State, air: Air, seconds: float) -> State:
        """The state a little later. Implicit in temperature, so the lightest load is stable."""
        temperature, water = state
        flaws = self.flaws
        area = self.area * (1 - flaws.shrinkage * (1 - water / self.start.water)) ** (2 / 3)
        conductance = self.h * area
        transfer = conductance / flaws.psychrometric_ratio
        evaporation, rise = transfer * air.uptake(temperature), 0.0
        if evaporation < (supply := self.supply(state)):
            rise = (transfer * air.uptake(temperature + 0.01) - evaporation) / 0.01
        else:
            evaporation = supply
        latent = heat_of_evaporation(temperature)
        capacity = self.heat_capacity - WATER_SPECIFIC_HEAT * (self.start.water - water)
        gain = conductance * (air.temperature - temperature) - latent * evaporation
        gain += area * flaws.other_flux(air.temperature, temperature)
        warming = gain / (capacity / seconds + (conductance + latent * rise) / 2)
        return State(temperature + warming, water - (evaporation + rise * warming / 2) * seconds)


class Course:
    """A load's states from the moment it goes in until nothing changes any more."""

    def __init__(self, load: WetLoad, air_at: Callable[[float], Air]) -> None:
        self._states = states = [load.start]
        settled = 1e-5 * (load.start.water - load.bound_water)
        while (elapsed_s := (len(states) - 0.5) * _STEP_S) < _LONGEST_S:
            air = air_at(elapsed_s)
            states.append(state := load.step(states[-1], air, _STEP_S))
            dry = state.water - load.bound_water <= settled
            other = load.flaws.other_flux(air.temperature, state.temperature)
            if dry and abs(air.temperature - state.temperature + other / load.h) < 1e-3:
                break

    def at(self, elapsed_s: float) -> State:
        steps = min(max(elapsed_s, 0.0) / _STEP_S, len(self._states) - 1.0)
        index = min(int(steps), len(self._states) - 2)
        (cold, wet), (warm, dry) = self._states[index : index + 2]
        part = steps - index
        return State(cold + (warm - cold) * part, wet + (dry - wet) * part)

    def first(self, condition: Callable[[State], bool]) -> float:
        """When `condition` first holds, s; the end of the course if it never does."""
        found = (index for index, state in enumerate(self._states) if condition(state))
        return next(found, len(self._states) - 1) * _STEP_S


class Sensors:
    """What the instruments around a load read. `speed` is the air's at the load."""

    def __init__(
        self,
        settings: Mapping[str, Any],
        seed: int,
        dry_mass: float,
        speed: float,
        mass_noise: float,
        flaws: Flaws = FLAWLESS,
    ) -> None:
        self._seed, self._flaws = seed, flaws
        self._dry_and_tray = dry_mass + (settings.get("tare") or 0.0)
        self._anemometer = speed / (settings.get("air_speed_factor") or 1.0)
        self._noise = {
            "mass": mass_noise,
            "humidity": 2e-4,
            "air_speed": 0.004 * self._anemometer,
            "air_speed_2": 0.004 * self._anemometer,
        }

    def read(self, role: str, elapsed_s: float, state: State, air: Air) -> float | None:
        match role:
            case "mass":
                value = self._dry_and_tray + state.water
            case "product_temperature" | "surface_temperature":
                value = state.temperature
            case "air_temperature":
                value = air.temperature
            case "wet_bulb":
                value = self._flaws.wick(air, elapsed_s)
            case "humidity":
                value = air.humidity
            case "air_speed":  # the flow is uneven across the duct, which is why there are two
                value = 1.01 * self._anemometer
            case "air_speed_2":
                value = 0.99 * self._anemometer
            case _:
                return None
        value += self._flaws.bias.get(role, 0.0)
        return value + self._noise.get(role, _THERMOCOUPLE_NOISE_K) * self._draw(role, elapsed_s)

    def _draw(self, role: str, elapsed_s: float) -> float:
        """A standard normal number that does not depend on the order of the polls."""
        digest = blake2b(f"{self._seed} {role} {elapsed_s:.3f}".encode(), digest_size=6).digest()
        return _NORMAL.inv_cdf((int.from_bytes(digest) + 0.5) / 2**48)
