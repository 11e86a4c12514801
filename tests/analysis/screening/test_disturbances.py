import numpy as np
import pytest

from tests.support.weighings import (
    DENSE_TIMES,
    DRY,
    FIRST_NET,
    KNEE_S,
    KNOWN,
    PAPER_TIMES,
    RATE,
    TARE,
    Played,
    integrated,
    tray,
    tray_rate,
    weighed,
)

ORDINARY = ["constant_rate", "falling_rate", "equilibrium"]
TIMES = pytest.mark.parametrize("time", [PAPER_TIMES, DENSE_TIMES], ids=["paper", "dense"])


def during(time, start, end):
    return (start <= time) & (time < end)


def every(time, step):
    return np.arange(len(time)) % step == step - 1


DISTURBED = {
    "knock": ("spike", lambda t, m: m + 0.005 * (t == 2700)),
    "error codes": ("spike", lambda t, m: np.where(every(t, 7), -0.2, m)),
    "overflow": ("spike", lambda t, m: np.where(t == 2700, 1e300, m)),
    "second weighing": ("spike", lambda t, m: np.where(t == t[1], 9.999, m)),
    "first weighing": ("loading", lambda t, m: np.where(t == 0, -0.2, m)),
    "lifted": ("lifted", lambda t, m: np.where(during(t, 2000, 2800), TARE, m)),
    "stuck on a code": ("lifted", lambda t, m: np.where(during(t, 2000, 2800), 9.999, m)),
    "re-tared": ("step", lambda t, m: np.where(t >= 2700, m - tray(2700.0), m)),
    "weight added": ("step", lambda t, m: m + 0.05 * (t >= 2700)),
    "crumb fell off": ("step", lambda t, m: m - 0.0015 * (t >= 2700)),
    "put back askew": (
        "step",
        lambda t, m: np.where(during(t, 2500, 2700), 0, m + (t > 2500) / 50),
    ),
    "gap": ("gap", lambda t, m: np.where(during(t, 2000, 3100), np.nan, m)),
}


@TIMES
@pytest.mark.parametrize("name", DISTURBED)
def test_a_disturbance_is_reported_and_changes_no_result(time, name):
    cause, disturb = DISTURBED[name]
    run = Played(time, KNOWN, mass=disturb(time, weighed(tray(time))))
    assert cause in run.causes
    assert run.summary["warnings"]
    assert run.calls == ORDINARY
    assert run.plateau["rate_g_min"] == pytest.approx(0.6, rel=0.005)
    judged = time > time[6]
    net, true = run.field("net_mass_g")[judged], (tray(time[judged]) - TARE) * 1e3
    assert np.nanmax(abs(net - true)) < 0.2
    assert np.isfinite(net[-2:]).any()


@TIMES
@pytest.mark.parametrize("poured", [1, 4], ids=["at once", "poured"])
def test_the_run_starts_when_the_load_is_on(time, poured):
    loaded = time[8 + poured]
    share_on = np.clip((np.arange(len(time)) - 8) / poured, 0, 1)
    mass = TARE + share_on * (tray(np.maximum(time - loaded, 0)) - TARE)
    settings = {"tare": TARE, "initial_moisture_db": FIRST_NET / DRY - 1, "target_moisture_db": 1}
    run = Played(time, settings, mass=weighed(mass))
    assert run.causes == {"loading"}
    assert run.calls[:2] == ORDINARY[:2]
    assert run.summary["periods"][0]["start_s"] == pytest.approx(loaded, abs=time[1])
    assert run.summary["water_lost_g"] == pytest.approx(60, abs=0.4)
    assert run.of_kind("target_reached")[0].at_s == pytest.approx(loaded + 3600, abs=30)


def test_a_second_load_is_not_added_to_the_first():
    time = np.arange(0, 26_000, 20.0)
    mass = np.select([time < 12_500, time < 13_000], [tray(time), TARE], tray(time - 13_000))
    run = Played(time, KNOWN, mass=weighed(mass))
    assert run.causes == {"removed"}
    assert run.calls == ORDINARY
    assert run.summary["water_lost_g"] == pytest.approx(60, abs=0.2)
    assert run.at(15_000) == {}


def test_a_load_taken_off_is_no_falling_rate():
    time = DENSE_TIMES
    run = Played(time, KNOWN, mass=weighed(np.where(time < 3000, tray(time), TARE)))
    assert (run.calls, run.causes) == (["constant_rate"], {"removed"})
    assert run.load.rate is None
    assert run.plateau["end_s"] is None


def test_a_load_taken_off_for_the_last_weighings_is_warned_of():
    mass = weighed(tray(PAPER_TIMES))
    mass[-2:] = TARE
    assert "last weighings" in Played(PAPER_TIMES, mass=mass).summary["warnings"][0]


@pytest.mark.parametrize("seed", range(4))
def test_one_misreading_of_any_size_raises_no_alert(seed):
    for error in (-1e-3, 2e-4, 4e-4, 8e-4, 1.5e-3):
        mass = weighed(tray(PAPER_TIMES), noise=5e-5, step=1e-4, seed=seed)[:26]
        mass[16 + seed] += error
        assert Played(PAPER_TIMES[:26], KNOWN, mass=mass).calls == ["constant_rate"]


def test_a_swinging_pan_is_named_and_averaged_out():
    time = DENSE_TIMES
    run = Played(time, KNOWN, mass=weighed(tray(time) + 2e-4 * np.sin(2 * np.pi * time / 150)))
    (event,) = run.of_kind("disturbance")
    assert event.details["cause"] == "swinging"
    assert "every 2.5" in event.message or "every 2.4" in event.message
    assert run.calls == ORDINARY
    rates = run.field("drying_rate_g_min")[during(time, 2000, 4500)]
    assert rates == pytest.approx(0.6, rel=0.05)


@pytest.mark.parametrize(("period_s", "amplitude"), [(40, 1e-4), (40, 5e-4), (90, 5e-4)])
@pytest.mark.parametrize("phase", [0.0, 0.25, 0.5, 0.75])
def test_a_swing_s_trough_is_no_fall_and_no_pause(period_s, amplitude, phase):
    """Before its second cycle, a swing cannot be told from a small load that has dried."""
    time = DENSE_TIMES[DENSE_TIMES < KNEE_S + 900]
    run = Played(
        time, mass=weighed(tray(time) + amplitude * np.sin(2 * np.pi * (time / period_s + phase)))
    )
    falls = [e.raised_s for e in run.of_kind("period") if e.details["to"] == "falling_rate"]
    (late,) = [at for at in falls if at > 2 * period_s]
    assert late > KNEE_S


def test_a_gain_of_mass_that_stays_in_the_curve_is_warned_of():
    mass = integrated(DENSE_TIMES, lambda t: tray_rate(t) * (1 - 4 * np.exp(-t / 300)))
    run = Played(DENSE_TIMES, mass=weighed(mass))
    assert run.summary["warnings"][0].startswith("The mass rose")
    assert run.plateau["rate_g_min"] == pytest.approx(0.6, rel=0.01)


def test_a_change_of_schedule_is_no_gap():
    time = np.concatenate((np.arange(0, 3600, 30.0), np.arange(3600, 10_801, 300.0)))
    assert Played(time, mass=weighed(tray(time))).causes == set()


def test_the_rate_is_not_shown_once_the_weighings_have_stopped():
    time = DENSE_TIMES
    run = Played(time, KNOWN, mass=np.where(time < 3000, weighed(tray(time)), np.nan))
    assert "drying_rate_g_min" in run.at(3005)
    assert "net_mass_g" not in run.at(3005)
    assert run.at(3100) == {}


def test_noise_that_grows_a_hundredfold_is_learnt():
    time = DENSE_TIMES
    noise = np.random.default_rng(1).normal(0, np.where(time < 2000, 2e-6, 2e-4))
    run = Played(time, KNOWN, mass=tray(time) + noise)
    assert run.calls[:2] == ORDINARY[:2]
    assert run.plateau["rate_g_min"] == pytest.approx(0.6, rel=0.01)
    assert np.isfinite(run.field("net_mass_g")[time > 3000]).mean() > 0.98


def test_a_coarse_balance_that_seldom_moves_is_not_disturbed():
    run = Played(DENSE_TIMES, KNOWN, mass=weighed(tray(DENSE_TIMES), noise=0, step=1e-3))
    assert run.causes == set()
    assert run.calls[:2] == ORDINARY[:2]
    assert run.plateau["rate_g_min"] == pytest.approx(0.6, rel=0.01)


@TIMES
@pytest.mark.parametrize(
    "rate",
    [
        lambda t: tray_rate(t) * (1 - 1.5 * np.exp(-t / 200)),
        lambda t: tray_rate(t - 1500) * (t > 1500),
        lambda t: RATE * (t < 5000),
    ],
    ids=["condensation first", "switched on late", "switched off"],
)
def test_a_sudden_change_of_rate_is_not_a_disturbance(time, rate):
    run = Played(time, KNOWN, mass=weighed(integrated(time, rate), noise=1e-6, step=1e-6))
    assert run.causes == set()
    assert run.calls[:2] == ORDINARY[:2]
    assert run.plateau["rate_g_min"] == pytest.approx(0.6, rel=0.005)


def test_a_step_after_exactly_equal_losses_is_bridged():
    count = np.arange(160)
    grams = np.select([count < 8, count < 20], [300 - count / 4, np.nan], 5 - count / 4)
    run = Played(count * 10.0, mass=grams / 1e3)
    assert "step" in run.causes
    assert run.summary["water_lost_g"] == pytest.approx(39.75, abs=0.01)
