import json
from statistics import fmean

import numpy as np
import pytest
from numpy import exp
from scipy import stats
from scipy.optimize import curve_fit

from benchmarks.kinetics import law_run
from dryerdaq.analysis.declared import to_json
from dryerdaq.analysis.kinetics.ranking import fit_laws
from dryerdaq.analysis.kinetics.ratio import Ratio
from dryerdaq.analysis.kinetics.summary import fit_kinetics
from dryerdaq.analysis.model import Period
from dryerdaq.analysis.periods.moisture import Basis
from dryerdaq.analysis.results import PeriodSpan
from dryerdaq.analysis.settings import LoadSettings
from tests.support.weighings import DRY, PAPER_TIMES, Played, tray, weighed

MINUTES = np.arange(150) * 2.0
# Each law as papers print it, and parameters from which to make a curve.
PRINTED = {
    "lewis": (lambda t, k: exp(-k * t), [0.02]),
    "page": (lambda t, k, n: exp(-k * t**n), [0.005, 1.3]),
    "modified_page": (lambda t, k, n: exp(-((k * t) ** n)), [0.02, 0.7]),
    "weibull": (lambda t, alpha, beta: exp(-((t / alpha) ** beta)), [70, 1.2]),
    "henderson_pabis": (lambda t, a, k: a * exp(-k * t), [0.9, 0.02]),
    "logarithmic": (lambda t, a, k, c: a * exp(-k * t) + c, [1.1, 0.008, -0.08]),
    "midilli": (lambda t, a, k, n, b: a * exp(-k * t**n) + b * t, [0.98, 0.01, 1.1, -1e-4]),
    "wang_singh": (lambda t, a, b: 1 + a * t + b * t * t, [-0.006, 9e-6]),
    "two_term_exponential": (
        lambda t, a, k: a * exp(-k * t) + (1 - a) * exp(-k * a * t),
        [0.25, 0.06],
    ),
    "verma": (lambda t, a, k, g: a * exp(-k * t) + (1 - a) * exp(-g * t), [1.3, 0.015, 0.08]),
    "diffusion_approach": (
        lambda t, a, k, b: a * exp(-k * t) + (1 - a) * exp(-k * b * t),
        [0.7, 0.012, 7],
    ),
    "two_term": (
        lambda t, a, k0, b, k1: a * exp(-k0 * t) + b * exp(-k1 * t),
        [0.6, 0.01, 0.37, 0.07],
    ),
    "modified_henderson_pabis": (
        lambda t, a, k, b, g, c, h: a * exp(-k * t) + b * exp(-g * t) + c * exp(-h * t),
        [0.5, 0.008, 0.3, 0.05, 0.2, 0.4],
    ),
}


def page_run(minutes, k=0.05, n=0.8, settings=None, later=0.0):
    mass = weighed(DRY + 0.002 + 0.05 * exp(-k * minutes**n) + later)
    return Played(minutes * 60, settings, mass=mass)


def fit_of(played, model):
    return next(fit for fit in played.summary["thin_layer"]["fits"] if fit["model"] == model)


@pytest.mark.parametrize("model", PRINTED)
def test_each_law_agrees_with_scipy_s_curve_fit(model):
    law, true = PRINTED[model]
    count, size = len(MINUTES), len(true)
    values = law(MINUTES, *true) + 5e-4 * (-1) ** np.arange(count)
    fits, _ = fit_laws(Ratio(MINUTES, values, 1.0, 0.0, "setting", 0.0, 0.0))
    (fit,) = (each for each in fits if each.model == model)

    best, covariance = curve_fit(law, MINUTES, values, true)
    widths = np.sqrt(covariance.diagonal()) * stats.t.ppf(0.975, count - size)
    value, low, high = np.array(list(fit.parameters.values())).T
    assert (abs(value - best) < 0.02 * widths).all()
    assert (high - low) / 2 == pytest.approx(widths, rel=0.01)
    assert fit.at(MINUTES) == pytest.approx(law(MINUTES, *best), abs=1e-5)

    squares, k = ((law(MINUTES, *best) - values) ** 2).sum(), size + 1
    aicc = count * np.log(squares / count) + 2 * k + 2 * k * (k + 1) / (count - k - 1)
    assert fit.aicc == pytest.approx(aicc, abs=0.01)
    assert fit.aicc < fits[0].aicc + 2
    assert fit.rmse == pytest.approx(np.sqrt(squares / count), rel=1e-4)
    assert fit.reduced_chi_squared == pytest.approx(squares / (count - size), rel=1e-4)
    assert 1 - fit.r_squared == pytest.approx(squares / values.var() / count, rel=1e-4)


@pytest.mark.parametrize(("k", "n", "end"), [(0.17, 0.65, 900), (0.02, 1.3, 90), (0.05, 0.7, 220)])
def test_page_s_law_is_found_and_leads_with_no_setting(k, n, end):
    layer = page_run(np.linspace(0, end, 120), k, n).summary["thin_layer"]
    assert [fit["model"] for fit in layer["fits"][:3]] == ["page", "modified_page", "weibull"]
    best = layer["best_fit"]
    assert (best["k"], best["n"]) == pytest.approx((k, n), rel=0.01)
    assert best["k_ci"][0] < k < best["k_ci"][1] < 1.03 * k
    assert layer["equilibrium_mass_g"] == pytest.approx(27, abs=0.1)
    assert layer["moisture_ratio"] == pytest.approx(
        exp(-k * np.array(layer["minutes"]) ** n), abs=0.003
    )


def test_a_weekend_of_rows_after_the_load_is_dry_changes_no_fit():
    minutes = np.arange(0, 4000, 2.0)
    drift = 3e-4 * np.maximum(minutes - 1000, 0) / 3000
    short = page_run(minutes[:500], 0.02, 1.2).summary["thin_layer"]
    assert page_run(minutes, 0.02, 1.2, later=-drift).summary["thin_layer"]["fits"] == short["fits"]


def test_a_pause_is_not_taken_for_the_end():
    minutes = np.arange(0, 2000, 4.0)
    drying = np.minimum(minutes, 40) + np.maximum(minutes - 1200, 0)
    played = Played(minutes * 60, mass=weighed(DRY + 0.05 * exp(-drying / 80)))
    assert played.summary["thin_layer"]["equilibrium_mass_g"] == pytest.approx(25, abs=0.2)


def test_a_given_equilibrium_is_used():
    settings = {"dry_mass": DRY, "equilibrium_moisture_db": 0.0}
    played = page_run(MINUTES, 0.02, 1.0, settings)
    assert played.summary["thin_layer"]["equilibrium_from"] == "setting"
    assert fit_of(played, "logarithmic")["parameters"]["c"] == pytest.approx(2 / 52, rel=0.02)


def test_every_law_has_a_fit_or_a_reason():
    layer = Played(PAPER_TIMES, mass=weighed(tray(PAPER_TIMES))).summary["thin_layer"]
    assert sorted([*layer["skipped"], *(fit["model"] for fit in layer["fits"])]) == sorted(PRINTED)
    assert "do not determine" in layer["skipped"]["verma"]
    few = page_run(np.arange(6) * 40.0, settings={"dry_mass": DRY}).summary["thin_layer"]
    assert few["skipped"]["midilli"] == "It needs 7 weighings, and the run has 6."


@pytest.mark.parametrize(
    ("mass", "settings", "reason"),
    [
        (np.full(71, 0.1), {}, "noise"),
        (0.1 - 1e-6 * PAPER_TIMES, {}, "give dry_mass"),
        (tray(PAPER_TIMES) - 0.15, {"dry_mass": DRY, "equilibrium_moisture_db": 1}, "got drier"),
    ],
)
def test_a_run_with_no_fits_says_why(mass, settings, reason):
    summary = Played(PAPER_TIMES, settings, mass=weighed(mass)).summary
    assert summary["thin_layer"] is None
    assert reason in summary["kinetics_skipped"]["thin_layer"]


def test_the_intervals_cover_the_truth():
    marks = [law_run(np.random.default_rng(seed), "page", (2, 30)) for seed in range(50)]
    assert fmean(mark["Parameters covered"] for mark in marks) >= 0.88


def odd_run(rng):
    """Uneven times on any scale, and a mass that wanders, steps, stalls or is exact."""
    count = int(rng.choice([4, 5, 7, 9, 20, 200]))
    time = np.cumsum(rng.lognormal(0, rng.choice([0, 3]), count)) * 10 ** rng.uniform(-3, 6)
    x = (time - time[0]) / np.ptp(time)
    shapes = [1 - x, 1 - x**4, x < rng.random(), x == 0, exp(-9 * x), np.cos(9 * x), 1 - x**0.1]
    shapes.append(rng.normal(size=count).cumsum())
    noise = rng.choice([0, 1e-3, 0.1]) * rng.normal(size=count)
    return time, (2 + shapes[rng.integers(len(shapes))] + noise) * 10 ** rng.uniform(-6, 4)


def kinetics_of_odd_run(seed):
    rng = np.random.default_rng(seed)
    time, mass = odd_run(rng)
    dry = abs(mass[0]) * 10 ** rng.uniform(-3, 0) if rng.random() < 0.7 else None
    settings = LoadSettings(dry_mass=dry, thickness=0.004)
    periods = [PeriodSpan(period=Period.FALLING_RATE, start_s=time[0], end_s=time[-1])]
    return fit_kinetics(time, mass, Basis.of(settings, mass[0], False), settings, periods)


@pytest.mark.filterwarnings("error")
def test_any_weighings_give_finite_results_or_a_reason():
    for seed in range(60):
        found = kinetics_of_odd_run(seed)
        for name in ("thin_layer", "diffusivity"):
            part = getattr(found, name)
            assert json.dumps(to_json(part), allow_nan=False) if part else found.skipped[name]
