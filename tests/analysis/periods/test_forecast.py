import numpy as np
import pytest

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
    assert high[-1] - low[-1] < 0.02 * 60  # of the 60 g lost: a slow tail may yet follow
    assert run.summary["forecast"]["equilibrium_moisture_db"] == pytest.approx(0.04, abs=0.002)


@TIMES
@pytest.mark.parametrize("target", [{"target_moisture_db": 0.1}, {"target_moisture_wb": 1 / 11}])
def test_the_target_is_foreseen_and_announced_once(time, target):
    run = Played(time, KNOWN | target, mass=weighed(tray(time)))
    (reached,) = run.of_kind("target_reached")
    assert reached.at_s == pytest.approx(TARGET_S, abs=40)
    assert TARGET_S - 40 < reached.raised_s < TARGET_S + 360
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
