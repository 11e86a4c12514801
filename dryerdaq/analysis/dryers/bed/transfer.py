"""α_v, σ_v, the contact surfaces and α, each with its interval, from one set of readings."""

import math
from functools import partial
from typing import NamedTuple

from dryerdaq.analysis.dryers.bed import air, formulas
from dryerdaq.analysis.dryers.bed.air import Air
from dryerdaq.analysis.dryers.bed.declarations import BedSettings
from dryerdaq.analysis.dryers.bed.isotherms import ISOTHERMS
from dryerdaq.analysis.dryers.bed.passage import Passage, read_passage
from dryerdaq.analysis.dryers.bed.plateau import Point
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.model import Values
from dryerdaq.analysis.physics.properties import air_prandtl
from dryerdaq.analysis.signals import Means
from dryerdaq.analysis.uncertainty import Numbers, propagate

_DRIEST = 1e-3
_DEEP_UNITS = 0.5
"""Transfer units past which the bed's bottom and top are in air too different to dry alike."""


class Transfer(NamedTuple):
    results: dict[str, Interval]
    flags: list[str]


def adiabatic(settings: BedSettings, values: Values, scatter: Numbers | None = None) -> Transfer:
    """With a wet surface, at the inlet's wet bulb. `scatter` is the error of mean readings."""
    return _evaluate(settings, dict(values), dict(scatter or {}))


def adiabatic_mean(settings: BedSettings, points: list[Point]) -> Transfer:
    means = Means(point.block.values for point in points)
    return adiabatic(settings, means.values, means.scatter())


def by_isotherm(settings: BedSettings, values: Values, moisture: Interval) -> Transfer:
    """With a surface in equilibrium with the bed's mean `moisture`."""
    inputs = {**values, "moisture": moisture.value}
    return _evaluate(settings, inputs, {"moisture": moisture.high - moisture.value})


def _evaluate(
    settings: BedSettings, inputs: dict[str, float], errors: dict[str, float]
) -> Transfer:
    for role in inputs:
        if role.endswith("humidity"):
            errors[role] = math.hypot(errors.get(role, 0.0), settings.humidity_uncertainty)
        elif role.endswith(("temperature", "wet_bulb")):
            errors[role] = math.hypot(errors.get(role, 0.0), settings.temperature_uncertainty)
    factors = {
        "flow_factor": settings.flow_uncertainty,
        "height_factor": settings.size_uncertainty,
        "surface_factor": settings.size_uncertainty,
        "nusselt_factor": settings.nusselt_uncertainty,
    }
    inputs |= dict.fromkeys(factors, 1.0)
    results = propagate(partial(_model, settings), inputs, errors | factors)
    ratio, leaves = results.get("psychrometric_ratio"), results.get("leaf_surface")
    units, reynolds = results.get("transfer_units"), results.get("reynolds")
    fitted = None if settings.contact_area else settings.fitted_reynolds
    doubts = {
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
        wet_bulb = air.wet_bulb(passage.inlet, settings.pressure)
        return Air(wet_bulb, air.humidity_ratio(wet_bulb, 1.0, settings.pressure))
    if not (settings.isotherm and settings.isotherm_constants):
        return None
    isotherm = partial(
        ISOTHERMS[settings.isotherm], settings.isotherm_constants, max(inputs["moisture"], _DRIEST)
    )
    return formulas.drying_surface(passage.inlet, passage.outlet, isotherm, settings.pressure)


def _model(settings: BedSettings, inputs: Numbers) -> dict[str, float]:
    passage = read_passage(settings, inputs)
    surface = passage and _surface_state(settings, passage, inputs)
    if not (passage and surface):
        return {}
    inlet, outlet = passage.inlet, passage.outlet
    results = {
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
    if sized:
        results.update(alpha_v=alpha_v, sigma_v=sigma_v, air_flux=flux)
    if sized and alpha_v:
        mean = (inlet.temperature + outlet.temperature) / 2
        results.update(_surfaces(settings, inputs, alpha_v, flux, height, mean))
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
    return results
