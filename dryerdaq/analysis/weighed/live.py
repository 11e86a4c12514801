"""What one fit of the curve says of the load now, kept ready for the samples until the next."""

import math
from dataclasses import dataclass, field

from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.model import Estimate
from dryerdaq.analysis.periods.calls import PeriodCaller
from dryerdaq.analysis.periods.forecast import Forecast, time_to
from dryerdaq.analysis.periods.moisture import Basis
from dryerdaq.analysis.periods.trend import Rate
from dryerdaq.analysis.uncertainty import as_fields
from dryerdaq.analysis.wording import G_MIN_PER_KG_S, G_PER_KG

_TIME_FIELDS = ("time_to_target_s", "time_to_target_low_s", "time_to_target_high_s")


@dataclass(slots=True)
class Live:
    rate: Rate | None = None
    plateau_h: float | None = None
    forecast: Forecast | None = None
    fields: Estimate = field(default_factory=dict)
    """The results that change only with a fit."""

    def time_fields(self, mass: Interval, target: float) -> Estimate:
        times = zip(_TIME_FIELDS, time_to(target, mass, self.forecast), strict=True)
        return {name: time for name, time in times if time < math.inf}


def add_rate(estimate: Estimate, rate: Interval, basis: Basis, area: float | None) -> None:
    if basis.in_kg:
        estimate["drying_rate_g_min"] = rate.value * G_MIN_PER_KG_S
        estimate["drying_rate_low_g_min"] = rate.low * G_MIN_PER_KG_S
        estimate["drying_rate_high_g_min"] = rate.high * G_MIN_PER_KG_S
        if area:
            estimate["flux_kg_m2h"] = rate.value * 3600 / area
    if basis.dry_mass:
        estimate["drying_rate_db_min"] = rate.value * 60 / basis.dry_mass


def add_mass(estimate: Estimate, mass: float, basis: Basis) -> None:
    net = mass - basis.zero
    if basis.in_kg:
        estimate["net_mass_g"] = net * G_PER_KG
    if basis.dry_mass and net > basis.dry_mass / 2:
        estimate["moisture_db"] = net / basis.dry_mass - 1
        estimate["moisture_wb"] = 1 - basis.dry_mass / net


def slow_fields(caller: PeriodCaller, basis: Basis) -> Estimate:
    fields: Estimate = {"period": caller.period.value}
    if caller.probability is not None:
        fields["period_probability"] = caller.probability
    fields |= as_fields("critical_moisture", "db", basis.critical_moisture(caller.plateau))
    if caller.has_fallen and caller.forecast and basis.in_kg:
        net = caller.forecast.equilibrium.minus(basis.zero)
        fields |= as_fields("equilibrium_mass", "g", net.times(G_PER_KG))
    return fields
