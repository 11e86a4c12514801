"""Events about the critical point, the outlet moisture and the steam."""

import math

from dryerdaq.analysis.dryers.drum import rim
from dryerdaq.analysis.dryers.drum.declarations import DrumSettings
from dryerdaq.analysis.dryers.drum.steam import describe_mismatch, read_steam, read_supply
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.model import Event, Values
from dryerdaq.analysis.signals import Alarm, Block


class CriticalPointWatch:
    """Tells when the critical point has come to rest away from where it was last reported.

    It waits for two blocks that agree, as spot moistures are entered one by one.
    """

    def __init__(self, settings: DrumSettings) -> None:
        self._settings = settings
        self._reported: float | None = None
        self._before: tuple[float, float] | None = None

    def update(self, block: Block, values: Values, steady: bool) -> list[Event]:
        inputs = rim.with_settings(self._settings, values)
        times = rim.travel_times(self._settings, inputs)
        curve = rim.stretches(times, inputs)
        plateau = rim.periods(self._settings, curve)[1]
        before, self._before = self._before, None
        if plateau is None or (self._reported is None and not steady):
            return []
        travel_s = plateau.critical_s.value if plateau.critical_s else curve[-1].end_s
        self._before = (block.start_s, travel_s)
        shift_s = self._settings.critical_shift * times[-1]
        if before is None or abs(travel_s - before[1]) > shift_s / 2:
            return []
        was = self._reported
        if was is not None and abs(travel_s - was) <= shift_s:
            return []
        self._reported = travel_s
        if was is None:
            return []
        place = f"{travel_s:.2f} s" if plateau.critical_s else f"beyond {travel_s:.2f} s"
        message = f"The critical point moved from {was:.2f} s to {place} of travel."
        critical = plateau.critical_moisture
        details = {
            "from_travel_s": was,
            "to_travel_s": travel_s,
            "critical_moisture_db": critical.value if critical else None,
        }
        return [Event("critical_point_moved", before[0], block.end_s, message, details)]


class OutletWatch:
    """Tells when the outlet moisture leaves its band, and when it is well inside again.

    A spot value counts at once. An instrument that reads often must say so twice running.
    """

    def __init__(self, settings: DrumSettings) -> None:
        self._low = settings.outlet_moisture_min or -math.inf
        self._high = settings.outlet_moisture_max or math.inf
        self._margin = min(settings.moisture_uncertainty, (self._high - self._low) / 4)
        self._spot_s = settings.steady_window / 5
        self._last_s = -math.inf
        self._side = self._last_side = "inside"

    def update(self, elapsed_s: float, moisture: float) -> list[Event]:
        low = self._low + self._margin * (self._side == "dry")
        high = self._high - self._margin * (self._side == "wet")
        side = "dry" if moisture < low else "wet" if moisture > high else "inside"
        spot = elapsed_s - self._last_s >= self._spot_s
        at_s, repeated = elapsed_s if spot else self._last_s, side == self._last_side
        self._last_s, self._last_side = elapsed_s, side
        if side == self._side or not (spot or repeated):
            return []
        self._side = side
        reading = f"{moisture:.1%} (wet basis)"
        if side == "inside":
            kind, news = "outlet_moisture_in_band", f"is {reading}, back in its band"
        else:
            limit = f"above {self._high:.1%}" if side == "wet" else f"below {self._low:.1%}"
            kind, news = "outlet_moisture_out_of_band", f"went to {reading}, {limit}: too {side}"
        details: dict[str, float | str] = {
            "moisture_wb": moisture,
            "state": "cleared" if side == "inside" else "raised",
            "alarm": "outlet moisture",
            "role": "outlet_moisture",
        }
        return [Event(kind, at_s, elapsed_s, f"The outlet moisture {news}.", details)]


class SteamWatch:
    """Checks the steam in steady state, where no instrument lags and the wall stores no heat."""

    def __init__(self, settings: DrumSettings) -> None:
        self._settings = settings
        self._mismatch = Alarm("steam_mismatch", "The steam's temperature fits its pressure again.")
        self._short = Alarm("too_little_steam", "The steam accounts for the evaporation again.")

    def update(self, block: Block, values: Values, flow: Interval | None) -> list[Event]:
        settings, times, events = self._settings, (block.start_s, block.end_s), []
        inputs = rim.with_settings(settings, values)
        superheat = read_steam(settings, inputs).superheat
        if superheat is not None and abs(superheat) > settings.steam_tolerance:
            message = describe_mismatch(settings, inputs)
            events += self._mismatch.sound(message, *times, superheat_k=superheat)
        elif superheat is not None and abs(superheat) < settings.steam_tolerance / 2:
            events += self._mismatch.clear(*times)
        supply = read_supply(settings, inputs, flow)
        if supply and supply.is_short:
            ratio = supply.measured.value
            events += self._short.sound(supply.describe(), *times, steam_per_water=ratio)
        elif supply and supply.measured.value >= supply.least:
            events += self._short.clear(*times)
        return events
