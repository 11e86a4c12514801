"""The air's passage through the bed, from one set of readings."""

import math
from typing import NamedTuple

from dryerdaq.analysis.dryers.bed import formulas
from dryerdaq.analysis.dryers.bed.declarations import BedSettings
from dryerdaq.analysis.model import Values
from dryerdaq.analysis.physics.humid_air import (
    Air,
    dry_density,
    from_humidity,
    from_wet_bulb,
    heated,
    humid_heat,
    humidity_ratio,
    ratio_per_kelvin,
    ratio_per_wet_bulb,
)
from dryerdaq.analysis.physics.properties import latent_heat

_INLET = ("air_temperature", "wet_bulb", "humidity")
_OUTLET = ("outlet_temperature", "outlet_wet_bulb", "outlet_humidity")
_AMBIENT = ("ambient_temperature", "", "ambient_humidity")


class Passage(NamedTuple):
    inlet: Air
    outlet: Air
    flow: float | None
    """kg of dry air a second."""

    @property
    def pickup(self) -> float:
        """kg of water that each kg of dry air takes up."""
        return self.outlet.ratio - self.inlet.ratio


def read_passage(settings: BedSettings, values: Values) -> Passage | None:
    """None unless the air on both sides is known, and can exist."""
    inlet, outlet = _read(settings, values, _INLET), _read(settings, values, _OUTLET)
    if inlet is None and "air_temperature" in values and _inlet_probes(values) is _AMBIENT:
        ambient = _read(settings, values, _AMBIENT)
        inlet = ambient and heated(ambient, values["air_temperature"], settings.pressure)
    if inlet is None or outlet is None:
        return None
    measured = measured_flows(settings, values, inlet, outlet)
    return Passage(inlet, outlet, next(iter(measured.values()), settings.air_flow))


def _inlet_probes(values: Values) -> tuple[str, str, str]:
    return _INLET if "wet_bulb" in values or "humidity" in values else _AMBIENT


def _read(settings: BedSettings, values: Values, roles: tuple[str, str, str]) -> Air | None:
    dry, wet, humidity = roles
    if dry in values and wet in values:
        slack = settings.wet_bulb_tolerance + 2 * settings.temperature_uncertainty
        return from_wet_bulb(values[dry], values[wet], settings.pressure, slack)
    if dry in values and humidity in values:
        return from_humidity(values[dry], values[humidity], settings.pressure)
    return None


def measured_flows(
    settings: BedSettings, values: Values, inlet: Air, outlet: Air
) -> dict[str, float]:
    """kg of dry air a second by each instrument, the one that is trusted more first."""
    passing = outlet if settings.flow_measured_at == "outlet" else inlet
    if settings.flow_measured_at == "ambient":
        if "ambient_temperature" not in values:
            return {}
        passing = Air(values["ambient_temperature"], inlet.ratio)
    flows, duct, bore = {}, settings.duct_diameter, settings.orifice_diameter
    drop = values.get("orifice_pressure", math.inf)
    if duct and bore and drop <= settings.pressure / 4:
        flows["orifice_pressure"] = formulas.orifice_flow(
            max(drop, 0.0), bore, duct, settings.discharge_coefficient, passing, settings.pressure
        )
    section = math.pi / 4 * duct**2 if duct else settings.area
    if section and "air_speed" in values:
        speed = max(values["air_speed"], 0.0) * settings.air_speed_factor
        flows["air_speed"] = dry_density(passing, settings.pressure) * speed * section
    return flows


def pickup_error(settings: BedSettings, values: Values, passage: Passage) -> float:
    """The 95 % error that the probes' stated uncertainty gives the pick-up, to first order."""
    inlet = _ratio_error(settings, values, _inlet_probes(values), passage.inlet.ratio)
    return math.hypot(inlet, _ratio_error(settings, values, _OUTLET, passage.outlet.ratio))


def unpaid_pickup(settings: BedSettings, passage: Passage) -> float:
    """The most by which the pick-up may exceed what the air's cooling can have evaporated.

    It shows an error of the humidities that is larger than their stated uncertainty. A pick-up
    that falls short may be true, as the load or the wall takes heat too; but not one below zero.
    """
    inlet, outlet = passage.inlet, passage.outlet
    cooling = inlet.temperature - outlet.temperature
    least = max(cooling - math.sqrt(2) * settings.temperature_uncertainty, 0.0)
    excess = passage.pickup - least * humid_heat(inlet.ratio) / latent_heat(outlet.temperature)
    return excess if passage.pickup >= 0 else -excess


def _ratio_error(
    settings: BedSettings, values: Values, roles: tuple[str, str, str], ratio: float
) -> float:
    dry, wet, humidity = roles
    kelvin = settings.temperature_uncertainty
    if wet in values:
        along_line = humid_heat(ratio) / latent_heat(values[wet])
        return kelvin * math.hypot(along_line, ratio_per_wet_bulb(values[wet], settings.pressure))
    moister = min(values[humidity], 1.0) + settings.humidity_uncertainty
    by_humidity = humidity_ratio(values[dry], moister, settings.pressure) - ratio
    return math.hypot(by_humidity, kelvin * ratio_per_kelvin(Air(values[dry], ratio)))
