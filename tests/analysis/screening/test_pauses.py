"""Drying that stops and starts, or follows the air, is drying."""

import numpy as np
import pytest

from tests.support.screened import Screened
from tests.support.weighings import DENSE_TIMES, KNOWN, RATE, Played, integrated, weighed


def tempered(time, pass_s, rest_s):
    """Each pass loses with the root of its time, and 0.65 of what the one before lost."""
    done, into = np.divmod(time, pass_s + rest_s)
    lost = (1 - 0.65**done) / 0.35 + 0.65**done * np.sqrt(np.minimum(into / pass_s, 1))
    return 0.3 - 0.02 * lost, (into > 0) & (into <= pass_s) | (time == 0)


@pytest.mark.parametrize("balance", [(1e-5, 1e-5), (0, 1e-4)], ids=["noisy", "coarse"])
@pytest.mark.parametrize("logged", [True, False], ids=["air logged", "mass alone"])
@pytest.mark.parametrize(("interval", "pass_s"), [(300, 600), (240, 660), (120, 1200), (10, 900)])
def test_tempering_is_no_re_tare(interval, pass_s, logged, balance):
    time = np.arange(0, 4 * (pass_s + 4200) - 3000, float(interval))
    mass, on = tempered(time, pass_s, 4200)
    air = {"air_temperature": np.where(on, 55, 38), "air_speed": 1.2 * on} if logged else {}
    run = Screened(time, weighed(mass, *balance), **air)
    assert run.causes == set()
    assert not (logged and run.freezes)
    assert run.mass[0] - run.mass[-1] == pytest.approx(mass[0] - mass[-1], rel=0.005)


def test_a_tempered_run_reports_all_its_water():
    time = np.arange(0, 16_000, 300.0)
    mass, _ = tempered(time, 600, 4200)
    lost = Played(time, mass=weighed(mass)).summary["water_lost_g"]
    assert lost == pytest.approx(20 * (1 + 0.65 + 0.65**2 + 0.65**3), rel=0.005)


def test_a_pass_between_two_weighings_is_told_from_a_re_tare_by_the_air():
    time = np.arange(0, 16_000, 600.0)
    mass, on = tempered(time, 600, 4200)
    mass[0] += 0.02 / 0.65  # a first pass that is long enough to show the load's pace
    time, mass, on = np.r_[-1200, time], np.r_[mass[0] + 0.06, mass], np.r_[True, on]
    run = Screened(time + 1200, weighed(mass), air_speed=1.2 * on)
    assert run.causes == set()
    assert Screened(time + 1200, weighed(mass), air_speed=1.2).causes


def test_nights_in_a_solar_dryer_are_part_of_the_curve():
    time = np.arange(0, 3 * 86_400, 900.0)
    sun = lambda t: np.maximum(np.sin(2 * np.pi * t / 86_400 + 0.5), 0)  # noqa: E731
    mass = integrated(time, lambda t: RATE * (sun(t) * np.exp(-t / 86_400) - 0.005))
    run = Screened(time, weighed(mass, noise=5e-5, step=1e-4))
    assert run.events == []
    assert len(run.time) >= 0.99 * len(time)


def cycle(time, period):
    return np.sin(2 * np.pi * time / period)


@pytest.mark.parametrize("period", [150, 400])
def test_a_rate_that_follows_a_thermostat_is_not_blamed_on_the_pan(period):
    time = DENSE_TIMES[:1000]
    mass = weighed(integrated(time, lambda t: RATE * (1 + 0.3 * cycle(t, period))), noise=3e-6)
    run = Played(time, KNOWN, mass=mass, air_temperature=60 + 8 * cycle(time, period))
    assert run.causes == {"cycling"}
    assert not any("pan" in warning for warning in run.summary["warnings"])
    assert run.plateau["rate_g_min"] == pytest.approx(0.6, rel=0.01)
    assert "thermostat" in Played(time, KNOWN, mass=mass).summary["warnings"][0]


def test_a_pan_that_swings_under_a_thermostat_of_another_period_is_still_named():
    time = DENSE_TIMES[:1000]
    mass = weighed(integrated(time, lambda t: RATE + 0 * t) + 2e-4 * cycle(time, 150))
    assert Played(time, mass=mass, air_temperature=60 + cycle(time, 410)).causes == {"swinging"}
