"""Finds the drum's steady states, and keeps the mean readings of each."""

import math
from collections import deque
from dataclasses import dataclass

from dryerdaq.analysis.dryers.drum.condensate import CondensateMeter, Flow
from dryerdaq.analysis.dryers.drum.declarations import POINTS, DrumSettings
from dryerdaq.analysis.model import Event
from dryerdaq.analysis.physics.properties import ATMOSPHERE_PA
from dryerdaq.analysis.signals import LONG_GAP, Block, Means

BLOCKS_IN_WINDOW = 5
_MOST_KEPT = 200
_COLD = 40.0
"""°C. A drum below this all over is idle, however still its readings are."""
_TEMPERATURES = ("steam_temperature", *(f"film_temperature_{point}" for point in POINTS))
_WATCHED = ("steam_pressure", "drum_speed", *_TEMPERATURES)
_SHARE_PER_KELVIN = 0.03
"""Saturated steam's pressure changes by about 3 % a kelvin. The speed is held to the same."""


@dataclass
class SteadyState:
    start_s: float
    last_s: float
    readings: Means
    steam: Flow
    earlier_moisture: dict[str, float]
    """Spot values that still counted when it began."""
    lost: bool = False

    @property
    def duration_s(self) -> float:
        return self.last_s - self.start_s


class SteadyWatch:
    """Steady state is reached when each watched reading has kept within its tolerance for a
    window, and lost when one is that far from its mean."""

    def __init__(self, settings: DrumSettings) -> None:
        self._settings = settings
        self._window: deque[Block] = deque(maxlen=BLOCKS_IN_WINDOW)
        self.states: deque[SteadyState] = deque(maxlen=_MOST_KEPT)
        self.current: SteadyState | None = None
        self.longest: SteadyState | None = None
        self.lost_s: float | None = None
        self.word = "unknown"
        self._seen_s, self._usual_s = -math.inf, math.inf

    def update(
        self, block: Block, meter: CondensateMeter, moisture: dict[str, float]
    ) -> list[Event]:
        events = self._end_if_unseen(block.end_s)
        if not any(role in block.values for role in ("steam_pressure", *_TEMPERATURES)):
            self.word = "unknown"
            return events
        self._seen_s, self._usual_s = block.end_s, block.end_s - self._seen_s
        idle = self._is_idle(block)
        if self.current:
            events += self._follow(self.current, block, meter)
        elif idle:
            self._window.clear()
        else:
            self._window.append(block)
            events += self._look_for_one(meter, moisture)
        if self.current and self.current.duration_s > (self.longest or self.current).duration_s:
            self.longest = self.current
        self.longest = self.longest or self.current
        self.word = "steady" if self.current else "idle" if idle else "unsteady"
        return events

    def _end_if_unseen(self, now_s: float) -> list[Event]:
        """Nobody knows what the drum did while it was not measured."""
        if now_s - self._seen_s <= max(self._settings.steady_window, LONG_GAP * self._usual_s):
            return []
        self._window.clear()
        if not (state := self.current):
            return []
        state.lost, self.current, self.lost_s = True, None, state.last_s
        message = "Steady state is no longer known: the drum's readings are missing."
        return [Event("steady_state_lost", state.last_s, now_s, message)]

    def _is_idle(self, block: Block) -> bool:
        values = block.values
        if temperatures := [values[role] for role in _TEMPERATURES if role in values]:
            return max(temperatures) < _COLD or values.get("drum_speed") == 0
        absolute = self._settings.steam_pressure_reference == "absolute"
        return values["steam_pressure"] < ATMOSPHERE_PA * (1.1 if absolute else 0.1)

    def _tolerance(self, role: str, level: float) -> float:
        kelvin = self._settings.steady_tolerance
        if role == "steam_pressure":
            gauge = self._settings.steam_pressure_reference != "absolute"
            return kelvin * _SHARE_PER_KELVIN * abs(level + gauge * self._settings.pressure)
        return kelvin * _SHARE_PER_KELVIN * level if role == "drum_speed" else kelvin

    def _look_for_one(self, meter: CondensateMeter, moisture: dict[str, float]) -> list[Event]:
        if len(self._window) < BLOCKS_IN_WINDOW:
            return []
        for role in _WATCHED:
            seen = [block.values[role] for block in self._window if role in block.values]
            if seen and max(seen) - min(seen) > self._tolerance(role, seen[-1]):
                return []
        start_s, now_s = self._window[0].start_s, self._window[-1].end_s
        # The window's first half may still hold the tail of a change, so it is not averaged.
        settled = list(self._window)[BLOCKS_IN_WINDOW // 2 :]
        steam = Flow(gain for gain in meter.recent if gain.end_s > settled[0].start_s)
        readings = Means(block.values for block in settled)
        self.current = SteadyState(start_s, now_s, readings, steam, moisture)
        self.states.append(self.current)
        self._window.clear()
        return [Event("steady_state_reached", start_s, now_s, "The drum is in steady state.")]

    def _follow(self, state: SteadyState, block: Block, meter: CondensateMeter) -> list[Event]:
        means = state.readings.values
        for role in _WATCHED:
            if role in block.values and role in means:
                shift = block.values[role] - means[role]
                if abs(shift) > self._tolerance(role, means[role]):
                    state.lost, self.current, self.lost_s = True, None, state.last_s
                    message = f"Steady state is lost: {role} {'rose' if shift > 0 else 'fell'}."
                    details = {"role": role}
                    return [Event("steady_state_lost", state.last_s, block.end_s, message, details)]
        state.readings.add(block.values)
        # The end of a block may hide the start of an upset, so its gains wait for the next block.
        for gain in meter.recent:
            if max(state.steam.end_s, state.start_s) < gain.end_s <= state.last_s:
                state.steam.add(gain)
        state.last_s = block.end_s
        return []
