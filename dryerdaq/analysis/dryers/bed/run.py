"""Follows a bed's run sample by sample. `analysis` turns what is kept here into results."""

import math
from collections.abc import Sequence

from dryerdaq.analysis.dryers.bed import formulas, transfer
from dryerdaq.analysis.dryers.bed.checks import Balance, Checks
from dryerdaq.analysis.dryers.bed.declarations import LIMITS, BedSettings
from dryerdaq.analysis.dryers.bed.passage import Passage, pickup_error, read_passage
from dryerdaq.analysis.dryers.bed.periods import BLOCKS_IN_WINDOW, PeriodTracker
from dryerdaq.analysis.dryers.bed.plateau import AdiabaticPeriod, Thinned, make_point
from dryerdaq.analysis.dryers.bed.water import WaterLedger
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.model import Event, Period, Values
from dryerdaq.analysis.signals import Block, Blocks, EventLog, Screen

G_MIN = 6e4
_FALLING_POINTS = 48


class BedRun:
    def __init__(self, settings: BedSettings) -> None:
        self.settings = settings
        self._blocks = Blocks(settings.steady_window / BLOCKS_IN_WINDOW)
        self._target = settings.target_moisture
        self.screen = Screen(LIMITS)
        self.ledger = WaterLedger(settings)
        self.tracker = PeriodTracker(settings, self.ledger.initial_water(), self._figures)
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
            self.pickup_error = pickup_error(self.settings, self.readings, passage)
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
        moisture, events = self.ledger.moisture(), []
        self.balance.compare(self.now_s, self.ledger.water() if self.rate() else None)
        if point := make_point(self.settings, block, self.ledger.removed, moisture):
            events += self.tracker.update(point)
            events += self.checks.update(point)
            if self.tracker.period is Period.FALLING_RATE:
                self.falling.add(point)
        if self._target and moisture and moisture.value <= self._target:
            self._target = None
            message = (
                f"By the air, the mean moisture has reached its target: {moisture.value:.3f} kg/kg "
                f"({moisture.low:.3f} to {moisture.high:.3f})."
            )
            details = {"moisture_db": moisture.value}
            events.append(Event("target_reached", self.now_s, self.now_s, message, details))
        return events

    def rate(self) -> Interval | None:
        """kg/s in the last sample."""
        if not self.passage or (flow := self.passage.flow) is None:
            return None
        rate = formulas.drying_rate(flow, self.passage.inlet, self.passage.outlet)
        error = math.hypot(flow * self.pickup_error, self.settings.flow_uncertainty * rate)
        return Interval(rate, rate - error, rate + error)

    def in_plateau(self, plateau: AdiabaticPeriod) -> transfer.Transfer:
        return transfer.adiabatic_mean(self.settings, plateau.core())

    def _figures(self) -> str:
        figures = []
        if rate := self.rate():
            figures.append(f"{rate.value * G_MIN:.3g} g/min")
        if self.tracker.latest:
            results = self.in_plateau(self.tracker.latest).results
            if "alpha_v" in results:
                figures.append(f"α_v = {results['alpha_v'].value:.0f} W/m³K")
            if "alpha" in results:
                figures.append(f"h = {results['alpha'].value:.3g} W/m²K")
        return f" ({', '.join(figures)})" if figures else ""
