import numpy as np
import pytest
from scipy import stats
from scipy.optimize import curve_fit

from dryerdaq.analysis.kinetics.thin_layer import fit_laws
from tests.support.weighings import (
    BOUND,
    DECAY_S,
    DENSE_TIMES,
    DRY,
    KNEE_S,
    KNOWN,
    PAPER_TIMES,
    RATE,
    TARE,
    Played,
    tray,
    weighed,
)

TARGET_S = KNEE_S + DECAY_S * np.log(RATE * DECAY_S / (0.1 * DRY - BOUND))
TIMES = pytest.mark.parametrize("time", [PAPER_TIMES, DENSE_TIMES], ids=["paper", "dense"])


@TIMES
def test_the_equilibrium_is_foreseen_ever_more_closely(time):
    run, true = Played(time, KNOWN, mass=weighed(tray(time))), (DRY + BOUND) * 1e3
    low, high = run.field("equilibrium_mass_low_g"), run.field("equilibrium_mass_high_g")
    assert np.isnan(low[time <= KNEE_S]).all()
    later = time > KNEE_S + DECAY_S
    assert (low[later] < true).all() and (high[later] > true).all()
    assert run.at(7200)["equilibrium_mass_g"] == pytest.approx(true, abs=0.3)
    assert high[-1] - low[-1] < 0.3
    assert run.summary["forecast"]["equilibrium_moisture_db"] == pytest.approx(0.04, abs=0.002)


@TIMES
@pytest.mark.parametrize("target", [{"target_moisture_db": 0.1}, {"target_moisture_wb": 1 / 11}])
def test_the_target_is_foreseen_and_announced_once(time, target):
    run = Played(time, KNOWN | target, mass=weighed(tray(time)))
    (reached,) = run.of_kind("target_reached")
    assert reached.at_s == pytest.approx(TARGET_S, abs=40)
    assert reached.raised_s == pytest.approx(TARGET_S + 80, abs=120)
    for now in (3600, 5760, 6300, 6840):
        estimate = run.at(now)
        assert estimate["time_to_target_low_s"] < TARGET_S - now
        assert estimate.get("time_to_target_high_s", np.inf) > TARGET_S - now
    assert run.at(6300)["time_to_target_s"] == pytest.approx(TARGET_S - 6300, rel=0.2)
    assert run.at(9000)["time_to_target_s"] == 0


@pytest.mark.parametrize("target", [0.1, 0.9], ids=["in the fall", "on the plateau"])
def test_the_time_to_a_near_target_allows_for_a_noisy_weighing(target):
    time, true = DENSE_TIMES, tray(DENSE_TIMES)
    run = Played(time, KNOWN | {"target_moisture_db": target}, mass=weighed(true, noise=1e-4))
    left = np.interp(-(TARE + DRY * (1 + target)), -true, time) - time
    low, high = (run.field(f"time_to_target_{end}_s") for end in ("low", "high"))
    near = (left > 0) & (left < 300)
    assert np.mean((low <= left) & ~(high < left), where=near) >= 0.9
    (reached,) = run.of_kind("target_reached")
    assert (high[time >= reached.raised_s] == 0).all()


def test_a_load_that_gets_wet_again_is_no_longer_at_its_target():
    time = np.arange(0, 16_000, 20.0)
    mass = tray(time) + 4e-6 * np.clip(time - 10_000, 0, 3000)
    run = Played(time, KNOWN | {"target_moisture_db": 0.1}, mass=weighed(mass))
    assert run.at(9000)["time_to_target_high_s"] == 0
    assert run.at(15_000)["moisture_db"] > 0.4
    assert run.at(15_000).get("time_to_target_s") != 0


def test_a_target_below_the_equilibrium_is_not_promised():
    run = Played(PAPER_TIMES, KNOWN | {"target_moisture_db": 0.01}, mass=weighed(tray(PAPER_TIMES)))
    assert not run.of_kind("target_reached")
    assert "time_to_target_s" not in run.at(9000)
    assert run.summary["forecast"]["time_to_target_s"] is None


LAWS = {
    "lewis": (lambda t, k: np.exp(-k * t), [0.03]),
    "page": (lambda t, k, n: np.exp(-k * t**n), [0.01, 1.3]),
    "henderson_pabis": (lambda t, a, k: a * np.exp(-k * t), [1, 0.03]),
    "logarithmic": (lambda t, a, k, c: a * np.exp(-k * t) + c, [1, 0.03, 0]),
    "midilli": (lambda t, a, k, n, b: a * np.exp(-k * t**n) + b * t, [1, 0.01, 1.3, 0]),
}


def test_thin_layer_fits_agree_with_scipy_and_the_true_law_leads():
    minutes = PAPER_TIMES / 60
    mass = weighed(0.03 + 0.05 * LAWS["page"][0](minutes, 0.01, 1.3), noise=5e-5)
    summary = Played(PAPER_TIMES, mass=mass).summary
    end = summary["forecast"]["equilibrium_mass_g"] / 1e3
    ratio, fits = (mass - end) / (mass[0] - end), summary["thin_layer"]["fits"]
    assert sorted(fit["model"] for fit in fits) == sorted(LAWS)
    assert {fit["model"] for fit in fits[:2]} == {"page", "midilli"}
    for fit in fits:
        law, start = LAWS[fit["model"]]
        best, _ = curve_fit(law, minutes, ratio, start)
        assert list(fit["parameters"].values()) == pytest.approx(best, rel=1e-3, abs=1e-8)
        k, squares = len(best) + 1, ((law(minutes, *best) - ratio) ** 2).sum()
        n = len(minutes)
        aicc = n * np.log(squares / n) + 2 * k + 2 * k * (k + 1) / (n - k - 1)
        assert fit["aicc"] == pytest.approx(aicc, abs=0.01)


@pytest.mark.parametrize("model", ["page", "logarithmic", "midilli"])
def test_thin_layer_intervals_agree_with_scipy_s_covariance(model):
    minutes, (law, true) = PAPER_TIMES / 60, LAWS[model]
    ratio = law(minutes, *true) + 0.002 * (-1) ** np.arange(len(minutes))
    (fit,) = (each for each in fit_laws(minutes, ratio, 0.0) if each["model"] == model)
    _, covariance = curve_fit(law, minutes, ratio, true)
    widths = np.sqrt(covariance.diagonal()) * stats.t.ppf(0.975, len(minutes) - len(true))
    found = [(high - low) / 2 for low, high in fit["parameters_ci"].values()]
    assert found == pytest.approx(widths, rel=0.01)


def test_thin_layer_intervals_allow_for_an_equilibrium_that_is_only_forecast():
    minutes, covered = PAPER_TIMES / 60, []
    for seed in range(40):
        noise = np.random.default_rng(seed).normal(0, 5e-5, len(minutes))
        mass = 0.03 + 0.05 * LAWS["page"][0](minutes, 0.003, 1.3) + noise
        fits = Played(PAPER_TIMES, mass=mass).summary["thin_layer"]["fits"]
        (ends,) = (fit["parameters_ci"] for fit in fits if fit["model"] == "page")
        covered.append(ends["k"][0] < 0.003 < ends["k"][1] and ends["n"][0] < 1.3 < ends["n"][1])
        assert ends["n"][1] - ends["n"][0] < 0.6
    assert np.mean(covered) >= 0.9


@TIMES
@pytest.mark.parametrize(("faces", "thickness"), [("both", 0.004), ("one", 0.002)])
def test_the_diffusivity_of_a_slab_is_recovered(time, faces, thickness):
    odd = np.arange(1, 400, 2)[:, None] * np.pi
    ratio = (8 / odd**2 * np.exp(-(odd**2) * 6e-10 * time / (4 * 0.002**2))).sum(axis=0)
    settings = {"thickness": thickness, "drying_faces": faces}
    found = Played(time, settings, mass=weighed(TARE + 0.05 * ratio)).summary["diffusivity"]
    assert found["value_m2_s"] == pytest.approx(6e-10, rel=0.02)
    assert found["ci_m2_s"][0] < 6e-10 < found["ci_m2_s"][1]
