"""The settings, inputs and results of a drum dryer."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from dryerdaq.analysis.declared import live_results
from dryerdaq.analysis.dryers.drum.formulas import PUBLISHED_NUSSELT, REYNOLDS_RANGE
from dryerdaq.analysis.dryers.drum.results import DrumBalance
from dryerdaq.analysis.kind import (
    MASS,
    PERCENT,
    PRESSURE,
    SPEED,
    TEMPERATURE,
    Measure,
    Result,
    Role,
    band_setting,
    setting,
    share_setting,
)
from dryerdaq.analysis.physics.nusselt import check_nusselt
from dryerdaq.analysis.physics.properties import ATMOSPHERE_PA
from dryerdaq.analysis.results import H_RESULTS
from dryerdaq.analysis.signals import Limits
from dryerdaq.analysis.uncertainty import with_bounds
from dryerdaq.errors import InputError

MOST_POINTS = 8
POINTS = range(1, MOST_POINTS + 1)


def _profile(point: int) -> Any:
    doc = f"The layer's temperatures over point {point}, one at each of layer_distances"
    return setting(doc, "degC", shape="list", at_least=-40, at_most=250)


@dataclass(frozen=True, kw_only=True)
class DrumSettings:
    """What is known about the drum, in SI. What needs a setting that is absent is left out."""

    diameter: float | None = setting("Outer diameter of the drum", "m", at_least=0.01, at_most=20)
    area: float | None = setting(
        "Heated surface of the whole drum", "m2", at_least=1e-4, at_most=1e4
    )
    drum_speed: float | None = setting(
        "Speed of the drum, used when nothing measures it", "1/s", at_least=1e-4, at_most=10
    )
    point_angles: tuple[float, ...] | None = setting(
        "How far the film has turned at each point; the last is just before the knife",
        "deg",
        shape="list",
        at_least=1,
        at_most=360,
    )
    point_times: tuple[float, ...] | None = setting(
        "The film's time of travel to each point, in place of point_angles",
        "s",
        shape="list",
        at_least=1e-3,
        at_most=1e4,
    )
    feed_moisture: float | None = setting(
        "Water per wet feed, used when nothing measures it", above=0, at_most=0.99
    )
    feed_rate: float | None = setting("Wet feed that the drum takes", "kg/s", above=0, at_most=1e3)
    dry_load: float | None = setting("Dry solid per area of film", "kg/m2", above=0, at_most=100)
    air_speed: float | None = setting(
        "Speed of the air by the film, used when nothing measures it", "m/s", above=0, at_most=100
    )
    air_temperature: float | None = setting(
        "The room, used when nothing measures it", "degC", at_least=-40, at_most=250
    )
    steam_temperature: float | None = setting(
        "The steam's, used when nothing measures it", "degC", at_least=7, at_most=250
    )
    steam_pressure: float | None = setting(
        "The steam's, used when nothing measures it", "Pa", at_least=-1e5, at_most=3e6
    )
    steam_use: float | None = setting(
        "Steam that the drum takes, used when no condensate is weighed",
        "kg/s",
        above=0,
        at_most=1e3,
    )
    nusselt_a: float | None = setting(
        "A in Nu = A·Re^B; without it, the paper's", at_least=1e-9, at_most=1e3
    )
    nusselt_b: float | None = setting("B in Nu = A·Re^B", at_least=0, at_most=1.5)
    fitted_reynolds: tuple[float, ...] | None = setting(
        "The least and greatest Re that A and B were fitted to", shape="list", above=0
    )
    emissivity: float = setting("Emissivity of the film", default=0.91, above=0, at_most=1)
    condensing_h: float = setting("From the steam to the wall", "W/m2K", default=1e4, at_least=1)
    wall_thickness: float | None = setting("Thickness of the drum's wall", "m", above=0)
    wall_conductivity: float = setting(
        "Conductivity of the wall", "W/mK", default=46.0, at_least=0.01
    )
    film_thickness: float | None = setting("Mean thickness of the film", "m", above=0)
    film_conductivity: float | None = setting(
        "Mean conductivity of the film", "W/mK", at_least=1e-3
    )
    layer_distances: tuple[float, ...] | None = setting(
        "Distance of each layer thermocouple from the film",
        "m",
        shape="list",
        at_least=0,
        at_most=1,
    )
    layer_profile_1: tuple[float, ...] | None = _profile(1)
    layer_profile_2: tuple[float, ...] | None = _profile(2)
    layer_profile_3: tuple[float, ...] | None = _profile(3)
    layer_profile_4: tuple[float, ...] | None = _profile(4)
    layer_profile_5: tuple[float, ...] | None = _profile(5)
    layer_profile_6: tuple[float, ...] | None = _profile(6)
    layer_profile_7: tuple[float, ...] | None = _profile(7)
    layer_profile_8: tuple[float, ...] | None = _profile(8)
    layer_conductivity: float | None = setting(
        "Heat flux per temperature gradient over the film; without it, the paper's", "W/mK", above=0
    )
    steam_pressure_reference: str | None = setting(
        "What the manometer reads", shape="word", choices=("gauge", "absolute")
    )
    pressure: float = setting(
        "Absolute pressure of the air", "Pa", default=ATMOSPHERE_PA, at_least=1e3, at_most=1e6
    )
    steam_tolerance: float = setting(
        "How far the steam may be from saturation", "delta_degC", default=5.0, above=0
    )
    outlet_moisture_min: float | None = setting(
        "Least water per wet product", at_least=0, at_most=0.99
    )
    outlet_moisture_max: float | None = setting("Most water per wet product", above=0, at_most=0.99)
    moisture_max_age: float = setting(
        "How long a spot moisture counts", "s", default=1800.0, above=0
    )
    steady_window: float = setting(
        "Time over which steady state and steam use are judged", "s", default=300.0, at_least=10
    )
    steady_tolerance: float = setting(
        "Range that temperatures keep within in steady state", "delta_degC", default=2.0, above=0
    )
    critical_shift: float = setting(
        "Move of the critical point, as a share of the film's travel, that raises an event",
        default=0.05,
        above=0,
        at_most=1,
    )
    emptying_drop: float = setting(
        "Fall on the condensate balance that means an emptying", "kg", default=0.2, above=0
    )
    plateau_band: float = band_setting()
    plateau_share: float = share_setting("film")
    temperature_uncertainty: float = setting(
        "Uncertainty of each temperature, at 95 %",
        "delta_degC",
        default=0.5,
        at_least=0,
        at_most=10,
    )
    moisture_uncertainty: float = setting(
        "Uncertainty of each wet-basis moisture, at 95 %", default=0.002, at_least=0, at_most=0.05
    )
    air_speed_uncertainty: float = setting(
        "Uncertainty of each air speed, at 95 %", "m/s", default=0.02, at_least=0, at_most=10
    )
    steam_pressure_uncertainty: float = setting(
        "Relative uncertainty of the absolute steam pressure, at 95 %",
        default=0.04,
        at_least=0,
        at_most=0.5,
    )
    load_uncertainty: float = setting(
        "Relative uncertainty of feed_rate, dry_load and steam_use, at 95 %",
        default=0.05,
        at_least=0,
        at_most=0.9,
    )
    nusselt_uncertainty: float = setting(
        "Relative uncertainty of Nu from the constants, at 95 %; the default is the paper's",
        default=0.078,
        at_least=0,
        at_most=0.9,
    )
    resistance_uncertainty: float = setting(
        "Relative uncertainty of the resistance from steam to film surface, at 95 %",
        default=0.10,
        at_least=0,
        at_most=0.9,
    )

    def __post_init__(self) -> None:
        _check_places("point_angles", self.point_angles, 1, 0.5)
        _check_places("layer_distances", self.layer_distances, 4, 1e-5)
        _check_places("point_times", self.point_times, 1, 1e-4)
        for key, other in (("dry_load", "feed_rate"), ("point_times", "point_angles")):
            if getattr(self, key) and getattr(self, other):
                raise InputError(f"{key}: {other} is given too. Give one of the two.")
        check_nusselt(self.nusselt_a, self.nusselt_b, self.fitted_reynolds)
        for point, profile in self.layer_profiles.items():
            if len(profile) != len(self.layer_distances or ()):
                raise InputError(
                    f"layer_profile_{point}: it lists {len(profile)} temperatures. "
                    "List one for each of layer_distances."
                )
        if (self.outlet_moisture_min or 0) >= (self.outlet_moisture_max or 1):
            raise InputError("outlet_moisture_min: it must be below outlet_moisture_max.")

    @property
    def places(self) -> tuple[float, ...]:
        """How far along the rim each point is, as an angle or a time."""
        return self.point_angles or self.point_times or ()

    @property
    def layer_profiles(self) -> dict[int, tuple[float, ...]]:
        profiles = {point: getattr(self, f"layer_profile_{point}") for point in POINTS}
        return {point: profile for point, profile in profiles.items() if profile}

    @property
    def nusselt(self) -> tuple[float, float]:
        if self.nusselt_a is None or self.nusselt_b is None:
            return PUBLISHED_NUSSELT
        return self.nusselt_a, self.nusselt_b

    @property
    def reynolds_range(self) -> tuple[float, ...] | None:
        """None for a rig's own constants that come with no range."""
        return self.fitted_reynolds or (None if self.nusselt_a else REYNOLDS_RANGE)


def _check_places(key: str, places: tuple[float, ...] | None, fewest: int, apart: float) -> None:
    if places is None:
        return
    if not fewest <= len(places) <= MOST_POINTS:
        raise InputError(f"{key}: it lists {len(places)}. List {fewest} to {MOST_POINTS}.")
    if any(later - earlier < apart for earlier, later in pairwise(places)):
        raise InputError(f"{key}: each must be beyond the one before. List them in rising order.")


_RPM = Measure("rpm", "rpm", 1 / 60)
_NUMBERED = (
    ("film_temperature", TEMPERATURE, "The film at point {} of the rim"),
    ("moisture", PERCENT, "Water per wet film at point {}"),
    ("air_speed", SPEED, "Speed of the air at point {}, where it differs from air_speed"),
    ("layer_temperature", TEMPERATURE, "Thermocouple {} of those at layer_distances from the film"),
)
ROLES = (
    Role("steam_pressure", PRESSURE, "The steam manometer; see steam_pressure_reference"),
    Role("steam_temperature", TEMPERATURE, "The steam thermometer"),
    Role("condensate", MASS, "The balance under the condensate"),
    Role("air_temperature", TEMPERATURE, "The room"),
    Role("air_speed", SPEED, "Speed of the air by the film"),
    Role("drum_speed", _RPM, "Speed of the drum"),
    Role("feed_moisture", PERCENT, "Water per wet feed"),
    Role("outlet_moisture", PERCENT, "Water per wet product at the knife, the last point"),
    *(
        Role(f"{name}_{point}", measure, doc.format(point))
        for name, measure, doc in _NUMBERED
        for point in POINTS
    ),
)
MOISTURE_ROLES = frozenset(role.name for role in ROLES if role.measure is PERCENT)

_LIMITS = {
    TEMPERATURE: Limits(-40.0, 250.0, step=30.0),
    PRESSURE: Limits(-1e5, 3e6),
    MASS: Limits(-1e5, 1e5),
    SPEED: Limits(0.0, 100.0),
    PERCENT: Limits(0.0, 0.99),
    _RPM: Limits(0.0, 10.0),
}
LIMITS = {role.name: _LIMITS[role.measure] for role in ROLES}

H_METHODS = {
    "combined": "h_com",
    "convection": "h_c",
    "radiation": "h_r",
    "evaporation": "h_w",
    "overall": "U",
    "overall_steam": "U from the steam",
}


def _at_point(point: int) -> list[Result]:
    at = f"at point {point}"
    return [
        Result(f"travel_{point}_s", f"Travel {at}", "s"),
        Result(f"period_{point}", f"Period {at}", text=True),
        Result(f"moisture_{point}_db", f"Moisture {at}, dry basis", "kg/kg"),
        Result(f"rate_{point}_db_s", f"Drying rate {at}", "kg/kg/s"),
        Result(f"h_c_{point}_w_m2k", f"h_c {at}", "W/m²K"),
        Result(f"h_r_{point}_w_m2k", f"h_r {at}", "W/m²K"),
        Result(f"h_w_{point}_w_m2k", f"h_w {at}", "W/m²K"),
        *with_bounds(f"h_com_{point}", "w_m2k", f"h_com {at}", "W/m²K"),
        *with_bounds(f"u_{point}", "w_m2k", f"U {at}", "W/m²K"),
    ]


RESULTS = (
    Result("steady_state", "Steady state", text=True),
    *H_RESULTS,
    *(Result(f"h_{name}_w_m2k", label, "W/m²K") for name, label in H_METHODS.items()),
    *live_results(DrumBalance),
    Result("flux_kg_m2h", "Flux", "kg/m²h"),
    Result("moisture_db", "Outlet moisture, dry basis", "kg/kg"),
    Result("moisture_wb", "Outlet moisture, wet basis", "kg/kg"),
    Result("moisture_age_s", "Age of the oldest moisture", "s"),
    Result("feed_moisture_db", "Feed moisture, dry basis", "kg/kg"),
    *with_bounds("critical_moisture", "db", "Critical moisture, dry basis", "kg/kg"),
    *with_bounds("critical_travel", "s", "Travel to the critical point", "s"),
    Result("steam_absolute_pa", "Steam pressure, absolute", "Pa"),
    Result("steam_saturation_c", "Saturation temperature", "°C"),
    Result("steam_superheat_k", "Steam temperature over saturation", "K"),
    Result("steam_total_kg", "Steam used in this run", "kg"),
    *(result for point in POINTS for result in _at_point(point)),
)
