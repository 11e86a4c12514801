"""Each rule of the live calls, on the curve that needs it."""

import numpy as np
import pytest

from tests.support.weighings import (
    DECAY_S,
    DRY,
    FIRST_NET,
    KNEE_S,
    KNOWN,
    PAPER_TIMES,
    RATE,
    Played,
    integrated,
    tray,
    tray_rate,
    weighed,
)

MINUTES = np.arange(0, 7200, 60.0)


def played(rate, settings=None, time=MINUTES, noise=5e-6, **roles):
    return Played(time, settings, mass=weighed(integrated(time, rate), noise, 1e-6), **roles)


def raised(run, period):
    return next(e.raised_s for e in run.of_kind("period") if e.details["to"] == period)


def test_no_plateau_is_called_before_a_tenth_of_the_water_is_gone():
    time = np.arange(0, 1500, 10.0)
    assert raised(played(tray_rate, KNOWN, time, noise=1e-6), "constant_rate") > 500


@pytest.mark.parametrize(("settings", "burst"), [(KNOWN, 1.2), ({}, 0.7)])
def test_a_fast_start_is_no_falling_rate(settings, burst):
    run = played(lambda t: 0.8 * RATE * (1 + burst * np.exp(-t / 400)), settings, MINUTES[:80])
    assert run.calls == ["constant_rate"]


def test_a_fall_with_no_plateau_is_called_before_half_of_the_water_is_gone():
    for settings in (KNOWN, {}):
        run = played(lambda t: 2.4e-5 * np.exp(-t / 2500), settings, MINUTES[:40])
        assert raised(run, "falling_rate") < 2500 * np.log(2)


def test_a_fall_that_proves_to_be_a_start_is_withdrawn_and_the_true_knee_is_called():
    run = played(lambda t: tray_rate(t) * 0.7 * (1 + np.maximum(1 - t / 900, 0) ** 0.8))
    assert run.calls == ["falling_rate", "withdrawn", "constant_rate", "falling_rate"]
    assert run.of_kind("period_withdrawn")[0].raised_s < raised(run, "constant_rate") - 300
    assert KNEE_S < run.of_kind("period")[-1].raised_s < KNEE_S + DECAY_S / 2


def test_a_plateau_that_was_too_brief_to_call_is_called_as_it_ends():
    time = PAPER_TIMES[::6]
    constant, falling, *_ = played(tray_rate, KNOWN, time).of_kind("period")
    assert constant.raised_s == falling.raised_s
    assert "critical moisture" in falling.message


def test_a_rise_with_no_log_of_the_air_ends_the_plateau():
    run = played(lambda t: RATE * np.where(t < 2400, 0.7, 1.1), KNOWN, MINUTES[:75])
    assert run.calls[:2] == ["constant_rate", "warm_up"]
    assert run.of_kind("period")[1].details["ended_by"] == "conditions_changed"


def test_a_drop_with_no_log_of_the_air_is_a_fall():
    run = played(lambda t: RATE * np.where(t < 2400, 1, 0.7), KNOWN, MINUTES[:44], noise=5e-5)
    assert run.calls == ["constant_rate", "falling_rate"]
    assert raised(run, "falling_rate") <= 2400 + 120


def test_an_earlier_misreading_leaves_the_plateau_as_sure_as_before():
    mass = weighed(tray(PAPER_TIMES[:18]), noise=2e-5)
    mass[12] += 3e-4
    run = Played(PAPER_TIMES[:18], KNOWN, mass=mass)
    assert run.causes == set()
    assert (run.field("period_probability")[13:] > 0.97).all()


def test_a_rate_that_picks_up_again_puts_the_equilibrium_further_off():
    rate = lambda t: RATE * (np.exp(-t / 1000) + np.maximum(t - 4000, 0) / 5000)  # noqa: E731
    run = played(rate, time=MINUTES[:80], noise=1e-6)
    assert np.sum(run.field("equilibrium_mass_low_g") > run.field("net_mass_g")) <= 1


@pytest.mark.parametrize("noise", [1e-6, 2e-5])
def test_the_water_left_under_lewis_s_law_is_foreseen_with_no_dry_mass(noise):
    time = MINUTES[:60]
    run = played(lambda t: RATE * np.exp(-t / 1000), time=time, noise=noise)
    true = 10 * np.exp(-time / 1000)
    errors = run.field("equilibrium_mass_g") - (run.field("net_mass_g") - true)
    assert np.abs(errors / true)[time > 900].max() < 0.4
    most = run.field("net_mass_g") - run.field("equilibrium_mass_low_g")
    assert (most / true)[time > 900].max() < 4


def test_a_surface_that_warms_marks_the_knee_in_noisy_weighings():
    time, surface = MINUTES[:105], 60 - 30 * tray_rate(MINUTES[:105]) / RATE
    alone = played(tray_rate, KNOWN, time, 5e-4, air_temperature=60)
    probed = played(tray_rate, KNOWN, time, 5e-4, air_temperature=60, surface_temperature=surface)
    assert KNEE_S < raised(probed, "falling_rate") < raised(alone, "falling_rate")


def test_the_probability_of_the_plateau_drops_before_the_fall_is_called():
    time = MINUTES[:95]
    run = played(tray_rate, KNOWN, time, 5e-4)
    probability = run.field("period_probability")
    assert np.median(probability[(time > 2500) & (time < 4000)]) > 0.7
    assert probability[time < raised(run, "falling_rate")][-1] < 0.5 < 0.8 < probability[-1]


def test_the_time_to_target_does_not_jump_at_the_knee():
    run = played(tray_rate, KNOWN | {"target_moisture_db": 0.2}, noise=2e-5)
    arrival = MINUTES + run.field("time_to_target_s")
    true = KNEE_S + DECAY_S * np.log(3)
    near = (MINUTES > KNEE_S - 600) & (true - 200 > MINUTES)
    assert np.abs((arrival - true) / (true - MINUTES))[near].max() < 0.45


def test_no_mass_below_zero_is_forecast():
    time = MINUTES[:60]
    net = 0.1 * (0.05 + 0.95 * np.exp(-((time / 3000) ** 1.3)))
    run = Played(time, mass=weighed(net))
    assert run.summary["forecast"]["equilibrium_mass_ci_g"][0] == pytest.approx(0, abs=1e-6)
    assert not (run.field("equilibrium_mass_low_g") < -1e-6).any()


def test_an_upper_end_that_is_a_mere_guess_is_left_open():
    run = played(tray_rate, KNOWN | {"target_moisture_db": 0.1}, MINUTES[:40])
    ratios = run.field("time_to_target_high_s") / run.field("time_to_target_s")
    assert np.isnan(ratios[20:]).any() and not (ratios > 4.5).any()


def night_rate(time):
    return 1.5 * RATE * np.exp(-time / 3000) * np.clip((2400 - time) / 300, 0, 1)


def test_a_rest_under_cold_air_is_no_equilibrium():
    air = np.interp(MINUTES, [2100, 2400], [60, 18])
    assert "equilibrium" in played(night_rate, air_temperature=60).calls
    run = played(night_rate, air_temperature=air)
    assert "equilibrium" not in run.calls
    assert "equilibrium_mass_g" not in run.estimates[-1]
    assert run.summary["periods"][-1]["period"] == "falling_rate"


def test_a_second_night_is_expected_to_pass_as_the_first_did():
    time = np.arange(0, 14_000, 120.0)
    run = played(lambda t: night_rate(t % 7200) * np.where(t < 7200, 1, 0.5), time=time)
    assert run.calls.count("equilibrium") == run.calls.count("withdrawn") == 1
    assert run.estimates[-1]["period"] == "falling_rate"


def test_a_stretch_with_a_deep_dip_is_no_plateau():
    steps = lambda t: RATE * np.interp(t, [600, 700, 1500, 1600], [0.7, 1.3, 1.3, 0.8])  # noqa: E731
    rate = lambda t: steps(t) * (1 - 0.5 * (np.abs(t - 1800) < 200)) * (1 + 0.3 * (t > 2400))  # noqa: E731
    plateau = played(rate, time=MINUTES[:55], noise=5e-5).plateau
    assert not plateau or not plateau["start_s"] < 1000 < 2000 < (plateau["end_s"] or np.inf)


def test_the_share_of_water_is_what_went_between_the_plateau_s_start_and_end():
    rate = lambda t: tray_rate(t) * (1 - np.exp(-t / 600))  # noqa: E731
    plateau = played(rate).plateau
    time = np.array([0, plateau["start_s"], plateau["end_s"], MINUTES[-1]])
    first, start, end, last = integrated(time, rate)
    assert plateau["share_of_water"] == pytest.approx((start - end) / (first - last), abs=0.01)


def test_the_water_lost_counts_a_burst_within_the_first_bin():
    time = np.arange(0, 20_000, 100.0)
    run = Played(time, mass=weighed(0.3 - 0.02 * (time / time[-1]) ** 0.4, 1e-6, 1e-6))
    assert run.summary["water_lost_g"] == pytest.approx(20, rel=0.005)


def by_hand(until_s):
    """A probe every 20 s, and a weighing every 10 min."""
    time = np.arange(0, 10_000, 20.0)
    mass = np.where((time % 600 == 0) & (time <= until_s), weighed(tray(time)), np.nan)
    return Played(time, KNOWN, mass=mass, air_temperature=60)


def test_between_weighings_by_hand_the_last_one_stands_with_its_age():
    run = by_hand(until_s=7200)
    weighing, later = run.at(6000), run.at(6580)
    assert "weighing_age_s" not in weighing
    assert later.pop("weighing_age_s") == 580
    assert later == weighing
    assert run.at(20)["moisture_db"] == pytest.approx(FIRST_NET / DRY - 1, abs=0.01)


def test_the_period_goes_once_a_weighing_by_hand_is_long_overdue():
    run = by_hand(until_s=3600)
    assert run.at(6500)["period"] == "constant_rate"
    overdue = run.at(6700)
    assert overdue.keys().isdisjoint({"period", "period_probability", "h_w_m2k"})
    assert overdue["weighing_age_s"] == 3100
    for kept in ("drying_rate_g_min", "moisture_db"):
        assert overdue[kept] == run.at(3600)[kept]


def test_a_run_stopped_early_is_not_taken_to_be_nearly_dry():
    """Page's curve starts with a hump, which must not pass for the whole of the drying."""
    time, first, last = np.arange(0, 7381, 60.0), 61.95e-3, 9.5e-3
    ratio = np.exp(-1.063 * (time / time[-1]) ** 1.27)
    mass = np.round(last + (first - last) * ratio, 5)
    low, high = Played(time, mass=mass).summary["forecast"]["equilibrium_mass_ci_g"]
    lost_in_ten_minutes = mass[-11] - mass[-1]
    assert low <= 9.5 <= high < 1000 * (mass[-1] - lost_in_ten_minutes)
