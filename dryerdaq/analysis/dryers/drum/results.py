"""The results of a drum dryer's run."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from dryerdaq.analysis.declared import result
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.model import Period
from dryerdaq.analysis.results import H_UNIT, AirFlow, ConstantRate, RunResults
from dryerdaq.errors import InputError


@dataclass(frozen=True, kw_only=True)
class ConstantRateZone(ConstantRate):
    """It has a place on the rim, and no time in the run."""

    rate_db_s: Interval | None = result(
        "Drying rate per dry solid", "kg/kg/s", interval_key="rate_db_ci_s"
    )
    start_travel_s: float | None = result("Travel to its start", "s")
    critical_travel_s: Interval | None = result("Travel to the critical point", "s")
    flags: Sequence[str] = result("Flags", default=())


@dataclass(frozen=True, kw_only=True)
class SteadySpan:
    start_s: float = result("Start", "s")
    end_s: float | None = result("End", "s")


@dataclass(frozen=True, kw_only=True)
class RimPoint:
    point: int = result("Point")
    travel_s: float = result("Travel", "s")
    temperature_c: float | None = result("Temperature", "°C")
    moisture_wb: float | None = result("Moisture, wet basis", "kg/kg")
    moisture_db: float | None = result("Moisture, dry basis", "kg/kg")
    rate_db_s: float | None = result("Drying rate", "kg/kg/s")
    period: Period | None = result("Period")
    reynolds: float | None = result("Re")
    h_c_w_m2k: Interval | None = result("h_c", H_UNIT)
    h_r_w_m2k: Interval | None = result("h_r", H_UNIT)
    h_w_w_m2k: Interval | None = result("h_w", H_UNIT)
    h_com_w_m2k: Interval | None = result("h_com", H_UNIT)
    u_w_m2k: Interval | None = result("U", H_UNIT)


@dataclass(frozen=True, kw_only=True)
class LayerProfile:
    """The air over the film (Fig. 5), with its parabola of Eq. 8."""

    place: str = result("Over")
    distances_m: Sequence[float] = result("Distances", "m", default=())
    temperatures_c: Sequence[float] = result("Temperatures", "°C", default=())
    parabola_c: Sequence[float] = result("Parabola", "°C", default=(), fitted=True)
    gradient_k_m: Interval = result("Gradient", "K/m")
    flux_w_m2: Interval = result("Heat flux", "W/m²")


@dataclass(frozen=True, kw_only=True)
class Curves:
    """The constants of Eqs. 5 to 8, lowest power first: against seconds of travel, or metres."""

    moisture_pct: Sequence[float] | None = result("Moisture, wet basis", "%", fitted=True)
    rate_db_s: Sequence[float] | None = result("Drying rate", "kg/kg/s", fitted=True)
    film_temperature_c: Sequence[float] | None = result("Film temperature", "°C", fitted=True)
    layer_temperature_c: Sequence[float] | None = result("Layer temperature", "°C", fitted=True)


@dataclass(frozen=True, kw_only=True)
class DrumBalance:
    """Of the whole drum. The estimates have these fields too."""

    drying_rate_g_min: Interval | None = result("Drying rate", "g/min")
    steam_use_kg_h: Interval | None = result("Steam use", "kg/h")
    steam_per_water: Interval | None = result("Steam per water", "kg/kg")
    steam_flux_w_m2: Interval | None = result("Heat flux from the steam", "W/m²")
    surface_gradient_k_m: Interval | None = result("Gradient over the film", "K/m")
    film_flux_w_m2: Interval | None = result("Heat flux from the film", "W/m²")
    efficiency: Interval | None = result("Efficiency")
    efficiency_flags: Sequence[str] | None = result("Flags of the efficiency", optional=True)


@dataclass(frozen=True, kw_only=True)
class SteamUse:
    absolute_pa: float | None = result("Pressure, absolute", "Pa")
    saturation_c: float | None = result("Saturation temperature", "°C")
    temperature_c: float | None = result("Temperature", "°C")
    total_kg: float | None = result("Used in this run", "kg")
    bridged_s: float = result("Time with no weighing", "s")
    emptyings: int = result("Emptyings of the condensate")


@dataclass(frozen=True, kw_only=True)
class DrumResults(RunResults):
    """It has no `periods`: they lie along the rim, not along the run."""

    constant_rate: ConstantRateZone | None = result("Constant-rate period")
    steady_state: SteadySpan | None = result("Steady state")
    steady_states: Sequence[SteadySpan] = result("Steady states", default=())
    rim: Sequence[RimPoint] = result("Rim", default=())
    layers: Sequence[LayerProfile] = result("Layer over the film", default=())
    curves: Curves | None = result("Fitted curves, as coefficients from the constant term up")
    balance: DrumBalance | None = result("Balance")
    steam: SteamUse | None = result("Steam")

    def measured_flow(self, settings: Collection[str]) -> AirFlow:
        raise InputError("a drum's convection comes from a correlation, and is not measured.")
