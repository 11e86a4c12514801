"""The summary of a bed's run."""

from dryerdaq.analysis.dryers.bed import transfer
from dryerdaq.analysis.dryers.bed.adiabatic import AdiabaticPeriod
from dryerdaq.analysis.dryers.bed.checks import describe_mismatch
from dryerdaq.analysis.dryers.bed.nusselt_fit import fit_steps
from dryerdaq.analysis.dryers.bed.results import (
    BedConstantRate,
    BedResults,
    FallingPoint,
    Transfer,
    WaterBalance,
)
from dryerdaq.analysis.dryers.bed.run import G_MIN, BedRun
from dryerdaq.analysis.heat.headline import with_headline
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.results import HEstimate

Results = dict[str, Interval]

_NEEDS_FLOW = (
    "There is no drying rate without the air flow. Give air_speed with duct_diameter or area, "
    "orifice_pressure with orifice_diameter, or air_flow."
)
_H_INPUTS = {
    "alpha_v": "alpha_v_w_m3k",
    "contact_surface": "contact_surface_m2_m3",
    "air_flux": "air_flux_kg_m2s",
    "inlet_temperature": "inlet_temperature_c",
    "outlet_temperature": "outlet_temperature_c",
    "surface_temperature": "surface_temperature_c",
    "reynolds": "reynolds",
    "prandtl": "prandtl",
    "nusselt": "nusselt",
}


def summarise(run: BedRun) -> BedResults:
    hindsight, water = run.periods.look_back(run.known_until_s), run.ledger.water()
    plateau = hindsight.main
    results, flags = transfer.adiabatic_mean(run.settings, plateau.points) if plateau else ({}, [])
    steps, fit, no_fit = fit_steps(run.settings, hindsight.steps)
    skipped = _skipped(run, results, plateau is not None) | (
        {"nusselt_fit": no_fit} if no_fit else {}
    )
    h_skipped = {"constant_rate": skipped.pop("h")} if "h" in skipped else {}
    summary = BedResults(
        samples=run.samples,
        constant_rate=_constant_rate(run, plateau, results) if plateau else None,
        h={} if h_skipped else {"constant_rate": _h(run, results, flags)},
        h_skipped=h_skipped,
        transfer=transfer_of(results, flags),
        steps=steps,
        nusselt_fit=fit,
        falling_rate=_falling_rate(run),
        skipped=skipped,
        water_removed_g=water and water.times(1e3),
        moisture_db=run.ledger.moisture(),
        balance=_balance(run),
        periods=hindsight.spans,
        events=run.log.latest(),
        warnings=_warnings(run, results, flags),
    )
    merit = "The bed's surface was wet, and the air left on its adiabatic line."
    return with_headline(summary, {"constant_rate": merit})


def _constant_rate(run: BedRun, plateau: AdiabaticPeriod, results: Results) -> BedConstantRate:
    rate, pickup, area = results.get("rate"), results.get("pickup"), run.settings.area
    return BedConstantRate(
        start_s=plateau.start_s,
        end_s=plateau.end_s,
        ended_by=plateau.ended_by and plateau.ended_by.value,
        rate_g_min=rate and rate.times(G_MIN),
        pickup_g_kg=pickup and pickup.times(1e3),
        flux_kg_m2h=rate.value * 3600 / area if rate and area else None,
        critical_moisture_db=plateau.critical_moisture,
    )


def _h(run: BedRun, results: Results, flags: list[str]) -> HEstimate:
    settings = run.settings
    inputs = {key: results[name].value for name, key in _H_INPUTS.items() if name in results}
    source = "contact_area" if settings.contact_area else "Nu = A·Re^B·Pr^(1/3)"
    return HEstimate(
        value_w_m2k=results["alpha"],
        flags=flags,
        formula=f"h = α_v/a, α_v = (G·c/H)·ln((T_in − T_n)/(T_out − T_n)), a from {source}",
        inputs={**inputs, "bed_height_m": settings.bed_height},
    )


def transfer_of(results: Results, flags: list[str]) -> Transfer:
    stems = results.get("stem_surface")
    return Transfer(
        alpha_v_w_m3k=results.get("alpha_v"),
        sigma_v_kg_m3s=results.get("sigma_v"),
        psychrometric_ratio=results.get("psychrometric_ratio"),
        contact_surface_m2_m3=results.get("contact_surface"),
        surface_by_sigma_m2_m3=results.get("sigma_surface"),
        leaf_surface_m2_m3=results.get("leaf_surface"),
        stem_surface_m2_m3=stems.value if stems else None,
        transfer_flags=flags,
    )


def _falling_rate(run: BedRun) -> list[FallingPoint]:
    """Eqs. 37 to 39 at times spread over the falling-rate period, where they have a solution."""
    rows = []
    for point in run.falling.points if run.settings.isotherm else ():
        if point.moisture:
            results, flags = transfer.by_isotherm(run.settings, point.block.values, point.moisture)
            if "alpha_v" in results:
                row = FallingPoint(
                    at_s=point.block.end_s,
                    moisture_db=point.moisture.value,
                    surface_temperature_c=results.get("surface_temperature"),
                    h_w_m2k=results.get("alpha"),
                    transfer=transfer_of(results, flags),
                )
                rows.append(row)
    return rows


def _balance(run: BedRun) -> WaterBalance | None:
    balance = run.balance
    if balance.ratio is None:
        return None
    return WaterBalance(
        water_by_air_g=balance.by_air * 1e3,
        water_by_balance_g=balance.by_balance * 1e3,
        ratio=balance.ratio,
        agrees=not balance.disagrees,
    )


def _skipped(run: BedRun, results: Results, has_plateau: bool) -> dict[str, str]:
    """Why each result that is left out is."""
    settings = run.settings

    def needs(*keys: str) -> str:
        missing = [key for key in keys if getattr(settings, key) is None]
        if not run.samples_with_air:
            missing.append("the inlet and outlet air")
        elif run.ledger.water() is None:
            missing.append("the air flow")
        names = ", ".join(missing).replace("initial_moisture", "initial_moisture_db (or _wb)")
        return f"It needs {names}." if missing else ""

    skipped = {
        "drying_rate": needs(),
        "moisture": needs("dry_mass", "initial_moisture"),
        "falling_rate": needs("area", "bed_height", "dry_mass", "initial_moisture", "isotherm"),
    }
    if not has_plateau:
        reason = "No adiabatic period was found."
    else:
        reason = needs("area", "bed_height") or (
            "The outlet air is too near saturation, or too near the inlet air, for these probes "
            "to tell the driving force. Change the bed's height or the air flow."
        )
    if "sigma_v" not in results:
        skipped["sigma_v"] = reason
    if "alpha_v" not in results:
        skipped |= dict.fromkeys(("alpha_v", "contact_surface", "h"), reason)
    elif "contact_surface" not in results:
        reason = "It needs porosity with nusselt_a and nusselt_b, or else contact_area."
        skipped |= dict.fromkeys(("contact_surface", "h"), reason)
    elif "alpha" not in results:
        skipped["h"] = (
            "The published constants give an h that is not plausible. "
            "Set your own nusselt_a and nusselt_b, or contact_area."
        )
    return {name: reason for name, reason in skipped.items() if reason}


def _warnings(run: BedRun, results: Results, flags: list[str]) -> list[str]:
    ledger, unknown = run.ledger, run.samples - run.samples_with_air
    water, initial = ledger.water(), ledger.initial_water()
    told = dict(run.checks.told)
    if "not_adiabatic" in flags:
        told["wet_bulb_mismatch"] = describe_mismatch(results["mismatch"].value)
    warnings = {
        f"In {unknown} of {run.samples} samples the air was unknown or impossible. Inlet and "
        "outlet each need a temperature, and a humidity or wet bulb.": unknown,
        _NEEDS_FLOW: run.samples_with_air and not water,
        f"The drying rate is unknown for {ledger.bridged_s / 60:.0f} min. It was taken as a "
        "straight line there, and the moisture's interval widened.": ledger.bridged_s,
        "The air has carried off more water than the load held, so there is no moisture. Check "
        "the air flow, the probes and dry_mass.": water and initial and water.value >= initial,
        "The target moisture may have been reached, but the probes' uncertainty leaves that open. "
        "Weigh a sample.": run.target_told == "target_possible",
        "The psychrometric ratio is not 1 within its interval. Check the probes, and for heat "
        "lost through the wall.": "psychrometric_ratio" in flags and "not_adiabatic" not in flags,
        "The contact surface rests on the published constants, which are doubtful. Set your own "
        "nusselt_a and nusselt_b.": "published_constants" in flags,
        "The stems' surface is more than the whole contact surface. Check stem_area and the "
        "Nusselt constants.": "stems_exceed_surface" in flags,
    }
    return [
        *told.values(),
        *(warning for warning, raised in warnings.items() if raised),
        *run.screen.warnings(),
        *run.log.warnings(),
    ]
