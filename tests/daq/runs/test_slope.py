"""The polls between two samples: their slope, and the calls that it allows."""

from itertools import pairwise

import numpy as np
import pytest

from dryerdaq.daq.runs.run import replayed
from dryerdaq.daq.runs.slope import slope_of
from dryerdaq.daq.store.records import from_json
from tests.support.inprocess import TRAY, advance, daemon_on
from tests.support.weighings import DRY, RATE, TARE, Played, weighed

POLLS = np.arange(1, 121) * 1.5
NOISES = {
    "white": lambda random, t: random.normal(0, 1, len(t)),
    "swinging": lambda random, t: (
        2 * np.sin(2 * np.pi * t / random.uniform(10, 150) + random.uniform(0, 7))
        + random.normal(0, 0.3, len(t))
    ),
    "correlated": lambda random, t: np.convolve(
        random.normal(0, 0.3, len(t) + 9), np.ones(10), "valid"
    ),
}


def slope(values, times=POLLS):
    return slope_of(list(zip(times.tolist(), values.tolist(), strict=True)), 180.0)


@pytest.mark.parametrize("noise", NOISES)
def test_the_error_covers_the_true_slope(noise):
    random = np.random.default_rng(1)
    found = np.array([slope(-POLLS + NOISES[noise](random, POLLS)) for _ in range(150)])
    misses = np.abs(found[:, 0] + 1)
    assert np.mean(misses < 1.96 * found[:, 1]) >= 0.92
    assert np.median(found[:, 1]) < 4 * np.sqrt(np.mean(misses**2))


def test_a_spike_is_left_out_and_a_tare_widens_the_error():
    values = -POLLS + np.random.default_rng(1).normal(0, 1, 120)
    assert slope(values + 5000 * (POLLS == 9)) == pytest.approx(slope(values), abs=1e-3)
    found, error = slope(values + 500 * (POLLS > 70))
    assert abs(found + 1) < 4 * error


def test_too_little_gives_no_slope():
    assert slope(-POLLS[::6], POLLS[::6]) is None
    assert slope(-POLLS[:80], POLLS[:80]) is None
    assert slope(-(POLLS // 70)) is None
    assert slope(-POLLS, np.where(POLLS < 90, 0.0, 180.0)) is None


def short_plateau(seed, noise, knee_s, decay_s, polled=True, known=True):
    """Samples 3 min apart, with 120 polls between each two."""
    time = np.arange(0, 2700.1, 1.5)
    rate = RATE * np.exp(-np.maximum(time - knee_s, 0) / decay_s)
    left = RATE * np.maximum(knee_s - time, 0) + decay_s * rate
    mass = TARE + DRY + 3e-4 + left + 1e-5 * NOISES[noise](np.random.default_rng(seed), time)
    found = [slope(mass[i - 119 : i + 1], time[i - 119 : i + 1]) for i in range(120, 1801, 120)]
    slopes, errors = np.array([(np.nan, np.nan), *found]).T
    polls = {"mass_slope": slopes, "mass_slope_error": errors} if polled else {}
    settings = {"dry_mass": DRY, "tare": TARE} if known else {}
    return Played(time[::120], settings, mass=mass[::120], **polls)


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize(("knee_s", "decay_s"), [(560, 400), (630, 900), (700, 600)])
def test_four_samples_on_a_plateau_are_enough_with_their_slopes(noise, knee_s, decay_s):
    run = short_plateau(1, noise, knee_s, decay_s)
    constant, falling, *_ = run.of_kind("period")
    assert run.calls[:2] == ["constant_rate", "falling_rate"]
    assert constant.raised_s <= knee_s < falling.raised_s <= knee_s - decay_s * np.log(0.8) + 180


def test_without_slopes_the_first_weighings_wait_to_be_screened():
    assert short_plateau(1, "white", 560, 400, polled=False).of_kind("period")[0].raised_s > 560


def test_a_sharp_knee_that_the_polls_saw_is_not_held_back():
    time = np.arange(12) * 180.0
    rates = RATE * np.where(time < 1900, 1, 0.5)
    mass = weighed(0.2 - 180 * rates.cumsum(), noise=1e-6, step=1e-6)
    assert "net_mass_g" not in Played(time, mass=mass).estimates[-1]
    polled = Played(time, mass=mass, mass_slope=-rates, mass_slope_error=RATE / 100)
    assert polled.estimates[-1]["period"] == "falling_rate"


def test_the_daemon_stores_the_slope_and_a_replay_agrees(tmp_path):
    with daemon_on(tmp_path, TRAY.replace('poll = "60 s"', 'poll = "3 s"', 1)) as daemon:
        advance(daemon, 1300)
        (run,) = daemon.runs.all()
        samples = list(daemon.runs.samples(run.id))
        assert "mass_slope_g_min" in run.wiring["fields"]
        fields = [from_json(sample.fields) for sample in samples]
        for before, after in pairwise(fields[2:]):
            mean = (after["mass_g"] - before["mass_g"]) / 3
            assert after["mass_slope_g_min"] == pytest.approx(mean, rel=0.1)
            assert 0 < after["mass_slope_error_g_min"] < -0.1 * mean
        assert replayed(run, samples).estimate() == from_json(samples[-1].estimate)
