"""α_v, σ_v, the contact surfaces and α, each with its interval, from one set of readings."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

from dryerdaq.analysis.dryers.bed import formulas
from dryerdaq.analysis.dryers.bed.declarations import BedSettings
from dryerdaq.analysis.dryers.bed.passage import Passage, read_passage
from dryerdaq.analysis.dryers.bed.points import Point
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.model import Values
from dryerdaq.analysis.physics.humid_air import Air, humid_heat, humidity_ratio, wet_bulb
from dryerdaq.analysis.physics.isotherms import ISOTHERMS
from dryerdaq.analysis.physics.properties import air_prandtl
from dryerdaq.analysis.signals import Means
from dryerdaq.analysis.uncertainty import Numbers, propagate

_DRIEST = 1e-3
_LEAST_MISMATCH = 0.2
"""K. Even a sound bed's wet bulbs differ by this, from the last of its warm-up."""
_DEEP_UNITS = 0.5
"""Transfer units past which the bed's bottom and top are in air too different to dry alike."""


class Transfer(NamedTuple):
    results: dict[str, Interval]
    flags: list[str]


def adiabatic(settings: BedSettings, values: Values, scatter: Numbers | None = None) -> Transfer:
    """With a wet surface, at the inlet's wet bulb. `scatter` is the error of mean readings."""
    return _evaluate(settings, dict(values), scatter or {})


def adiabatic_mean(settings: BedSettings, points: Sequence[Point]) -> Transfer:
    means = Means(point.block.values for point in points)
    return adiabatic(settings, means.values, means.scatter())


def by_isotherm(settings: BedSettings, values: Values, moisture: Interval) -> Transfer:
    """With a surface in equilibrium with the bed's mean `moisture`."""
    inputs = {**values, "moisture": moisture.value}
    return _evaluate(settings, inputs, {"moisture": moisture.high - moisture.value})


def stated_errors(settings: BedSettings, roles: Iterable[str]) -> dict[str, float]:
    """Of the probes among `roles`, and of the factors that `model` takes, which are each 1."""
    errors = {
        "flow_factor": settings.flow_uncertainty,
        "height_factor": settings.size_uncertainty,
        "surface_factor": settings.size_uncertainty,
        "nusselt_factor": settings.nusselt_uncertainty,
        "wall_factor": 1.0,
    }
    for role in roles:
        if role.endswith("humidity"):
            errors[role] = settings.humidity_uncertainty
        elif role.endswith(("temperature", "wet_bulb")):
            errors[role] = settings.temperature_uncertainty
    return errors


def mismatch_limit(settings: BedSettings, error: float) -> float:
    """K by which the two wet bulbs may differ at a constant rate, given the probes' `error`."""
    return min(max(error, _LEAST_MISMATCH), settings.wet_bulb_tolerance)


def _evaluate(settings: BedSettings, inputs: dict[str, float], scatter: Numbers) -> Transfer:
    errors = dict(scatter)
    for name, error in stated_errors(settings, inputs).items():
        errors[name] = math.hypot(errors.get(name, 0.0), error)
        inputs.setdefault(name, 1.0)
    results = propagate(partial(model, settings), inputs, errors)
    mismatch = results.get("mismatch")
    ratio, leaves = results.get("psychrometric_ratio"), results.get("leaf_surface")
    units, reynolds = results.get("transfer_units"), results.get("reynolds")
    fitted = None if settings.contact_area else settings.fitted_reynolds
    doubts = {
        "not_adiabatic": mismatch
        and abs(mismatch.value) > mismatch_limit(settings, mismatch.high - mismatch.value),
        "psychrometric_ratio": ratio and not 0.9 * ratio.low <= 1 <= 1.1 * ratio.high,
        "published_constants": "contact_surface" in results and not _has_own_surface(settings),
        "reynolds_out_of_range": reynolds and fitted and not fitted[0] <= reynolds[0] <= fitted[1],
        "stems_exceed_surface": leaves and leaves.value < 0,
        "apparent": "moisture" in inputs,
        "deep_bed": "moisture" in inputs and units and units.value > _DEEP_UNITS,
    }
    if doubts["stems_exceed_surface"]:
        del results["leaf_surface"]
    return Transfer(results, [flag for flag, raised in doubts.items() if raised])


def _has_own_surface(settings: BedSettings) -> bool:
    constants = (settings.nusselt_a, settings.nusselt_b)
    own_constants = constants not in ((None, None), formulas.PUBLISHED_NUSSELT)
    return own_constants or settings.contact_area is not None


def _surface_state(settings: BedSettings, passage: Passage, inputs: Numbers) -> Air | None:
    if "moisture" not in inputs:
        bulb = wet_bulb(passage.inlet, settings.pressure)
        return Air(bulb, humidity_ratio(bulb, 1.0, settings.pressure))
    if not (settings.isotherm and settings.isotherm_constants):
        return None
    isotherm = partial(
        ISOTHERMS[settings.isotherm], settings.isotherm_constants, max(inputs["moisture"], _DRIEST)
    )
    return formulas.drying_surface(passage.inlet, passage.outlet, isotherm, settings.pressure)


def model(settings: BedSettings, inputs: Numbers) -> dict[str, float]:
    passage = read_passage(settings, inputs)
    surface = passage and _surface_state(settings, passage, inputs)
    if not (passage and surface):
        return {}
    inlet, outlet = passage.inlet, passage.outlet
    results: dict[str, float | None] = {
        "pickup": passage.pickup,
        "surface_temperature": surface.temperature,
        "inlet_temperature": inlet.temperature,
        "outlet_temperature": outlet.temperature,
        "transfer_units": formulas.transfer_units(
            inlet.temperature, outlet.temperature, surface.temperature
        ),
    }
    flow = passage.flow and passage.flow * inputs["flow_factor"]
    if flow:
        results["rate"] = formulas.drying_rate(flow, inlet, outlet)
    # The psychrometric ratio needs no flow and no size, so it is found for a unit bed.
    sized = bool(flow and settings.area and settings.bed_height)
    flux = (flow or 1.0) / (settings.area or 1.0)
    height = (settings.bed_height or 1.0) * inputs["height_factor"]
    alpha_v = formulas.volumetric_heat_transfer(flux, height, inlet, outlet, surface)
    sigma_v = formulas.volumetric_mass_transfer(flux, height, inlet, outlet, surface)
    if alpha_v and sigma_v and "moisture" not in inputs:  # Eq. 37 assumes a ratio of 1
        ratio = formulas.psychrometric_ratio(alpha_v, sigma_v, inlet, outlet)
        results["psychrometric_ratio"] = ratio
    if "moisture" not in inputs:
        bulbs = surface.temperature, wet_bulb(outlet, settings.pressure)
        results["mismatch"] = bulbs[1] - bulbs[0]
        # A low wet bulb at the outlet is a probe's error, or else heat that the wall took. The
        # interval reaches to the α_v that the second would mean.
        units, lower = results["transfer_units"], None
        if inputs["wall_factor"] < 1 and bulbs[1] < bulbs[0]:
            lower = formulas.cooled_wall_transfer_units(inlet, outlet, bulbs)
        if alpha_v and units and lower:
            alpha_v *= lower / units
    if sized:
        results.update(alpha_v=alpha_v, sigma_v=sigma_v, air_flux=flux)
    mean = (inlet.temperature + outlet.temperature) / 2
    if sized and alpha_v:
        results.update(_surfaces(settings, inputs, alpha_v, flux, height, mean))
    if sized and sigma_v and not settings.contact_area:
        # The equation of mass transfer is that of heat, by Eq. 48.
        analogous = sigma_v * humid_heat((inlet.ratio + outlet.ratio) / 2)
        by_mass = _surfaces(settings, inputs, analogous, flux, height, mean)
        results["sigma_surface"] = by_mass.get("contact_surface")
    return {name: value for name, value in results.items() if value is not None}


def _surfaces(
    settings: BedSettings,
    inputs: Numbers,
    alpha_v: float,
    flux: float,
    height: float,
    temperature: float,
) -> dict[str, float]:
    per_volume = inputs["surface_factor"] / ((settings.area or 1.0) * height)
    porosity = settings.porosity or 1.0
    if settings.contact_area:
        surface = settings.contact_area * per_volume
    elif settings.porosity:
        a, b = formulas.PUBLISHED_NUSSELT
        if settings.nusselt_a is not None and settings.nusselt_b is not None:
            a, b = settings.nusselt_a, settings.nusselt_b
        a *= inputs["nusselt_factor"]
        surface = formulas.contact_surface(alpha_v, flux, porosity, temperature, a, b)
    else:
        return {}
    results = {"contact_surface": surface}
    if settings.stem_area is not None:
        results["stem_surface"] = stems = settings.stem_area * per_volume
        results["leaf_surface"] = formulas.leaf_surface(surface, stems)
    if surface and _has_own_surface(settings):
        results["alpha"] = alpha = alpha_v / surface
        results["reynolds"] = formulas.reynolds(flux, surface, temperature)
        results["nusselt"] = formulas.nusselt(alpha, surface, porosity, temperature)
        results["prandtl"] = air_prandtl(temperature)
        results["nusselt_per_prandtl"] = results["nusselt"] / math.cbrt(results["prandtl"])
    return results
