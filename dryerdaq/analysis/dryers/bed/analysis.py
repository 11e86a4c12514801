"""The live analysis of a bed's run, and its estimate."""

from collections.abc import Sequence

from dryerdaq.analysis.declared import live_fields
from dryerdaq.analysis.dryers.bed import transfer
from dryerdaq.analysis.dryers.bed.declarations import BedSettings
from dryerdaq.analysis.dryers.bed.results import BedResults
from dryerdaq.analysis.dryers.bed.run import G_MIN, BedRun
from dryerdaq.analysis.dryers.bed.summary import summarise, transfer_of
from dryerdaq.analysis.heat.headline import broken_premise
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.model import Analysis, Estimate, Event, Period, Values
from dryerdaq.analysis.physics.humid_air import wet_bulb
from dryerdaq.analysis.results import HEstimate, headline_fields
from dryerdaq.analysis.uncertainty import as_fields

Fields = dict[str, float | str | None]


class BedAnalysis(Analysis):
    def __init__(self, settings: BedSettings) -> None:
        self._run = BedRun(settings)

    def update(self, elapsed_s: float, values: Values) -> Sequence[Event]:
        return self._run.update(elapsed_s, values)

    def estimate(self) -> Estimate:
        run = self._run
        fields = _of_air(run) | _of_water(run) | _of_transfer(run) | _of_plateau(run)
        return {name: value for name, value in fields.items() if value is not None}

    def results(self) -> BedResults:
        return summarise(self._run)


def _of_air(run: BedRun) -> Fields:
    if not run.passage:
        return {}
    (inlet, outlet, flow), pickup, pressure = run.passage, run.passage.pickup, run.settings.pressure
    interval = Interval(pickup, pickup - run.pickup_error, pickup + run.pickup_error)
    return {
        "inlet_humidity_ratio_g_kg": inlet.ratio * 1e3,
        "outlet_humidity_ratio_g_kg": outlet.ratio * 1e3,
        **as_fields("pickup", "g_kg", interval.times(1e3)),
        "wet_bulb_difference_k": wet_bulb(outlet, pressure) - wet_bulb(inlet, pressure),
        "air_flow_kg_s": flow,
        "air_pressure_pa": pressure,
        "air_flags": ",".join(run.checks.standing()) or None,
    }


def _of_water(run: BedRun) -> Fields:
    weighed = run.balance.rate(run.now_s)
    fields: Fields = {
        "period": run.period and run.period.value,
        "period_probability": run.period and run.periods.probability,
        "balance_rate_g_min": weighed.value * G_MIN if weighed else None,
        "balance_ratio": run.balance.ratio,
    }
    # With no rate in this sample, the integral stops short of it.
    if (rate := run.rate()) and (water := run.ledger.water()):
        fields.update(as_fields("drying_rate", "g_min", rate.times(G_MIN)))
        fields.update(as_fields("water_removed", "g", water.times(1e3)))
        fields["flux_kg_m2h"] = run.settings.area and rate.value * 3600 / run.settings.area
        if moisture := run.ledger.moisture():
            fields.update(as_fields("moisture", "db", moisture))
            fields["moisture_wb"] = moisture.value / (1 + moisture.value)
    return fields


def _of_transfer(run: BedRun) -> Fields:
    period, moisture = run.period, run.ledger.moisture()
    if period and run.periods.is_level:
        method, (results, flags) = "adiabatic", transfer.adiabatic(run.settings, run.readings)
    elif period is Period.FALLING_RATE and moisture and run.settings.isotherm:
        method = "isotherm"
        results, flags = transfer.by_isotherm(run.settings, run.readings, moisture)
    else:
        return {}
    fields = live_fields(transfer_of(results, flags))
    if not fields.keys() - {"stem_surface_m2_m3", "transfer_flags"}:
        return {}
    fields |= as_fields("alpha", "w_m2k", results.get("alpha"))
    surface = results.get("surface_temperature")
    return {**fields, "bed_surface_c": surface and surface.value, "transfer_method": method}


def _of_plateau(run: BedRun) -> Fields:
    """The headline h is the latest adiabatic period's, and stays after it."""
    if not (plateau := run.periods.latest()):
        return {}
    fields: Fields = {**as_fields("critical_moisture", "db", plateau.critical_moisture)}
    results, flags = transfer.adiabatic_mean(run.settings, plateau.points)
    if h := results.get("alpha"):
        estimate = HEstimate(value_w_m2k=h, flags=flags)
        fields.update(
            {} if broken_premise(estimate) else headline_fields("constant_rate", estimate)
        )
        fields["h_constant_rate_w_m2k"] = h.value
    return fields
