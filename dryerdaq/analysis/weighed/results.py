"""The results of a weighed load."""

from collections.abc import Mapping
from dataclasses import dataclass

from dryerdaq.analysis.declared import result
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.kinetics.results import Diffusivity, ThinLayer
from dryerdaq.analysis.results import RunResults
from dryerdaq.analysis.weighed.energy import Energy
from dryerdaq.analysis.weighed.rate_curve import RateCurve


@dataclass(frozen=True, kw_only=True)
class Forecast:
    time_to_target_s: Interval | None = result("Time to target", "s")
    equilibrium_mass_g: Interval | None = result("Equilibrium mass", "g")
    equilibrium_moisture_db: float | None = result("Equilibrium moisture, dry basis", "kg/kg")


@dataclass(frozen=True, kw_only=True)
class LoadResults(RunResults):
    water_lost_g: float | None = result("Water lost", "g")
    forecast: Forecast | None = result("Forecast")
    thin_layer: ThinLayer | None = result("Thin-layer models")
    diffusivity: Diffusivity | None = result("Diffusivity")
    kinetics_skipped: Mapping[str, str] = result("Kinetics that are left out", default={})
    energy: Energy | None = result("Energy", optional=True)
    rate_curve: RateCurve | None = result("")
