"""The methods that are compared: dryerdaq and two baselines."""

from dataclasses import dataclass, field

import numpy as np
from scipy.integrate import trapezoid

from benchmarks.accuracy.runs import Run
from dryerdaq.analysis.weighed import LoadSettings, WeighedLoad


@dataclass
class Finding:
    """What a method made of a run, in SI."""

    rate: float | None = None
    h: float | None = None
    end_s: float | None = None
    ended_by: str | None = None
    calls: list[tuple[str, float]] | None = None
    """Each period announced live, and when. None for a method that has only hindsight."""
    withdrawn: int = 0
    rate_interval: tuple[float, float] | None = None
    h_interval: tuple[float, float] | None = None
    live_rates: list[tuple[float, float, float]] = field(default_factory=list)
    """The time and the interval."""
    forecasts: list[tuple[float, float, float]] = field(default_factory=list)
    """The time and the interval of the equilibrium mass."""
    arrivals: list[tuple[float, float, float]] = field(default_factory=list)
    """The time, and the interval of when the target will be reached."""
    critical_interval: tuple[float, float] | None = None
    warned: bool = False


def dryerdaq(run: Run) -> Finding:
    load, found = WeighedLoad(LoadSettings(**run.settings)), Finding()
    every = max(len(run.time) // 60, 1)
    rows = np.column_stack((run.time, run.mass, run.air, run.wet_bulb)).tolist()
    for i, (time, mass, air, bulb) in enumerate(rows):
        load.update(time, {"mass": mass, "air_temperature": air, "wet_bulb": bulb})
        if i % every == 0 and (rate := load.rate):
            found.live_rates.append((time, rate.low, rate.high))
            estimate = load.estimate()
            if "equilibrium_mass_g" in estimate:
                low, high = (estimate[f"equilibrium_mass_{end}_g"] for end in ("low", "high"))
                found.forecasts.append((time, float(low) / 1e3, float(high) / 1e3))
            if "time_to_target_low_s" in estimate and estimate.get("time_to_target_high_s") != 0:
                low, high = (estimate.get(f"time_to_target_{e}_s", np.inf) for e in ("low", "high"))
                found.arrivals.append((time, time + low, time + high))
    summary = load.summary()
    events = summary["events"]
    found.calls = [(e["to"], e["raised_s"]) for e in events if e["kind"] == "period"]
    found.withdrawn = sum(e["kind"] == "period_withdrawn" for e in events)
    found.warned = any(e["kind"] == "disturbance" and e["cause"] != "swinging" for e in events)
    if plateau := summary["constant_rate"]:
        found.rate, found.end_s = plateau["rate_g_min"] / 6e4, plateau["end_s"]
        found.ended_by = plateau["ended_by"]
        found.critical_interval = plateau["critical_moisture_ci_db"]
        found.rate_interval = tuple(end / 6e4 for end in plateau["rate_ci_g_min"])
    if h := summary["h"].get("constant_rate"):
        found.h, found.h_interval = h["value_w_m2k"], tuple(h["ci_w_m2k"])
    return found


def _rates(run: Run) -> tuple[np.ndarray, np.ndarray]:
    """What both baselines start from: finite differences of at most 60 block medians.

    Knowing the run's length in advance is a help that a live method would not have.
    """
    size = max(len(run.time) // 60, 1)
    kept = len(run.time) // size * size
    time, mass = (np.median(a[:kept].reshape(-1, size), axis=1) for a in (run.time, run.mass))
    return run.time[2 * size - 1 : kept : size], -np.diff(mass) / np.diff(time)


def _with_plateau(found: Finding, run: Run, rate: float, start_s: float, end_s: float) -> Finding:
    during = (start_s <= run.time) & (run.time <= end_s)
    bulb = run.wet_bulb[during].mean()
    force = run.air[during].mean() - bulb
    found.rate, found.end_s = rate, end_s
    found.h = (2.501e6 - 2370.0 * bulb) * rate / (run.settings["area"] * force)
    return found


def _lost(time: np.ndarray, rates: np.ndarray) -> float:
    """The whole loss, with jumps taken out by a running median."""
    smooth = [np.median(rates[max(i - 2, 0) : i + 3]) for i in range(len(rates))]
    return float(trapezoid(smooth, time))


def finite_differences(run: Run) -> Finding:
    """The median of the last three rates, against thresholds.

    Five in a row within 10 % start a plateau, and two in a row 12 % below its mean end it. It
    stands in the end if it removed a quarter of the water.
    """
    time, rates = _rates(run)
    smooth = np.array([np.median(rates[max(i - 2, 0) : i + 1]) for i in range(len(rates))])
    found, first, last = Finding(calls=[]), None, len(time) - 1
    assert found.calls is not None
    for i in range(4, len(time)):
        recent = smooth[i - 4 : i + 1]
        if first is None and recent.min() > 0 and np.ptp(recent) < 0.1 * recent.mean():
            first = i - 4
            found.calls.append(("constant_rate", time[i]))
        elif first is not None and recent[-2:].max() < 0.88 * smooth[first : i - 1].mean():
            last = max(i - 3, first + 1)
            found.calls.append(("falling_rate", time[i]))
            break
    if first is None:
        return found
    rate = float(smooth[first : last + 1].mean())
    if rate * (time[last] - time[max(first - 1, 0)]) < 0.25 * _lost(time, rates):
        return found
    return _with_plateau(found, run, rate, time[first], time[last])


def ruptures(run: Run) -> Finding:
    """PELT with straight pieces through the whole rate curve, after a running median of three.

    The plateau is the piece, level within 10 %, that removed most water, if that is a quarter.
    """
    from ruptures import Pelt

    time, raw = _rates(run)
    rates = np.array([np.median(raw[max(i - 1, 0) : i + 2]) for i in range(len(raw))])
    top = np.percentile(rates, 90)
    scaled = np.clip(rates / top, -0.5, 2.0)
    noise = max(1.48 * np.median(np.abs(np.diff(raw / top))) / np.sqrt(2), 0.02)
    signal = np.column_stack((scaled, time / time[-1], np.ones(len(time))))
    ends = Pelt(model="linear", min_size=3, jump=1).fit_predict(
        signal, pen=3 * noise**2 * np.log(len(time))
    )
    best, least = Finding(), 0.25 * _lost(time, raw)
    for first, end in zip([0, *ends], ends, strict=False):
        rate, span = float(rates[first:end].mean()), time[end - 1] - time[max(first - 1, 0)]
        drift = np.polyfit(time[first:end], rates[first:end], 1)[0] * span
        if abs(drift) < 0.1 * rate and rate * span > least:
            best, least = (
                _with_plateau(Finding(), run, rate, time[first], time[end - 1]),
                rate * span,
            )
    return best
