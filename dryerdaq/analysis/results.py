"""The results that every kind of dryer gives. A kind adds its own in a subclass of `RunResults`."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from dryerdaq.analysis.declared import result
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.kind import Result
from dryerdaq.analysis.model import Estimate, Event, Period
from dryerdaq.analysis.uncertainty import as_fields, with_bounds
from dryerdaq.errors import InputError

H_UNIT = "W/m²K"


@dataclass(frozen=True, kw_only=True)
class HEstimate:
    """h as one method measures it."""

    value_w_m2k: Interval = result("h", H_UNIT)
    flags: Sequence[str] = result("Flags", default=())
    formula: str = result("Formula", default="")
    surface_temperature_from: str | None = result("Surface temperature from", optional=True)
    inputs: Mapping[str, float | None] = result("Inputs", default={})


@dataclass(frozen=True, kw_only=True)
class PredictedH(HEstimate):
    """h as a correlation predicts it. Its error in another dryer than its own is not known."""

    deviation_pct: float | None = result("Deviation from the measured h", "%")


H_RESULTS = (
    *with_bounds("h", "w_m2k", "h", H_UNIT),
    Result("h_method", "Method of h", text=True),
    Result("h_flags", "Flags of h", text=True),
)


def headline_fields(method: str, h: HEstimate) -> Estimate:
    """`H_RESULTS`: the h that an estimate leads with."""
    flags = {"h_flags": ",".join(h.flags)} if h.flags else {}
    return {"h_method": method, **as_fields("h", "w_m2k", h.value_w_m2k), **flags}


@dataclass(frozen=True, kw_only=True)
class ConstantRate:
    start_s: float | None = result("Start", "s")
    end_s: Interval | None = result("End", "s")
    ended_by: str | None = result("Ended by")
    rate_g_min: Interval | None = result("Drying rate", "g/min")
    rate_db_min: float | None = result("Drying rate per dry solid", "kg/kg/min")
    flux_kg_m2h: float | None = result("Flux", "kg/m²h")
    critical_moisture_db: Interval | None = result("Critical moisture, dry basis", "kg/kg")
    share_of_water: float | None = result("Share of the water lost")


@dataclass(frozen=True, kw_only=True)
class PeriodSpan:
    period: Period = result("Period")
    start_s: float = result("Start", "s")
    end_s: float = result("End", "s")


@dataclass(frozen=True, kw_only=True)
class AirFlow:
    """The mean air while h was measured, by `h_method`."""

    air_speed_m_s: float | None = result("Air speed", "m/s")
    air_temperature_c: float | None = result("Air temperature", "°C")
    reynolds: float | None = result("Reynolds number")
    prandtl: float | None = result("Prandtl number")
    dincer: float | None = result("Dincer number")
    nusselt: float | None = result("Nusselt number")
    h_method: str | None = result("Method of the h in Nu")
    reynolds_length_m: float | None = result("Length in Re", "m")
    nusselt_length_m: float | None = result("Length in Nu", "m")


@dataclass(frozen=True, kw_only=True)
class RunResults:
    """A run's results, with hindsight."""

    samples: int = result("Samples", default=0)
    constant_rate: ConstantRate | None = result("Constant-rate period")
    h: Mapping[str, HEstimate | PredictedH] = result("Heat transfer coefficient h", default={})
    h_skipped: Mapping[str, str] = result("Methods that gave no h", default={})
    headline_h: str | None = result("Method of the h to report")
    headline_h_w_m2k: float | None = result("The h to report", H_UNIT)
    headline_h_reason: str | None = result("Why that method")
    """A kind that chooses `headline_h` itself says why. Without a reason, it is chosen here."""
    flow: AirFlow | None = result("Air flow")
    periods: Sequence[PeriodSpan] = result("Periods, with hindsight", default=())
    events: Sequence[Event] = result("Events, as called live", default=())
    warnings: Sequence[str] = result("Warnings", default=())

    def __post_init__(self) -> None:
        if self.headline_h_reason is None:
            bounded = [method for method, h in self.h.items() if None not in h.value_w_m2k.ends]
            chosen = self.flow.h_method if self.flow else next(iter(bounded), None)
            object.__setattr__(self, "headline_h", chosen)
        value = self.headline.value_w_m2k.value if self.headline else None
        object.__setattr__(self, "headline_h_w_m2k", value)

    @property
    def headline(self) -> HEstimate | None:
        return self.h.get(self.headline_h or "")

    def measured_flow(self, settings: Collection[str]) -> AirFlow:
        """The groups that a correlation may be fitted to. `settings` are the keys that were set."""
        if self.flow is None:
            raise InputError(NO_REYNOLDS)
        return self.flow


NO_REYNOLDS = "it has no Re, which needs the air's speed and temperature, and a length."
