"""h while the run goes on: the fields of an estimate, and the cross-checks as events."""

import math
from dataclasses import replace

from dryerdaq.analysis.heat.balance import Skipped
from dryerdaq.analysis.heat.headline import broken_premise
from dryerdaq.analysis.heat.methods import (
    CONSTANT_RATE,
    ENERGY_BALANCE,
    INITIAL_AREA,
    LEWIS,
    MERITS,
    Course,
    Measured,
    Methods,
)
from dryerdaq.analysis.heat.surface import Surface
from dryerdaq.analysis.heat.wet_bulb import WetBulb
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.kind import Result
from dryerdaq.analysis.model import Estimate, Event
from dryerdaq.analysis.periods.moisture import Basis
from dryerdaq.analysis.periods.plateau import Plateau
from dryerdaq.analysis.results import H_RESULTS, H_UNIT, headline_fields
from dryerdaq.analysis.screening.air import AirRecord
from dryerdaq.analysis.screening.curve import Curve
from dryerdaq.analysis.settings import LoadSettings

HEAT_RESULTS = (
    *H_RESULTS,
    Result("h_constant_rate_w_m2k", "h from the constant rate", H_UNIT),
    Result("h_energy_balance_w_m2k", "h from the energy balance", H_UNIT),
    Result("h_initial_area_w_m2k", "h from the load's first size", H_UNIT),
    Result("h_lewis_w_m2k", "h from mass transfer", H_UNIT),
    Result("other_heat_share_pct", "Heat besides convection", "%"),
)
HEAT_EVENTS = ("wet_bulb", "other_heat", "shrinkage")
PROVISIONAL, PAST = "provisional", "outside_constant_rate"
_GROWTH = 1 / 8
"""By how much the run grows between cross-checks. They cost more than a fit, and change slowly."""
_MOST_ALARMS = 10
"""A wet bulb that comes and goes more often than this keeps its alarm."""


class HeatWatch:
    """Looks after each fit of the curve, and adds what it finds to `events`."""

    def __init__(self, settings: LoadSettings, air: AirRecord, events: list[Event]) -> None:
        self._settings, self._air, self._events = settings, air, events
        self._bulb = WetBulb(settings, air)
        self._told: set[str] = set()
        self._alarms, self._dry = 0, False
        self._surface: Surface | None = None
        self._course = Course()
        self._stretch: object = None
        self._checked_s = self._due_s = -math.inf
        self.plateau_h: float | None = None
        """The h of the last level stretch, by the method that holds for it."""

    def look(
        self,
        now: float,
        curve: Curve,
        rate: Interval,
        basis: Basis,
        plateau: Plateau | None,
        status: str | None,
    ) -> Estimate:
        """`status` is `PROVISIONAL` or `PAST`, unless `plateau` is the period now."""
        methods = Methods(self._settings, self._air, curve, basis, now)
        self._watch_wick(now, None if status == PROVISIONAL else plateau, raises=status is None)
        stretch = status, plateau and (plateau.start_s, plateau.end_s), self._dry
        due = now >= self._due_s or curve.time[0] > self._checked_s
        if due or stretch != self._stretch:
            self._stretch = stretch
            self._surface = methods.surface(plateau, settled=status != PROVISIONAL)
        if due:
            self._checked_s, self._due_s = now, now + _GROWTH * (now - float(curve.time[0]))
            self._course = methods.course()
        measured = methods.measure(plateau, self._surface, self._course, rate)
        for kind in HEAT_EVENTS[1:]:
            if kind in measured.findings and kind not in self._told:
                self._told.add(kind)
                self._events.append(Event(kind, now, now, measured.findings[kind]))
        holding = (measured.h.get(method) for method in (CONSTANT_RATE, INITIAL_AREA, LEWIS))
        sound = (h.value_w_m2k.value for h in holding if h and not broken_premise(h))
        self.plateau_h = next(sound, None)
        return _fields(measured, status)

    def _watch_wick(self, now: float, plateau: Plateau | None, *, raises: bool) -> None:
        """Without a hygrometer, only a plateau that is going on shows a wick to be dry."""
        if (window := self._bulb.latest(now)) is None:
            return
        span, wet = None, bool(self._surface and self._surface.wet)
        if plateau and (raises or self._dry):
            span = plateau.start_s, plateau.end_s or now
        if (excess := self._bulb.excess(window, span, wet=wet)) is None:
            return
        if excess.dry and not self._dry:
            self._dry, self._alarms = True, self._alarms + 1
            details = {"state": "raised", "flag": excess.flag}
            self._events.append(Event("wet_bulb", window[0], now, excess.text(), details))
        elif self._dry and excess.kelvin < excess.allowed / 2 and self._alarms < _MOST_ALARMS:
            self._dry = False
            message = "The wet bulb agrees with the other sensors again."
            self._events.append(Event("wet_bulb", window[0], now, message, {"state": "cleared"}))


def _fields(measured: Measured, status: str | None) -> Estimate:
    # Outside its period, a plateau's h gives way to the one that is measured now.
    order = [ENERGY_BALANCE, *MERITS] if status else [*MERITS]
    known = measured.h
    of_plateau = {CONSTANT_RATE} if INITIAL_AREA in known else {CONSTANT_RATE, LEWIS}
    stale = of_plateau if status else set()
    sound = [method for method in order if method in known and not broken_premise(known[method])]
    # A method's own field carries no flags, so it is given only where the method holds.
    fields: Estimate = {
        f"h_{method}_w_m2k": known[method].value_w_m2k.value
        for method in sound
        if method not in stale
    }
    if (other := measured.other_heat) and other.sure and other.share:
        fields["other_heat_share_pct"] = 100 * other.share
    if sound:
        h = known[sound[0]]
        if status and sound[0] in stale:
            h = replace(h, flags=(*h.flags, status))
        return fields | headline_fields(sound[0], h)
    for outcome in filter(None, map(measured.methods.get, order)):
        if flag := outcome.flag if isinstance(outcome, Skipped) else broken_premise(outcome):
            return fields | {"h_flags": flag}
    return fields
