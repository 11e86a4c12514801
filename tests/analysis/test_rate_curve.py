"""A finished run's rate curve and energy, against closed forms."""

import numpy as np
import pytest

from tests.support.example_rigs import start

RATE, KNEE, TAIL = 0.6, 60.0, 25.0  # g/min, and minutes


def lost_g(minutes):
    after = np.maximum(minutes - KNEE, 0)
    return RATE * (minutes - after - TAIL * np.expm1(-after / TAIL))


def results(minutes, watts=lambda minute: None, noise=0.02):
    analysis = start("batch", dry_mass="20 g")
    masses = 80 - lost_g(minutes) + np.random.default_rng(1).normal(0, noise, len(minutes))
    for minute, mass in zip(minutes.tolist(), masses.tolist(), strict=True):
        power = {} if watts(minute) is None else {"power": watts(minute)}
        analysis.update(minute * 60, {"mass": mass / 1000, **power})
    return analysis.results()


@pytest.mark.parametrize("every", [0.1, 3, 10])
def test_the_rate_spans_the_run_and_agrees_with_the_summary(every):
    found = results(np.arange(0, 150.01, every))
    curve = found.rate_curve
    minutes = np.array(curve.time_s) / 60
    assert [minutes[0], minutes[-1]] == pytest.approx([0, 150])
    true = RATE * np.exp(-np.maximum(minutes - KNEE, 0) / TAIL)
    assert curve.rate_g_min == pytest.approx(true, abs=0.1 * RATE)
    assert np.median(np.abs(curve.rate_g_min - true)) < 0.01 * RATE
    assert np.mean(np.abs(curve.rate_g_min - true) <= curve.doubt_g_min) > 0.7
    assert max(curve.rate_g_min) == pytest.approx(found.constant_rate.rate_g_min.value, rel=0.01)
    assert curve.moisture_db == pytest.approx(3 - lost_g(minutes) / 20, abs=0.01)
    assert curve.water_lost_g[-1] == pytest.approx(found.water_lost_g, rel=0.005)
    assert found.energy is None


def test_energy_is_the_integral_of_the_power():
    energy = results(np.arange(0, 120.01, 2), lambda minute: 900 - 5 * minute).energy
    assert [energy.used_kwh, energy.mean_power_w] == pytest.approx([1.2, 600])
    assert energy.specific_kwh_kg == pytest.approx(1200 / lost_g(120.0), rel=0.002)


@pytest.mark.parametrize("silent", [(0, 30), (40, 70), (90, 119), (90, 121)])
def test_a_long_gap_in_the_power_leaves_the_energy_out(silent):
    found = results(np.arange(0, 120.01, 2), lambda t: None if silent[0] <= t < silent[1] else 500)
    assert found.energy is None
    assert any("no reading of power" in warning for warning in found.warnings)
