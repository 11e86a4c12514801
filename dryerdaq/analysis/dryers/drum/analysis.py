"""The live analysis of a drum dryer's run."""

from collections.abc import Sequence
from dataclasses import replace

from dryerdaq.analysis.dryers.drum.condensate import CondensateMeter
from dryerdaq.analysis.dryers.drum.declarations import LIMITS, MOISTURE_ROLES, DrumSettings
from dryerdaq.analysis.dryers.drum.estimate import describe
from dryerdaq.analysis.dryers.drum.operation import Operation
from dryerdaq.analysis.dryers.drum.results import DrumResults
from dryerdaq.analysis.dryers.drum.steady import BLOCKS_IN_WINDOW, SteadyState, SteadyWatch
from dryerdaq.analysis.dryers.drum.summary import summarise
from dryerdaq.analysis.dryers.drum.watches import CriticalPointWatch, OutletWatch, SteamWatch
from dryerdaq.analysis.interval import Interval, around
from dryerdaq.analysis.model import Analysis, Estimate, Event, Values
from dryerdaq.analysis.signals import Blocks, EventLog, Screen


class DrumAnalysis(Analysis):
    def __init__(self, settings: DrumSettings) -> None:
        self._settings = settings
        self._block_s = settings.steady_window / BLOCKS_IN_WINDOW
        self._screen = Screen(LIMITS)
        self._blocks = Blocks(self._block_s)
        self._meter = CondensateMeter(settings.steady_window, settings.emptying_drop)
        self._steady = SteadyWatch(settings)
        self._critical = CriticalPointWatch(settings)
        self._outlet = OutletWatch(settings)
        self._steam = SteamWatch(settings)
        self._log = EventLog()
        self._knife_role = f"moisture_{len(settings.places)}"
        self._samples = 0
        self._now_s = self._readings_s = 0.0
        self._readings: Values = {}
        self._spots: dict[str, tuple[float, float]] = {}

    def update(self, elapsed_s: float, values: Values) -> Sequence[Event]:
        self._samples += 1
        self._now_s = elapsed_s
        readings = self._screen.passed(values)
        if self._knife_role in readings:
            readings.setdefault("outlet_moisture", readings.pop(self._knife_role))
        events = []
        if "outlet_moisture" in readings:
            events += self._outlet.update(elapsed_s, readings["outlet_moisture"])
        if "condensate" in readings:
            self._meter.update(elapsed_s, readings.pop("condensate"))
        self._hold(readings)
        if block := self._blocks.add(elapsed_s, readings):
            moisture = self._moisture()
            events += self._steady.update(block, self._meter, moisture)
            steady = self._steady.word == "steady"
            events += self._critical.update(block, moisture | block.values, steady)
            if steady:
                events += self._steam.update(block, moisture | block.values, self._steam_flow())
        self._log.add(events)
        return events

    def _hold(self, readings: Values) -> None:
        """Keep moistures. A sample of nothing else was entered by hand, between two ticks."""
        spots = MOISTURE_ROLES.intersection(readings)
        for role in spots:
            self._spots[role] = (self._now_s, readings[role])
        by_hand = 0 < len(spots) == len(readings)
        if not by_hand or self._now_s - self._readings_s > self._block_s:
            self._readings, self._readings_s = readings, self._now_s

    def _moisture(self) -> dict[str, float]:
        oldest_s = self._now_s - self._settings.moisture_max_age
        return {role: held[1] for role, held in sorted(self._spots.items()) if held[0] >= oldest_s}

    def _steam_flow(self, state: SteadyState | None = None) -> Interval | None:
        """kg/s, in a steady `state` or else now. A balance that has been read is always used."""
        if (stated := self._settings.steam_use) and self._meter.total is None:
            return around(stated, self._settings.load_uncertainty * stated)
        return state.steam.rate() if state else self._meter.rate(self._now_s)

    def _latest(self, steady: bool = False) -> Operation:
        moisture, state = self._moisture(), self._steady.current
        changed_s = state.start_s if state else self._steady.lost_s
        flags = [] if steady or self._steady.word == "steady" else ["not_steady"]
        if changed_s is not None and any(self._spots[role][0] < changed_s for role in moisture):
            flags.append("old_moisture")
        readings = {**self._readings, **moisture}
        return Operation(self._settings, readings, {}, self._steam_flow(), flags)

    def _mean_of(self, state: SteadyState) -> Operation:
        means = state.readings.values
        # Values entered since the last block closed belong to a state that still lasts.
        entered = {
            role: value
            for role, (at_s, value) in self._spots.items()
            if at_s >= state.start_s and not state.lost
        }
        old = state.earlier_moisture.keys() - means.keys() - entered.keys()
        readings = state.earlier_moisture | entered | means
        flags = ["old_moisture"] if old else []
        scatter = state.readings.scatter()
        return Operation(self._settings, readings, scatter, self._steam_flow(state), flags)

    def estimate(self) -> Estimate:
        estimate = describe(self._latest())
        estimate["steady_state"] = self._steady.word
        if moisture := self._moisture():
            estimate["moisture_age_s"] = self._now_s - min(self._spots[r][0] for r in moisture)
        if self._meter.total is not None:
            estimate["steam_total_kg"] = self._meter.total
        return estimate

    def results(self) -> DrumResults:
        """Of the longest steady state, or else of the last sample."""
        state = self._steady.longest
        # A lone sample is a table of means, which someone took from a steady drum.
        operation = self._mean_of(state) if state else self._latest(steady=self._samples == 1)
        results = summarise(operation, self._steady, self._meter)
        warnings = [*results.warnings, *self._screen.warnings(), *self._log.warnings()]
        return replace(results, samples=self._samples, events=self._log.latest(), warnings=warnings)
