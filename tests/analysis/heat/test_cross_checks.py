"""Rigs that break a method's premise, played from the simulator, whose h is known."""

import math

import numpy as np
import psychrolib
import pytest

from dryerdaq.analysis.heat.lewis import lewis_h
from dryerdaq.drivers.simulated.dryers.batch import BatchDryer
from dryerdaq.drivers.simulated.wet_load import Flaws
from tests.support.weighings import KNOWN, PAPER_TIMES, RATE, Played, integrated, tray, weighed

PROBE, WICK, HYGROMETER = "surface_temperature", "wet_bulb", "humidity"
CHECKS = {"wet_bulb", "other_heat", "shrinkage"}
DRIES = (1500, math.inf)


def play(*roles, h=25.0, air=(60.0, 0.01), **flaws):
    settings = {"area": 0.02, "dry_mass": 0.015}
    dryer = BatchDryer(settings, 0, Flaws(**{"psychrometric_ratio": 0.95} | flaws), h, air)
    time = np.arange(0, 9000, 120.0)
    read = {
        role: np.array([dryer.measure(role, now) for now in time])
        for role in ("mass", "air_temperature", *roles)
    }
    return Played(time, settings, **read)


def flags(run, method="constant_rate"):
    return run.summary["h"][method]["flags"]


def leads(run):
    return run.summary["headline_h"], run.summary["headline_h_w_m2k"]


def alarms(run):
    return [event.details["state"] for event in run.of_kind("wet_bulb")]


def test_the_analogy_gives_back_the_heat_balance_of_a_wet_bulb():
    psychrolib.SetUnitSystem(psychrolib.SI)
    ratio = psychrolib.GetHumRatioFromTWetBulb(60, 30, 101_325)
    flux = 20 * (60 - 30) / 2429.8e3  # under h = 20, with λ from steam tables
    assert lewis_h(flux, 30, ratio, 101_325) == pytest.approx(0.95 * 20, rel=0.003)


@pytest.mark.parametrize(
    ("h", "air", "ratio", "bias"),
    [
        (12, (45, 0.013), 0.9, {}),
        (60, (90, 0.008), 1.0, {}),
        (30, (70, 0.016), 0.95, {PROBE: 0.3, WICK: -0.3, HYGROMETER: 0.015}),
    ],
)
def test_a_clean_run_is_not_flagged(h, air, ratio, bias):
    run = play(PROBE, WICK, HYGROMETER, h=h, air=air, psychrometric_ratio=ratio, bias=bias)
    assert leads(run) == ("constant_rate", pytest.approx(h, rel=0.02))
    assert [each["flags"] for each in run.summary["h"].values()] == [[], [], []]
    low, high = run.summary["h"]["lewis"]["ci_w_m2k"]
    assert low < h < high < 1.5 * low
    assert not CHECKS & {event.kind for event in run.events}
    assert run.summary["warnings"] == []


@pytest.mark.parametrize("witness", [WICK, HYGROMETER])
@pytest.mark.parametrize(
    ("h", "flaws"),
    [
        (11, {"emissivity": 0.9}),
        (25, {"emissivity": 0.9, "wall_temperature": 120}),
        (25, {"tray_h": 20}),
    ],
)
def test_other_heat_is_flagged_with_its_share_and_lewis_leads(h, flaws, witness):
    run = play(PROBE, witness, h=h, **flaws)
    assert leads(run) == ("lewis", pytest.approx(h, rel=0.03))
    assert flags(run) == flags(run, "energy_balance") == ["other_heat"]
    assert "besides convection" in run.summary["headline_h_reason"]
    inputs = run.summary["h"]["constant_rate"]["inputs"]
    air, surface = inputs["air_temperature_c"], inputs["surface_temperature_c"]
    other = Flaws(**flaws).other_flux(air, surface)
    share = 100 * other / (other + h * (air - surface))
    assert inputs["other_heat_share_pct"] == pytest.approx(share, abs=2)
    (told,) = run.of_kind("other_heat")
    assert told.raised_s < run.plateau["end_s"]
    for estimate in run.estimates[np.searchsorted(run.time, told.raised_s) :]:
        assert (estimate["h_method"], estimate["h_w_m2k"]) == ("lewis", pytest.approx(h, rel=0.05))
        assert "h_energy_balance_w_m2k" not in estimate


def test_other_heat_that_the_hygrometer_cannot_prove_widens_the_interval():
    run = play(PROBE, HYGROMETER, h=27, air=(70, 0.01), emissivity=0.9)
    assert flags(run) == ["other_heat_possible"]
    low, high = run.summary["h"]["constant_rate"]["ci_w_m2k"]
    assert low < 27 < 1.2 * 27 < leads(run)[1] < high


def test_a_load_that_gets_hotter_than_its_air_shows_other_heat_with_no_humidity():
    run = play(PROBE, emissivity=0.9, wall_temperature=120)
    assert flags(run) == ["other_heat"]
    assert leads(run) == (None, None)
    assert "h_w_m2k" not in run.estimates[-1]


def test_a_level_rate_far_above_the_wet_bulb_may_be_a_skin_so_nothing_leads():
    mass = weighed(tray(PAPER_TIMES))
    roles = {"air_temperature": 60, "wet_bulb": 28, "surface_temperature": 48}
    run = Played(PAPER_TIMES, KNOWN, mass=mass, **roles)
    assert flags(run, "lewis") == ["surface_may_be_dry"]
    assert leads(run) == (None, None)


def test_a_load_that_cools_after_the_heater_is_off_shows_none():
    off = np.maximum(PAPER_TIMES - 6000, 0)
    air, surface = 20 + 40 * np.exp(-off / 100), 20 + 10 * np.exp(-off / 2000)
    mass = weighed(integrated(PAPER_TIMES, lambda time: RATE * (time < 6000)))
    run = Played(PAPER_TIMES, KNOWN, mass=mass, air_temperature=air, surface_temperature=surface)
    assert flags(run) == []


@pytest.mark.parametrize(
    ("witness", "flag"),
    [(HYGROMETER, "wet_bulb_above_humidity"), (PROBE, "wet_bulb_above_surface")],
)
@pytest.mark.parametrize("since_s", [-3600, 1500, 3600])
def test_a_dry_wick_is_an_alarm_within_the_plateau_and_h_does_without_it(witness, flag, since_s):
    run = play(WICK, witness, wick_dries_s=(since_s, math.inf), wick_loss=0.3)
    assert flags(run) == [flag]
    assert leads(run) == ("constant_rate", pytest.approx(25, rel=0.03))
    assert any("wick" in warning for warning in run.summary["warnings"])
    assert alarms(run) == ["raised"]
    # A probe is a witness only once the constant rate has been called.
    earliest = run.of_kind("period")[0].raised_s if witness == PROBE else 0
    assert since_s < run.of_kind("wet_bulb")[0].raised_s <= max(since_s, earliest) + 720


@pytest.mark.parametrize("witnesses", [(HYGROMETER,), (PROBE,), ()])
def test_the_alarm_clears_when_the_wick_is_wetted(witnesses):
    run = play(WICK, *witnesses, wick_dries_s=(2400, 3600))
    assert alarms(run) == ["raised", "cleared"]
    assert 3600 < run.of_kind("wet_bulb")[1].raised_s <= 4200


def test_a_wick_with_no_witness_is_caught_by_the_level_rate():
    run = play(WICK, wick_dries_s=DRIES)
    assert flags(run) == ["wet_bulb_rises"]
    assert leads(run) == (None, None)
    assert run.at(4000)["h_flags"] == "wet_bulb_rises"
    assert "h_w_m2k" not in run.at(4000)


def test_a_spike_of_the_wet_bulb_is_no_alarm():
    bulb = np.where(PAPER_TIMES == 3600, 55, 30)
    mass = weighed(integrated(PAPER_TIMES, lambda time: RATE * np.minimum(1, (6000 / time) ** 6)))
    run = Played(PAPER_TIMES, KNOWN, mass=mass, air_temperature=60, wet_bulb=bulb)
    assert (alarms(run), flags(run)) == ([], [])


@pytest.mark.parametrize(
    ("roles", "bias", "flag"),
    [
        ((WICK, HYGROMETER), 0.1, "wet_bulb_below_humidity"),
        ((PROBE, HYGROMETER), 0.1, "wet_bulb_above_surface"),
        ((PROBE, WICK, HYGROMETER), -0.05, "wet_bulb_above_humidity"),
    ],
)
def test_a_hygrometer_that_lies_is_outvoted(roles, bias, flag):
    run = play(*roles, bias={HYGROMETER: bias})
    assert flags(run) == [flag]
    assert leads(run) == ("constant_rate", pytest.approx(25, rel=0.03))


def test_an_h_from_the_humidity_carries_the_hygrometers_uncertainty():
    run = play(HYGROMETER, bias={HYGROMETER: 0.015})
    low, high = run.summary["h"]["constant_rate"]["ci_w_m2k"]
    assert low < 25 < 1.04 * 25 < leads(run)[1] < high


@pytest.mark.parametrize("water", [0.4, 0.9])
def test_a_load_that_shrinks_leads_with_the_h_of_its_first_size(water):
    run = play(PROBE, shrinkage=water)
    assert leads(run) == ("initial_area", pytest.approx(25, rel=0.02))
    assert flags(run, "energy_balance") == ["shrinkage"]
    assert len(run.of_kind("shrinkage")) == 1
    assert run.at(5000)["h_w_m2k"] == pytest.approx(25, rel=0.02)


def test_a_load_that_shrinks_under_other_heat():
    run = play(PROBE, WICK, shrinkage=0.8, tray_h=20)
    assert leads(run) == ("lewis", pytest.approx(25, rel=0.04))


@pytest.mark.parametrize(
    ("share", "logged"),
    [(lambda time: np.where(time < 5000, 1, 0.6), False), (lambda time: 1 - time / 25_000, True)],
)
def test_a_fan_that_slows_is_no_shrinkage(share, logged):
    mass = weighed(integrated(PAPER_TIMES, lambda time: RATE / 2 * share(time)))
    speed = share(PAPER_TIMES) ** (1 / 0.7) if logged else np.nan
    roles = {"air_temperature": 60, "surface_temperature": 30, "air_speed": speed}
    run = Played(PAPER_TIMES, KNOWN, mass=mass, **roles)
    assert (flags(run, "energy_balance"), run.of_kind("shrinkage")) == ([], [])
