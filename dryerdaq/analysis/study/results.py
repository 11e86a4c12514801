"""The results of a study. See docs/study.md."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from dryerdaq.analysis.declared import result
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.results import H_UNIT
from dryerdaq.analysis.study.run import Labels

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class Measures(Generic[T]):
    """What is compared: a number for a run, and a `Spread` for a condition."""

    rate_g_min: T | None = result("Constant drying rate", "g/min")
    rate_db_min: T | None = result("Constant drying rate per dry solid", "kg/kg/min")
    critical_moisture_db: T | None = result("Critical moisture, dry basis", "kg/kg")
    drying_time_min: T | None = result("Drying time", "min")
    mean_rate_g_min: T | None = result("Mean drying rate", "g/min")
    h_w_m2k: T | None = result("Heat transfer coefficient h", H_UNIT)
    diffusivity_m2_s: T | None = result("Effective diffusivity", "m²/s")
    apparent_diffusivity_m2_s: T | None = result("Apparent diffusivity", "m²/s")
    specific_energy_kwh_kg: T | None = result("Energy per water removed", "kWh/kg")
    energy_to_dry_kwh_kg: T | None = result("Energy per water in the drying time", "kWh/kg")
    heating_coefficient_per_s: T | None = result("Heating coefficient C", "1/s")


@dataclass(frozen=True, kw_only=True)
class Spread:
    """Of the replicates that have the value. One alone gives no `sd` and no interval."""

    n: int = result("Runs")
    mean: Interval = result("Mean", interval_key="ci")
    sd: float | None = result("SD")
    letters: str | None = result("Tukey", optional=True)


@dataclass(frozen=True, kw_only=True)
class Curve:
    """The mean of the replicates' curves."""

    x: Sequence[float] = result("", default=())
    mean: Sequence[float] = result("", default=())
    sd: Sequence[float] = result("", default=())
    doubt: Sequence[float] = result("", default=())
    """Half of a single run's own 95 % interval."""


@dataclass(frozen=True, kw_only=True)
class Curves:
    moisture_ratio: Curve | None = result("")
    """Against minutes, as the next two are."""
    fitted_ratio: Curve | None = result("")
    product_temperature_c: Curve | None = result("")
    rate_db_min: Curve | None = result("")
    """Against the moisture, dry basis."""
    rate_g_min: Curve | None = result("")
    """Against the moisture ratio."""


@dataclass(frozen=True, kw_only=True)
class Condition:
    labels: Labels = result("Labels", default={})
    runs: int = result("Runs")
    run_names: Sequence[str] = result("Names", default=())
    measures: Measures[Spread] = result("", inline=True)
    best_model: str | None = result("Best model")
    parameters: Mapping[str, Spread] = result("Parameters", default={})
    """Those of the model that ranks first in the whole study."""
    h_by_method_w_m2k: Mapping[str, Spread] = result("h by each method", H_UNIT, default={})
    heating_r_squared: Spread | None = result("R² of the heating curve")
    curves: Curves = result("")


@dataclass(frozen=True, kw_only=True)
class RunRow:
    run: str = result("Run")
    labels: Labels = result("Labels", default={})
    air_temperature_c: float | None = result("Air temperature", "°C")
    measures: Measures[float] = result("", inline=True)
    best_model: str | None = result("Best model")
    moisture_ratio: Sequence[float] = result("", default=())
    fitted_ratio: Sequence[float] = result("", default=())
    """By the study's first model, at the same weighings."""
    warnings: Sequence[str] = result("Warnings", default=())


@dataclass(frozen=True, kw_only=True)
class Outlier:
    run: str = result("Run")
    result_key: str = result("Result")
    value: float = result("Value")
    others: float = result("Mean of its replicates")


@dataclass(frozen=True, kw_only=True)
class ModelRank:
    rank: int = result("Rank")
    model: str = result("Model")
    formula: str = result("Formula")
    runs: int = result("Runs fitted")
    mean_rank: float = result("Mean rank")
    r_squared: float = result("R²", fitted=True)
    rmse: float = result("RMSE")
    reduced_chi_squared: float | None = result("Reduced χ²")


@dataclass(frozen=True, kw_only=True)
class Anova:
    result_key: str = result("Result")
    f: float = result("F")
    freedom: Sequence[int] = result("Degrees of freedom", default=())
    p: float = result("p")
    differ: bool = result("The conditions differ")


@dataclass(frozen=True, kw_only=True)
class Arrhenius:
    labels: Labels = result("Labels", default={})
    runs: int = result("Runs")
    activation_energy_kj_mol: Interval = result(
        "Activation energy", "kJ/mol", interval_key="ci_kj_mol"
    )
    d0_m2_s: Interval = result("D₀", "m²/s")
    r_squared: float = result("R²", fitted=True)
    temperatures_c: Sequence[float] = result("", default=())
    diffusivities_m2_s: Sequence[float] = result("", default=())


@dataclass(frozen=True, kw_only=True)
class CorrelationError:
    """How far a correlation's h is from the measured h, over the conditions of one series."""

    labels: Labels = result("Labels", default={})
    rank: int = result("Rank")
    method: str = result("Correlation")
    conditions: int = result("Conditions")
    mean_relative_error_pct: float = result("Mean relative error", "%")
    measured_w_m2k: Sequence[float] = result("", default=())
    predicted_w_m2k: Sequence[float] = result("", default=())


@dataclass(frozen=True, kw_only=True)
class NusseltFit:
    """As `correlate` gives it."""

    labels: Labels = result("Labels", default={})
    form: str = result("Form")
    formula: str = result("Formula")
    constants: Mapping[str, Interval] = result("Constants", fitted=True)
    held: Mapping[str, float] = result("Held", default={}, fitted=True)
    mean_relative_error_pct: float = result("Mean relative error", "%")
    groups: Mapping[str, Sequence[float]] = result("", default={})
    """Of the Pi-group lines: each run's pi_1, pi_2 and pi_3."""


@dataclass(frozen=True, kw_only=True)
class Failure:
    run: str = result("Run")
    reason: str = result("Reason")


@dataclass(frozen=True, kw_only=True)
class Basis:
    """The choices that are made once, so that all runs are measured alike."""

    dry_at_ratio: float | None = result("Moisture ratio that ends the drying time")
    dry_at_target: bool = result("The drying time ends at the target moisture", default=False)
    h_method: str | None = result("Method of h")
    diffusivity_from: str | None = result("Diffusivity from")
    """The full "series", or the "slope" of ln MR."""
    diffusivity_formulas: Sequence[str] = result("", default=())
    h_formula: str = result("", default="")
    equilibrium_from: Sequence[str] = result("", default=())


@dataclass(frozen=True, kw_only=True)
class Study:
    by: Sequence[str] = result("Conditions by", default=())
    keys: Sequence[str] = result("", default=())
    """All that `by` may take."""
    simulated: bool = result("Simulated", default=False)
    basis: Basis = result("Basis")
    conditions: Sequence[Condition] = result("Conditions", default=())
    anova: Sequence[Anova] = result("Analysis of variance", default=())
    outliers: Sequence[Outlier] = result("Runs that stand apart", default=())
    models: Sequence[ModelRank] = result("Thin-layer models", default=())
    arrhenius: Sequence[Arrhenius] = result("Arrhenius fit", default=())
    correlations: Sequence[CorrelationError] = result("Correlations against h", default=())
    nusselt_fits: Sequence[NusseltFit] = result("Correlations fitted to these runs", default=())
    runs: Sequence[RunRow] = result("Runs", default=())
    failed: Sequence[Failure] = result("Runs that failed", default=())
    left_out: Sequence[str] = result("Runs left out as asked", default=())
    warnings: Sequence[str] = result("Warnings", default=())
