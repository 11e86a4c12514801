"""The kinetic results of a run. See docs/kinetics.md."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dryerdaq.analysis.declared import result
from dryerdaq.analysis.interval import Array, Interval
from dryerdaq.analysis.kinetics.laws import LAWS


@dataclass(frozen=True, kw_only=True)
class LawFit:
    model: str = result("Model")
    formula: str = result("Formula")
    parameters: Mapping[str, Interval] = result("Parameters", fitted=True)
    aicc: float = result("AICc")
    rmse: float = result("RMSE")
    r_squared: float = result("R²", fitted=True)
    reduced_chi_squared: float | None = result("Reduced χ²")

    def at(self, minutes: Array) -> Array:
        """The moisture ratio by this fit, so many minutes after the first weighing."""
        values = {name: each.value for name, each in self.parameters.items()}
        return LAWS[self.model].function(np.asarray(minutes, dtype=float), **values)


@dataclass(frozen=True, kw_only=True)
class BestFit:
    model: str = result("Model")
    parameters: Mapping[str, Interval] = result("Parameters", fitted=True, inline=True)


@dataclass(frozen=True, kw_only=True)
class ThinLayer:
    time_unit: str = result("Unit of t", default="min")
    start_s: float = result("Start", "s")
    end_s: float | None = result("End", "s")
    points: int = result("Points")
    first_mass_g: float | None = result("Net mass at MR = 1", "g", fitted=True)
    equilibrium_mass_g: float | None = result("Net mass at MR = 0", "g", fitted=True)
    first_moisture_db: float | None = result("Moisture at MR = 1, dry basis", "kg/kg")
    equilibrium_moisture_db: float | None = result("Moisture at MR = 0, dry basis", "kg/kg")
    equilibrium_from: str = result("Equilibrium from")
    fits: Sequence[LawFit] = result("Fits, the best first", default=())
    skipped: Mapping[str, str] = result("Models with no fit", default={})
    best_fit: BestFit = result("Best fit")
    minutes: Sequence[float] = result("", default=())
    moisture_ratio: Sequence[float] = result("", default=())
    """At those `minutes`: enough of the fitted weighings to draw the curve."""

    def ratio(self, net_mass_g: float | None, moisture_db: float | None) -> float | None:
        """The moisture ratio of a load that has this net mass, or else this moisture."""
        for now, first, last in (
            (net_mass_g, self.first_mass_g, self.equilibrium_mass_g),
            (moisture_db, self.first_moisture_db, self.equilibrium_moisture_db),
        ):
            if now is not None and first is not None and last is not None:
                return (now - last) / (first - last)
        return None


@dataclass(frozen=True, kw_only=True)
class Diffusivity:
    value_m2_s: Interval = result("Effective diffusivity", "m²/s")
    biot: Interval | None = result("Mass Biot number")
    apparent_m2_s: Interval | None = result("Apparent diffusivity, from the slope of ln MR", "m²/s")
    shape: str = result("Shape", default="slab")
    flags: Sequence[str] = result("Flags", default=())
    r_squared: float = result("R²", fitted=True)
    formula: str = result("Formula")
    inputs: Mapping[str, float | None] = result("Inputs", default={})
