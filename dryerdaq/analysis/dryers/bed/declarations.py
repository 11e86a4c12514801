"""The settings, inputs and results of a through-circulation bed."""

from dataclasses import dataclass

from dryerdaq.analysis.declared import live_results
from dryerdaq.analysis.dryers.bed.results import Transfer
from dryerdaq.analysis.kind import (
    MASS,
    PERCENT,
    PRESSURE,
    SPEED,
    TEMPERATURE,
    Result,
    Role,
    band_setting,
    setting,
    share_setting,
)
from dryerdaq.analysis.physics.isotherms import ISOTHERMS, POSITIVE_CONSTANTS
from dryerdaq.analysis.physics.nusselt import check_nusselt
from dryerdaq.analysis.physics.properties import ATMOSPHERE_PA
from dryerdaq.analysis.results import H_RESULTS
from dryerdaq.analysis.signals import Limits
from dryerdaq.analysis.uncertainty import with_bounds
from dryerdaq.errors import InputError


@dataclass(frozen=True, kw_only=True)
class BedSettings:
    """What is known about the bed, in SI. What needs a setting that is absent is left out."""

    area: float | None = setting("Cross-section of the empty bed", "m2", at_least=1e-6, at_most=1e5)
    bed_height: float | None = setting("Height of the bed", "m", at_least=1e-4, at_most=100)
    dry_mass: float | None = setting("Mass of the dry solid, for moisture", "kg", at_least=1e-6)
    initial_moisture_db: float | None = setting(
        "Moisture at the start, water per dry solid", above=0, at_most=1000
    )
    initial_moisture_wb: float | None = setting(
        "Moisture at the start, water per wet load", above=0, at_most=0.999
    )
    target_moisture_db: float | None = setting("Moisture to reach, water per dry solid", above=0)
    target_moisture_wb: float | None = setting(
        "Moisture to reach, water per wet load", above=0, at_most=0.999
    )
    duct_diameter: float | None = setting(
        "Bore of the duct at the anemometer or orifice; without it, air_speed is across area",
        "m",
        at_least=1e-3,
        at_most=100,
    )
    air_speed_factor: float = setting(
        "Mean speed in the duct for each m/s at the anemometer",
        default=1.0,
        at_least=1e-3,
        at_most=1e3,
    )
    orifice_diameter: float | None = setting("Bore of the orifice plate", "m", at_least=1e-4)
    discharge_coefficient: float = setting("Of the orifice", default=0.61, above=0, at_most=1.2)
    flow_measured_at: str = setting(
        "Which air passes the anemometer or orifice",
        default="inlet",
        shape="word",
        choices=("inlet", "outlet", "ambient"),
    )
    air_flow: float | None = setting(
        "Flow of dry air, used when nothing measures it", "kg/s", at_least=1e-9, at_most=1e5
    )
    pressure: float = setting(
        "Absolute pressure of the air", "Pa", default=ATMOSPHERE_PA, at_least=1e3, at_most=1e6
    )
    isotherm: str | None = setting(
        "The material's sorption isotherm", shape="word", choices=tuple(ISOTHERMS)
    )
    isotherm_constants: tuple[float, ...] | None = setting(
        "Its three constants: X_m, C and K for gab, else A, B and C",
        shape="list",
        at_least=-1e6,
        at_most=1e6,
    )
    porosity: float | None = setting("Share of the bed's volume that is air", above=0, at_most=1)
    nusselt_a: float | None = setting("A in Nu = A·Re^B·Pr^(1/3)", at_least=1e-9, at_most=1e3)
    nusselt_b: float | None = setting("B in Nu = A·Re^B·Pr^(1/3)", at_least=0, at_most=1.5)
    fitted_reynolds: tuple[float, ...] | None = setting(
        "The least and greatest Re that A and B were fitted to", shape="list", above=0
    )
    contact_area: float | None = setting(
        "The load's whole surface, where it is known and none of it is covered",
        "m2",
        at_least=1e-6,
        at_most=1e9,
    )
    stem_area: float | None = setting("Geometric surface of all the stems", "m2", at_least=0)
    steady_window: float = setting(
        "Time for which a fault must last; readings are judged in tenths of it",
        "s",
        default=600.0,
        at_least=10,
    )
    wet_bulb_tolerance: float = setting(
        "How far the outlet's wet bulb may be from the inlet's, however coarse the probes",
        "delta_degC",
        default=1.0,
        above=0,
    )
    plateau_band: float = band_setting()
    plateau_share: float = share_setting()
    temperature_uncertainty: float = setting(
        "Uncertainty of each temperature, at 95 %", "delta_degC", default=0.5, at_least=0, at_most=5
    )
    humidity_uncertainty: float = setting(
        "Uncertainty of each relative humidity, at 95 %", default=0.02, at_least=0, at_most=0.2
    )
    flow_uncertainty: float = setting(
        "Relative uncertainty of the air flow, at 95 %", default=0.05, at_least=0, at_most=0.9
    )
    size_uncertainty: float = setting(
        "Relative uncertainty of bed_height, contact_area and stem_area, at 95 %",
        default=0.05,
        at_least=0,
        at_most=0.9,
    )
    nusselt_uncertainty: float = setting(
        "Relative uncertainty of Nu from the constants, at 95 %",
        default=0.10,
        at_least=0,
        at_most=0.9,
    )

    def __post_init__(self) -> None:
        for name in ("initial_moisture", "target_moisture"):
            if getattr(self, f"{name}_db") and getattr(self, f"{name}_wb"):
                raise InputError(f"{name}_wb: {name}_db is given too. Give one of the two.")
        for key, partner in (
            ("isotherm", "isotherm_constants"),
            ("isotherm_constants", "isotherm"),
            ("orifice_diameter", "duct_diameter"),
        ):
            if getattr(self, key) is not None and getattr(self, partner) is None:
                raise InputError(f"{key}: it needs {partner} too. Give both.")
        if (self.orifice_diameter or 0.0) >= (self.duct_diameter or 1.0):
            raise InputError("orifice_diameter: it must be less than duct_diameter.")
        check_nusselt(self.nusselt_a, self.nusselt_b, self.fitted_reynolds)
        if self.isotherm and self.isotherm_constants is not None:
            constants, positive = self.isotherm_constants, POSITIVE_CONSTANTS[self.isotherm]
            if len(constants) != 3 or any(constants[place] < 1e-12 for place in positive):
                places = ", ".join(str(place + 1) for place in positive)
                raise InputError(
                    f"isotherm_constants: {self.isotherm} takes three, with number {places} above "
                    "zero. List X_m, C and K for gab, else A, B and C."
                )

    @property
    def initial_moisture(self) -> float | None:
        """Dry basis, however it was given."""
        wet = self.initial_moisture_wb
        return wet / (1 - wet) if wet else self.initial_moisture_db

    @property
    def target_moisture(self) -> float | None:
        """Dry basis, however it was given."""
        wet = self.target_moisture_wb
        return wet / (1 - wet) if wet else self.target_moisture_db


ROLES = (
    Role("air_temperature", TEMPERATURE, "Dry bulb of the air that enters the bed"),
    Role("wet_bulb", TEMPERATURE, "Wet bulb of that air"),
    Role("humidity", PERCENT, "Relative humidity of that air"),
    Role("outlet_temperature", TEMPERATURE, "Dry bulb of the air that leaves the bed"),
    Role("outlet_wet_bulb", TEMPERATURE, "Wet bulb of that air"),
    Role("outlet_humidity", PERCENT, "Relative humidity of that air"),
    Role("ambient_temperature", TEMPERATURE, "Dry bulb of the air before the heater"),
    Role("ambient_humidity", PERCENT, "Its relative humidity, where the inlet's is not measured"),
    Role("air_speed", SPEED, "An anemometer in the duct, or across the bed"),
    Role("orifice_pressure", PRESSURE, "The difference of pressure across an orifice plate"),
    Role("mass", MASS, "A balance under the bed, as a cross-check"),
)
_LIMITS = {
    TEMPERATURE: Limits(-40.0, 190.0, step=15.0),
    PERCENT: Limits(0.0, 1.03, step=0.3),
    SPEED: Limits(0.0, 100.0),
    PRESSURE: Limits(-5.0, 25e3),
}
LIMITS = {role.name: _LIMITS[role.measure] for role in ROLES if role.measure is not MASS}

RESULTS = (
    Result("period", "Period", text=True),
    Result("period_probability", "Probability of that period"),
    *with_bounds("drying_rate", "g_min", "Drying rate", "g/min"),
    Result("flux_kg_m2h", "Flux per cross-section", "kg/m²h"),
    *with_bounds("water_removed", "g", "Water removed", "g"),
    *with_bounds("moisture", "db", "Moisture, dry basis", "kg/kg"),
    Result("moisture_wb", "Moisture, wet basis", "kg/kg"),
    *with_bounds("critical_moisture", "db", "Critical moisture, dry basis", "kg/kg"),
    *H_RESULTS,
    Result("h_constant_rate_w_m2k", "h in the adiabatic period", "W/m²K"),
    *live_results(Transfer),
    *with_bounds("alpha", "w_m2k", "α at this moisture", "W/m²K"),
    Result("bed_surface_c", "Temperature of the material's surface", "°C"),
    Result("air_flow_kg_s", "Flow of dry air", "kg/s"),
    Result("air_pressure_pa", "Pressure of the air, as set", "Pa"),
    Result("inlet_humidity_ratio_g_kg", "Water in the inlet air", "g/kg"),
    Result("outlet_humidity_ratio_g_kg", "Water in the outlet air", "g/kg"),
    *with_bounds("pickup", "g_kg", "Water that the air takes up", "g/kg"),
    Result("wet_bulb_difference_k", "Outlet's wet bulb over the inlet's", "K"),
    Result("air_flags", "Flags of the air and the drying rate", text=True),
    Result("balance_rate_g_min", "Drying rate by the balance", "g/min"),
    Result("balance_ratio", "Water by the air per water by the balance"),
)
