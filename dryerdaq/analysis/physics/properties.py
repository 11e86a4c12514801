"""Properties of air, water and steam. Temperatures are in °C, all else in SI.

The polynomials are fits to CoolProp from 0 to 200 °C, at 1 atm for air. The tests hold every
function within 1 % of it over that range.
"""

import importlib.util
from typing import Any

ATMOSPHERE_PA = 101_325.0
ZERO_C_IN_K = 273.15
_VAPOUR_PER_AIR = 0.621945  # the ratio of their molar masses


def _own_psychrolib() -> Any:
    """PsychroLib's units are global, so use a copy: a notebook may set the shared one to IP."""
    spec = importlib.util.find_spec("psychrolib")
    if spec is None or spec.loader is None:
        raise ModuleNotFoundError("No module named 'psychrolib'")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.SetUnitSystem(module.SI)
    return module


_psychrolib = _own_psychrolib()


def latent_heat(temperature: float) -> float:
    """Heat of vaporisation of water, J/kg."""
    return 2.50134e6 + temperature * (-2418.6 + temperature * (1.3664 - 0.016509 * temperature))


def saturation_pressure(temperature: float) -> float:
    """Vapour pressure of water, Pa (ASHRAE, through PsychroLib); over ice below 0.01 °C.

    Raises ValueError outside -100 to 200 °C.
    """
    return float(_psychrolib.GetSatVapPres(temperature))


def saturation_temperature(pressure: float) -> float:
    """The temperature at which water boils under an absolute `pressure`: a vapour's dew point.

    Raises ValueError outside 0.0014 Pa to 1.555 MPa, which is -100 to 200 °C.
    """
    return float(_psychrolib.GetTDewPointFromVapPres(200.0, pressure))


def air_density(temperature: float, pressure: float = ATMOSPHERE_PA) -> float:
    """Dry air as an ideal gas, kg/m³."""
    return pressure / (287.05 * (temperature + ZERO_C_IN_K))


def air_viscosity(temperature: float) -> float:
    """Dynamic viscosity of dry air, Pa·s."""
    return 1.722e-5 + 4.93e-8 * temperature - 2.6e-11 * temperature**2


def air_conductivity(temperature: float) -> float:
    """Thermal conductivity of dry air, W/mK."""
    return 0.02436 + 7.58e-5 * temperature - 3.2e-8 * temperature**2


def air_specific_heat(temperature: float) -> float:
    """Isobaric specific heat of dry air, J/kgK."""
    return 1005.7 + 0.013 * temperature + 4.2e-4 * temperature**2


def air_prandtl(temperature: float) -> float:
    """Prandtl number of dry air."""
    viscosity = air_viscosity(temperature)
    return air_specific_heat(temperature) * viscosity / air_conductivity(temperature)


def wet_bulb(temperature: float, humidity: float, pressure: float = ATMOSPHERE_PA) -> float:
    """Thermodynamic wet bulb of air at a relative `humidity` (0 to 1), from -100 to 200 °C.

    Solves ASHRAE's heat balance of adiabatic saturation by Newton's method. PsychroLib's own
    bisection is slower, and returns the dry bulb once it strays above the boiling point.
    Raises ValueError for air that cannot exist.
    """
    vapour = humidity * saturation_pressure(temperature)
    if not (0 <= humidity <= 1 and vapour < pressure):
        raise ValueError(f"air at {temperature:g} °C cannot have a humidity of {humidity:.1%}")
    water = _VAPOUR_PER_AIR * vapour / (pressure - vapour)
    bulb = temperature
    for _ in range(50):
        # In kJ/kg: the heat that evaporates a kg at the bulb, and that the air gives up.
        latent = 2501.0 - 2.326 * bulb if bulb >= 0 else 2830.0 - 0.24 * bulb
        humid_heat = 1.006 + 1.86 * water
        saturated = water + humid_heat * (temperature - bulb) / latent
        needed = pressure * saturated / (_VAPOUR_PER_AIR + saturated)
        actual = saturation_pressure(bulb)
        slope = actual * latent / (0.4615 * (bulb + ZERO_C_IN_K) ** 2)  # Clausius-Clapeyron
        slope += (pressure - needed) / (_VAPOUR_PER_AIR + saturated) * humid_heat / latent
        step = (actual - needed) / slope
        bulb -= step
        if abs(step) < 1e-3:
            break
    return bulb
