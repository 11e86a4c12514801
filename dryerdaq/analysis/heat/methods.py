"""Every method that measures the h of a weighed load, each flagged where its premise fails."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from dryerdaq.analysis.heat.balance import NO_FORCE, Skipped, balance_h, least_force
from dryerdaq.analysis.heat.lewis import PSYCHROMETRIC_RATIO, OtherHeat
from dryerdaq.analysis.heat.shrinkage import Shrinkage, find_shrinkage
from dryerdaq.analysis.heat.surface import Surface, find_surface
from dryerdaq.analysis.heat.uptake import Flows, Uptake, heat_capacity
from dryerdaq.analysis.interval import Interval, around
from dryerdaq.analysis.periods.moisture import Basis
from dryerdaq.analysis.periods.plateau import Plateau
from dryerdaq.analysis.physics.properties import latent_heat
from dryerdaq.analysis.results import HEstimate
from dryerdaq.analysis.screening.air import PROBES, AirRecord
from dryerdaq.analysis.screening.curve import Curve
from dryerdaq.analysis.settings import LoadSettings
from dryerdaq.analysis.wording import G_MIN_PER_KG_S

CONSTANT_RATE, ENERGY_BALANCE = "constant_rate", "energy_balance"
INITIAL_AREA, LEWIS = "initial_area", "lewis"
MERITS = {
    CONSTANT_RATE: "The load dried at a constant rate, so its surface was wet and steady.",
    ENERGY_BALANCE: "It allows for both the evaporation and the warming of the load.",
    INITIAL_AREA: "It is for the start of the run, when the load still had the area that is set.",
    LEWIS: "Mass transfer gives the convective h, whatever other heat arrives.",
}
"""In the order in which they lead."""

_MOST_DRIFT = 0.2
"""Of the driving force, or of the heat of evaporation, that a steady surface may drift by."""
_MOST_WARMING = 0.02
"""Of the heat of evaporation. The constant rate leaves out more than its interval allows for."""
_MOST_OTHER_HEAT = 0.75
"""Walls and a tray that are no hotter than the air can hardly bring a larger share."""
_SPEED_POWER = 0.7  # h goes with about this power of the air's speed

_NO_AREA = Skipped("It needs the setting area.")
_NO_MASS = Skipped("It needs masses: the input mass, or the setting dry_mass.")
_NO_AIR = Skipped("It needs the input air_temperature.")
_NO_PROBE = Skipped("It needs the input surface_temperature or product_temperature.")
_NO_PLATEAU = Skipped("The run has no constant-rate period.")
_NO_SURFACE = Skipped(
    "It needs the surface's temperature: the input surface_temperature, product_temperature, "
    "wet_bulb or humidity, or else the setting surface_temperature."
)
_STILL_WARMING = Skipped(
    "The load's temperature was still changing while the rate was level, so evaporation was only "
    "part of the heat. The energy balance allows for that.",
    "surface_not_steady",
)
_NO_HUMIDITY = Skipped("It needs the input humidity or wet_bulb, from a sound sensor.")
_NOT_WET = Skipped("The surface's temperature was not steady, so the surface may not be wet.")
_NEAR_DEW_POINT = Skipped("The sensors cannot tell the surface from the air's dew point.")

Outcome = HEstimate | Skipped


@dataclass(frozen=True, slots=True)
class Course:
    """What the probe shows over the whole curve."""

    outruns_air: bool = False
    shrinkage: Shrinkage | None = None
    surface: Surface | None = None
    """While the load shrank."""


@dataclass(frozen=True, slots=True)
class Measured:
    methods: dict[str, Outcome]
    findings: dict[str, str] = field(default_factory=dict)
    """What each cross-check that failed tells the user, by its flag."""
    other_heat: OtherHeat | None = None

    @property
    def h(self) -> dict[str, HEstimate]:
        return {name: h for name, h in self.methods.items() if isinstance(h, HEstimate)}

    @property
    def skipped(self) -> dict[str, str]:
        return {name: h.reason for name, h in self.methods.items() if isinstance(h, Skipped)}

    @property
    def warnings(self) -> list[str]:
        blamed = [
            f"There is no h by {name}. {h.reason}"
            for name, h in self.methods.items()
            if isinstance(h, Skipped) and h.flag
        ]
        return [*blamed, *self.findings.values()]


def unmeasured(reason: str) -> Measured:
    return Measured(dict.fromkeys((CONSTANT_RATE, ENERGY_BALANCE, LEWIS), Skipped(reason)))


class Methods:
    """For the `curve` up to `now`."""

    def __init__(
        self, settings: LoadSettings, air: AirRecord, curve: Curve, basis: Basis, now: float
    ) -> None:
        self._settings, self._air, self._curve = settings, air, curve
        self._basis, self._now, self._area = basis, now, settings.area or 0.0
        self._probe = air.probe()

    def of_run(self, plateau: Plateau | None) -> Measured:
        return self.measure(plateau, self.surface(plateau, settled=True), self.course())

    def surface(self, plateau: Plateau | None, *, settled: bool) -> Surface | None:
        if plateau is None:
            return None
        span = plateau.start_s, plateau.end_s or self._now
        return find_surface(self._air, self._settings, span, settled=settled)

    def course(self) -> Course:
        if (uptake := self._uptake()) is None:
            return Course()
        if shrinkage := self._unexplained(find_shrinkage(uptake)):
            span = shrinkage.start_s, shrinkage.end_s
            surface = find_surface(self._air, self._settings, span, settled=True)
            return Course(uptake.outruns_air(), shrinkage, surface)
        return Course(uptake.outruns_air())

    def measure(
        self,
        plateau: Plateau | None,
        surface: Surface | None,
        course: Course,
        rate: Interval | None = None,
    ) -> Measured:
        """Given the `rate` now, the energy balance is for now. Otherwise it is for the run."""
        if lack := self._lacks():
            without = unmeasured(lack.reason).methods
            return Measured(without if plateau else without | {CONSTANT_RATE: _NO_PLATEAU})
        methods: dict[str, Outcome] = {CONSTANT_RATE: _NO_PLATEAU, ENERGY_BALANCE: _NO_PROBE}
        wet_rate = plateau.rate if plateau else None
        if plateau:
            methods[CONSTANT_RATE] = (
                self._constant_rate(plateau, surface) if surface else _NO_SURFACE
            )
        if probe := self._probe:
            flows = self._flows_now(probe, rate) if rate else self._flows_of_run()
            methods[ENERGY_BALANCE] = self._energy_balance(flows, probe)
        findings = {}
        if shrinkage := course.shrinkage:
            findings["shrinkage"] = shrinkage.text()
            methods = {name: _flagged(h, "shrinkage") for name, h in methods.items()}
            if surface := course.surface:
                heat = (surface.air - surface.temperature) / latent_heat(surface.temperature)
                wet_rate = shrinkage.conductance.times(heat)
                methods[INITIAL_AREA] = self._initial_area(wet_rate, surface)
        outruns = course.outruns_air
        other = OtherHeat(None, sure=True) if outruns else None
        if surface and (lifted := surface.other_heat):
            other = lifted._replace(sure=lifted.sure or outruns)
        if other:
            findings[other.flag] = other.text()
            methods = {name: _with_other_heat(h, other) for name, h in methods.items()}
        methods[LEWIS] = self._lewis(wet_rate, surface)
        if other and (other.share or 0.0) > _MOST_OTHER_HEAT and not outruns:
            methods[LEWIS] = _flagged(methods[LEWIS], "surface_may_be_dry")
        if surface and (flag := surface.wet_bulb.flag):
            findings[flag] = surface.wet_bulb.warning or ""
            for name in methods.keys() - {ENERGY_BALANCE}:
                methods[name] = _flagged(methods[name], flag)
        return Measured(methods, findings, other)

    def _lacks(self) -> Skipped | None:
        if not self._area:
            return _NO_AREA
        if not self._basis.in_kg:
            return _NO_MASS
        return None if self._air.has("air_temperature") else _NO_AIR

    def _constant_rate(self, plateau: Plateau, surface: Surface) -> Outcome:
        settings, drift = self._settings, abs(surface.rise)
        flags = ["assumed_surface_temperature"] if surface.source == "setting" else []
        if drift:
            latent = latent_heat(surface.temperature) * plateau.loss
            solid = (self._basis.dry_mass or 0.0) * settings.solid_specific_heat
            if solid * drift > _MOST_DRIFT * latent:
                return _STILL_WARMING
            mass = self._curve.first_mass - self._curve.loss_at(plateau.start_s) - plateau.loss / 2
            warming = heat_capacity(mass, self._basis, settings) * drift
            most = max(_MOST_DRIFT * (surface.air - surface.temperature), least_force(settings))
            if drift > most or warming > _MOST_WARMING * latent:
                flags.append("surface_not_steady")
        bulb = surface.wet_bulb.bulb
        error = bulb.error if bulb and bulb.source == surface.source else None
        flows = Flows(plateau.rate, surface.air, surface.temperature, surface_error=error)
        return balance_h(flows, self._area, settings, surface.source, flags)

    def _uptake(self) -> Uptake | None:
        if self._lacks() or not self._probe:
            return None
        least = least_force(self._settings)
        return Uptake(self._curve, self._air, self._probe, self._basis, self._settings, least)

    def _flows_of_run(self) -> Flows | Skipped:
        if (uptake := self._uptake()) is None:
            return _NO_PROBE
        steps = np.flatnonzero(uptake.usable[:-1] & uptake.usable[1:])
        return uptake.over(steps) if len(steps) >= 2 else NO_FORCE

    def _flows_now(self, probe: str, rate: Interval) -> Flows | Skipped:
        curve = self._curve
        since, now = float(curve.time[-min(len(curve), 4)]), float(curve.time[-1])
        times, surfaces = self._air.points(probe, since, math.inf)
        air = self._air.mean("air_temperature", float(curve.time[-2]), math.inf)
        if len(times) < 3 or air is None:
            return _NO_SURFACE
        slopes = [(surfaces[-1] - surfaces[i]) / (times[-1] - times[i]) for i in (-2, 0)]
        warming = around(slopes[0], abs(slopes[0] - slopes[1]))
        surface = surfaces[-1] + warming.value * (now - times[-1])
        mass = curve.first_mass - float(curve.loss[-1])
        capacity = heat_capacity(mass, self._basis, self._settings)
        return Flows(rate, air, surface, warming.times(capacity))

    def _energy_balance(self, flows: Flows | Skipped, probe: str) -> Outcome:
        """It holds in any period, for a load that is about as warm inside as at the probe."""
        if isinstance(flows, Skipped):
            return flows
        flags = []
        if self._basis.dry_mass is None and flows.sensible:
            flags.append("no_sensible_heat")
            latent = latent_heat(flows.surface) * flows.rate.value
            if abs(flows.sensible.value) > _MOST_DRIFT * latent:
                flags.append("mostly_warming")
            flows = replace(flows, sensible=None)
        return balance_h(flows, self._area, self._settings, probe, flags)

    def _unexplained(self, shrinkage: Shrinkage | None) -> Shrinkage | None:
        """None if the air slowed by enough to account for half of it."""
        if shrinkage is None:
            return None
        start, end = shrinkage.start_s, shrinkage.end_s
        before = self._air.mean("air_speed", start, start + (end - start) / 4)
        after = self._air.mean("air_speed", end - (end - start) / 4, end)
        if before and after is not None and (after / before) ** _SPEED_POWER < shrinkage.left**0.5:
            return None
        return shrinkage

    def _initial_area(self, rate: Interval, surface: Surface) -> Outcome:
        flows = Flows(rate, surface.air, surface.temperature)
        h = balance_h(flows, self._area, self._settings, surface.source)
        if isinstance(h, Skipped):
            return h
        return replace(h, formula=f"{h.formula}, with the rate taken back to the first mass")

    def _lewis(self, rate: Interval | None, surface: Surface | None) -> Outcome:
        if not self._probe or (surface and surface.source not in PROBES):
            return _NO_PROBE
        if rate is None or surface is None or rate.value <= 0:
            return _NO_PLATEAU
        if surface.analogy is None:
            return _NOT_WET if surface.wet_bulb.bulb else _NO_HUMIDITY
        if (h := surface.analogy.h(rate, self._area)) is None:
            return _NEAR_DEW_POINT
        return HEstimate(
            value_w_m2k=h,
            formula=f"h = {PSYCHROMETRIC_RATIO}·c·rate / (A·(Y_sat(T_surface) − Y_air))",
            surface_temperature_from=surface.source,
            inputs={
                "rate_g_min": rate.value * G_MIN_PER_KG_S,
                "area_m2": self._area,
                "air_temperature_c": surface.air,
                "surface_temperature_c": surface.temperature,
                "humidity_ratio_kg_kg": surface.analogy.ratio,
            },
        )


def _flagged(h: Outcome, flag: str) -> Outcome:
    return h if isinstance(h, Skipped) else replace(h, flags=(*h.flags, flag))


def _with_other_heat(h: Outcome, other: OtherHeat) -> Outcome:
    if isinstance(h, HEstimate) and other.share:
        value = h.value_w_m2k
        low = value.low if other.sure else value.low * (1 - other.share)
        inputs = {**h.inputs, "other_heat_share_pct": 100 * other.share}
        h = replace(h, value_w_m2k=value._replace(low=low), inputs=inputs)
    return _flagged(h, other.flag)
