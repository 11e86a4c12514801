"""The live analysis of a weighed load.

Each sample is screened into a bounded record, which costs little. Whenever the run has grown by
a few per cent, the curve is fitted again and the periods are called from that fit.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from dryerdaq.analysis.heat.headline import with_headline
from dryerdaq.analysis.heat.methods import MERITS
from dryerdaq.analysis.heat.watch import PAST, PROVISIONAL, HeatWatch
from dryerdaq.analysis.interval import Interval, around
from dryerdaq.analysis.kinetics.summary import fit_kinetics
from dryerdaq.analysis.model import Analysis, Estimate, Event, Period, Values
from dryerdaq.analysis.periods.calls import Call, PeriodCaller
from dryerdaq.analysis.periods.moisture import Basis
from dryerdaq.analysis.periods.trend import LEAST_POINTS
from dryerdaq.analysis.screening.air import AirRecord
from dryerdaq.analysis.screening.curve import Curve
from dryerdaq.analysis.screening.disturbances import Disturbances
from dryerdaq.analysis.screening.screen import Screen
from dryerdaq.analysis.screening.slopes import Slope, slope_in
from dryerdaq.analysis.screening.swing import Swing
from dryerdaq.analysis.settings import LoadSettings
from dryerdaq.analysis.weighed.announce import announce
from dryerdaq.analysis.weighed.energy import EnergyMeter
from dryerdaq.analysis.weighed.live import Live, add_mass, add_rate, slow_fields
from dryerdaq.analysis.weighed.rate_curve import rate_curve
from dryerdaq.analysis.weighed.results import LoadResults
from dryerdaq.analysis.weighed.summary import Review, without_curve
from dryerdaq.analysis.wording import duration, figure

_MOST_CALLS = 20
_HEAVIEST_KG = 1e12  # beyond it a reading is an error code, whose square could overflow
_CLOSEST_S = 1e-6
_SLOPES = 16
"""So many of the latest are weighed. A run with more samples is well told by its weighings."""
_FIT_PAUSE_S, _TELLING_LOSS = 30.0, 0.005
"""A fit costs milliseconds. Quick samples share one, unless the mass changes by this share."""
_SPARSE = 1 / 3
"""Weighings are sparse, as by hand, if this share of them follow a sample that has none."""


class WeighedLoad(Analysis):
    """Drying rate, period and h from weighings. Any role may be absent from any sample."""

    def __init__(self, settings: LoadSettings) -> None:
        self._settings = settings
        self._events: list[Event] = []
        self._disturbances = Disturbances(self._events)
        self._swing = Swing(self._disturbances, self._amount)
        self._air = AirRecord(settings)
        self._heat = HeatWatch(settings, self._air, self._events)
        self._screen = Screen(self._disturbances, self._amount)
        self._meter = EnergyMeter()
        self._from_moisture: bool | None = None
        self._samples = self._calls_made = self._told = self._releases = 0
        self._now = self._weighed = -math.inf
        self._caller = self._new_caller()
        self._record = self._screen.record
        self._basis = Basis(0.0, None, None, None, in_kg=True)
        self._live = Live()
        self._fitted_s = self._target = -math.inf
        self._fitted_mass = 0.0
        self._reached = False
        self._slopes: deque[Slope] = deque(maxlen=_SLOPES)
        self._weighings = self._waits = 0

    @property
    def period(self) -> Period | None:
        return self._caller.period if self._live.rate else None

    @property
    def rate(self) -> Interval | None:
        """The drying rate in kg/s, unless the weighings are too few or too old to give one."""
        return self._rate() if self._basis.in_kg else None

    @property
    def frozen(self) -> bool:
        """Whether the balance's reading has frozen, or may yet prove to have."""
        return self._screen.frozen

    def _rate(self) -> Interval | None:
        rate = self._live.rate
        if rate is None or self._screen.overdue(self._now):
            return None
        return rate.at(self._screen.last[0] if self._between_weighings() else self._now)

    def _between_weighings(self) -> bool:
        """Whether this sample has no weighing because they are sparse, and not by a fault."""
        return self._weighed < self._now and self._waits >= _SPARSE * (self._weighings - 1)

    def update(self, elapsed_s: float, values: Values) -> Sequence[Event]:
        self._samples += 1
        before, self._now = self._now, elapsed_s
        self._air.add(elapsed_s, values)
        if "power" in values:
            self._meter.add(elapsed_s, values["power"])
        mass = values.get("mass")
        if mass is None or self._from_moisture is not False:
            mass = self._choose_source(values)
        if mass is None or elapsed_s - self._weighed < _CLOSEST_S:
            return ()
        self._weighings += 1
        self._waits += -math.inf < self._weighed < before
        self._weighed = elapsed_s
        if "mass_slope" in values and (slope := slope_in(values, before, elapsed_s)):
            self._slopes.append(slope)
        screen = self._screen
        screen.add(elapsed_s, mass if -_HEAVIEST_KG < mass < _HEAVIEST_KG else _HEAVIEST_KG, values)
        if screen.record is not self._record:
            self._start_again()
        if (self._caller.due(elapsed_s) and self._has_news()) or screen.releases != self._releases:
            self._fit()
        if screen.last[1] <= self._target:
            self._check_target()
        if self._told == len(self._events):
            return ()
        raised, self._told = self._events[self._told :], len(self._events)
        return raised

    def _has_news(self) -> bool:
        """Whether enough has happened since the last fit. A young run may double its age first."""
        (began_s, _), (now_s, mass) = self._screen.first, self._screen.last
        if now_s - self._fitted_s >= min(_FIT_PAUSE_S, self._fitted_s - began_s):
            return True
        return abs(mass - self._fitted_mass) > _TELLING_LOSS * abs(mass)

    def _choose_source(self, values: Values) -> float | None:
        """The mass, or one made from the moisture for as long as no sample has had a mass."""
        if "mass" in values:
            self._from_moisture = False
            self._screen = Screen(self._disturbances, self._amount)
            return values["mass"]
        if self._from_moisture is False or "moisture" not in values:
            return None
        self._from_moisture = True
        return (self._settings.dry_mass or 1.0) * (1 + values["moisture"])

    def _new_caller(self) -> PeriodCaller:
        return PeriodCaller(self._settings.plateau_band, self._settings.plateau_share, self._air)

    def _amount(self, mass: float) -> str:
        return self._basis.amount_text(mass)

    def _start_again(self) -> None:
        """Follow the screen to a new record: of the same weighings again, or of a new load."""
        screen, called = self._screen, self._caller.period
        self._record = screen.record
        self._basis = Basis.of(self._settings, screen.first[1], bool(self._from_moisture))
        if not self._reached:
            self._target = -math.inf if self._basis.target is None else self._basis.target
        if screen.first[0] <= self._fitted_s:
            return
        self._caller, self._live = self._new_caller(), Live()
        if called is not Period.WARM_UP:
            self._announce(Call(called, Period.WARM_UP, screen.first[0], withdrawn=called))

    def _fit(self) -> None:
        screen, caller, basis = self._screen, self._caller, self._basis
        if len(self._record) < LEAST_POINTS or screen.last[0] == self._fitted_s:
            return
        (self._fitted_s, self._fitted_mass), self._releases = screen.last, screen.releases
        curve = screen.curve()
        self._air.keep_until(self._record.keep_drying(curve))
        screened = screen.ready or screen.watched
        swing = self._swing
        calls = caller.update(swing.as_noise(curve), basis, swing.period_s, self._slopes, screened)
        assert caller.rate
        self._live = Live(caller.rate, forecast=caller.forecast, fields=slow_fields(caller, basis))
        self._add_h(self._live, curve, caller.rate.interval)
        for call in calls:
            self._announce(call)
        swing.search(curve, self._air, screen.first[0], self._now)

    def _add_h(self, live: Live, curve: Curve, rate: Interval) -> None:
        caller = self._caller
        status = None
        if caller.period is not Period.CONSTANT_RATE:
            status = PAST if caller.plateau else PROVISIONAL
        plateau = caller.plateau or caller.stretch
        live.fields |= self._heat.look(self._now, curve, rate, self._basis, plateau, status)
        live.plateau_h = self._heat.plateau_h

    def _announce(self, call: Call) -> None:
        self._calls_made += 1
        if self._calls_made <= _MOST_CALLS:
            plateau = self._caller.plateau
            self._events.append(announce(call, self._now, self._live, plateau, self._basis))

    def _check_target(self) -> None:
        """The target is reached once the weighings are under it by more than their noise."""
        if (reached := self._screen.passed(self._target)) is None:
            return
        moisture = self._basis.moisture(self._target) or 0.0
        message = (
            f"The target moisture of {figure(moisture)} kg/kg was reached at {duration(reached)}."
        )
        self._events.append(
            Event("target_reached", reached, self._now, message, {"moisture_db": moisture})
        )
        self._target, self._reached = -math.inf, True

    def estimate(self) -> Estimate:
        live, basis = self._live, self._basis
        time, mass = self._screen.last
        if rate := self._rate():
            estimate = live.fields.copy()
            add_rate(estimate, rate, basis, self._settings.area)
            if basis.target is not None:
                noise = self._screen.noise()
                # Once the target is reached, only more than noise may put it ahead again.
                there = self._reached and mass <= basis.target + 3 * noise
                now = around(basis.target, 0) if there else around(mass, noise)
                estimate |= live.time_fields(now, basis.target)
        else:
            estimate = {}  # a period is known only from recent weighings
        waiting = self._weighings > 0 and self._between_weighings()
        if waiting:
            estimate["weighing_age_s"] = self._now - time
            if live.rate and not rate and not self.frozen:
                add_rate(estimate, live.rate.at(time), basis, self._settings.area)
        if waiting or (time == self._now and self._from_moisture is not None):
            add_mass(estimate, mass, basis)
        return estimate

    def _with_kinetics(self, results: LoadResults) -> LoadResults:
        found = fit_kinetics(
            *self._record.weighings(), self._basis, self._settings, results.periods
        )
        return replace(
            results,
            thin_layer=found.thin_layer,
            diffusivity=found.diffusivity,
            kinetics_skipped=found.skipped,
            warnings=[*results.warnings, *found.warnings],
        )

    def _with_rate_curve(self, results: LoadResults) -> LoadResults:
        screen = self._screen
        span = screen.first[0], screen.last[0]
        rates = rate_curve(screen.curve(), *span, results, self._basis)
        rates, energy, doubts = self._meter.over(rates)
        warnings = [*results.warnings, *doubts]
        return replace(results, rate_curve=rates, energy=energy, warnings=warnings)

    def results(self) -> LoadResults:
        screen = self._screen
        if len(self._record) < LEAST_POINTS:
            results = without_curve(len(self._record))
        else:
            curve, basis = screen.curve(), self._basis
            review = Review(curve, screen.first, screen.last[0], basis, self._settings, self._air)
            results = review.results(self._caller.review(curve, basis))
            results = self._with_rate_curve(results)
        results = self._with_kinetics(results)
        warnings = [*self._disturbances.warnings(), *screen.warnings(), *results.warnings]
        if self._calls_made > _MOST_CALLS:
            warnings.append(
                f"The period changed too often to trust: only {_MOST_CALLS} changes were announced."
            )
        results = replace(results, samples=self._samples, events=[*self._events], warnings=warnings)
        return with_headline(results, MERITS)
