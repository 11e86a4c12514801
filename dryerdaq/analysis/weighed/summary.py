"""The results of a run, with hindsight."""

import math

import numpy as np

from dryerdaq.analysis.heat.methods import Methods, unmeasured
from dryerdaq.analysis.interval import Interval, around
from dryerdaq.analysis.model import Period
from dryerdaq.analysis.periods.forecast import Approach, Times, fit_approach
from dryerdaq.analysis.periods.hindsight import find_plateaus
from dryerdaq.analysis.periods.moisture import Basis
from dryerdaq.analysis.periods.plateau import Ending, Plateau, at_rest
from dryerdaq.analysis.periods.trend import LEAST_POINTS, Trend
from dryerdaq.analysis.results import ConstantRate, PeriodSpan
from dryerdaq.analysis.screening.air import AirRecord
from dryerdaq.analysis.screening.curve import Curve
from dryerdaq.analysis.settings import LoadSettings
from dryerdaq.analysis.weighed.results import Forecast, LoadResults
from dryerdaq.analysis.wording import G_MIN_PER_KG_S, G_PER_KG, duration, figure

_NOISY = 0.01
"""The scatter, as a share of the water lost, past which a plateau may be missed."""


def without_curve(weighings: int) -> LoadResults:
    reason = f"It needs {LEAST_POINTS} usable weighings, and the run has {weighings}."
    return LoadResults(
        h_skipped=unmeasured(reason).skipped,
        warnings=[f"There is no drying rate. {reason}"],
    )


class Review:
    """One look back over a curve, whose weighings run from `start_s` to `end_s`."""

    def __init__(
        self,
        curve: Curve,
        start_s: float,
        end_s: float,
        basis: Basis,
        settings: LoadSettings,
        air: AirRecord,
    ) -> None:
        self._curve, self._start_s, self._end_s = curve, start_s, end_s
        self._basis, self._settings, self._heat = (
            basis,
            settings,
            Methods(settings, air, curve, basis, end_s),
        )
        self._scatter = math.sqrt(curve.noise) / float(np.median(curve.weight))
        self._dried = curve.lost() > 6 * self._scatter
        self._plateaus = find_plateaus(curve, settings, air) if self._dried else []
        self._falling_s = self._fall() if self._dried else None
        self._approach: Approach | None = None
        if self._falling_s is not None:
            self._approach = fit_approach(curve, self._falling_s, basis.driest)

    def results(self) -> LoadResults:
        main = max(self._plateaus, key=lambda plateau: plateau.loss, default=None)
        heat = self._heat.of_run(main)
        return LoadResults(
            constant_rate=self._describe(main) if main else None,
            h=heat.h,
            h_skipped=heat.skipped,
            periods=self._periods(),
            water_lost_g=self._water_lost() * G_PER_KG if self._basis.in_kg else None,
            forecast=self._forecast(),
            warnings=self._warnings() + heat.warnings,
        )

    def _ends(self) -> tuple[float, float]:
        """The loss before the first bin's mean and after the last one's."""
        time, rates = self._curve.time, np.diff(self._curve.loss) / np.diff(self._curve.time)
        return float(rates[0] * (time[0] - self._start_s)), float(
            rates[-1] * (self._end_s - time[-1])
        )

    def _water_lost(self) -> float:
        before, after = self._ends()
        return max(self._curve.lost() + max(before, 0.0) + after, 0.0)

    def _fall(self) -> float | None:
        """When the rate began to fall for good, if it has."""
        last = self._plateaus[-1] if self._plateaus else None
        if last and last.ended_by is not Ending.CONDITIONS_CHANGED:
            return last.end_s
        curve = self._curve.part(
            self._curve.index(last.end_s or 0.0) if last else 0, len(self._curve)
        )
        reach = max(len(curve) // 16, 1)
        if len(curve) < LEAST_POINTS + reach:
            return None
        rates = (curve.loss[reach:] - curve.loss[:-reach]) / (
            curve.time[reach:] - curve.time[:-reach]
        )
        peak = int(rates.argmax())
        after = curve.part(peak, len(curve))
        if len(after) < LEAST_POINTS:
            return None
        trend = Trend(after, (len(after),))
        drift, error = trend.drift()
        fell = drift[0] + trend.student[0] * error[0] < -self._settings.plateau_band
        return self._from(float(curve.time[peak])) if fell else None

    def _from(self, time: float) -> float:
        """What begins at the first point begins at the first weighing."""
        return self._start_s if time <= self._curve.time[0] else time

    def _rest(self, falling_s: float) -> float | None:
        """The earliest time from which the load stayed at rest."""
        since = at_rest(self._curve, Trend(self._curve))
        if since is None:
            return None
        for last in range(max(self._curve.index(since), LEAST_POINTS - 1), len(self._curve)):
            part = self._curve.part(0, last)
            if (first := at_rest(part, Trend(part))) is not None:
                return max((first + float(part.time[-1])) / 2, falling_s)
        return since

    def _periods(self) -> list[PeriodSpan]:
        starts = [(self._start_s, Period.WARM_UP)]
        for plateau in self._plateaus:
            starts.append((self._from(plateau.start_s), Period.CONSTANT_RATE))
            if plateau.end_s is not None:
                starts.append((plateau.end_s, Period.WARM_UP))
        if self._falling_s is not None:
            starts.append((self._falling_s, Period.FALLING_RATE))
            if (rest := self._rest(self._falling_s)) is not None:
                starts.append((rest, Period.EQUILIBRIUM))
        times = np.maximum.accumulate([time for time, _ in starts] + [self._end_s]).tolist()
        return [
            PeriodSpan(period=period, start_s=start, end_s=end)
            for (_, period), start, end in zip(starts, times, times[1:], strict=False)
            if end > start
        ]

    def _describe(self, plateau: Plateau) -> ConstantRate:
        basis, area = self._basis, self._settings.area
        rate = plateau.rate.times(G_MIN_PER_KG_S) if basis.in_kg else None
        return ConstantRate(
            start_s=self._from(plateau.start_s),
            end_s=plateau.end,
            ended_by=plateau.ended_by and plateau.ended_by.value,
            rate_g_min=rate,
            rate_db_min=plateau.rate.value * 60 / basis.dry_mass if basis.dry_mass else None,
            flux_kg_m2h=plateau.rate.value * 3600 / area if area and basis.in_kg else None,
            critical_moisture_db=basis.critical_moisture(plateau),
            share_of_water=min(plateau.loss / self._curve.lost(), 1.0),
        )

    def _forecast(self) -> Forecast | None:
        if self._approach is None:
            return None
        basis, equilibrium = self._basis, self._approach.equilibrium
        net = equilibrium.minus(basis.zero).times(G_PER_KG) if basis.in_kg else None
        now = self._curve.first_mass - float(self._curve.loss[-1])
        times: Times = (None, None, None)
        if basis.target is not None:
            rate = Trend(self._curve).rate().interval
            times = self._approach.time_to(basis.target, around(now, 2 * self._scatter), rate)
        known = [time for time in times if time is not None]
        return Forecast(
            time_to_target_s=None if times[0] is None else Interval(*known),
            equilibrium_mass_g=net,
            equilibrium_moisture_db=basis.moisture(equilibrium.value),
        )

    def _warnings(self) -> list[str]:
        curve, basis = self._curve, self._basis
        warnings = [basis.doubt] if basis.doubt else []
        gain = float((np.maximum.accumulate(curve.loss) - curve.loss).max())
        if gain > max(curve.lost() / 20, 10 * self._scatter):
            warnings.append(
                f"The mass rose {basis.amount_text(gain)} or more, from loading, condensation "
                "or a drifting balance. It is part of the curve."
            )
        if not self._dried:
            warnings.append("The load has lost no more than the weighings' noise.")
        elif self._scatter > _NOISY * curve.lost():
            warnings.append(
                f"The weighings scatter by {figure(100 * self._scatter / curve.lost())} % of the "
                "water lost, which can hide a constant-rate period. Dry a larger load."
            )
        if (
            curve.first_mass - curve.loss[-1]
            < basis.driest - 3 * self._scatter - curve.lost() / 200
        ):
            warnings.append("The load got lighter than its dry mass. Check dry_mass and tare.")
        for plateau in self._plateaus:
            if plateau.ended_by is Ending.CONDITIONS_CHANGED:
                warnings.append(
                    f"The constant rate ended at {duration(plateau.end_s or self._end_s)} "
                    "because the conditions changed, so that is no critical moisture."
                )
        return warnings
