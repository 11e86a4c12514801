"""The summary of a drum dryer's run."""

from dryerdaq.analysis.dryers.drum import formulas, heat, rim
from dryerdaq.analysis.dryers.drum.condensate import CondensateMeter
from dryerdaq.analysis.dryers.drum.methods import h_entries
from dryerdaq.analysis.dryers.drum.operation import Operation
from dryerdaq.analysis.dryers.drum.results import (
    ConstantRateZone,
    Curves,
    DrumBalance,
    DrumResults,
    LayerProfile,
    RimPoint,
    SteadySpan,
    SteamUse,
)
from dryerdaq.analysis.dryers.drum.steady import SteadyState, SteadyWatch
from dryerdaq.analysis.dryers.drum.steam import NO_REFERENCE, describe_mismatch, disagrees
from dryerdaq.analysis.heat.headline import with_headline
from dryerdaq.analysis.interval import around
from dryerdaq.analysis.uncertainty import Numbers, propagate

HEADLINE = "combined"
"""The other methods are parts of it, or run from the steam: none can stand in for it."""


def summarise(operation: Operation, steady: SteadyWatch, meter: CondensateMeter) -> DrumResults:
    """`operation` is that of the longest steady state, or else of the last sample."""
    h, skipped = h_entries(operation)
    points = [_point(operation, point) for point in range(len(operation.times))]
    results = DrumResults(
        constant_rate=_constant_rate(operation),
        h=h,
        h_skipped=skipped,
        steady_state=_span(steady.longest) if steady.longest else None,
        steady_states=[_span(state) for state in steady.states],
        rim=points,
        layers=_layers(operation),
        curves=_curves(operation, points),
        balance=balance_of(operation),
        steam=SteamUse(
            absolute_pa=operation.steam.absolute,
            saturation_c=operation.steam.saturation,
            temperature_c=operation.steam.measured,
            total_kg=meter.total,
            bridged_s=meter.bridged_s,
            emptyings=meter.emptyings,
        ),
        warnings=_warnings(operation, steady),
    )
    return with_headline(results, {HEADLINE: "It is all the heat that leaves the film."})


def balance_of(operation: Operation) -> DrumBalance:
    results = operation.results
    return DrumBalance(
        drying_rate_g_min=results.get("drying_rate"),
        steam_use_kg_h=results.get("steam_use"),
        steam_per_water=results.get("steam_per_water"),
        steam_flux_w_m2=results.get("steam_flux"),
        surface_gradient_k_m=results.get("surface_gradient"),
        film_flux_w_m2=results.get("film_flux"),
        efficiency=results.get("efficiency"),
        efficiency_flags=operation.flags("efficiency") if "efficiency" in results else None,
    )


def _span(state: SteadyState) -> SteadySpan:
    return SteadySpan(start_s=state.start_s, end_s=state.last_s if state.lost else None)


def _constant_rate(operation: Operation) -> ConstantRateZone | None:
    plateau, settings = operation.plateau, operation.settings
    if plateau is None:
        return None
    first, last = plateau.stretches[0], plateau.stretches[-1]

    def zone(inputs: Numbers) -> Numbers:
        times = rim.travel_times(settings, inputs)
        wet, dry = (
            formulas.dry_basis(inputs[rim.moisture_role(point, len(times) - 1)])
            for point in (first.first, last.last)
        )
        rate = (wet - dry) / (times[last.last] - times[first.first])
        results = {"rate_db": rate}
        if load := heat.dry_load(settings, inputs):
            results["flux"] = load * rate * 3600
            if settings.area and "drum_speed" in inputs:
                results["rate"] = load * settings.area * inputs["drum_speed"] * (wet - dry) * 6e4
        return results

    results = propagate(zone, operation.inputs, operation.errors, linear=True)
    return ConstantRateZone(
        ended_by="critical_moisture" if plateau.critical_s else None,
        rate_g_min=results.get("rate"),
        rate_db_s=results.get("rate_db"),
        flux_kg_m2h=results["flux"].value if "flux" in results else None,
        critical_moisture_db=plateau.critical_moisture,
        start_travel_s=first.start_s,
        critical_travel_s=plateau.critical_s,
        flags=["single_stretch"] if first is last else [],
    )


def _point(operation: Operation, point: int) -> RimPoint:
    moisture = operation.inputs.get(rim.moisture_role(point, len(operation.times) - 1))
    rates = {stretch.last: stretch.rate for stretch in operation.curve}
    periods = dict(zip(rates, operation.periods, strict=False))
    return RimPoint(
        point=point,
        travel_s=operation.times[point],
        temperature_c=operation.inputs.get(f"film_temperature_{point}"),
        moisture_wb=moisture,
        moisture_db=None if moisture is None else formulas.dry_basis(moisture),
        rate_db_s=rates.get(point),
        period=periods.get(point),
        reynolds=operation.reynolds(point),
        h_c_w_m2k=operation.local("h_c", point),
        h_r_w_m2k=operation.local("h_r", point),
        h_w_w_m2k=operation.local("h_w", point),
        h_com_w_m2k=operation.local("h_com", point),
        u_w_m2k=operation.local("u", point),
    )


def _layers(operation: Operation) -> list[LayerProfile]:
    settings, layers = operation.settings, []
    profiles = {
        f"point {point}": dict(zip(settings.layer_distances or (), profile, strict=True))
        for point, profile in settings.layer_profiles.items()
    }
    if operation.layer:
        profiles["the whole rim"] = operation.profile
    for place, profile in profiles.items():
        distances, temperatures = list(profile), list(profile.values())
        fit = formulas.fit_parabola(distances, temperatures, settings.temperature_uncertainty)
        flux, error = (
            formulas.film_flux(gradient, settings.layer_conductivity)
            for gradient in (fit.slope, -fit.slope_error)
        )
        layer = LayerProfile(
            place=place,
            distances_m=distances,
            temperatures_c=temperatures,
            parabola_c=list(fit[:3]),
            gradient_k_m=around(fit.slope, fit.slope_error),
            flux_w_m2=around(flux, error),
        )
        layers.append(layer)
    return layers


def _curves(operation: Operation, points: list[RimPoint]) -> Curves:
    def against_travel(values: list[float | None], scale: float = 1.0) -> list[float] | None:
        pairs = zip(points, values, strict=True)
        known = {point.travel_s: value * scale for point, value in pairs if value is not None}
        if len(known) < 4:
            return None
        return list(formulas.fit_parabola(list(known), list(known.values()))[:3])

    # As in the paper, the film leaves the feed at the rate of its first stretch.
    rates = [point.rate_db_s for point in points]
    if operation.curve and operation.curve[0].first == 0:
        rates[0] = operation.curve[0].rate
    return Curves(
        moisture_pct=against_travel([point.moisture_wb for point in points], 100.0),
        rate_db_s=against_travel(rates),
        film_temperature_c=against_travel([point.temperature_c for point in points]),
        layer_temperature_c=list(operation.layer[:3]) if operation.layer else None,
    )


def _warnings(operation: Operation, steady: SteadyWatch) -> list[str]:
    settings, inputs, warnings = operation.settings, operation.inputs, []
    if "not_steady" in operation.flags("radiation") and steady.longest is None:
        warnings.append("No steady state was seen, so the results are of the last sample alone.")
    if "steam_pressure" in inputs and settings.steam_pressure_reference is None:
        warnings.append(NO_REFERENCE)
    elif "steam_pressure" in inputs and operation.steam.absolute is None:
        warnings.append("The steam pressure is outside 0.01 to 15.5 bar absolute, and not used.")
    if disagrees(settings, operation.steam):
        warnings.append(describe_mismatch(settings, inputs))
    if operation.supply and operation.supply.is_short:
        warnings.append(operation.supply.describe())
    for prefix, key, placed in (
        ("film_temperature", "point_angles", len(settings.places)),
        ("moisture", "point_angles", len(settings.places)),
        ("layer_temperature", "layer_distances", len(settings.layer_distances or ())),
    ):
        numbers = [role.removeprefix(f"{prefix}_") for role in inputs]
        if any(number.isdigit() and int(number) > placed for number in numbers):
            warnings.append(f"Some {prefix} inputs are not used, as {key} gives them no place.")
    if "moisture_rises" in operation.flags("evaporation"):
        warnings.append("The moisture rises along the rim. Check the order of the points.")
    if "efficiency" in operation.results and "above_one" in operation.flags("efficiency"):
        warnings.append("The efficiency is above 1, so layer_conductivity does not fit this drum.")
    return warnings
