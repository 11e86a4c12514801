"""The results of a run, with hindsight."""

import math

import numpy as np

from dryerdaq.analysis.heat.methods import Methods, unmeasured
from dryerdaq.analysis.interval import around
from dryerdaq.analysis.periods.forecast import Forecast as Outlook
from dryerdaq.analysis.periods.forecast import time_to
from dryerdaq.analysis.periods.moisture import Basis
from dryerdaq.analysis.periods.plateau import Ending, Plateau
from dryerdaq.analysis.periods.spans import look_back
from dryerdaq.analysis.periods.trend import LEAST_POINTS
from dryerdaq.analysis.results import ConstantRate
from dryerdaq.analysis.screening.air import AirRecord
from dryerdaq.analysis.screening.curve import Curve
from dryerdaq.analysis.screening.thinned import Weighing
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
    """One look back over a curve, whose weighings run from the `first` to `end_s`."""

    def __init__(
        self,
        curve: Curve,
        first: Weighing,
        end_s: float,
        basis: Basis,
        settings: LoadSettings,
        air: AirRecord,
    ) -> None:
        start_s, self._first_mass = first
        self._curve, self._start_s, self._end_s = curve, start_s, end_s
        self._basis, self._settings, self._heat = (
            basis,
            settings,
            Methods(settings, air, curve, basis, end_s),
        )
        self._scatter = curve.scatter()
        band, share = settings.plateau_band, settings.plateau_share
        self._periods = look_back(curve, band, share, air, start_s, end_s)

    def results(self, outlook: Outlook | None) -> LoadResults:
        main = max(self._periods.plateaus, key=lambda plateau: plateau.loss, default=None)
        heat = self._heat.of_run(main)
        return LoadResults(
            constant_rate=self._describe(main) if main else None,
            h=heat.h,
            h_skipped=heat.skipped,
            periods=self._periods.spans,
            water_lost_g=self._water_lost() * G_PER_KG if self._basis.in_kg else None,
            forecast=self._forecast(outlook)
            if outlook and self._periods.falling_s is not None
            else None,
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
        # A burst can lose more within the first bin than the rate after it would.
        burst = self._first_mass - self._curve.first_mass - 3 * math.sqrt(self._curve.noise)
        return max(self._curve.lost() + max(before, burst, 0.0) + after, 0.0)

    def _describe(self, plateau: Plateau) -> ConstantRate:
        basis, area = self._basis, self._settings.area
        rate = plateau.rate.times(G_MIN_PER_KG_S) if basis.in_kg else None
        curve, end_s = self._curve, plateau.end_s or self._end_s
        start_s = self._start_s if plateau.start_s <= curve.time[0] else plateau.start_s
        return ConstantRate(
            start_s=start_s,
            end_s=plateau.end,
            ended_by=plateau.ended_by and plateau.ended_by.value,
            rate_g_min=rate,
            rate_db_min=plateau.rate.value * 60 / basis.dry_mass if basis.dry_mass else None,
            flux_kg_m2h=plateau.rate.value * 3600 / area if area and basis.in_kg else None,
            critical_moisture_db=basis.critical_moisture(plateau),
            share_of_water=min(
                plateau.rate.value * (end_s - start_s) / (self._water_lost() or curve.lost()), 1.0
            ),
        )

    def _forecast(self, outlook: Outlook) -> Forecast:
        basis, equilibrium = self._basis, outlook.equilibrium
        net = equilibrium.minus(basis.zero).times(G_PER_KG) if basis.in_kg else None
        mass = self._curve.first_mass - float(self._curve.loss[-1]) - self._ends()[1]
        time = basis.target and time_to(basis.target, around(mass, 2 * self._scatter), outlook)
        return Forecast(
            time_to_target_s=time if time and time.value < math.inf else None,
            equilibrium_mass_g=net,
            equilibrium_moisture_db=basis.moisture(equilibrium.value),
        )

    def _warnings(self) -> list[str]:
        curve, basis = self._curve, self._basis
        warnings = [basis.warning] if basis.warning else []
        gain = float((np.maximum.accumulate(curve.loss) - curve.loss).max())
        if gain > max(curve.lost() / 20, 10 * self._scatter):
            warnings.append(
                f"The mass rose {basis.amount_text(gain)} or more, from loading, condensation "
                "or a drifting balance. It is part of the curve."
            )
        if not curve.has_dried():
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
        for plateau in self._periods.plateaus:
            if plateau.ended_by is Ending.CONDITIONS_CHANGED:
                warnings.append(
                    f"The constant rate ended at {duration(plateau.end_s or self._end_s)} "
                    "because the conditions changed, so that is no critical moisture."
                )
        return warnings
