"""Follows a bed's run sample by sample. `analysis` turns what is kept here into results."""

import math
from collections.abc import Sequence

from dryerdaq.analysis.dryers.bed import formulas, transfer
from dryerdaq.analysis.dryers.bed.checks import Balance, Checks
from dryerdaq.analysis.dryers.bed.declarations import LIMITS, BedSettings
from dryerdaq.analysis.dryers.bed.passage import Passage, pickup_error, read_passage, unpaid_pickup
from dryerdaq.analysis.dryers.bed.periods import BedPeriods
from dryerdaq.analysis.dryers.bed.points import BLOCKS_IN_WINDOW, Thinned, make_point
from dryerdaq.analysis.dryers.bed.water import WaterLedger
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.model import Event, Period, Values
from dryerdaq.analysis.periods.calls import Call
from dryerdaq.analysis.signals import Block, Blocks, EventLog, Screen
from dryerdaq.analysis.weighed.announce import period_event
from dryerdaq.analysis.wording import figure

G_MIN = 6e4
_FALLING_POINTS = 48


class BedRun:
    def __init__(self, settings: BedSettings) -> None:
        self.settings = settings
        self._blocks = Blocks(settings.steady_window / BLOCKS_IN_WINDOW)
        self.target_told: str | None = None
        """The kind of the last event about the target."""
        self.screen = Screen(LIMITS)
        self.ledger = WaterLedger(settings)
        self.periods = BedPeriods(settings)
        self.balance = Balance(settings)
        self.checks = Checks(settings, self.balance)
        self.log = EventLog()
        self.falling = Thinned(_FALLING_POINTS)
        self.samples = self.samples_with_air = 0
        self.now_s = 0.0
        self.readings: Values = {}
        self.passage: Passage | None = None
        self.pickup_error = 0.0

    def update(self, elapsed_s: float, values: Values) -> Sequence[Event]:
        self.samples += 1
        self.now_s = elapsed_s
        self.readings = self.screen.passed(values)
        self.passage = passage = read_passage(self.settings, self.readings)
        rate, flow = None, 0.0
        if passage:
            self.samples_with_air += 1
            stated = pickup_error(self.settings, self.readings, passage)
            self.pickup_error = max(stated, unpaid_pickup(self.settings, passage))
            if passage.flow is not None:
                flow = passage.flow
                rate = formulas.drying_rate(flow, passage.inlet, passage.outlet)
        self.ledger.add(elapsed_s, rate, flow * self.pickup_error)
        events = self.balance.weigh(elapsed_s, values["mass"]) if "mass" in values else []
        if block := self._blocks.add(elapsed_s, self.readings):
            events += self._judge(block)
        self.log.add(events)
        return events

    def _judge(self, block: Block) -> list[Event]:
        moisture = self.ledger.moisture()
        events: list[Event] = []
        self.balance.compare(self.now_s, self.ledger.water() if self.rate() else None)
        if point := make_point(self.settings, block, moisture):
            events += map(self._announce, self.periods.update(point))
            events += self.checks.update(point, self.periods.is_level)
            if self.period is Period.FALLING_RATE:
                self.falling.add(point)
        return events + (self._target(moisture) if moisture else [])

    @property
    def known_until_s(self) -> float:
        """Now, unless the air has been unknown or still for a window."""
        seen_s = self.periods.bed.seen_s
        return self.now_s if self.now_s - seen_s <= self.settings.steady_window else seen_s

    @property
    def period(self) -> Period | None:
        return self.periods.period if self.known_until_s == self.now_s else None

    def _target(self, moisture: Interval) -> list[Event]:
        """A crop that is stored too wet spoils, so the whole interval must be under the target."""
        target = self.settings.target_moisture
        if not target or moisture.value > target or self.target_told == "target_reached":
            return []
        kind = "target_reached" if moisture.high <= target else "target_possible"
        if kind == self.target_told:
            return []
        self.target_told, (value, low, high) = kind, map(figure, moisture)
        message = (
            f"By the air, the mean moisture is at its target: {value} kg/kg ({low} to {high})."
            if kind == "target_reached"
            else f"The mean moisture may be at its target, but the probes allow up to {high} "
            "kg/kg. Weigh a sample before you stop."
        )
        details = {"moisture_db": moisture.value, "moisture_high_db": moisture.high}
        return [Event(kind, self.now_s, self.now_s, message, details)]

    def rate(self) -> Interval | None:
        """kg/s in the last sample."""
        if not self.passage or (flow := self.passage.flow) is None:
            return None
        rate = formulas.drying_rate(flow, self.passage.inlet, self.passage.outlet)
        error = math.hypot(flow * self.pickup_error, self.settings.flow_uncertainty * rate)
        return Interval(rate, rate - error, rate + error)

    def _announce(self, call: Call) -> Event:
        rate, plateau = self.rate(), self.periods.latest()
        results = transfer.adiabatic_mean(self.settings, plateau.points) if plateau else None
        facts = [f"{figure(rate.value * G_MIN)} g/min"] if rate else ["no rate"]
        for name, text in (("alpha_v", "α_v = {} W/m³K"), ("alpha", "h = {} W/m²K")):
            if results and name in results.results and "not_adiabatic" not in results.flags:
                facts.append(text.format(figure(results.results[name].value)))
        return period_event(call, self.now_s, facts, plateau.ended_by if plateau else None)
