"""The inputs and results of a weighed load."""

from dryerdaq.analysis.heat.watch import HEAT_RESULTS
from dryerdaq.analysis.kind import (
    MASS,
    PERCENT,
    TEMPERATURE,
    Measure,
    Result,
    Role,
)
from dryerdaq.analysis.uncertainty import with_bounds

_SLOPE = Measure("g/min", "g_min", 1e-3 / 60)
SLOPE = Role("mass_slope", _SLOPE, "Slope of the polls since the last sample", from_polls=True)
SLOPE_ERROR = Role("mass_slope_error", _SLOPE, "Standard error of that slope", from_polls=True)

LOAD_ROLES = (
    Role("mass", MASS, "What the balance reads"),
    Role("air_temperature", TEMPERATURE, "Dry bulb of the air that meets the load"),
    Role("wet_bulb", TEMPERATURE, "Wet bulb of that air"),
    Role("humidity", PERCENT, "Relative humidity of that air"),
    Role("product_temperature", TEMPERATURE, "A probe in the load"),
    Role("surface_temperature", TEMPERATURE, "A probe on the load's surface"),
    Role("moisture", Measure("kg/kg", "kg_kg"), "Water per dry solid, for a log with no mass"),
    SLOPE,
    SLOPE_ERROR,
    Role("power", Measure("W", "w"), "Power that the dryer draws, for the energy per water"),
)

LOAD_RESULTS = (
    Result("period", "Period", text=True),
    Result("period_probability", "Probability of the period"),
    *with_bounds("drying_rate", "g_min", "Drying rate", "g/min"),
    Result("drying_rate_db_min", "Drying rate per dry solid", "kg/kg/min"),
    Result("net_mass_g", "Net mass", "g"),
    Result("moisture_db", "Moisture, dry basis", "kg/kg"),
    Result("moisture_wb", "Moisture, wet basis", "kg/kg"),
    Result("weighing_age_s", "Age of the last weighing", "s"),
    Result("flux_kg_m2h", "Flux", "kg/m²h"),
    *with_bounds("critical_moisture", "db", "Critical moisture, dry basis", "kg/kg"),
    *HEAT_RESULTS,
    *with_bounds("equilibrium_mass", "g", "Equilibrium mass", "g"),
    *with_bounds("time_to_target", "s", "Time to target", "s"),
)
