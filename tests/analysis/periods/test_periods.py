import numpy as np
import pytest

from tests.support.weighings import (
    CRITICAL_DB,
    DECAY_S,
    DENSE_TIMES,
    DRY,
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

ORDINARY = ["constant_rate", "falling_rate", "equilibrium"]
UNEVEN_TIMES = np.concatenate(([0], np.random.default_rng(2).uniform(20, 200, 115).cumsum()))
TIMES = pytest.mark.parametrize(
    "time", [PAPER_TIMES, DENSE_TIMES, UNEVEN_TIMES], ids=["paper", "dense", "uneven"]
)
TOLD = pytest.mark.parametrize("settings", [KNOWN, {}], ids=["dry mass", "no dry mass"])


@TIMES
@TOLD
@pytest.mark.parametrize("first_rate", [0.0, 1.0, 1.8], ids=["from below", "at once", "from above"])
def test_an_ordinary_run_calls_each_period_once_and_in_time(time, settings, first_rate):
    mass = integrated(time, lambda t: tray_rate(t) * (1 + (first_rate - 1) * np.exp(-t / 200)))
    run = Played(time, settings, mass=weighed(mass + 0.002))
    assert run.calls == ORDINARY
    constant, falling, _ = run.of_kind("period")
    a_fifth_down = KNEE_S - DECAY_S * np.log(0.8)
    assert constant.raised_s < KNEE_S < falling.raised_s <= a_fifth_down + KNEE_S / 10
    assert run.plateau["rate_g_min"] == pytest.approx(0.6, rel=0.005)
    assert run.plateau["end_s"] == pytest.approx(KNEE_S, abs=120)
    assert run.plateau["ended_by"] == "critical_moisture"
    assert (run.plateau["start_s"] > 300) == (first_rate != 1)
    assert run.summary["warnings"] == []


def test_the_critical_moisture_and_flux_are_given_live_and_in_the_summary():
    run = Played(PAPER_TIMES, KNOWN, mass=weighed(tray(PAPER_TIMES)))
    assert run.plateau["critical_moisture_db"] == pytest.approx(CRITICAL_DB, abs=0.02)
    assert run.plateau["flux_kg_m2h"] == pytest.approx(RATE * 3600 / 0.0264, rel=0.005)
    assert "critical_moisture_db" not in run.at(KNEE_S)
    assert run.at(6000)["critical_moisture_db"] == pytest.approx(CRITICAL_DB, abs=RATE * 180 / DRY)
    assert run.at(3000)["flux_kg_m2h"] == pytest.approx(RATE * 3600 / 0.0264, rel=0.02)


def test_the_summary_s_periods_tile_the_run():
    mass = integrated(PAPER_TIMES, lambda t: tray_rate(t) * (1 - np.exp(-t / 200)))
    periods = Played(PAPER_TIMES, mass=weighed(mass)).summary["periods"]
    assert [each["period"] for each in periods] == ["warm_up", *ORDINARY]
    starts, ends = ([each[key] for each in periods] for key in ("start_s", "end_s"))
    assert [*starts, PAPER_TIMES[-1]] == [0, *ends]
    assert starts[-1] == pytest.approx(KNEE_S - DECAY_S * np.log(0.02), abs=600)


FALLING = {
    "lewis": lambda t: 2.4e-5 * np.exp(-t / 2500),
    "diffusion": lambda t: 2e-5 * sum(np.exp(-(n**2) * t / 2500) for n in range(1, 20, 2)),
    "shoulder": lambda t: 2.2e-5 * np.exp(-(t - np.clip(t - 1500, 0, 400)) / 2500),
    "flat tail": lambda t: 9e-5 * np.exp(-t / 600) + 1e-7,
}


@TIMES
@TOLD
@pytest.mark.parametrize("shape", FALLING)
def test_no_plateau_is_invented(time, settings, shape):
    run = Played(time, settings, mass=weighed(integrated(time, FALLING[shape])))
    assert run.plateau is None
    assert run.calls in (["falling_rate"], ["falling_rate", "equilibrium"])
    assert "constant_rate" in run.summary["h_skipped"]


def test_a_record_that_ends_within_the_plateau_has_no_end():
    time = PAPER_TIMES[:24]
    run = Played(time, KNOWN, mass=weighed(tray(time)))
    assert (run.plateau["end_s"], run.plateau["ended_by"]) == (None, None)
    assert run.plateau["critical_moisture_db"] is None
    assert run.calls == ["constant_rate"]


def test_a_plateau_that_proves_too_short_is_withdrawn():
    time = np.arange(0, 400_000, 120.0)
    mass = integrated(time, lambda t: RATE * np.exp(-np.maximum(t - 3000, 0) / 100_000))
    run = Played(time, mass=weighed(mass))
    assert run.calls[:3] == ["constant_rate", "falling_rate", "withdrawn"]
    assert run.of_kind("period_withdrawn")[0].details["withdrawn"] == "constant_rate"
    assert run.plateau is None


@pytest.mark.parametrize(
    ("role", "before", "after"),
    [("air_temperature", 80, 55), ("air_speed", 2.0, 1.0), ("wet_bulb", 30, 50)],
)
def test_a_plateau_ended_by_the_air_is_no_critical_moisture(role, before, after):
    time = PAPER_TIMES
    mass = integrated(time, lambda t: RATE * np.where(t < 3000, 1, 0.6 * np.exp((3000 - t) / 3000)))
    roles = {"air_temperature": 80, role: np.where(time < 3000, before, after)}
    run = Played(time, KNOWN, mass=weighed(mass), **roles)
    assert run.plateau["ended_by"] == "conditions_changed"
    assert run.plateau["critical_moisture_db"] is None
    assert run.calls == ["constant_rate", "warm_up", "falling_rate"]
    assert run.of_kind("period")[1].details["ended_by"] == "conditions_changed"
    assert np.isnan(run.field("critical_moisture_db")).all()
    assert "conditions changed" in run.summary["warnings"][0]


def test_air_that_warms_as_the_rate_falls_is_not_the_cause():
    air = 60 + 10 * (1 - tray_rate(PAPER_TIMES) / RATE)
    run = Played(PAPER_TIMES, KNOWN, mass=weighed(tray(PAPER_TIMES)), air_temperature=air)
    assert run.plateau["ended_by"] == "critical_moisture"


def test_air_turned_up_gives_a_second_plateau():
    time = DENSE_TIMES
    mass = integrated(time, lambda t: np.where(t < 3300, 0.6 * RATE, tray_rate(t - 1320)))
    run = Played(time, KNOWN, mass=weighed(mass), air_temperature=np.where(time < 3300, 50, 75))
    assert run.calls[:4] == ["constant_rate", "warm_up", "constant_rate", "falling_rate"]
    assert [each["period"] for each in run.summary["periods"]].count("constant_rate") == 2
    assert run.plateau["rate_g_min"] == pytest.approx(0.6, rel=0.01)
    assert run.plateau["critical_moisture_db"] == pytest.approx(CRITICAL_DB, abs=0.03)


def test_a_dryer_that_only_paused_has_its_equilibrium_withdrawn():
    time = np.arange(0, 20_000, 60.0)
    mass = integrated(time, lambda t: 2e-5 * np.exp(-(t % 10_000) / 1200))
    assert Played(time, mass=weighed(mass)).calls[:3] == [*ORDINARY[1:], "withdrawn"]


def test_the_band_and_the_share_are_settings():
    mass = weighed(integrated(PAPER_TIMES, FALLING["lewis"]))
    assert Played(PAPER_TIMES, {"plateau_band": 0.4}, mass=mass).plateau
    mass = weighed(tray(PAPER_TIMES))
    assert Played(PAPER_TIMES, {"plateau_share": 0.9}, mass=mass).plateau is None


@pytest.mark.parametrize(
    "mass", [0.1, weighed(np.full_like(DENSE_TIMES, 0.1))], ids=["still", "noisy"]
)
def test_a_load_that_does_not_dry_has_no_period_but_a_warning(mass):
    run = Played(DENSE_TIMES, mass=mass)
    assert (run.events, run.plateau) == ([], None)
    assert "lost no more than" in run.summary["warnings"][0]


@TIMES
@pytest.mark.parametrize("noise", [1e-5, 2e-4])
def test_the_critical_point_s_intervals_hold_the_truth_and_say_something(time, noise):
    run = Played(time, KNOWN, mass=weighed(tray(time), noise=noise))
    earliest, latest = run.plateau["end_ci_s"]
    assert KNEE_S * 0.75 < earliest < KNEE_S < latest < KNEE_S * 1.2
    driest, wettest = run.plateau["critical_moisture_ci_db"]
    assert driest < CRITICAL_DB < wettest
    # The moisture falls by the rate for each second that the knee is in doubt.
    assert wettest - driest == pytest.approx(RATE * (latest - earliest) / DRY, rel=0.25)
    live = run.at(9000)
    assert live["critical_moisture_low_db"] < CRITICAL_DB < live["critical_moisture_high_db"]
