from itertools import product

import numpy as np
import pytest

from tests.support.example_rigs import start
from tests.support.screened import Screened
from tests.support.weighings import (
    DENSE_TIMES,
    KNEE_S,
    KNOWN,
    PAPER_TIMES,
    RATE,
    TARE,
    Played,
    integrated,
    samples,
    tray,
    weighed,
)

TIMES = pytest.mark.parametrize("time", [PAPER_TIMES, DENSE_TIMES], ids=["paper", "dense"])
BALANCES = {"exact": (0, 1e-5), "noisy": (2e-5, 1e-5), "coarse": (0, 1e-4), "1 g": (0, 1e-3)}
BALANCE = pytest.mark.parametrize("balance", BALANCES.values(), ids=list(BALANCES))


def frozen(time, balance, since, until=np.inf, shift=0.0):
    """The tray's readings, which keep the value that they had at `since`."""
    still = weighed(tray(np.array([since])) + shift, *balance)
    return np.where((since <= time) & (time < until), still, weighed(tray(time), *balance))


def warns(warnings):
    return any("frozen" in warning for warning in warnings)


@pytest.mark.parametrize("interval", [10.0, 60.0, 180.0])
def test_a_frozen_reading_is_no_critical_moisture_and_no_equilibrium(interval):
    time = np.arange(0, 9000, interval)
    run = Played(time, KNOWN, mass=frozen(time, BALANCES["exact"], 3660))
    (event,) = run.of_kind("frozen")
    assert event.details == {"state": "raised"}
    assert event.at_s == pytest.approx(3660, abs=interval)
    assert event.raised_s <= event.at_s + 3 * interval
    assert warns(run.summary["warnings"])
    assert run.calls == ["constant_rate"]
    assert run.plateau["end_s"] is run.plateau["critical_moisture_db"] is None
    assert run.plateau["rate_g_min"] == pytest.approx(0.6, rel=0.005)
    assert not {"net_mass_g", "drying_rate_g_min"} & run.estimates[-1].keys()


@TIMES
@pytest.mark.parametrize(
    ("name", "since"),
    [*product(BALANCES, [3600.0, 3660.0]), *product(["exact", "noisy", "coarse"], [KNEE_S + 960])],
)
def test_the_curve_ends_where_the_reading_froze(time, name, since):
    run = Screened(time, frozen(time, balance := BALANCES[name], since))
    assert (run.freezes, run.causes, warns(run.warnings)) == (["raised"], set(), True)
    assert run.error(tray) < 1e-4 + 3 * balance[1]


@TIMES
@pytest.mark.parametrize("shift", [-0.003, 0.002])
def test_a_tray_that_touches_the_wall_may_jump_before_it_freezes(time, shift):
    run = Screened(time, frozen(time, BALANCES["noisy"], 3600, shift=shift))
    assert run.freezes == ["raised"]
    assert run.error(tray) < 1e-4


@TIMES
@BALANCE
@pytest.mark.parametrize(("since", "until"), [(2400, 4200), (3600, 6000)], ids=["plateau", "knee"])
def test_a_thaw_catches_up_and_loses_no_water(time, balance, since, until):
    run = Screened(time, frozen(time, balance, since, until))
    assert (run.freezes, run.causes, warns(run.warnings)) == (["raised", "cleared"], set(), True)
    assert run.events[1].at_s == pytest.approx(until, abs=180)
    assert run.error(tray) < 1e-4 + 3 * balance[1]
    assert run.time[-1] == time[-1]


def test_an_error_code_does_not_end_a_freeze():
    mass = frozen(PAPER_TIMES, BALANCES["noisy"], 3600)
    mass[[30, 40]] = -0.2
    assert Screened(PAPER_TIMES, mass).freezes == ["raised"]


def test_a_reading_that_keeps_freezing_raises_few_alerts_and_is_counted():
    time = np.arange(0, 6000.0)
    run = Screened(time, weighed(1 - 9e-5 * np.where(time % 200 > 150, time // 50 * 50, time), 0))
    assert run.freezes == ["raised", "cleared"] * 20
    assert "30 times" in run.warnings[0]


def exponential_tail(seconds):
    return lambda time: integrated(time, lambda t: RATE * np.exp(np.minimum(4800 - t, 0) / seconds))


RESTS = {
    "exponential": tray,
    "quick": exponential_tail(500),
    "in a finite time": lambda time: integrated(time, lambda t: RATE * np.clip(4 - t / 1500, 0, 1)),
}


@TIMES
@BALANCE
@pytest.mark.parametrize("name", RESTS)
def test_a_load_that_comes_to_rest_is_not_frozen(time, balance, name):
    mass = weighed(RESTS[name](time), *balance)
    mass[time > 11_000] = mass[time > 11_000][0]  # even the noise ends
    run = Screened(time, mass)
    assert (run.events, run.warnings, run.time[-1]) == ([], [], time[-1])


@pytest.mark.parametrize("name", ["exact", "coarse"])
def test_a_load_at_rest_on_a_quiet_balance_is_in_equilibrium(name):
    time = np.arange(0, 18_000, 180.0)
    run = Played(time, KNOWN, mass=weighed(tray(time), *BALANCES[name]))
    assert (run.calls[-1], run.summary["warnings"]) == ("equilibrium", [])


def test_a_slow_drift_that_ends_after_the_drying_is_not_frozen():
    time = np.arange(0, 60_000, 60.0)
    assert not Screened(time, weighed(tray(time) - 2e-8 * np.minimum(time, 40_000), noise=0)).events


def test_an_empty_pan_that_reads_zero_is_not_frozen():
    time = DENSE_TIMES
    run = Screened(time, np.where(time < 3000, weighed(tray(time)) - TARE, 0.0))
    assert (run.freezes, run.causes) == ([], {"removed"})


def test_a_reading_that_is_renewed_less_often_than_it_is_logged_is_not_frozen():
    time = DENSE_TIMES[:1380]
    run = Screened(time, np.repeat(weighed(tray(time[::12])), 12))
    assert run.events == []
    assert run.error(tray) < 1.5e-4
    assert len(run.time) < len(time) / 10


def switched_off(time, until=np.inf):
    def off(time):
        return (time >= 3600) & (time < until)

    return off(time), weighed(integrated(time, lambda t: RATE * ~off(t)), noise=0)


@TIMES
@pytest.mark.parametrize(("role", "on", "off"), [("air_temperature", 60, 30), ("air_speed", 1, 0)])
def test_drying_that_stops_with_the_heater_or_fan_is_not_frozen(time, role, on, off):
    is_off, mass = switched_off(time)
    run = Screened(time, mass, **{role: np.where(is_off, off, on)})
    assert (run.events, run.time[-1]) == ([], time[-1])
    assert Screened(time, mass, **{role: np.where(is_off, 0.85 * on, on)}).freezes == ["raised"]


@TIMES
def test_a_reading_that_moves_on_without_catching_up_was_a_pause(time):
    run = Screened(time, switched_off(time, until=5400)[1])
    assert (run.freezes, run.warnings) == (["raised", "cleared"], [])
    assert np.interp(4500, run.time, run.mass) == pytest.approx(tray(3600.0), abs=2e-5)


@pytest.mark.parametrize(
    ("interval", "grams_a_minute"), [(5, 0.03), (60, 0.03), (10, 0.5), (60, 0.5), (300, 20)]
)
def test_a_frozen_reading_does_not_stop_a_tunnel_run(interval, grams_a_minute):
    time, run = np.arange(0, 5000.0, interval), start("tunnel")
    mass = weighed(2 - grams_a_minute / 6e4 * np.minimum(time, 3000), noise=0)
    kinds = [event.kind for now, row in samples(time, mass=mass) for event in run.update(now, row)]
    assert "frozen" in kinds
    assert "stop_rule" not in kinds
