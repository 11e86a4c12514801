"""The drying curve along the rim, its periods and its critical point."""

from itertools import pairwise
from typing import NamedTuple

from dryerdaq.analysis.dryers.drum.declarations import DrumSettings
from dryerdaq.analysis.dryers.drum.formulas import dry_basis
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.model import Period, Values

_FEWEST_STRETCHES = 3
_DRY_SHARE_OF_PEAK = 0.02
_SLOWEST_SPEED = 1e-4
_MAY_BE_SET = (
    "drum_speed", "feed_moisture", "air_speed", "air_temperature", "steam_temperature",
    "steam_pressure",
)  # fmt: skip


class Stretch(NamedTuple):
    """The film between two places of known dry-basis moisture. Point 0 is the feed."""

    first: int
    last: int
    start_s: float
    end_s: float
    start_moisture: float
    end_moisture: float

    @property
    def rate(self) -> float:
        """kg of water per kg of dry solid per second."""
        return (self.start_moisture - self.end_moisture) / (self.end_s - self.start_s)

    @property
    def middle_s(self) -> float:
        return (self.start_s + self.end_s) / 2


class LevelZone(NamedTuple):
    """The constant-rate period. It has no critical point if it lasts to the last moisture."""

    stretches: list[Stretch]
    critical_s: Interval | None
    critical_moisture: Interval | None


def with_settings(settings: DrumSettings, values: Values) -> dict[str, float]:
    """`values`, with settings standing in for what nothing measures."""
    constants = {role: getattr(settings, role) for role in _MAY_BE_SET}
    return {name: value for name, value in constants.items() if value is not None} | dict(values)


def travel_times(settings: DrumSettings, values: Values) -> list[float]:
    """Seconds from the feed to each point, the feed's 0 first. Empty where they are unknown."""
    if settings.point_times:
        return [0.0, *settings.point_times]
    speed = values.get("drum_speed", 0.0)
    if not settings.point_angles or speed < _SLOWEST_SPEED:
        return []
    return [0.0, *(round(angle / 360 / speed, 9) for angle in settings.point_angles)]


def moisture_role(point: int, last_point: int) -> str:
    if point == 0:
        return "feed_moisture"
    return "outlet_moisture" if point == last_point else f"moisture_{point}"


def stretches(times: list[float], values: Values) -> list[Stretch]:
    """The drying curve. A stretch spans the points whose moisture is unknown."""
    roles = [moisture_role(point, len(times) - 1) for point in range(len(times))]
    known = [(point, dry_basis(values[role])) for point, role in enumerate(roles) if role in values]
    return [Stretch(a, b, times[a], times[b], wet, dry) for (a, wet), (b, dry) in pairwise(known)]


def periods(settings: DrumSettings, curve: list[Stretch]) -> tuple[list[Period], LevelZone | None]:
    """The period of each stretch, and the constant-rate period if there is one.

    That is the run of stretches within `plateau_band` of the highest rate, if it removes
    `plateau_share` of the water.
    """
    rates = [stretch.rate for stretch in curve]
    if len(curve) < _FEWEST_STRETCHES or max(rates) <= 0:
        return [], None
    peak = first = last = rates.index(max(rates))
    floor = (1 - settings.plateau_band) * rates[peak]
    while first > 0 and rates[first - 1] >= floor:
        first -= 1
    while last + 1 < len(curve) and rates[last + 1] >= floor:
        last += 1
    names = [
        Period.EQUILIBRIUM if rate < _DRY_SHARE_OF_PEAK * rates[peak] else Period.FALLING_RATE
        for rate in rates
    ]
    names[:first] = [Period.WARM_UP] * first
    removed = curve[first].start_moisture - curve[last].end_moisture
    if removed < settings.plateau_share * (curve[0].start_moisture - curve[-1].end_moisture):
        return names, None
    level = curve[first : last + 1]
    names[first : last + 1] = [Period.CONSTANT_RATE] * len(level)
    if last + 1 == len(curve):
        return names, LevelZone(level, None, None)
    return names, LevelZone(level, *_critical_point(curve[last], curve[last + 1], floor))


def _critical_point(inside: Stretch, beyond: Stretch, floor: float) -> tuple[Interval, Interval]:
    """Where the rate, drawn straight between the stretches' middles, leaves the band.

    The points show only that the knee is in one of these two stretches: that is the interval.
    """
    share = (inside.rate - floor) / (inside.rate - beyond.rate)
    at_s = inside.middle_s + share * (beyond.middle_s - inside.middle_s)
    rate = inside.rate if at_s < inside.end_s else floor
    moisture = max(inside.end_moisture - rate * (at_s - inside.end_s), beyond.end_moisture)
    when = Interval(at_s, inside.start_s, beyond.end_s)
    return when, Interval(moisture, beyond.end_moisture, inside.start_moisture)
