"""The results of a bed's run."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from dryerdaq.analysis.declared import result
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.results import H_UNIT, AirFlow, ConstantRate, RunResults
from dryerdaq.errors import InputError


@dataclass(frozen=True, kw_only=True)
class BedConstantRate(ConstantRate):
    pickup_g_kg: Interval | None = result("Water that the air takes up", "g/kg")


@dataclass(frozen=True, kw_only=True)
class Transfer:
    """The estimates have these fields too."""

    alpha_v_w_m3k: Interval | None = result("α_v", "W/m³K")
    sigma_v_kg_m3s: Interval | None = result("σ_v", "kg/m³s")
    psychrometric_ratio: Interval | None = result("Psychrometric ratio")
    contact_surface_m2_m3: Interval | None = result("Contact surface", "m²/m³")
    surface_by_sigma_m2_m3: Interval | None = result("Contact surface from σ_v", "m²/m³")
    leaf_surface_m2_m3: Interval | None = result("Contact surface of the leaves", "m²/m³")
    stem_surface_m2_m3: float | None = result("Contact surface of the stems", "m²/m³")
    transfer_method: str | None = result("Method of α_v and σ_v", optional=True)
    transfer_flags: Sequence[str] = result("Flags of α_v, σ_v and the surfaces", default=())


@dataclass(frozen=True, kw_only=True)
class FallingPoint:
    at_s: float = result("Time", "s")
    moisture_db: float = result("Moisture, dry basis", "kg/kg")
    surface_temperature_c: Interval | None = result("Surface temperature", "°C")
    h_w_m2k: Interval | None = result("h", H_UNIT)
    transfer: Transfer = result("Transfer", inline=True)


@dataclass(frozen=True, kw_only=True)
class FlowStep:
    """The level part of a stretch of steady air, over a wet bed."""

    start_s: float = result("Start", "s")
    end_s: float = result("End", "s")
    air_flux_kg_m2s: float | None = result("Dry air", "kg/m²s")
    inlet_temperature_c: float | None = result("Inlet", "°C")
    alpha_v_w_m3k: Interval | None = result("α_v", "W/m³K")
    sigma_v_kg_m3s: Interval | None = result("σ_v", "kg/m³s")
    h_w_m2k: Interval | None = result("h", H_UNIT)
    reynolds: float | None = result("Re")
    nusselt_per_prandtl: Interval | None = result("Nu/Pr^(1/3)")
    flags: Sequence[str] = result("Flags", default=())


@dataclass(frozen=True, kw_only=True)
class NusseltFit:
    """Its first three are named as the settings that take them."""

    nusselt_a: Interval | None = result("A")
    nusselt_b: Interval = result("B")
    fitted_reynolds: Sequence[float] | None = result("Least and greatest Re")
    steps: int = result("Steps used")


@dataclass(frozen=True, kw_only=True)
class WaterBalance:
    water_by_air_g: float = result("Water by the air", "g")
    water_by_balance_g: float = result("Water by the balance", "g")
    ratio: float = result("Ratio")
    agrees: bool = result("They agree")


@dataclass(frozen=True, kw_only=True)
class BedResults(RunResults):
    """`transfer` and h are those of the main adiabatic period."""

    constant_rate: BedConstantRate | None = result("Constant-rate period")
    transfer: Transfer = result("Transfer in the adiabatic period", inline=True)
    steps: Sequence[FlowStep] = result("Steps of the air", default=())
    nusselt_fit: NusseltFit | None = result("Nu = A·Re^B·Pr^(1/3), through the steps")
    falling_rate: Sequence[FallingPoint] = result("Falling rate", default=())
    skipped: Mapping[str, str] = result("Left out", default={})
    water_removed_g: Interval | None = result("Water removed", "g")
    moisture_db: Interval | None = result("Moisture, dry basis", "kg/kg")
    balance: WaterBalance | None = result("Balance")

    def measured_flow(self, settings: Collection[str]) -> AirFlow:
        """A surface that came from Nusselt constants would only give those constants back."""
        if not {"contact_area", "porosity"} <= set(settings):
            raise InputError(
                "its Nu needs a known surface: the settings contact_area and porosity."
            )
        if "constant_rate" not in self.h:
            raise InputError("it has no measured h. Its report says why.")
        groups = self.h["constant_rate"].inputs
        return AirFlow(
            reynolds=groups.get("reynolds"),
            prandtl=groups.get("prandtl"),
            nusselt=groups.get("nusselt"),
            h_method="constant_rate",
        )
