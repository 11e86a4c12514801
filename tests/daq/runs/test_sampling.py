import random
import statistics

import pytest

from dryerdaq.daq.config.rigs import Input
from dryerdaq.daq.runs.sampling import Polls, value_at
from dryerdaq.drivers.readings import Quality, Reading
from dryerdaq.units import Conversion

MASS = Input("mass", "mass_g", "g", "balance", "mass", Conversion(), 1.0, "mass_stable")
OVERLOAD = Reading(None, Quality.FAULT, "overload")


def polled(readings):
    polls = Polls({"balance": 1.0})
    for at, reading in enumerate(readings):
        polls.add("balance", float(at), {"mass": reading})
    return polls


def line(count=15):
    return [(float(t), 100 - 0.1 * t) for t in range(count)]


def test_a_falling_mass_is_taken_at_the_tick_with_no_lag():
    assert value_at(line(), 14.5) == pytest.approx(98.55)


@pytest.mark.parametrize("index", range(15))
def test_a_spike_anywhere_leaves_no_trace(index):
    points = line()
    points[index] = (points[index][0], 500.0)
    assert value_at(points, 14.0) == pytest.approx(98.6, abs=0.11)


@pytest.mark.parametrize("first_after", range(1, 14))
def test_after_a_step_the_value_is_the_new_level_and_no_blend(first_after):
    points = [(t, value - 80 * (t >= first_after)) for t, value in line()]
    assert value_at(points, 14.0) == pytest.approx(18.6)


def test_noise_is_halved():
    noise = random.Random(1)
    errors = [
        value_at([(t, v + noise.gauss(0, 1)) for t, v in line()], 14.0) - 98.6 for _ in range(500)
    ]
    assert statistics.stdev(errors) < 0.6  # least squares gives 0.49 at the end of 15 points
    assert abs(statistics.mean(errors)) < 0.1


def test_a_late_tick_ignores_the_polls_after_it():
    polls = polled([Reading(100 - 0.1 * t) for t in range(50)])
    assert polls.sample([MASS], 0.0, 20.25) == ({"mass_g": 97.975, "mass_stable": 1.0}, {})


def test_no_poll_serves_two_ticks():
    polls = polled([Reading(5.0, Quality.UNSTABLE)])
    assert polls.sample([MASS], -1.0, 0.25) == ({"mass_g": 5.0, "mass_stable": 0.0}, {})
    assert polls.sample([MASS], 0.25, 0.5) == ({}, {"mass_g": "no fresh poll"})


def test_one_failed_poll_is_bridged_but_a_dead_sensor_is_a_gap_with_its_reason():
    polls = polled([Reading(5.0)] * 10 + [OVERLOAD] * 5)
    assert polls.sample([MASS], 0.0, 10.25)[0]["mass_g"] == 5.0
    assert polls.sample([MASS], 0.0, 12.25) == ({}, {"mass_g": "overload"})
