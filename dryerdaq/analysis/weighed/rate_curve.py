"""The drying rate over a whole run, with hindsight. See docs/study.md.

A constant-rate period has its mean rate. Elsewhere the rate is a broken line whose integral follows
the weighings. Its bends are penalised as strongly as makes the weighings likeliest: a penalised
spline, by restricted maximum likelihood.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dryerdaq.analysis.declared import result
from dryerdaq.analysis.interval import Array, student_95
from dryerdaq.analysis.model import Period
from dryerdaq.analysis.periods.moisture import Basis
from dryerdaq.analysis.results import ConstantRate, PeriodSpan, RunResults
from dryerdaq.analysis.screening.curve import Curve
from dryerdaq.analysis.wording import G_MIN_PER_KG_S, G_PER_KG

_MOST_KNOTS = 48
_PENALTIES = np.logspace(-9, 3, 49)
_GUESS_FREEDOM = 3
"""What the run's first guess at the noise is worth, beside a stretch's own weighings."""


@dataclass(frozen=True, kw_only=True)
class RateCurve:
    """A list is empty where the settings do not give it. A doubt is half of a 95 % interval."""

    time_s: Sequence[float] = result("", default=())
    water_lost_g: Sequence[float] = result("", default=())
    rate_g_min: Sequence[float] = result("", default=())
    doubt_g_min: Sequence[float] = result("", default=())
    moisture_db: Sequence[float] = result("", default=())
    rate_db_min: Sequence[float] = result("", default=())
    doubt_db_min: Sequence[float] = result("", default=())
    energy_kwh: Sequence[float] = result("", default=())


def rate_curve(
    curve: Curve, start_s: float, end_s: float, found: RunResults, basis: Basis
) -> RateCurve | None:
    """From the first weighing, at `start_s`, to the last. It has the periods that were `found`."""
    if not (end_s > start_s and np.ptp(curve.loss) > 0):
        return None
    way = (curve.time - start_s) / (end_s - start_s)
    way = way + np.maximum.accumulate(curve.loss) / np.ptp(curve.loss)
    # At weighings, and closer together where water is lost fast.
    knots = curve.time[np.unique(way.searchsorted(np.linspace(way[0], way[-1], _MOST_KNOTS)[:-1]))]
    parts, since = [], start_s
    for span in found.periods:
        if span.period is Period.CONSTANT_RATE:
            parts.append(_changing(curve, knots, since, span.start_s))
            parts.append(_level(curve, knots, span, found.constant_rate))
            since = span.end_s
    parts.append(_changing(curve, knots, since, end_s))
    # Where two meet, the constant rate is far better known than the loose end of the other.
    met = [time for level in parts[1::2] for time in level[0, [0, -1]]]
    parts[::2] = [part[:, ~np.isin(part[0], met)] for part in parts[::2]]
    time, lost, rate, doubt = np.hstack(parts)
    grams, dry = G_PER_KG * basis.in_kg, basis.dry_mass
    return RateCurve(
        time_s=time.round(3).tolist(),
        water_lost_g=_listed((lost - lost[0]) * grams) if grams else (),
        rate_g_min=_listed(rate * 60 * grams) if grams else (),
        doubt_g_min=_listed(doubt * 60 * grams, 2) if grams else (),
        moisture_db=_listed((curve.first_mass - lost - basis.zero) / dry - 1) if dry else (),
        rate_db_min=_listed(rate * 60 / dry) if dry else (),
        doubt_db_min=_listed(doubt * 60 / dry, 2) if dry else (),
    )


def _listed(values: Array, digits: int = 5) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values]


def _stretch(curve: Curve, knots: Array, start: float, end: float) -> tuple[Curve, Array]:
    """Its points, of which there are three or more, and its knots, with one at each end."""
    first = min(curve.index(start), len(curve) - 3)
    last = int(curve.time.searchsorted(end, "right")) - 1
    part = curve.part(first, max(last, first + 2))
    inner = knots[(max(start, part.time[0]) < knots) & (knots < min(end, part.time[-1]))]
    return part, np.array([start, *inner, end])


def _level(curve: Curve, knots: Array, span: PeriodSpan, main: ConstantRate | None) -> Array:
    """Rows of time, loss, rate and its doubt, through a constant-rate period."""
    part, knots = _stretch(curve, knots, span.start_s, span.end_s)
    rate, error = _slope(part)
    if main and main.rate_g_min and abs((main.start_s or 0.0) - span.start_s) < 1e-6:
        rate, _, high = main.rate_g_min.times(1 / G_MIN_PER_KG_S)
        error = high - rate if high < np.inf else error
    return _straight(part, knots, rate, error)


def _slope(part: Curve) -> tuple[float, float]:
    since = part.time - part.time.mean()
    slope = float(since @ part.loss / (since @ since))
    off = part.loss - part.loss.mean() - slope * since
    variance = max(off @ off / (len(part) - 2), part.noise / np.median(part.weight) ** 2)
    return slope, student_95(len(part) - 2 + part.noise_freedom) * (
        variance / (since @ since)
    ) ** 0.5


def _straight(part: Curve, knots: Array, rate: float, doubt: float) -> Array:
    lost = np.interp(knots, part.time, part.loss)
    lost += rate * (knots - knots.clip(part.time[0], part.time[-1]))
    return np.array([knots, lost, np.full_like(knots, rate), np.full_like(knots, doubt)])


def _changing(curve: Curve, knots: Array, start: float, end: float) -> Array:
    """The same rows, through a stretch in which the rate is free to change."""
    if end <= start:
        return np.empty((4, 0))
    part, knots = _stretch(curve, knots, start, end)
    if len(knots) < 4:
        return _straight(part, knots, *_slope(part))
    span, size, typical = end - start, float(np.ptp(curve.loss)), float(np.median(part.weight))
    at, weight = (knots - start) / span, part.weight / typical
    design = _integrals((part.time - start) / span, at) * weight[:, None]
    known = np.array([part.noise, part.least_noise]) / (size * typical) ** 2
    values, doubts = _smooth(design, part.loss / size * weight, _bends(at), *known)
    rate, doubt = values[1:] * size / span, doubts[1:] * size / span
    # Where a rate dies away, the line overshoots it. Only a clear gain of mass is shown as one.
    rate = np.where(rate + doubt > 0, np.maximum(rate, 0), rate)
    return np.array([knots, _integrals(at, at) @ values * size, rate, doubt])


def _integrals(time: Array, knots: Array) -> Array:
    """The loss at each time, for a unit of the first loss and of the rate at each knot."""
    widths = np.diff(knots)
    into = np.clip(time[:, None] - knots[:-1], 0, widths)
    rising = into**2 / (2 * widths)
    design = np.zeros((len(time), len(knots) + 1))
    design[:, 0] = 1
    design[:, 1:-1] += into - rising
    design[:, 2:] += rising
    return design


def _bends(knots: Array) -> Array:
    """How far the rate at each inner knot lies off the line between its neighbours."""
    inner, widths = np.arange(len(knots) - 2), np.diff(knots)
    share = widths[:-1] / (widths[:-1] + widths[1:])
    bends = np.zeros((len(inner), len(knots) + 1))
    bends[inner, inner + 1], bends[inner, inner + 2], bends[inner, inner + 3] = share - 1, 1, -share
    return bends


def _smooth(
    design: Array, loss: Array, bends: Array, guess: float, least: float
) -> tuple[Array, Array]:
    """The coefficients, and half of each one's 95 % interval. The last two are of the noise."""
    # In these axes both the misfit and the penalty are sums of squares, so all are tried at once.
    basis, upper = np.linalg.qr(np.vstack([design, bends]))
    shares, axes = np.linalg.eigh(basis[: len(loss)].T @ basis[: len(loss)])
    seen, shares = basis[: len(loss)] @ axes, shares.clip(0, 1)
    stiffness = shares + _PENALTIES[:, None] * (1 - shares)
    fits = seen.T @ loss / stiffness
    squares = ((loss - fits @ seen.T) ** 2).sum(axis=1) + _PENALTIES * (fits**2 @ (1 - shares))
    squares, freedom = squares + _GUESS_FREEDOM * guess, len(loss) - 3 + _GUESS_FREEDOM
    noise = np.maximum(squares / freedom, max(least, 1e-12))
    score = freedom * np.log(noise) + squares / noise + np.log(stiffness).sum(axis=1)
    best = int((score - len(bends) * np.log(_PENALTIES)).argmin())
    back = np.linalg.solve(upper, axes)
    doubts = student_95(freedom) * np.sqrt(noise[best] * (back**2 @ (1 / stiffness[best])))
    return back @ fits[best], doubts
