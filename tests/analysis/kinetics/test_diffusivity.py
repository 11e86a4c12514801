from statistics import fmean

import numpy as np
import pytest

from benchmarks.kinetics import diffusion_run
from dryerdaq.analysis.settings import LoadSettings
from dryerdaq.errors import InputError
from tests.support.diffusing import fourier_at, warm_time, water_left
from tests.support.weighings import DECAY_S, DRY, PAPER_TIMES, Played, tray, weighed

D, DEPTH = 6e-10, 0.003
BODIES = {
    "slab": {"thickness": 2 * DEPTH},
    "layer": {"thickness": DEPTH, "drying_faces": "one"},
    "cylinder": {"shape": "cylinder", "radius": DEPTH},
    "sphere": {"shape": "sphere", "radius": DEPTH},
    "cube": {"shape": "cube", "side": 2 * DEPTH},
}


def dried(body, biot, points=120, clock=lambda time: time, **settings):
    """The summary of a body dried to 1 % of its free water."""
    shape = BODIES[body].get("shape", "slab")
    time = np.linspace(0, fourier_at(shape, biot, 0.01) * DEPTH**2 / D, points)
    mass = DRY + 0.002 + 0.05 * water_left(shape, D * clock(time) / DEPTH**2, biot)
    return Played(time, BODIES[body] | settings, mass=weighed(mass)).summary


def holds(ends, value):
    return ends[0] < value < (ends[1] or np.inf)


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize("biot", [1.5, 20])
def test_diffusivity_and_biot_number_are_recovered(body, biot):
    summary = dried(body, biot)
    found = summary["diffusivity"]
    assert found["value_m2_s"] == pytest.approx(D, rel=0.04)
    assert holds(found["ci_m2_s"], D)
    assert found["biot"] == pytest.approx(biot, rel=0.07)
    assert found["apparent_m2_s"] < 0.95 * D
    assert found["flags"] == summary["warnings"] == []


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize("points", [40, 3000])
def test_with_no_resistance_at_the_surface_both_methods_agree(body, points):
    found = dried(body, np.inf, points)["diffusivity"]
    assert found["value_m2_s"] == pytest.approx(D, rel=0.01)
    assert found["apparent_m2_s"] == pytest.approx(D, rel=0.04)
    assert found["biot"] > 200


def test_the_size_s_uncertainty_counts_twice():
    low, high = dried("sphere", 50, size_uncertainty=0.1)["diffusivity"]["ci_m2_s"]
    assert np.log(high / low) / 2 == pytest.approx(0.2, rel=0.02)


def test_a_cold_start_is_not_taken_for_resistance_at_the_surface():
    found = dried("slab", 100, clock=lambda time: warm_time(time, 600, 0.3))["diffusivity"]
    assert found["value_m2_s"] == pytest.approx(D, rel=0.05)
    assert holds(found["ci_m2_s"], D)
    assert 300 < found["inputs"]["warm_up_s"] < 1200


def test_where_the_surface_rules_the_value_is_said_to_be_too_low():
    summary = dried("slab", 0.03)
    found = summary["diffusivity"]
    assert found["flags"] == ["apparent"]
    assert found["value_m2_s"] == found["apparent_m2_s"] < D / 10
    assert holds([found["biot_ci"][0] - 1e-9, found["biot_ci"][1]], 0.03)
    assert "the true one is higher" in summary["warnings"][0]


def test_a_load_whose_diffusivity_falls_as_it_dries_is_flagged():
    summary = dried("slab", 100, clock=lambda time: 8000 * np.log1p(time / 4000))
    assert summary["diffusivity"]["flags"] == ["poor_fit"]
    assert "rough" in summary["warnings"][-1]


def test_after_a_constant_rate_the_falling_period_gives_the_apparent_diffusivity():
    found = Played(PAPER_TIMES, BODIES["slab"], mass=weighed(tray(PAPER_TIMES))).summary
    expected = 4 * DEPTH**2 / np.pi**2 / DECAY_S
    assert found["diffusivity"]["value_m2_s"] == pytest.approx(expected, rel=0.03)
    assert (found["diffusivity"]["flags"], found["diffusivity"]["biot"]) == (["apparent"], None)


def test_a_missing_size_is_named():
    summary = dried("sphere", 20, radius=None, thickness=0.004)
    assert summary["diffusivity"] is None
    assert summary["kinetics_skipped"] == {"diffusivity": "It needs the setting radius."}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"radius": 0.003}, "radius: the shape is slab.*cylinder or sphere"),
        ({"shape": "sphere", "side": 0.003}, "side: the shape is sphere.*to cube"),
        ({"equilibrium_moisture_db": 0.1}, "give dry_mass"),
    ],
)
def test_settings_that_would_be_ignored_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        LoadSettings(**settings)


def test_the_intervals_cover_the_truth():
    marks = [diffusion_run(np.random.default_rng(seed)) for seed in range(40)]
    marks = [mark for mark in marks if mark["From the series"]]
    assert len(marks) >= 38
    assert fmean(mark["D covered"] for mark in marks) >= 0.88
    assert fmean(mark["Bi covered"] for mark in marks) >= 0.88
