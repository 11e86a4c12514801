import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.accuracy.runs import make_run
from dryerdaq.analysis.weighed import LOAD_RESULTS, LOAD_ROLES, LoadSettings, WeighedLoad
from dryerdaq.errors import InputError
from tests.support.weighings import (
    CRITICAL_DB,
    DENSE_TIMES,
    DRY,
    FIRST_NET,
    KNEE_S,
    KNOWN,
    PAPER_TIMES,
    TARE,
    Played,
    samples,
    tray,
    tray_rate,
    weighed,
)

MASS = weighed(tray(PAPER_TIMES))
FIRST_DB = FIRST_NET / DRY - 1


@settings(max_examples=15)
@given(seed=st.integers(0, 10_000), share=st.floats(0.01, 1))
def test_a_prefix_gives_the_whole_run_s_estimates_whatever_is_asked_between(seed, share):
    run = make_run(seed)
    every = len(run.time) // 120 + 1
    roles = {"mass": run.mass[::every], "air_temperature": run.air[::every], "wet_bulb": 20}
    whole = Played(run.time[::every], run.settings, **roles)
    prefix = list(samples(whole.time, **roles))[: int(share * len(whole.time)) + 1]
    load, events = WeighedLoad(LoadSettings(**run.settings)), []
    for i, (now, values) in enumerate(prefix):
        events += load.update(now, values)
        if i == len(prefix) // 2:
            load.summary()
    assert load.estimate() == whole.estimates[len(prefix) - 1]
    assert events == [event for event in whole.events if event.raised_s <= prefix[-1][0]]


READINGS = st.floats(-1, 1) | st.sampled_from([0.0, 0.1, 60.0, 1e300, -1e300, 1e-300])
ROLES = st.sampled_from([role.name for role in LOAD_ROLES])


@given(st.lists(st.tuples(st.floats(1e-9, 1e6), READINGS, st.dictionaries(ROLES, READINGS))))
def test_any_samples_give_only_declared_and_finite_results(rows):
    settings = KNOWN | {"tare": -1.0, "target_moisture_db": 39.0, "thickness": 0.01}
    load, now = WeighedLoad(LoadSettings(**settings)), 0.0
    types = {result.name: str if result.text else float for result in LOAD_RESULTS}
    for interval, mass, values in rows:
        now += interval
        load.update(now, {"mass": mass} | values if mass else values)
        assert all(type(value) is types[name] for name, value in load.estimate().items())
        json.dumps(load.estimate(), allow_nan=False)
    assert json.loads(json.dumps(load.summary(), allow_nan=False))["samples"] == len(rows)


@pytest.mark.parametrize("time", [PAPER_TIMES, DENSE_TIMES], ids=["paper", "dense"])
@pytest.mark.parametrize(
    ("seconds", "kilograms", "zero"), [(1, 1, -0.3), (1, 1, 500), (300, 1e4, 0), (1, 1e-4, 0)]
)
def test_neither_the_scale_nor_the_balance_s_zero_matters(time, seconds, kilograms, zero):
    mass = weighed(tray(time))
    plain, other = Played(time, mass=mass), Played(time * seconds, mass=mass * kilograms + zero)
    assert other.calls == plain.calls
    rate = other.plateau["rate_g_min"] * seconds / kilograms
    assert rate == pytest.approx(plain.plateau["rate_g_min"], rel=1e-4)
    assert other.plateau["end_s"] / seconds == pytest.approx(plain.plateau["end_s"], rel=1e-3)


@pytest.mark.parametrize("memory", [0, 0.9, 1], ids=["white", "correlated", "integrated"])
def test_the_intervals_cover_the_truth_under_any_noise(memory):
    time, live, plateau = np.arange(0, 10_800, 45.0), [], []
    for seed in range(12):
        noise = np.random.default_rng(seed).normal(0, 3e-5, len(time))
        for i in range(1, len(time)):
            noise[i] += memory * noise[i - 1]
        run, true = Played(time, mass=tray(time) + noise), tray_rate(time) * 6e4
        low, high = (run.field(f"drying_rate_{end}_g_min") for end in ("low", "high"))
        live.append(np.mean(((low <= true) & (true <= high))[3:]))
        plateau.append(run.plateau["rate_ci_g_min"][0] < 0.6 < run.plateau["rate_ci_g_min"][1])
    assert 0.85 < np.mean(live) < 0.995
    assert sum(plateau) >= 10


@pytest.mark.parametrize(
    ("settings", "zero"),
    [
        ({"dry_mass": DRY, "tare": TARE}, 0),
        ({"initial_moisture_db": FIRST_DB, "tare": TARE}, 0),
        ({"initial_moisture_wb": 1 - DRY / FIRST_NET}, TARE),
        ({"dry_mass": DRY, "initial_moisture_db": FIRST_DB}, TARE + FIRST_NET),
    ],
    ids=["dry mass", "dry basis", "wet basis", "mass lost"],
)
def test_moisture_on_both_bases(settings, zero):
    estimate = Played(PAPER_TIMES, settings, mass=tray(PAPER_TIMES) - zero).at(3600)
    assert estimate["net_mass_g"] == pytest.approx(50)
    assert (estimate["moisture_db"], estimate["moisture_wb"]) == pytest.approx((1, 0.5))
    assert estimate["drying_rate_db_min"] == pytest.approx(0.024)


@pytest.mark.parametrize(("dry_mass", "says"), [(0.2, "no room"), (0.03, "lighter than")])
def test_a_dry_mass_that_cannot_be_is_warned_of(dry_mass, says):
    run = Played(PAPER_TIMES, {"dry_mass": dry_mass, "tare": TARE}, mass=MASS)
    assert says in run.summary["warnings"][0]
    assert run.plateau["rate_g_min"] == pytest.approx(0.6, rel=0.005)


def test_a_log_of_moisture_alone_gives_all_that_needs_no_grams():
    run = Played(PAPER_TIMES, {"area": 0.0264}, moisture=(MASS - TARE) / DRY - 1)
    assert run.calls[:2] == ["constant_rate", "falling_rate"]
    assert run.plateau["rate_db_min"] == pytest.approx(0.024, rel=0.005)
    assert run.plateau["critical_moisture_db"] == pytest.approx(CRITICAL_DB, abs=0.02)
    assert run.plateau["rate_g_min"] is run.plateau["flux_kg_m2h"] is run.load.rate is None
    assert not any("_g" in name or "flux" in name for each in run.estimates for name in each)
    assert not any("g/min" in event.message for event in run.events)


def test_a_log_of_moisture_with_a_dry_mass_gives_grams():
    run = Played(PAPER_TIMES, KNOWN, moisture=(MASS - TARE) / DRY - 1)
    assert run.plateau["rate_g_min"] == pytest.approx(0.6, rel=0.005)


def test_spot_moistures_do_not_mix_with_the_weighings():
    spot, mass = np.where(PAPER_TIMES % 1800 == 0, 2.0, np.nan), MASS.copy()
    mass[[0, 10]] = np.nan
    run = Played(PAPER_TIMES, KNOWN, mass=mass, moisture=spot)
    assert run.causes == set()
    assert run.plateau["rate_g_min"] == pytest.approx(0.6, rel=0.005)


@pytest.mark.parametrize("count", [0, 1, 3])
def test_too_few_weighings_give_a_reason(count):
    run = Played(PAPER_TIMES[:count], mass=MASS[:count])
    assert run.load.period is run.load.rate is run.plateau is None
    assert f"the run has {count}" in run.summary["warnings"][0]
    assert run.summary.keys() == Played(PAPER_TIMES, mass=MASS).summary.keys()


def test_eleven_weighings_are_enough():
    time = np.array([0, 900, 1800, 2800, 3800, 4700, 5600, 6500, 7600, 9000, 10_800.0])
    run = Played(time, KNOWN, mass=weighed(tray(time), step=1e-4))
    assert run.calls == ["constant_rate", "falling_rate"]
    assert run.plateau["rate_g_min"] == pytest.approx(0.6, rel=0.01)


def test_weeks_on_a_nasty_balance_keep_memory_and_events_bounded():
    time, random = np.arange(100_000) * 20.0, np.random.default_rng(3)
    mass = weighed(tray(time / 185), noise=5e-5)
    mass += 0.01 * np.cumsum(random.random(len(time)) < 2e-4)
    mass[random.random(len(time)) < 0.02] = -0.2
    mass[np.arange(len(time)) % 700 > 680] = np.nan
    load, sizes = WeighedLoad(LoadSettings(**KNOWN)), []
    for i, (now, values) in enumerate(samples(time, mass=mass, air_temperature=60)):
        load.update(now, values)
        if i in (9_999, 99_999):
            sizes.append(len(pickle.dumps(load)))
    summary = load.summary()
    assert sizes[1] < 2 * sizes[0]  # the thinned weighings fill up to twice, and are halved
    assert len(summary["events"]) < 30 and len(summary["warnings"]) < 6
    assert summary["constant_rate"]["rate_g_min"] == pytest.approx(0.6 / 185, rel=0.02)
    assert summary["constant_rate"]["end_s"] == pytest.approx(KNEE_S * 185, rel=0.05)


def test_a_moisture_given_on_both_bases_is_refused():
    with pytest.raises(InputError, match="Give one of the two"):
        LoadSettings(target_moisture_db=0.1, target_moisture_wb=0.1)


def test_a_whole_run_and_its_summary_need_no_scipy():
    code = (
        "import sys; from tests.support.weighings import *\n"
        "run = Played(PAPER_TIMES, KNOWN | {'thickness': 0.01}, mass=weighed(tray(PAPER_TIMES)))\n"
        "sys.exit(not run.summary['diffusivity'] or 'scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
