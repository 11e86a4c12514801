import math
import random

import pytest

from tests.support.example_rigs import example_rig, play, start

DRYING = [50.0, 49.5, 49.1, 48.9]


def stops(grams, every_s=60.0, **settings):
    """The index of each sample that asks to stop. None is a sample with no mass."""
    run = start("tunnel", **settings)
    return [
        index
        for index, mass in enumerate(grams)
        for event in run.update(index * every_s, {} if mass is None else {"mass": mass * 1e-3})
        if event.kind == "stop_rule"
    ]


@pytest.mark.parametrize(
    ("grams", "expected"),
    [
        pytest.param([*DRYING, 48.895, 48.89, 48.885, *[48.885] * 5], [6], id="once, at the third"),
        pytest.param([*DRYING, 48.9, 48.9, 48.85, 48.85, 48.85, 48.85], [9], id="three running"),
        pytest.param([*DRYING, 48.89, 48.88, 48.87, 48.86], [], id="0.01 g is not under 0.01 g"),
        pytest.param([*DRYING, 48.9, 48.91, 48.91], [6], id="a flicker of the last digit"),
        pytest.param([*DRYING, 48.9, None, None, 48.9, 48.9], [8], id="gaps do not count"),
        pytest.param([50.0] * 20, [], id="drying never begins"),
        pytest.param([*[50.0] * 9, *DRYING, *[48.9] * 3], [15], id="drying begins late"),
        pytest.param([50.0, 50.01, 50.0, 49.99, *[49.99] * 9], [], id="flicker is not drying"),
        pytest.param([50.0, 50.0, *[49.5] * 9], [], id="nor is one step"),
        pytest.param([0.0, 0.0, *[50.0] * 9], [], id="nor is loading"),
        pytest.param([*DRYING, *[0.0] * 9, 48.7, *[48.7] * 3], [16], id="the tray is lifted"),
        pytest.param([*DRYING, *[999.0] * 9, 48.7, *[48.7] * 3], [16], id="an error code stands"),
    ],
)
def test_stop_rule(grams, expected):
    assert stops(grams) == expected


def test_a_fast_schedule_is_judged_by_the_minute():
    """Every 5 s, a load that dries at 0.1 g/min loses under 0.01 g a sample."""
    grams = [50 - 0.5 * min(n, 12) - max(n - 12, 0) * 0.1 / 12 for n in range(600)]
    assert stops(grams, every_s=5.0) == []
    assert stops(grams, every_s=5.0, stop_interval="0 s") == [15]


def test_a_noisy_balance_seldom_stops_a_load_that_still_dries():
    draw = random.Random(1)
    runs = [[50 - 0.05 * n + draw.gauss(0, 0.05) for n in range(60)] for _ in range(50)]
    assert sum(bool(stops(grams)) for grams in runs) <= 1


def test_the_limit_is_a_setting():
    grams = [40 + 10 * math.exp(-n / 5) for n in range(60)]  # sample n loses 2.214·e^(−n/5)
    assert stops(grams, stop_loss="0.1 g") == [18]
    assert stops(grams, stop_loss="0 g") == []


def test_the_fall_from_a_hump_is_called_before_the_rate_has_halved():
    """The simulated rate peaks near 0.026 g/min at 20 min, and is half of that at 70 min."""
    analysis, dryer, roles = example_rig("tunnel", dry_mass="46.9 g", specific_heat="1855 J/kgK")
    events = play(analysis, dryer, roles, [*range(0, 3600, 60), *range(3600, 4500, 300)])
    assert [event.details["to"] for event in events if event.kind == "period"] == ["falling_rate"]
